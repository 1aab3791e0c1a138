"""Pareto local search on cost and risk (Paquete, Chiarandini and Stützle 2004).

An archive holds the cheapest known point at each level of risk. Each point in it is expanded once,
nearest to the rate aimed at first: all pairs of steps from it are screened by a quick estimate, and
the few that promise to enter the archive are put to the scenarios. Continuous variables stay.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.search import families
from chanceopt.search.integers.risk import Risk
from chanceopt.search.integers.steps import Steps
from chanceopt.search.training import Training

# The sample has about so many failures, and no fewer than the second number.
_FAILURES = 1000
_FEWEST_FAILURES = 10
# It is cut so that the steps of all integers change at most so many values.
_MOST_VALUES = 3e7
# An expansion ranks so many pairs, of which so many feasible new ones are put to the scenarios.
_N_RANKED = 400
_N_TRIED = 40
# The estimate may be off by this much in the logarithm of the usage.
_ESTIMATE_ERROR = 0.3
# The work of the whole search in seconds. As fitted on the benchmarks, that of judging a point, and
# of each of its values and rows. Screening takes as long as so many more points.
_WORK = 3.0
_POINT_WORK = 1e-4
_VALUE_WORK = 1e-8
_ROW_WORK = 1e-5
_SCREENING_POINTS = 100


class _Point(NamedTuple):
    cost: float
    usage: float
    y: np.ndarray


def improved_points(training: Training, rng: np.random.Generator, seeds: np.ndarray) -> np.ndarray:
    """Return the archive that grows from these points; none if the problem is too large."""
    rate = training.aim.rates.min()
    n_rows = len(training.groups.of_row)
    size = min(_FAILURES / rate, _MOST_VALUES / (len(training.integers) * n_rows))
    if not len(seeds) or size * rate < _FEWEST_FAILURES or training.deadline.is_up():
        return seeds[:0]
    search = _Search(training, int(size), seeds[0], rng)
    for y in seeds:
        search.offer(y, search.risk.values(y))
    while search.work < _WORK and not training.deadline.is_up() and search.expand_next():
        pass
    return np.array([point.y for point in search.archive])


class _Search:
    def __init__(
        self, training: Training, size: int, y: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._training = training
        self._rng = rng
        sample = training.part(size)
        self.risk = Risk(training, sample, y)
        self._steps = Steps(training.form, training.integers)
        # The usages that the family should have, from the safest on.
        self._caps = np.exp(-families.levels(float(training.noise().max())))
        self._seen: set[bytes] = set()
        self._expanded: set[bytes] = set()
        self._point_work = _POINT_WORK + sample.rows.n_joint * (
            _ROW_WORK + _VALUE_WORK * sample.size
        )
        self.archive: list[_Point] = []
        self.work = 0.0

    def offer(self, y: np.ndarray, values: np.ndarray) -> None:
        """Judge a point, and keep the cheapest under each cap, or the safest if none is under."""
        self._seen.add(_key(y))
        self.work += self._point_work
        new = _Point(self._training.form.cost_of(y), self.risk.usage(values), y)
        points = [*self.archive, new]
        points.sort(key=lambda point: (point.cost, point.usage))
        usages = np.array([point.usage for point in points])
        is_under = usages <= np.maximum(self._caps, usages.min())[:, None]
        self.archive = [points[place] for place in np.unique(is_under.argmax(axis=1))]

    def expand_next(self) -> bool:
        """Expand a point of the archive, unless all have been."""
        waiting = [point for point in self.archive if _key(point.y) not in self._expanded]
        if not waiting:
            return False
        point = min(waiting, key=lambda each: abs(_log(each.usage)))
        self._expanded.add(_key(point.y))
        self.work += _SCREENING_POINTS * self._point_work
        values = self.risk.values(point.y)
        n_tried = 0
        for step in self._promising(point, values):
            y = point.y.copy()
            y[self._training.integers] += step
            if _key(y) not in self._seen:
                self.offer(y, self.risk.moved(values, step))
                n_tried += 1
            if n_tried == _N_TRIED:
                break
        return True

    def _promising(self, point: _Point, values: np.ndarray) -> np.ndarray:
        """Return the feasible sums of one or two steps, from the most promising on."""
        steps = self._steps.from_point(point.y, self._rng)
        # With a step of nothing, the pairs include the single steps.
        steps = sparse.vstack((steps, sparse.csr_array((1, steps.shape[1]))), format="csr")
        first, second = np.triu_indices(steps.shape[0])
        usages = point.usage * self.risk.ratios(values, steps)[first, second]
        costs = point.cost + self._cost_changes(point.y, steps)[first, second]
        gains = _log(self._usage_to_beat(costs)) - _log(np.maximum(usages, self._caps[0] / 2))
        ranked = np.argsort(-gains, kind="stable")
        ranked = ranked[gains[ranked] > -_ESTIMATE_ERROR]

        # Many a pair is two steps that exclude each other.
        pairs = steps[first[ranked]] + steps[second[ranked]]
        return pairs[self._steps.are_feasible(point.y, pairs)][:_N_RANKED].toarray()

    def _cost_changes(self, y: np.ndarray, steps: sparse.csr_array) -> np.ndarray:
        """Return what each pair of steps adds to the cost."""
        form = self._training.form
        integers = self._training.integers
        if form.curvature is None:
            alone = steps @ form.cost[integers]
            return alone + alone[:, None]
        gradient = form.cost + form.curvature.T @ (form.curvature @ y)
        roots = steps @ form.curvature[:, integers].T
        products = (roots @ roots.T).toarray()
        alone = steps @ gradient[integers] + products.diagonal() / 2
        return alone + alone[:, None] + products

    def _usage_to_beat(self, costs: np.ndarray) -> np.ndarray:
        """Return the least usage in the archive at no more than each cost, or the last cap."""
        held = np.array([point.cost for point in self.archive])
        usages = np.array([point.usage for point in self.archive])
        # Equal costs may differ by round-off.
        n_cheaper = np.searchsorted(held, costs + 1e-9 * (1 + np.abs(costs)), "right")
        return np.append(self._caps[-1], usages)[n_cheaper]


def _key(y: np.ndarray) -> bytes:
    # Adding 0 makes the two zeros one.
    return (y + 0.0).tobytes()


def _log(usage: np.ndarray | float) -> np.ndarray:
    return np.log(np.maximum(usage, np.finfo(float).tiny))
