"""A table with probabilities, written out as linear rows that binaries switch off."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from chanceopt.problem.averages import RowBuilder
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.problem.working_form import WorkingForm

# The most that shares may add up to. Those that make 1 on paper may exceed it by round-off.
BUDGET = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Table:
    """Row i asks ``matrix[i] @ y <= rhs[i]``, unless ``group[i]`` discards ``scenario[i]``.

    Attributes
    ----------
    big_m : ndarray
        The most by which a solution can violate each row; infinite where that is not known.
    shares : ndarray, (groups, scenarios)
        Each scenario's probability, as a share of the group's risk.
    """

    form: WorkingForm
    matrix: sparse.csr_array
    rhs: np.ndarray
    group: np.ndarray
    scenario: np.ndarray
    big_m: np.ndarray
    shares: np.ndarray

    @property
    def n_coefficients(self) -> int:
        n_quadratic = 0 if self.form.curvature is None else self.form.curvature.nnz
        return self.matrix.nnz + self.form.matrix.nnz + n_quadratic + len(self.form.cost)

    def switchable(self) -> np.ndarray:
        """Return, as (groups, scenarios), where a solution may violate a row."""
        return self.any_row(self.big_m > 0)

    def any_row(self, is_chosen: np.ndarray) -> np.ndarray:
        """Return, as (groups, scenarios), where one of the chosen rows is."""
        found = np.zeros(self.shares.shape, dtype=bool)
        found[self.group[is_chosen], self.scenario[is_chosen]] = True
        return found


def written_out(form: WorkingForm, probabilities: np.ndarray, risks: np.ndarray) -> Table:
    """Return the form's rows in every scenario, but for those that can never bind."""
    shape = form.rows.n_joint, form.rows.n_scenarios
    row, scenario = np.indices(shape).reshape(2, -1)
    group = form.problem.groups.of_row[row]
    rows = RowBuilder(form.rows).in_scenarios(row, scenario)
    rhs = np.minimum(rows.rhs, NO_BOUND)
    shares = probabilities / risks[:, None]

    # A scenario that is likelier than the risk is never discarded.
    big_m = np.where(shares[group, scenario] > BUDGET, 0.0, np.inf)
    for joint_row in np.flatnonzero(form.rows.is_rhs_only):
        own = np.arange(joint_row * shape[1], (joint_row + 1) * shape[1])
        big_m[own] = _quantile(rhs[own], shares[group[own[0]]]) - rhs[own]
    needed = np.flatnonzero((big_m >= 0) & (rhs < NO_BOUND))
    matrix = rows.matrix(len(form.cost))[needed]
    return Table(form, matrix, rhs[needed], group[needed], scenario[needed], big_m[needed], shares)


def _quantile(rhs: np.ndarray, shares: np.ndarray) -> float:
    """Return the tightest right-hand side that every solution meets.

    The scenarios up to it cannot all be discarded (Luedtke, Ahmed and Nemhauser 2010).
    """
    order = np.argsort(rhs)
    is_beyond = np.cumsum(shares[order]) > BUDGET
    return float(rhs[order][is_beyond].min(initial=NO_BOUND))
