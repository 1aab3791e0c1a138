"""Joint rows in which only the right-hand side is random: their tightest scenario is enough."""

import numpy as np

from chanceopt.problem.rows import ScenarioRows
from chanceopt.removal.standard_form import BINDING


class RhsRows:
    """Ranks the scenarios of each such row, as deep as ``budget`` removals can reach.

    Attributes
    ----------
    joint_rows : ndarray of int, (n,)
    scenarios, limits : ndarray, (n, depth)
        Each row's tightest scenarios and their right-hand sides, from the tightest on.
    """

    def __init__(self, rows: ScenarioRows, budget: int, group_ties: bool = True) -> None:
        self._rows, self._group_ties = rows, group_ties
        self.joint_rows = np.setdiff1d(np.arange(rows.n_joint), rows.entry_rows)
        self.are_all = len(self.joint_rows) == rows.n_joint
        self._each, depth = np.arange(len(self.joint_rows)), min(budget + 2, rows.n_scenarios)
        self.scenarios = np.empty((len(self._each), depth), dtype=np.int64)
        self.limits = np.empty(self.scenarios.shape)
        for place, row in enumerate(self.joint_rows):
            column = np.broadcast_to(rows.rhs[:, row], rows.n_scenarios)
            some = np.sort(np.argpartition(column, depth - 1)[:depth])
            self.scenarios[place] = some[np.argsort(column[some], kind="stable")]
            self.limits[place] = column[self.scenarios[place]]

    def first_kept(self, is_out: np.ndarray, ranks: np.ndarray | None = None) -> np.ndarray:
        """Return the rank of each row's tightest kept scenario, searching from ``ranks`` on."""
        if ranks is None:
            return is_out[self.scenarios].argmin(axis=1)
        ranks, moving = ranks.copy(), self._each
        while len(moving := moving[is_out[self.scenarios[moving, ranks[moving]]]]):
            ranks[moving] += 1
        return ranks

    def numbers(self, ranks: np.ndarray) -> np.ndarray:
        return self.scenarios[self._each, ranks] * self._rows.n_joint + self.joint_rows

    def limits_at(self, ranks: np.ndarray) -> np.ndarray:
        return self.limits[self._each, ranks]

    def binding(self, values: np.ndarray, is_out: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """Return the sorted numbers of the kept rows that these values reach. Needs `are_all`."""
        rows, reached = self._rows, values + BINDING
        # Ties that run to the last rank are more than may be removed together.
        are_endless = self.limits[:, -1] <= reached
        if are_endless.any() and not self._group_ties:
            return np.flatnonzero((rows.rhs <= reached) & ~is_out[:, None])
        found, moving, window = [ranks[:0]], self._each[~are_endless], np.arange(4)
        while len(moving):
            places = (
                moving[:, None],
                (ranks[moving, None] + window).clip(max=len(self.limits.T) - 1),
            )
            binds = self.limits[places] <= reached[moving, None]
            found.append((self.scenarios[places] * rows.n_joint + moving[:, None])[binds])
            moving, window = moving[binds[:, -1]], np.arange(window[-1] + 1, 4 * window[-1])
        numbers = np.sort(np.concatenate(found))
        return numbers[~is_out[numbers // rows.n_joint]]
