"""Whether points meet the linear constraints, the bounds and the integrality of a problem.

A row ``a @ x <= b`` may be missed by ``tolerance * (sum |a[j] x[j]| + floor)``. The sum is over the
variables that a solver moves freely: a constant, or a big M times an integer, excuses only its own
round-off. The floor serves a row whose summands should all be 0, and is at most 1.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from chanceopt.problem.scenario_problem import ScenarioProblem

# The tolerance for a solver's answer. Interior-point methods stop at 1e-7 or 1e-8.
ACCURACY = 1e-6
# Two ways to add up thousands of terms differ by less than this share of their sizes.
ROUND_OFF = 1e-13


def varies(problem: ScenarioProblem) -> np.ndarray:
    """Return, for each variable, whether it is continuous and not fixed by its bounds."""
    return ~problem.integrality & (problem.lower < problem.upper)


def least_size(problem: ScenarioProblem, points: np.ndarray) -> float:
    """Return the size that a variable near 0 is taken to have: a usual one's, and at most 1."""
    return min(_usual_size(problem, points), 1.0)


def broken_constraints(
    problem: ScenarioProblem, points: np.ndarray, tolerance: float | np.ndarray = ACCURACY
) -> list[str | None]:
    """Name a constraint that each of the (P, d) points misses. ``tolerance`` may be (P, 1)."""
    names = problem.names
    matrix = sparse.vstack((problem.A_ub, problem.A_eq), format="csr")
    limits = np.concatenate((problem.b_ub, problem.b_eq))
    excess = matrix @ points.T
    excess -= limits[:, None]
    n_inequalities = len(problem.b_ub)
    excess[n_inequalities:] = np.abs(excess[n_inequalities:])
    # Most rows of a large problem hold at every point, and need no allowance.
    suspects = np.flatnonzero((excess > 0).any(axis=1))
    matrix = matrix[suspects]
    leeway = np.abs(points) * (tolerance * varies(problem) + ROUND_OFF)
    floors = np.minimum(_least_coefficients(matrix) * _usual_size(problem, points), 1)
    allowed = (abs(matrix) @ leeway.T).T + tolerance * floors
    leeway += tolerance * least_size(problem, points)
    fractions = np.abs(points - np.round(points)) * problem.integrality

    def row_name(place: int) -> str:
        row = int(suspects[place])
        is_inequality = row < n_inequalities
        return names.inequality(row) if is_inequality else names.equality(row - n_inequalities)

    checks: list[tuple[np.ndarray, Callable[[int], str]]] = [
        (allowed < excess[suspects].T, row_name),
        (problem.lower - points > leeway, lambda j: f"the lower bound of {names.variable(j)}"),
        (points - problem.upper > leeway, lambda j: f"the upper bound of {names.variable(j)}"),
        (fractions > tolerance, lambda j: f"the integrality of {names.variable(j)}"),
    ]
    found: list[str | None] = [None] * len(points)
    for is_missed, name in checks:
        for point in np.flatnonzero(is_missed.any(axis=1)).tolist():
            found[point] = name(int(is_missed[point].argmax()))
    return found


def _usual_size(problem: ScenarioProblem, points: np.ndarray) -> float:
    sizes = np.abs(points).max(axis=0) * varies(problem)
    # What an interior-point method leaves of a zero is no size.
    sizes = sizes[sizes > ACCURACY * sizes.max()]
    return float(np.median(sizes)) if len(sizes) else 1.0


def _least_coefficients(matrix: sparse.csr_array) -> np.ndarray:
    """Return each row's least coefficient in size, which a big M never is; 1 for an empty row."""
    entries = matrix.tocoo()
    is_stored = entries.data != 0
    least = np.full(matrix.shape[0], np.inf)
    np.minimum.at(least, entries.row[is_stored], np.abs(entries.data[is_stored]))
    return np.where(np.isfinite(least), least, 1.0)
