"""Rows whose uncertainty shows only in the last digits of much larger terms.

Such a row matters only where it comes near to binding. Then all its scenarios are nearly tight,
and the engines tell them apart by measuring the variables from that point.
"""

from typing import NamedTuple

import numpy as np

from chanceopt.errors import InputError
from chanceopt.problem.arrays import blocks
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.scenario_problem import ScenarioProblem

# Shares of the size of a row's terms. Slacks that all stay below the first need a nearer origin.
# Below the second, the allowance for rounding in a count of violations is no longer negligible.
_FAINT, _LOST = 1e-4, 1e-9
# Numbers that differ by less are one number.
_CONSTANT = 1e-15


class _Extent(NamedTuple):
    """By joint row at a point: least slack, the range of its random terms, and its terms' size."""

    slack: np.ndarray
    spread: np.ndarray
    size: np.ndarray


def nearer_origin(problem: ScenarioProblem, x: np.ndarray) -> np.ndarray | None:
    """Return a point to measure the variables from, if rows that bind near ``x`` need one."""
    rows = problem.rows.take(slice(None, None, max(1, problem.n_scenarios // 64)))
    slack, spread, size = _extent(rows, x)
    # Random terms that vanish at this point may not at the next.
    may_vary = (rows.by_row(np.ptp(rows.values, axis=0)) > 0) & (slack > 100 * _CONSTANT * size)
    width = np.abs(slack) + spread
    faint = np.flatnonzero((may_vary | (spread > _CONSTANT * size)) & (width < _FAINT * size))
    if not len(faint):
        return None
    terms = abs(rows.matrix(faint)[0].multiply(x)).tocoo()
    large = terms.col[terms.data > 100 * width[faint][terms.row]]
    origin = np.zeros(len(x))
    origin[large] = x[large]
    return origin if origin.any() else None


def require_digits(problem: ScenarioProblem, x: np.ndarray, least: float = _LOST) -> None:
    """Raise an error if a row near binding at ``x`` varies by less than ``least`` of its size."""
    # A few scenarios nearly always settle it.
    slack, spread, size = _extent(problem.rows.take(slice(64)), x)
    if (np.maximum(slack, spread) >= 10 * least * size).all():
        return
    slack, spread, size = _extent(problem.rows, x)
    lost = (spread > _CONSTANT * size) & (np.maximum(slack, spread) < least * size)
    for row in np.flatnonzero(lost).tolist():
        raise InputError(
            f"At the solution, {problem.names.joint_row(row)} varies by only "
            f"{spread[row] / size[row]:.0e} of the size of its terms, so rounding could decide "
            "which scenarios are met. Measure the variables from a typical value, lower a big-M, "
            "or make the row deterministic."
        )


def _extent(rows: ScenarioRows, x: np.ndarray) -> _Extent:
    slack, size = np.full((2, rows.n_joint), np.inf)
    weights = np.abs(x[rows.entry_columns])
    for block in blocks(rows.n_scenarios, rows.width):
        part = rows.take(block)
        slack = np.minimum(slack, part.slack(x).min(axis=0))
        # The least, since a huge number may stand for no limit.
        terms = rows.weighted_sums(np.abs(part.values), weights) + np.abs(part.rhs)
        size = np.minimum(size, terms.min(axis=0))
    spread = rows.by_row(np.ptp(rows.values, axis=0) * weights) + np.ptp(rows.rhs, axis=0)
    return _Extent(slack, spread, size + abs(rows.fixed) @ np.abs(x))
