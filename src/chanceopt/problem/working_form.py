"""A problem in the units and from the origin that make its uncertainty of a size near 1.

The engines' tolerances are absolute. So each variable gets a unit in which a step of 1 moves its
rows by about their spread over the scenarios, and one that lies far from 0 gets a nearer origin.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from chanceopt.problem import big_m, scaling
from chanceopt.problem.averages import RowBuilder
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.inputs import LARGEST, NO_BOUND
from chanceopt.problem.outcomes import Sample
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.scenario_problem import ScenarioProblem

# A variable further than this from 0, in its own units, is measured from where it is.
_FAR = 1e4
# In these units, a difference below this is round-off.
_ROUND_OFF = 1e-11
# A value is taken to be a decimal of so many digits, if it is within this share of one.
_DIGITS = 9
_SAME = 1e-13
# The largest power of ten that a float holds exactly.
_EXACT_POWER = 22
# So many scenarios show the factors' sizes.
_PILOT = 256
# A row's spread is so many times the distance between these quantiles, which lie around the usual
# risks. For a normal row, that is ten standard deviations.
_SPREAD_FACTOR = 10
_HIGH_QUANTILE = 0.98
_LOW_QUANTILE = 0.85
# An engine meets a row to this share of its summands, so a smaller slack says nothing of sizes.
_ENGINE_ERROR = 1e-9
# No cost may be more than this many times the usual one, which the engines could not resolve.
_COST_RANGE = 1e8
# A row's coefficients are only round-off below this share of its limit, and of the largest row's.
_SHARE_OF_LIMIT = 1e-12
_SHARE_OF_LARGEST = 1e-10
# A scaled coefficient that adds less than this in every scenario is dropped.
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class WorkingForm:
    """Minimise ``cost @ y + |curvature @ y|² / 2``, where x is ``origin + unit * y``.

    Units are powers of two, and origins are their multiples, so integers stay integers. ``matrix``
    and ``rhs`` hold the deterministic inequalities, and then the equalities.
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
        squares = 0 if self.curvature is None else np.square(self.curvature @ y).sum() / 2
        return float(self.cost @ y + squares)

    def cleaned(self, y: np.ndarray, round_off: float = _ROUND_OFF) -> np.ndarray:
        """Return ``y`` within its bounds, and exactly on those that it nears."""
        y = np.where(np.abs(y) < round_off, 0.0, y)
        y = np.where(y < self.lower + round_off, self.lower, y)
        return np.where(y > self.upper - round_off, self.upper, y)

    def point(self, y: np.ndarray) -> np.ndarray:
        """Return one or several points in the problem's own variables."""
        x = self.origin + self.unit * y
        # A stock of 0.9999999999999999 would miss a demand of 1, if read strictly.
        exponents = np.floor(np.log10(np.abs(x) + np.finfo(float).tiny))
        scale = 10.0 ** (_DIGITS - 1 - exponents).clip(0, _EXACT_POWER)
        short = np.round(x * scale) / scale
        x = np.where(np.abs(x - short) <= _SAME * np.abs(self.unit * y), short, x)
        return np.clip(x, self.problem.lower, self.problem.upper)


def working_form(problem: ScenarioProblem, guess: np.ndarray, is_near: bool = False) -> WorkingForm:
    """Return the form that suits solutions near ``guess``.

    If ``is_near`` says that the guess has the solutions' size, each big M is lowered to suit that.
    The form may then lack some of the problem's points.
    """
    rows = problem.rows.factors
    pilot = Sample(rows.take(slice(_PILOT)))
    factor_sizes = np.sort(np.abs(pilot.by_factor), axis=1)
    typical = _typical_coefficients(rows, factor_sizes)
    matrix = sparse.vstack((problem.A_ub, problem.A_eq), format="csr")
    rhs = np.concatenate((problem.b_ub, problem.b_eq))
    is_equality = np.arange(len(rhs)) >= len(problem.b_ub)
    telling = big_m.without_big_m(matrix, problem.integrality)

    # CVXPY states the convex constraints in the problem's own units.
    unit = np.ones(len(guess))
    if problem.convex is None:
        spreads = _uncertain_sizes(pilot, guess)
        slack = rhs - matrix @ guess
        is_real = np.abs(slack) > _ENGINE_ERROR * (np.abs(rhs) + abs(matrix) @ np.abs(guess))
        # An inequality's limit may be only nominal, so it is the last resort.
        slack *= is_real & (is_equality | ~spreads.any())
        none = np.zeros(0, dtype=np.int64)
        outline = ScenarioRows(typical, none, none, np.zeros((1, 0)), spreads[None])
        unit = scaling.variable_units(problem.with_rows(outline), telling, slack)
        unit[problem.integrality] = 1
    origin = np.where(np.abs(guess) > _FAR * unit, np.round(guess / unit) * unit, 0.0)

    if is_near and problem.integrality.any():
        matrix, rhs = _with_lower_big_m(problem, sparse.vstack((typical, telling)), guess, unit)
    rhs = np.where(rhs < NO_BOUND, rhs - matrix @ origin, np.inf)
    return WorkingForm(
        problem,
        origin,
        unit,
        *_costs(problem, guess, origin, unit),
        (problem.lower - origin) / unit,
        (problem.upper - origin) / unit,
        *scaling.scale_constraints(matrix, rhs, unit),
        is_equality,
        _scaled_rows(rows, typical, factor_sizes, origin, unit),
    )


