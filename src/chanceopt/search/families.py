"""Putting candidates in the order in which a holdout tests them, from the most conservative."""

import numpy as np

from chanceopt.search.training import Training

# Near level 0, a step is a quarter of the noise, but between 0.2% and 3% of the rate.
_STEPS_PER_NOISE = 4
_LEAST_STEP = 0.002
_MOST_STEP = 0.03
# A test seldom stops more than 2.5 times the noise from 0. Steps stay fine that far, up to level 2.
_FINE_DEVIATIONS = 2.5
_HIGHEST_FINE_LEVEL = 2
# Further out, each step is this share of the distance, which keeps the levels few.
_GROWTH = 0.3
# The first candidate must pass, or none does. It has at least this level, and more with more
# noise: the pairs are (noise, further levels).
_LEAST_TOP = 1.5
_FURTHER_TOP = (0, 0), (0.5, 15), (3, 40)
# The last candidate should fail, or some of the risk goes unused. It lies below 0 by this much and
# so many times the noise, but at no more than e^2.5, or 12, times the rate.
_LEAST_DEPTH = 0.3
_DEPTH_DEVIATIONS = 4
_MOST_DEPTH = 2.5


def levels(noise: float) -> np.ndarray:
    """Return a falling grid of levels, ``log(rate aimed at / candidate's rate)``.

    They are closest together around 0, where a test with this relative noise is likely to stop.
    """
    fine_step = np.clip(noise / _STEPS_PER_NOISE, _LEAST_STEP, _MOST_STEP)
    fine_reach = min(_FINE_DEVIATIONS * noise, _HIGHEST_FINE_LEVEL)
    top = _LEAST_TOP + np.interp(noise, *np.transpose(_FURTHER_TOP))
    depth = min(_LEAST_DEPTH + _DEPTH_DEVIATIONS * noise, _MOST_DEPTH)
    rising = [0.0]
    while rising[-1] < top:
        step = max(fine_step, _GROWTH * (rising[-1] - fine_reach))
        rising.append(rising[-1] + step)
    distances = np.array(rising)
    return np.concatenate((distances[:0:-1], -distances[distances < depth]))


def between(points: np.ndarray, at: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the points at ``wanted`` on the path through ``points``, which stand at ``at``."""
    places = np.interp(wanted, at, np.arange(len(at)))
    before = places.astype(int)
    after = np.minimum(before + 1, len(points) - 1)
    fractions = (places - before)[:, None]
    return points[before] + fractions * (points[after] - points[before])


def pareto_front(training: Training, points: np.ndarray, keep_ties: bool) -> np.ndarray:
    """Return the points that no cheaper one matches in safety, the dearest first.

    With ``keep_ties``, a dearer point that fails as often stays, as it may have the wider margin.
    """
    points = np.unique(points, axis=0)
    costs = np.array([training.form.cost_of(y) for y in points])
    usage = training.usage(points)
    cheapest_first = np.lexsort((usage, costs))
    usage = usage[cheapest_first]
    least_before = np.append(np.inf, np.minimum.accumulate(usage)[:-1])
    is_on_front = usage <= least_before if keep_ties else usage < least_before
    return points[cheapest_first[is_on_front][::-1]]
