"""The checks that every answer passes before it is returned, whichever engine found it.

The engines' tolerances are absolute, so they mean something only if the solution is of a size near
1. The units were guessed from the data, which a huge "no limit" or a penalty can mislead. These
checks notice that from the solution, and say which units to solve in instead.
"""

import numpy as np
from scipy import sparse

from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.problem.scaling import power_of_two
from chanceopt.removal.ledger import KEPT, Optimum
from chanceopt.removal.standard_form import BINDING, StandardForm
from chanceopt.removal.units import Units

# The share of its terms' size by which an answer may miss a scenario row, or its dual bound.
ACCURACY = 1e-8
# Terms below this are too near the tolerances.
SMALL = 1e-4


class PoorUnits(NumericalTrouble):
    """The answer cannot be trusted in the present units, and could in these."""

    def __init__(self, units: Units) -> None:
        super().__init__("its numbers span too many orders of magnitude")
        self.units = units


def check_constraints(form: StandardForm, y: np.ndarray) -> np.ndarray:
    """Check the deterministic constraints and the size of the cost; return the rows' slack."""
    slack = form.rhs - form.matrix @ y
    margins = slack, -slack[form.is_equality], y - form.lower, form.upper - y
    if not all((margin >= -BINDING * max(1.0, np.abs(y).max() / 100)).all() for margin in margins):
        raise NumericalTrouble("its answer breaks a constraint")
    if np.abs(y).max() < SMALL:
        tight = np.flatnonzero((slack <= BINDING) & (form.rhs != 0))
        _require_size(form, y, form.matrix[tight], form.rhs[tight], 0)
    costs = np.abs(form.cost)
    faint, in_use = costs[(costs > 1e-15) & (costs < SMALL)], costs @ np.abs(form.cleaned(y))
    if len(faint) and in_use < SMALL:
        share = form.units.cost_share * float(power_of_two(np.array(max(in_use, faint.max()))))
        if share > 1e-15:
            raise PoorUnits(form.units._replace(cost_share=share))
    return slack


def check_optimum(form: StandardForm, optimum: Optimum, status: np.ndarray) -> np.ndarray:
    """Check feasibility and the optimality conditions, and return each scenario's least slack."""
    y, duals, numbers, row_duals = optimum
    least = _check_scenarios(form, form.cleaned(y), status == KEPT)
    slack, size = check_constraints(form, y), max(1.0, float(np.abs(y).max()))

    rows, rhs = form.rows.matrix(numbers)
    reduced = form.cost + duals @ form.matrix + row_duals @ rows
    distance = np.where(reduced > 0, y - form.lower, form.upper - y)
    of_bounds = np.abs(reduced) @ np.minimum(distance, size)
    gap = of_bounds + duals @ slack + row_duals @ (rhs - rows @ y)
    signs = np.concatenate((duals[~form.is_equality], row_duals))
    on_kept_rows = (status[numbers // form.rows.n_joint] == KEPT) | (row_duals == 0)
    if not (gap <= ACCURACY * size and (signs >= -ACCURACY).all() and on_kept_rows.all()):
        raise NumericalTrouble("its answer is not optimal")
    return least


def has_small_terms(form: StandardForm, y: np.ndarray) -> bool:
    """Say from a few scenarios, and so cheaply, whether `check_optimum` may want other units."""
    rows, sizes = form.rows, np.abs(y)
    typical = np.abs(rows.values[:16]).mean(axis=0) * sizes[rows.entry_columns]
    return bool((rows.by_row(typical) + abs(rows.fixed) @ sizes).min() < 10 * SMALL)


def _check_scenarios(form: StandardForm, y: np.ndarray, kept: np.ndarray) -> np.ndarray:
    least = form.rows.least_slack(y)
    near = np.flatnonzero(kept & ~(least > SMALL / 100))
    # Each row is held to the size of its own terms, which no choice of units can change.
    broken = np.zeros(0, dtype=bool)
    if len(suspects := near[~(least[near] >= 0)]):
        broken = np.hstack(list(form.rows.take(suspects).violations(y[None], ACCURACY)))[0]
    # A few small rows are outliers. Many are a sign of the units, as are any at so small a point.
    allowed = 0 if broken.any() or np.abs(y).max() < SMALL else min(8, len(least) // 2)
    if len(near) > allowed:
        some = form.rows.take((suspects[broken] if broken.any() else near)[:256])
        numbers = np.flatnonzero(some.slack(y) <= (0 if broken.any() else SMALL / 100))
        _require_size(form, y, *some.matrix(numbers), allowed)
    if broken.any():
        raise NumericalTrouble("its answer breaks a constraint")
    return least


def _require_size(
    form: StandardForm, y: np.ndarray, matrix: sparse.csr_array, rhs: np.ndarray, allowed: int
) -> None:
    """If more than ``allowed`` of these rows have small terms, ask for units that make them 1."""
    terms = abs(matrix) @ np.abs(form.cleaned(y)) + np.abs(rhs)
    if len(small := np.flatnonzero((terms > 0) & (terms < SMALL))) <= allowed:
        return
    entries, terms = abs(matrix[small]).tocoo(), terms[small].clip(min=np.median(terms[small]))
    excess = np.ones(form.problem.n_variables)
    np.maximum.at(excess, form.source[entries.col], entries.data / terms[entries.row])
    if excess.max() > 2:
        variables = form.units.variables / power_of_two(excess)
        raise PoorUnits(Units(variables, origin=form.units.origin))