def _typical_coefficients(rows: FactorRows, factor_sizes: np.ndarray) -> sparse.csr_array:
    """Return the sizes of the rows' coefficients, with each factor at its median size."""
    medians = factor_sizes[:, factor_sizes.shape[1] // 2]
    # A rare event's median is 0.
    sizes = np.where(medians > 0, medians, factor_sizes.mean(axis=1))
    absolute = replace(rows, fixed=abs(rows.fixed), term_matrix=abs(rows.term_matrix))
    linear = RowBuilder(absolute).at(np.arange(rows.n_joint), sizes[rows.term_factors])
    return linear.matrix(rows.fixed.shape[1])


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
    high = values[:, int(_HIGH_QUANTILE * (pilot.size - 1))]
    low = values[:, int(_LOW_QUANTILE * (pilot.size - 1))]
    spread = np.where(high > low, _SPREAD_FACTOR * (high - low), values[:, -1] - values[:, 0])
    if spread.any():
        return np.where(spread < NO_BOUND, spread, 0)
    distance = np.abs(certain + high)
    is_real = (distance > _SAME * np.abs(pilot.rows.rhs)) & (distance < NO_BOUND)
    return np.where(is_real, distance, 0)


def _costs(
    problem: ScenarioProblem, guess: np.ndarray, origin: np.ndarray, unit: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array | None]:
    """Return the cost and the curvature, scaled so that a usual variable's cost is near 1."""
    cost = problem.sign * problem.c
    root = problem.curvature
    if root is not None:
        cost = cost + root.T @ (root @ origin)
        root = root @ sparse.diags_array(unit)
    cost = cost * unit
    sizes = np.abs(cost) + (0 if root is None else root.multiply(root).sum(axis=0))
    # A penalty that is never paid must not drown the costs that are.
    in_use = sizes[(problem.lower < guess) & (guess < problem.upper) & (sizes > 0)]
    usual = in_use if len(in_use) else sizes[sizes > 0]
    median = np.sort(usual)[(len(usual) - 1) // 2] if len(usual) else 0
    size = float(scaling.power_of_two(np.array(max(median, sizes.max() / _COST_RANGE))))
    return cost / size, None if root is None else sparse.csr_array(root / np.sqrt(size))


def _scaled_rows(
    rows: FactorRows,
    typical: sparse.csr_array,
    factor_sizes: np.ndarray,
    origin: np.ndarray,
    unit: np.ndarray,
) -> FactorRows:
    """Return the rows with a largest coefficient near 1. Each factor's sizes are sorted."""
    rhs = rows.rhs - rows.fixed @ origin
    constants = rows.terms(origin)
    largest = np.zeros(len(rhs))
    owners = np.repeat(np.arange(len(rhs)), np.diff(typical.indptr))
    np.maximum.at(largest, owners, typical.data * unit[typical.indices])
    # Coefficients that are only round-off, as where no decision moves a flow, must stay small.
    small = factor_sizes[rows.term_factors, int((1 - _HIGH_QUANTILE) * factor_sizes.shape[1])]
    limits = np.abs(rhs) + rows.by_row(np.abs(constants) * small)
    is_faint = largest < _SHARE_OF_LIMIT * limits
    is_faint &= largest <= _SHARE_OF_LARGEST * largest.max()
    size = scaling.power_of_two(np.where(is_faint, limits, largest))

    def scaled(matrix: sparse.csr_array, by: np.ndarray, reach: np.ndarray) -> sparse.csr_array:
        lengths = np.diff(matrix.indptr)
        data = matrix.data * unit[matrix.indices] / np.repeat(by, lengths)
        data[np.abs(data) * np.repeat(reach, lengths) < _NEGLIGIBLE] = 0
        found = sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape, copy=True)
        found.eliminate_zeros()
        return found

    # A factor that is 0 in the whole pilot may be of any size elsewhere.
    reach = np.where(factor_sizes[:, -1] > 0, factor_sizes[:, -1], LARGEST)[rows.term_factors]
    return replace(
        rows,
        fixed=scaled(rows.fixed, size, np.ones(rows.n_joint)),
        rhs=rhs / size,
        term_matrix=scaled(rows.term_matrix, size[rows.term_rows], reach),
        term_constants=constants / size[rows.term_rows],
    )
