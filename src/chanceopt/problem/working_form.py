"""A problem in the units and from the origin that make its uncertainty of a size near 1."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from chanceopt.problem import big_m, scaling
from chanceopt.problem.averages import RowBuilder
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.problem.outcomes import Sample
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.scenario_problem import ScenarioProblem

# A variable further than this from 0, in its own units, is measured from where it is.
_FAR = 1e4
# In these units, a difference below this is rounding error.
_DUST = 1e-11


@dataclass(frozen=True, eq=False)
class WorkingForm:
    """Minimise ``cost @ y + |curvature @ y|² / 2``, where x is ``origin + unit * y``.

    Units are powers of two, and origins are their multiples, so whole numbers stay whole.
    """

    problem: ScenarioProblem
    origin: np.ndarray
    unit: np.ndarray
    cost: np.ndarray
    curvature: sparse.csr_array | None
    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csr_array
    rhs: np.ndarray
    is_equality: np.ndarray
    rows: FactorRows

    def cost_of(self, y: np.ndarray) -> float:
        bend = 0 if self.curvature is None else np.square(self.curvature @ y).sum() / 2
        return float(self.cost @ y + bend)

    def cleaned(self, y: np.ndarray, dust: float = _DUST) -> np.ndarray:
        """Return ``y`` within its bounds, and exactly on those that it nears."""
        y = np.where(np.abs(y) < dust, 0.0, y)
        y = np.where(y < self.lower + dust, self.lower, y)
        return np.where(y > self.upper - dust, self.upper, y)

    def point(self, y: np.ndarray) -> np.ndarray:
        """Return one or several points in the problem's own variables."""
        x = self.origin + self.unit * y
        # A stock of 0.9999999999999999 would miss a demand of 1, if read strictly.
        scale = 10.0 ** (8 - np.floor(np.log10(np.abs(x) + 1e-300))).clip(0, 22)
        short = np.round(x * scale) / scale
        x = np.where(np.abs(x - short) <= 1e-13 * np.abs(self.unit * y), short, x)
        return np.clip(x, self.problem.lower, self.problem.upper)


