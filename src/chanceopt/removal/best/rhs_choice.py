"""Choosing scenarios to discard when only limits are random, and each limit has a dual.

At fixed duals, a choice is worth the dual-weighted rise of every row's tightest kept limit.
Searching on that takes no linear program.
"""

import numpy as np

from chanceopt.problem.rows import ScenarioRows
from chanceopt.removal.highs.rhs_rows import RhsRows

_TRIALS = 32


class RhsChoice:
    """Discards too many scenarios, and puts back those that are worth least until k are left."""

    def __init__(self, rows: ScenarioRows, k: int) -> None:
        self._rhs_rows, self._k, self._n_scenarios = RhsRows(rows, k), k, rows.n_scenarios

    def choose(self, duals: np.ndarray, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return at most k scenarios that are worth no less than ``start``."""
        rhs_rows, k = self._rhs_rows, self._k
        is_out = np.zeros(self._n_scenarios, dtype=bool)
        is_out[start] = True
        ranks = rhs_rows.first_kept(is_out)
        for trial in range(_TRIALS):
            ahead = np.full(len(ranks), k)
            if trial:
                some = rng.random(len(ranks)) < rng.uniform(0.1, 1)
                ahead = ranks + some * rng.integers(1, 3 + k // 50, len(ranks))
            found = self._trim(duals, np.where(duals > 0, ahead, ranks).clip(max=k))
            if duals @ (rhs_rows.limits_at(found) - rhs_rows.limits_at(ranks)) > 0:
                ranks = found
        return np.unique(rhs_rows.scenarios[self._before(ranks)])

    def _before(self, ranks: np.ndarray) -> np.ndarray:
        return np.arange(self._rhs_rows.limits.shape[1]) < ranks[:, None]

    def _trim(self, duals: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """Lower the rank of each row's first kept scenario, until at most k are out."""
        rhs_rows = self._rhs_rows
        rows, places = np.nonzero(self._before(ranks))
        _, members = np.unique(rhs_rows.scenarios[rows, places], return_inverse=True)
        limits = rhs_rows.limits[rows, places]
        while len(out := np.flatnonzero(np.bincount(members))) > self._k:
            losses = np.bincount(members, duals[rows] * (rhs_rows.limits_at(ranks)[rows] - limits))
            cheapest = np.argsort(losses[out], kind="stable")[: 1 + (len(out) - self._k) // 8]
            is_back = np.zeros(len(losses), dtype=bool)
            is_back[out[cheapest]] = True
            back = is_back[members]
            np.minimum.at(ranks, rows[back], places[back])
            left = places < ranks[rows]
            rows, places, members, limits = rows[left], places[left], members[left], limits[left]
        return ranks
