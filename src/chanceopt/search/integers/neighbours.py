"""Trying the integer points next to a good one."""

from itertools import combinations_with_replacement as choices
from math import comb

import numpy as np

from chanceopt.problem.outcomes import Sample
from chanceopt.search.training import Training

# Steps that are formed at a time, and points among them that are put to the scenarios.
_MOST_STEPS, _MOST_TRIED = 20_000, 400


def better_neighbours(training: Training, sample: Sample, y: np.ndarray) -> list[np.ndarray]:
    """Walk by steps of 1 in a few integers while that gains, and return the points worth a look."""
    form, steps, found = training.form, _steps(len(training.integers)), []
    reach = 1 + 3 * float(training.noise(sample.size if sample.weights is None else None).max())
    for _ in range(20 if form.problem.convex is None and len(steps) else 0):
        points = np.tile(y, (len(steps), 1)) if len(steps) * len(y) < 2e7 else y[None][:0]
        points[:, training.integers] += steps[: len(points)]
        points = points[((form.lower <= points) & (points <= form.upper)).all(axis=1)]
        slack = form.rhs - points @ form.matrix.T
        points = points[(np.where(form.is_equality, -np.abs(slack), slack) >= -1e-9).all(axis=1)]
        costs = np.array([form.cost_of(point) for point in points])
        # The smallest gains are the likeliest to stay within the rate.
        order = np.argsort(-costs, kind="stable")
        order = order[costs[order] < form.cost_of(y) - 1e-9][:_MOST_TRIED]
        if not len(order) or training.deadline.is_up():
            break
        points, usage = points[order], training.usage(points[order], sample)
        found += list(points[usage <= reach])
        if not (usage <= 1).any():
            break
        y = points[usage <= 1][-1]
    return found


def _steps(n_integers: int) -> np.ndarray:
    """Return the sums of up to four unit steps, as many as are affordable."""
    if n_integers > 1000:
        return np.zeros((0, n_integers))
    units = np.vstack((np.eye(n_integers, dtype=np.int8), -np.eye(n_integers, dtype=np.int8)))
    sizes = [size for size in range(1, 5) if comb(2 * n_integers + size - 1, size) <= _MOST_STEPS]
    sums = [units[list(choices(range(len(units)), size))].sum(axis=1) for size in sizes]
    return np.unique(np.vstack(sums), axis=0)
