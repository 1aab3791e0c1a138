"""Two rules for which scenarios to discard: those that a point violates most, or by its duals."""

import numpy as np

from chanceopt.problem.groups import Groups
from chanceopt.search.reselection.kept import MET, Choice, KeptProgram

# A row's scale is the distance between these quantiles of its values, where the discarding is.
_UPPER_QUANTILE = 0.98
_LOWER_QUANTILE = 0.75
# So many scenarios show that distance well enough.
_SCALE_SAMPLE = 256
# Ranks above any scaled value.
_TOP_SCORE = 1e9
# Noise mostly shifts whole rows against each other. A scenario's own is this many times smaller.
_ROW_NOISE_RATIO = 3
# A discard counts as taking at least one of so many parts of the budget left, so that few do.
_MOST_PARTS = 10
# The work, in about seconds, for each score that is sorted, value scaled and demand scanned.
_SCORE_WORK = 1e-7
_VALUE_WORK = 5e-9
_DEMAND_WORK = 1e-8


class Discarding:
    """Masks are (groups, scenarios). Budgets are by group, in the units of ``weights``."""

    def __init__(
        self, kept: KeptProgram, groups: Groups, weights: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._kept = kept
        self._weights = weights
        self._rng = rng
        self._group_of = groups.of_row
        self._rows_by_group = np.argsort(groups.of_row, kind="stable")
        self._group_starts = np.searchsorted(groups.of_row[self._rows_by_group], range(len(groups)))
        self._largest_first = np.argsort(-kept.demands, axis=1, kind="stable")

    def met(self, choice: Choice) -> np.ndarray:
        """Return where a choice's point meets all the rows of a group."""
        return ~self._group_maxima(choice.values > MET)

    def all_but_worst(self, values: np.ndarray, budget: np.ndarray, noise: float) -> np.ndarray:
        """Return what is kept if each group spends its budget on the highest scores.

        A scenario's score is the most of ``value / scale`` over the group's rows, plus noise.
        """
        scores = _scaled(values)
        if noise:
            scores += noise * self._rng.standard_normal((len(scores), 1))
        scores = self._group_maxima(scores)
        if noise:
            scores += noise / _ROW_NOISE_RATIO * self._rng.standard_normal(scores.shape)
        worst_first = np.argsort(-scores, axis=1, kind="stable")
        is_beyond_budget = np.cumsum(self._weights[worst_first], axis=1) > budget[:, None]
        kept = np.empty(scores.shape, dtype=bool)
        np.put_along_axis(kept, worst_first, is_beyond_budget, axis=1)
        self._kept.program.work += _SCORE_WORK * scores.size + _VALUE_WORK * values.size
        return kept

    def by_duals(
        self, choice: Choice, kept: np.ndarray, budget: np.ndarray, noise: float
    ) -> np.ndarray:
        """Return what is kept after discarding where the duals promise most for the weight."""
        kept = kept.copy()
        left = budget - ~kept @ self._weights
        for group, scenarios in self._largest_demands(choice, kept, left, noise).items():
            kept[group, scenarios] = False
            left[group] -= self._weights[scenarios].sum()
        if cut := self._one_cut(choice, kept, left):
            kept[cut] = False
        return kept

    def _largest_demands(
        self, choice: Choice, kept: np.ndarray, left: np.ndarray, noise: float
    ) -> dict[int, np.ndarray]:
        """Choose, for each group, the k largest kept demands of one row.

        The row and k maximise ``dual * (demand[0] - demand[k]) / weight of those k``.
        """
        best_gains = np.zeros(len(left))
        chosen = {}
        for place in np.flatnonzero(choice.rhs_duals > 0).tolist():
            group = self._group_of[self._kept.rhs_rows[place]]
            order = self._largest_first[place]
            order = order[kept[group, order]]
            spent = np.cumsum(self._weights[order[:-1]])
            spent = spent[: np.searchsorted(spent, left[group], "right")]
            if not len(spent):
                continue
            demands = self._kept.demands[place, order[: len(spent) + 1]]
            slopes = (demands[0] - demands[1:]) / spent.clip(min=left[group] / _MOST_PARTS)
            gain = slopes.max() * choice.rhs_duals[place] * np.exp(noise * self._rng.normal())
            if gain > best_gains[group]:
                best_gains[group] = gain
                chosen[group] = order[: slopes.argmax() + 1]
        n_scanned = kept.shape[1] * np.count_nonzero(choice.rhs_duals)
        self._kept.program.work += _DEMAND_WORK * n_scanned
        return chosen

    def _one_cut(
        self, choice: Choice, kept: np.ndarray, left: np.ndarray
    ) -> tuple[int, int] | None:
        """Draw a binding cut that fits the budget, by ``dual / weight``: its group and scenario."""
        groups = self._group_of[choice.cut_rows]
        scenarios = choice.cut_scenarios
        weights = self._weights[scenarios]
        gains = choice.cut_duals / weights * self._rng.exponential(size=len(weights))
        fitting = np.flatnonzero(kept[groups, scenarios] & (weights <= left[groups]))
        if not len(fitting):
            return None
        cut = fitting[gains[fitting].argmax()]
        return groups[cut], scenarios[cut]

    def _group_maxima(self, by_row: np.ndarray) -> np.ndarray:
        if len(self._group_starts) == 1:
            # The same as below, and much quicker.
            return by_row.max(axis=0, keepdims=True)
        return np.maximum.reduceat(by_row[self._rows_by_group], self._group_starts)


def _scaled(values: np.ndarray) -> np.ndarray:
    """Return each row's values in units of its own scale, so that rows can be compared."""
    some = np.sort(values[:, :: 1 + values.shape[1] // _SCALE_SAMPLE], axis=1)
    last = some.shape[1] - 1
    scales = some[:, int(_UPPER_QUANTILE * last)] - some[:, int(_LOWER_QUANTILE * last)]
    scales = np.where(scales > 0, scales, np.ptp(values, axis=1))
    # A row whose random terms have vanished tells no scenario from another.
    is_flat = scales <= MET
    scores = values / np.where(is_flat, 1, scales)[:, None]
    scores[is_flat] = np.where(values[is_flat] > MET, _TOP_SCORE, -np.inf)
    return scores
