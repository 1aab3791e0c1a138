"""A solution of some margins, tried on scenarios."""

from dataclasses import replace

import numpy as np

from chanceopt.problem.outcomes import Sample
from chanceopt.search.margins.records import ZERO_DEVIATION, Margins, Solution
from chanceopt.search.margins.tails import Tails
from chanceopt.search.training import Training

# Within so many tail scales of the rate, a first-order estimate of the cost can be trusted.
NEAR_RATE = 0.25
# A margin is unmet if it is missed by more than this share of the row's size, and round-off.
_UNMET_SHARE = 1e-3
_ROUND_OFF = 1e-7


class Trial:
    """How far a solution is from the rate aimed at, and what it would cost to get there.

    Attributes
    ----------
    margins : Margins
    solution : Solution
    tails : Tails
    shift_in_scales, shift : ndarray
        By row: how much safer it must be for its group to meet its rate, in tail scales and in
        its own units.
    stride : ndarray
        By row, in its own units: how much safer again, to divide that rate by e.
    scale_cost : ndarray
        By row: the cost of being safer by one tail scale.
    distance : float
        How many tail scales the rows are from the rate, on an average weighted by that cost.
    """

    def __init__(
        self, training: Training, sample: Sample, margins: Margins, solution: Solution
    ) -> None:
        tails = Tails(training, sample, solution.y)
        shifts, strides = tails.shifts()
        self.margins = margins
        self.solution = solution
        self.tails = tails
        self.shift_in_scales = shifts[training.groups.of_row]
        self.shift = self.shift_in_scales * tails.scale
        self.stride = strides[training.groups.of_row] * tails.scale
        self.scale_cost = solution.duals * tails.scale
        total_cost = self.scale_cost.sum()
        self.distance = float(np.abs(self.shift_in_scales) @ self.scale_cost / (total_cost or 1))
        self._is_rhs_only = sample.rows.is_rhs_only
        is_unmet = solution.slack < -_UNMET_SHARE * tails.tail_size - _ROUND_OFF
        self._unmet_slack = np.where(is_unmet, solution.slack, 0)

    def merit(self) -> tuple[bool, float, float]:
        """Return a key that puts a bounded point first, then one near the rate, then a cheap one.

        The cost is that after the shift: to first order, plus a penalty for the shift's length.
        """
        solution = self.solution
        # Where a margin is unmet, the duals say nothing of which rows matter.
        distance = self.shift_in_scales.max() if self._unmet_slack.any() else self.distance
        cost = solution.cost + solution.duals @ self.shift
        cost += self.scale_cost.sum() * self.distance**2
        return solution.is_boxed, max(distance, NEAR_RATE), cost

    def raised(self, amounts: np.ndarray) -> Margins:
        """Return margins that are larger by these amounts, in the rows' units, at this point.

        An unmet margin is raised from what was reached, and not from what was asked.
        """
        amounts = amounts + self._unmet_slack
        deviation = self.solution.deviation
        divisor = np.where(deviation > ZERO_DEVIATION, deviation, np.inf)
        multiple = self.margins.multiple + amounts / divisor
        offset = self.margins.offset + amounts * self._is_rhs_only
        return replace(self.margins, multiple=multiple, offset=offset)
