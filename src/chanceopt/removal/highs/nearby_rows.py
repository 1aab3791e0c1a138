"""The scenario rows near a point, with the proof that no other row can bind there."""

import numpy as np

from chanceopt.engines.highs.linear_program import TOLERANCE
from chanceopt.problem.rows import ScenarioRows
from chanceopt.removal.ledger import KEPT, REMOVED
from chanceopt.removal.row_distances import Reach
from chanceopt.removal.standard_form import BINDING, DUST

# Rows farther than this are never worth holding.
_HORIZON = 3.0


class Pool:
    """Spares the HiGHS engine a pass over all scenarios at every step.

    Each joint row has its own centre and radius, so only those that a step moves are searched.
    One whose random terms vanish is *idle*: one scenario stands for all. With ``group_ties``, such
    a tie is too large to be removed, and is not reported as binding.
    """

    def __init__(self, reach: Reach, status: np.ndarray, group_ties: bool) -> None:
        self._reach, self._status, rows = reach, status, reach.rows
        self._size = int((500 + 8 * np.sqrt(rows.n_scenarios)) / np.sqrt(rows.n_joint))
        self._may_idle = (np.ptp(rows.rhs, axis=0) == 0) & group_ties
        self._is_random = np.ptp(rows.values, axis=0) > 0
        self._idle = np.zeros(rows.n_joint, dtype=bool)
        # Each coefficient's variable, as it was when the coefficient's row was last searched.
        self._term_rows, self._term_columns = reach.terms
        self._centre = np.zeros(len(self._term_rows))
        self._hold(np.zeros(0, dtype=np.int64))
        self.forget()

    def forget(self) -> None:
        """Choose the rows anew at the next look."""
        self._radius = np.full(len(self._idle), -np.inf)

    def look(self, y: np.ndarray, in_model: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Return some kept rows that ``y`` violates and the model lacks; and the binding rows.

        The binding rows are complete, and sorted, if nothing is violated.
        """
        rows = self._reach.rows
        if self._may_idle.any():
            in_use = self._is_random & (np.abs(y[rows.entry_columns]) > DUST)
            self._idle = self._may_idle & (rows.by_row(in_use) == 0)
        violated, binding = self._search(y, in_model, most)
        if len(violated):
            return violated, binding
        lengths = self._reach.lengths(y[self._term_columns] - self._centre)
        if not len(stale := np.flatnonzero((lengths >= self._radius) & ~self._idle)):
            return violated, binding
        self._choose(y, stale)
        return self._search(y, in_model, most)

    def _search(
        self, y: np.ndarray, in_model: np.ndarray, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, slack = self._reach.rows, self._rhs - self._matrix @ y
        tight = np.flatnonzero(slack <= BINDING)
        scenarios, joint_rows = np.divmod(self._numbers[tight], rows.n_joint)
        tight = tight[(self._status[scenarios] == KEPT) & ~self._idle[joint_rows]]
        binding, slack = self._numbers[tight], slack[tight]
        is_new = (slack < -TOLERANCE) & ~in_model[binding]
        violated = binding[is_new]
        if len(violated) > most:
            violated = violated[np.argsort(slack[is_new], kind="stable")]
            # The worst of each joint row too, lest one row's scenarios crowd out the others'.
            firsts = np.unique(violated % rows.n_joint, return_index=True)[1]
            violated = violated[np.union1d(range(most), firsts)]
        if self._idle.any():
            one = int(np.argmax(self._status == KEPT))
            broken = self._idle & (rows.take(slice(one, one + 1)).slack(y)[0] < -TOLERANCE)
            numbers = one * rows.n_joint + np.flatnonzero(broken)
            violated = np.append(violated, numbers[~in_model[numbers]])
        return violated, binding

    def _choose(self, y: np.ndarray, stale: np.ndarray) -> None:
        """Centre these joint rows on ``y``."""
        rows, weight = self._reach.rows, self._reach.weight
        is_stale = np.isin(np.arange(rows.n_joint), stale)
        chosen = [self._numbers[~is_stale[self._numbers % rows.n_joint]]]
        removed = np.flatnonzero(self._status == REMOVED)
        for some in np.array_split(stale, -(-len(stale) // 16)):
            slacks = np.ascontiguousarray(_joint_rows(rows, some).slack(y).T)
            slacks[:, removed] = np.inf
            for row, slack in zip(some.tolist(), slacks, strict=True):
                near, self._radius[row] = self._nearest(slack, weight[:, row])
                chosen.append(near * rows.n_joint + row)
        moved = is_stale[self._term_rows]
        self._centre[moved] = y[self._term_columns[moved]]
        self._hold(np.sort(np.concatenate(chosen)))

    def _nearest(self, slack: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the scenarios of one joint row to hold, and the distance of the nearest other."""
        distance, size = (slack - BINDING) * weight, self._size
        near = np.flatnonzero(distance < _HORIZON)
        if len(near) <= size:
            return near, max(_HORIZON, distance.min())
        distance = distance[near]
        clearly = np.flatnonzero((slack[near] < -10 * BINDING) & (self._status[near] == KEPT))
        if len(clearly) > size:
            # With rows to add, the worst few and no proof will do until the next look.
            return near[clearly[np.argpartition(distance[clearly], size)[:size]]], -np.inf
        size += int(np.count_nonzero(distance <= 0))
        radius = np.partition(distance, size)[size] if size < len(near) else _HORIZON
        return near[distance < radius], float(radius)

    def _hold(self, numbers: np.ndarray) -> None:
        self._numbers = numbers
        self._matrix, self._rhs = self._reach.rows.fastest_matrix(numbers)


def _joint_rows(rows: ScenarioRows, some: np.ndarray) -> ScenarioRows:
    if len(some) == rows.n_joint:
        return rows
    entries = np.flatnonzero(np.isin(rows.entry_rows, some))
    places = np.searchsorted(some, rows.entry_rows[entries]), rows.entry_columns[entries]
    return ScenarioRows(rows.fixed[some], *places, rows.values[:, entries], rows.rhs[:, some])