def working_form(problem: ScenarioProblem, guess: np.ndarray, is_near: bool = False) -> WorkingForm:
    """Return the form that suits solutions near ``guess``. The rows must be `FactorRows`.

    If ``is_near`` says that the guess has the solutions' size, each big M is lowered to suit that.
    The form may then lack some of the problem's points.
    """
    rows = problem.rows
    pilot, every_row = Sample(rows.take(slice(256))), np.arange(rows.n_joint)
    sizes = np.sort(np.abs(pilot.by_factor), axis=1)
    middle = sizes[:, pilot.size // 2]
    typical = np.where(middle > 0, middle, sizes.mean(axis=1))
    absolute = replace(rows, fixed=abs(rows.fixed), term_matrix=abs(rows.term_matrix))
    shape = RowBuilder(absolute).at(every_row, typical[rows.term_factors]).matrix(len(guess))
    matrix = sparse.vstack((problem.A_ub, problem.A_eq), format="csr")
    rhs = np.concatenate((problem.b_ub, problem.b_eq))
    is_equality = np.arange(len(rhs)) >= len(problem.b_ub)

    unit = np.ones(len(guess))
    telling = big_m.without_big_m(matrix, problem.integrality)
    if problem.convex is None:
        sides, left = _uncertain_sizes(pilot, guess), rhs - matrix @ guess
        # An inequality's limit may be only nominal, so it is the last resort.
        left = np.where(np.abs(left) > 1e-9 * np.abs(rhs), left, 0) * (is_equality | ~sides.any())
        none = np.zeros(0, dtype=np.int64)
        outline = ScenarioRows(shape, none, none, np.zeros((1, 0)), sides[None])
        unit = scaling.variable_units(problem.with_rows(outline), telling, left)
        unit[problem.integrality] = 1
    origin = np.where(np.abs(guess) > _FAR * unit, np.round(guess / unit) * unit, 0.0)

    cost, curvature = _costs(problem, guess, origin, unit)
    if is_near and problem.integrality.any():
        matrix, rhs = _with_lower_big_m(problem, sparse.vstack((shape, telling)), guess, unit)
    left = np.where(rhs < NO_BOUND, rhs - matrix @ origin, np.inf)
    matrix, rhs = scaling.scale_constraints(matrix, left, unit)
    lower, upper = (problem.lower - origin) / unit, (problem.upper - origin) / unit
    rows = _scaled_rows(rows, shape, sizes, origin, unit)
    return WorkingForm(
        problem, origin, unit, cost, curvature, lower, upper, matrix, rhs, is_equality, rows
    )


def _with_lower_big_m(
    problem: ScenarioProblem, rows: sparse.csr_array, guess: np.ndarray, unit: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    # A variable that the guess doesn't use may have to take over any of its rows.
    entries = abs(rows).tocoo()
    entries.eliminate_zeros()
    sizes = unit.copy()
    totals = np.bincount(entries.row, entries.data * np.abs(guess)[entries.col])
    np.maximum.at(sizes, entries.col, totals[entries.row] / entries.data)
    matrix, limits = big_m.tightened(
        problem.A_ub, problem.b_ub, problem.lower, problem.upper, problem.integrality, sizes
    )
    return sparse.vstack((matrix, problem.A_eq), format="csr"), np.append(limits, problem.b_eq)


def _uncertain_sizes(pilot: Sample, guess: np.ndarray) -> np.ndarray:
    """Return each row's spread among its worse values, or else its distance from binding."""
    certain, terms = pilot.parts(guess)
    values = np.sort(pilot.matrix(terms, np.arange(len(certain))) @ pilot.by_factor, axis=1)
    high, low = (values[:, int(share * (pilot.size - 1))] for share in (0.98, 0.85))
    spread = np.where(high > low, 10 * (high - low), values[:, -1] - values[:, 0])
    distance = np.abs(certain + high)
    if spread.any():
        return np.where(spread < NO_BOUND, spread, 0)
    return np.where(
        (distance > 1e-13 * np.abs(pilot.rows.rhs)) & (distance < NO_BOUND), distance, 0
    )


def _costs(
    problem: ScenarioProblem, guess: np.ndarray, origin: np.ndarray, unit: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array | None]:
    cost, root = problem.sign * problem.c, problem.curvature
    if root is not None:
        cost, root = cost + root.T @ (root @ origin), root @ sparse.diags_array(unit)
    cost = cost * unit
    sizes = np.abs(cost) + (0 if root is None else root.multiply(root).sum(axis=0))
    # A penalty that is never paid must not drown the costs that are.
    in_use = sizes[(problem.lower < guess) & (guess < problem.upper) & (sizes > 0)]
    usual = in_use if len(in_use) else sizes[sizes > 0]
    size = max(np.sort(usual)[(len(usual) - 1) // 2] if len(usual) else 0, sizes.max() / 1e8)
    size = float(scaling.power_of_two(np.array(size)))
    return cost / size, None if root is None else sparse.csr_array(root / np.sqrt(size))


def _scaled_rows(
    rows: FactorRows,
    shape: sparse.csr_array,
    sizes: np.ndarray,
    origin: np.ndarray,
    unit: np.ndarray,
) -> FactorRows:
    """Return the rows with a largest coefficient near 1. ``sizes`` are each factor's, sorted."""
    rhs, constants = rows.rhs - rows.fixed @ origin, rows.terms(origin)
    # Coefficients that are only rounding, as where no decision moves a flow, must stay small.
    small = sizes[rows.term_factors, sizes.shape[1] // 50]
    sides, largest = np.abs(rhs) + rows.by_row(np.abs(constants) * small), np.zeros(len(rhs))
    owners = np.repeat(np.arange(len(rhs)), np.diff(shape.indptr))
    np.maximum.at(largest, owners, shape.data * unit[shape.indices])
    is_dust = (largest < 1e-12 * sides) & (largest <= 1e-10 * largest.max())
    size = scaling.power_of_two(np.where(is_dust, sides, largest))

    def scaled(matrix: sparse.csr_array, by: np.ndarray, reach: np.ndarray) -> sparse.csr_array:
        lengths = np.diff(matrix.indptr)
        data = matrix.data * unit[matrix.indices] / np.repeat(by, lengths)
        data[np.abs(data) * np.repeat(reach, lengths) < 1e-14] = 0
        found = sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape, copy=True)
        found.eliminate_zeros()
        return found

    reach = np.where(sizes[:, -1] > 0, sizes[:, -1], np.inf)[rows.term_factors].clip(max=1e100)
    return replace(
        rows,
        fixed=scaled(rows.fixed, size, np.ones(rows.n_joint)),
        rhs=rhs / size,
        term_matrix=scaled(rows.term_matrix, size[rows.term_rows], reach),
        term_constants=constants / size[rows.term_rows],
    )
