"""How each row's chance of failing changes with its margin, as its near misses show."""

import numpy as np

from chanceopt.problem.outcomes import Sample
from chanceopt.search.margins.near_misses import near_misses
from chanceopt.search.training import Training, total_weight

# A row's tail scale is measured above a threshold just short of its limit: by this share of the
# way back to its mean, and by at least this share of its size.
_THRESHOLD_OF_MEAN = 0.2
_THRESHOLD_OF_SIZE = 0.1
# Outliers say little of the tail near the limit. So an excess counts for at most this multiple of
# the row's size plus the distance from its threshold to its limit.
_MOST_EXCESS = 3
# The common tail scale starts from a normal tail's, in sizes, as if so many scenarios had shown it.
_NORMAL_SCALE = 0.3
_NORMAL_PRIOR = 2
# A row's own tail counts for as much as the common one once it has this many scenarios.
_COMMON_PRIOR = 30
# Weibull's form describes only a tail: so many sizes above the mean, and at this hazard or more.
_LEAST_DEPTH = 0.3
_LEAST_HAZARD = 1.0
# Its shape lies between that of a very heavy tail and that of a normal one.
_SHAPES = 0.3, 2

# A group with no near miss may give up so many tail scales.
_IDLE_SHIFT = -1.5
# A quantile is read off the scenarios if so many lie beyond it, or a fifth of a tiny sample.
# A rarer one is extrapolated from there.
_ENOUGH_BEYOND = 12
_TINY_SAMPLE_DIVISOR = 5
# With more failures than this, a group's stride is measured, between the quantiles at its rate
# times exp(±width). The width is the least one plus a multiple of the noise, up to the most.
_FAILURES_FOR_STRIDE = 100
_LEAST_WIDTH = 0.1
_WIDTH_PER_NOISE = 3
_MOST_WIDTH = 0.5
# Ties and gaps among discrete values would give strides of 0, or huge ones.
_STRIDES = 0.02, 3


