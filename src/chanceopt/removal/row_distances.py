"""How far a point can move before a scenario row could bind.

Write a row as a = mean + spread · z, with its joint row's mean and spread. By Cauchy–Schwarz, a
step δ takes at most mean·δ + ‖z‖ ‖spread · δ‖ from its slack. Dividing by ‖z‖ gives each row a
*distance* and each step a *length*, such that no row binds after a step shorter than its
distance. The engines leave far rows out on this proof. Any mean and spread make it true; good
estimates only make it sharper.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chanceopt.problem.arrays import blocks
from chanceopt.problem.rows import ScenarioRows

# The distance given to a row that no scenario brings near to binding.
FAR_AWAY = 8.0


@dataclass(frozen=True, eq=False)
class Reach:
    """A row's distance is ``(slack - BINDING) * weight``."""

    rows: ScenarioRows
    weight: np.ndarray
    mean: np.ndarray
    # Both are already divided by the joint row's unit of distance.
    spread: np.ndarray
    drift_weight: np.ndarray

    @cached_property
    def terms(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each coefficient: the random ones, then the shared ones."""
        rows, fixed = self.rows, self.rows.fixed.tocoo()
        return np.append(rows.entry_rows, fixed.row), np.append(rows.entry_columns, fixed.col)

    def lengths(self, steps: np.ndarray) -> np.ndarray:
        """Return the most that a step, given for each of the `terms`, takes from each joint row."""
        rows = self.rows
        means = np.append(self.mean, rows.fixed.data)
        drift = np.bincount(self.terms[0], means * steps, rows.n_joint) * self.drift_weight
        variance = rows.by_row(np.square(self.spread * steps[: len(self.spread)]))
        return np.maximum(drift, 0) + np.sqrt(variance)


def far_rows_mislead(rows: ScenarioRows, y: np.ndarray) -> bool:
    """Say whether `measure_reach` would give much sharper distances if it knew of this point."""
    return rows.n_joint > 1 and bool((np.abs(np.log2(_units(rows, y) / _units(rows))) > 2).any())


def _some(rows: ScenarioRows) -> ScenarioRows:
    return rows.take(slice(None, None, max(1, rows.n_scenarios // 256)))


def _units(rows: ScenarioRows, y: np.ndarray | None = None) -> np.ndarray:
    """Return each joint row's unit of distance: its spread, unless it is far from binding at y."""
    some = _some(rows)
    n_entries = rows.by_row(np.ones(len(rows.entry_rows))).clip(min=1)
    unit = np.sqrt(rows.by_row(some.values.var(axis=0)) / n_entries + some.rhs.var(axis=0))
    if y is not None:
        # In its own spread, a faint row would make every step long, however far away it is.
        unit = np.maximum(unit, some.slack(y).min(axis=0).clip(max=1e12) / FAR_AWAY)
    return np.where(unit < 1e-12, 1.0, unit)


def measure_reach(rows: ScenarioRows, y: np.ndarray | None = None) -> Reach:
    """Weigh every row, for a path that starts at ``y`` if that is known."""
    some, unit = _some(rows), _units(rows, y)
    mean, spread = some.values.mean(axis=0), some.values.std(axis=0)
    n_entries = rows.by_row(np.ones(len(mean))).clip(min=1)
    # An entry that never varied in the sample may yet vary elsewhere.
    spread = np.maximum(spread, 1e-3 * unit[rows.entry_rows])
    least_norm = 0.7 * np.sqrt(n_entries)

    weight = np.empty((rows.n_scenarios, rows.n_joint))
    for block in blocks(rows.n_scenarios, rows.width):
        centred = rows.values[block] - mean
        norm = np.sqrt(rows.weighted_sums(np.square(centred, out=centred), spread**-2))
        weight[block] = 1 / (unit * np.maximum(norm, least_norm))
    return Reach(rows, weight, mean, spread / unit[rows.entry_rows], 1 / (unit * least_norm))
