"""Putting candidates in the order in which a holdout tests them: from the safest to the boldest."""

import numpy as np

from chanceopt.search.training import Training


def levels(noise: float) -> np.ndarray:
    """Return falling logarithms of the rate aimed at over a candidate's rate.

    They are closest together around 0, where a test with this relative noise is likely to stop.
    """
    step, ups = np.clip(noise / 4, 0.002, 0.03), [0.0]
    while ups[-1] < 1.5 + min(30 * noise, 10 + 10 * noise, 40):
        ups.append(ups[-1] + max(step, 0.3 * (ups[-1] - min(2.5 * noise, 2))))
    found = np.array(ups)
    return np.concatenate((found[:0:-1], -found[found < min(0.3 + 4 * noise, 2.5)]))


def between(points: np.ndarray, at: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the points at ``wanted`` on the path through ``points``, which stand at ``at``."""
    places = np.interp(wanted, at, np.arange(len(at)))
    below, ends = places.astype(int), np.vstack((points, points[-1:]))
    return ends[below] + (places - below)[:, None] * (ends[below + 1] - ends[below])


def pareto_front(training: Training, points: np.ndarray, keep_ties: bool) -> np.ndarray:
    """Return the points that no cheaper one matches in safety, in order.

    With ``keep_ties``, a dearer point that fails as often stays, as it may have the wider margin.
    """
    points = np.unique(points, axis=0)
    costs, usage = np.array([training.form.cost_of(y) for y in points]), training.usage(points)
    order = np.lexsort((usage, costs))
    usage = usage[order]
    least = np.append(np.inf, np.minimum.accumulate(usage)[:-1])
    return points[order[(usage <= least) if keep_ties else (usage < least)][::-1]]