class Tails:
    """The rows' upper tails at one point. A row fails where its value is above 0.

    Near its limit, a row's tail is taken to be exponential, with its mean excess as the scale::

        P(value > v) ∝ exp(-v / scale)

    A row with few near misses borrows from a Weibull tail that all rows share::

        P(value > mean + depth * tail_size) = exp(-hazard),   hazard ∝ depth ** shape

    Attributes
    ----------
    sample : Sample
    scenarios, rows, values, weights : ndarray
        One entry for each near miss or failure, sorted by group.
    tail_size : ndarray
        By row: the mean of its tail less its mean. A tail size of 0 means no risk.
    highest : ndarray
        By row: its highest value, or a bound on it.
    scale : ndarray
        By row: the step in value over which its chance of failing falls by a factor of e.
    common_hazard, common_scale : ndarray
        By row: its cumulative hazard near its limit, and its scale, under the shared tail alone.
    """

    def __init__(self, training: Training, sample: Sample, y: np.ndarray) -> None:
        near = near_misses(training, sample, y)
        self._training = training
        self.sample = sample
        self.scenarios = near.scenarios
        self.rows = near.rows
        self.values = near.values
        self.tail_size = near.tail_size
        if sample.weights is None:
            self.weights = np.ones(len(near.rows))
        else:
            self.weights = sample.weights[near.scenarios]
        self.highest = near.cutoff.copy()
        np.maximum.at(self.highest, near.rows, near.values)
        groups = training.groups
        self._group_starts = np.searchsorted(groups.of_row[near.rows], np.arange(len(groups) + 1))

        threshold = np.minimum(_THRESHOLD_OF_MEAN * near.mean, -_THRESHOLD_OF_SIZE * near.tail_size)
        threshold = np.maximum(threshold, near.cutoff)
        counts, excesses = self._excesses(threshold)
        depth = (threshold - near.mean) / np.where(near.tail_size > 0, near.tail_size, 1)
        depth = depth.clip(min=_LEAST_DEPTH)
        self.common_hazard, shape = _weibull(depth, counts, excesses, total_weight(sample))
        # A scale is the reciprocal of the hazard's derivative.
        self.common_scale = near.tail_size * depth / (shape * self.common_hazard)
        total_excess = near.tail_size * excesses + _COMMON_PRIOR * self.common_scale
        self.scale = total_excess / (counts + _COMMON_PRIOR)

    def entries(self, group: int) -> slice:
        """Return where a group's near misses are."""
        return slice(self._group_starts[group], self._group_starts[group + 1])

    def groups_at_risk(self) -> list[int]:
        """Return the groups that have near misses."""
        return np.flatnonzero(np.diff(self._group_starts)).tolist()

    def shifts(self, moved: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return each group's shift and stride, in tail scales.

        Making all its rows safer by the shift meets its rate, and each further stride divides
        that by e. ``moved`` is how far each row is taken to have been made safer already.
        """
        training = self._training
        total = total_weight(self.sample)
        noise = training.noise(total)
        values = self.values if moved is None else self.values - moved[self.rows]
        scores = values / self.scale[self.rows]
        shifts = np.full(len(training.groups), _IDLE_SHIFT)
        strides = np.ones(len(training.groups))
        for group in self.groups_at_risk():
            worst, weights = self._worst_by_scenario(self.entries(group), scores)
            n_allowed = training.aim.rates[group] * total
            n_beyond = max(n_allowed, min(_ENOUGH_BEYOND, total / _TINY_SAMPLE_DIVISOR))
            width = min(_MOST_WIDTH, _LEAST_WIDTH + _WIDTH_PER_NOISE * noise[group])
            counts = n_beyond * np.exp([0, -width, width])
            quantile, higher, lower = _quantiles(worst, weights, counts)
            if np.isnan(quantile):
                quantile = worst.min()
                n_beyond = len(worst) if weights is None else weights.sum()
            elif n_allowed > _FAILURES_FOR_STRIDE and higher > lower:
                strides[group] = np.clip((higher - lower) / (2 * width), *_STRIDES)
            shifts[group] = quantile + np.log(n_beyond / n_allowed)
        return shifts, strides

    def _excesses(self, threshold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return by row the weight above its threshold, and the sum of its excesses, in sizes."""
        size = self.tail_size[self.rows]
        most = _MOST_EXCESS * (size - np.minimum(threshold, 0)[self.rows])
        excess = np.minimum(self.values - threshold[self.rows], most)
        weights = self.weights * (excess > 0)
        counts = np.bincount(self.rows, weights, len(threshold))
        sums = np.bincount(self.rows, weights * excess / size, len(threshold))
        return counts, sums

    def _worst_by_scenario(
        self, own: slice, scores: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the highest of a group's scores in each scenario that has one, and its weight."""
        scenarios = self.scenarios[own]
        rows = self.rows[own]
        scores = scores[own]
        if (rows != rows[0]).any():
            worst = np.full(self.sample.size, -np.inf)
            np.maximum.at(worst, scenarios, scores)
            scenarios = np.flatnonzero(worst > -np.inf)
            scores = worst[scenarios]
        return scores, None if self.sample.weights is None else self.sample.weights[scenarios]


def _weibull(
    depth: np.ndarray, counts: np.ndarray, excesses: np.ndarray, total: float
) -> tuple[np.ndarray, float]:
    """Fit the shared tail. Return its cumulative hazard at each row's depth, and its shape.

    The rows, weighted by their counts, show one hazard and one scale at one depth. Those fix it::

        shape = depth / (scale * hazard)

    Each added 1 is a made-up scenario, which keeps the means defined without any counts.
    """
    n_seen = counts.sum()
    seen_scale = (excesses.sum() + _NORMAL_PRIOR * _NORMAL_SCALE) / (n_seen + _NORMAL_PRIOR)
    seen_depth = (counts @ depth + 1) / (n_seen + 1)
    seen_hazard = max(np.log(total * (n_seen + 1) / (counts @ counts + 1)), _LEAST_HAZARD)
    shape = np.clip(seen_depth / (seen_scale * seen_hazard), *_SHAPES)
    return seen_hazard * (depth / seen_depth) ** shape, shape


def _quantiles(scores: np.ndarray, weights: np.ndarray | None, counts: np.ndarray) -> np.ndarray:
    """Return the least scores that at most so much weight exceeds; NaN if there is too little."""
    if weights is None:
        falling = np.sort(scores)[::-1]
        ranks = counts.astype(np.int64)
    else:
        order = np.argsort(-scores, kind="stable")
        falling = scores[order]
        ranks = np.searchsorted(np.cumsum(weights[order]), counts, "right")
    return np.append(falling, np.nan)[ranks.clip(max=len(falling))]
