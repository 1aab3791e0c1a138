"""The margin program with integers, solved at the levels where a family would gain most.

A level is the logarithm of the rate aimed at over the rate that the margins are set for.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from chanceopt.search import families
from chanceopt.search.margins.allocation import Allocation, allocate, first_allocation
from chanceopt.search.margins.cuts import MarginProgram
from chanceopt.search.margins.search import at_level, family
from chanceopt.search.training import Training

# The most integer programs for one allocation of the risk.
_MOST_LEVELS = 14
# Levels closer than this share of the test's noise are not told apart.
_RESOLUTION = 0.25
# A gap is left if filling it would gain less than this share of the family's range of costs.
_NEGLIGIBLE = 1e-3
# A family should reach so many times the noise beyond the rate aimed at.
_REACH = 1.0
# Beyond the last level tried, the step grows by this factor.
_GROWTH = 2.0
# With integers alone and random coefficients, branching sees only a few cuts of each margin. Its
# points are then mere seeds for local search, and get this share of the budget.
_SEEDING_SHARE = 0.25
# A value this near an integer is one, and a row may be missed by this much.
_ACCURACY = 1e-9
# A point that no training scenario breaks is taken to fail in half a scenario.
_HALF_A_FAILURE = 0.5


class _Choice(NamedTuple):
    """A solution, and the logarithm of the share of its rate that it uses."""

    y: np.ndarray
    cost: float
    log_usage: float


def integer_candidates(training: Training) -> np.ndarray:
    """Return points of the working form, safest first; none if the engine finds none."""
    program = MarginProgram(training)
    is_pure = len(training.integers) == len(training.form.cost)
    if is_pure and not training.sample.rows.is_rhs_only.all():
        program.program.integer_budget *= _SEEDING_SHARE
    normal = first_allocation(training)
    relaxed = allocate(training, program, normal.margins)
    search = _Choices(training, program)
    if relaxed is not None:
        search.points.append(_rounded(training, family(training, program, relaxed)))
        search.explore(relaxed)
        if search.refitted and not search.is_spent:
            search.solve(search.refitted[0], level=0)
        # The relaxation's duals can mislead, since integers leave most rows some slack anyway.
        has_joint_rows = len(training.groups) < len(training.groups.of_row)
        if has_joint_rows and not search.is_spent:
            search.explore(normal)
    points = np.vstack((np.zeros((0, len(training.form.cost))), *search.points))
    return families.pareto_front(training, points, keep_ties=True) if len(points) else points


def _rounded(training: Training, points: np.ndarray) -> np.ndarray:
    """Round each integer the way that lowers the uncertain rows, and keep the feasible points."""
    form = training.form
    rows = training.sample.rows
    means = training.pilot.mean(axis=1)[rows.term_factors]
    mean_rows = training.builder.at(np.arange(rows.n_joint), means)
    slopes = np.bincount(mean_rows.columns, mean_rows.values, len(form.cost))[training.integers]
    values = points[:, training.integers]
    up = np.ceil(values - _ACCURACY)
    down = np.floor(values + _ACCURACY)
    points = points.copy()
    points[:, training.integers] = np.select([slopes < 0, slopes > 0], [up, down], values.round())
    excess = points @ form.matrix.T - form.rhs
    is_feasible = (np.where(form.is_equality, np.abs(excess), excess) <= _ACCURACY).all(axis=1)
    is_feasible &= ((form.lower <= points) & (points <= form.upper)).all(axis=1)
    # Convex constraints are not at hand here.
    return points[is_feasible & (form.problem.convex is None)]


class _Choices:
    """Gathers ``points``, and the allocations that were ``refitted`` to a choice of integers."""

    def __init__(self, training: Training, program: MarginProgram) -> None:
        self._training = training
        self._program = program
        self._noise = float(training.noise().max())
        self._is_mixed = len(training.integers) < len(training.form.cost)
        self._seen: set[bytes] = set()
        self.points: list[np.ndarray] = []
        self.refitted: list[Allocation] = []

    @property
    def is_spent(self) -> bool:
        return self._program.program.is_spent or self._training.deadline.is_up()

    def explore(self, allocation: Allocation) -> None:
        """Solve at the rate aimed at, and then wherever `_next_level` points."""
        solved: dict[float, _Choice] = {}
        level: float | None = 0.0
        while level is not None and len(solved) < _MOST_LEVELS:
            choice = self.solve(allocation, level)
            if choice is None:
                return
            solved[level] = choice
            level = self._next_level(solved)

    def solve(self, allocation: Allocation, level: float) -> _Choice | None:
        training = self._training
        self._program.pin(None)
        found = self._program.solve(at_level(training, allocation, level), integer=True)
        if found is None or found.is_boxed:
            return None
        self.points.append(found.y[None])
        if self._is_mixed:
            self._refit(found.y, allocation)
        least = _HALF_A_FAILURE / (training.aim.rates.max() * training.n_draws)
        usage = max(training.usage(found.y[None])[0], least)
        return _Choice(found.y, training.form.cost_of(found.y), float(np.log(usage)))

    def _refit(self, y: np.ndarray, allocation: Allocation) -> None:
        """Allocate the risk anew for a new choice of integers, and add that choice's family."""
        # Adding 0 makes the two zeros one.
        key = (y[self._training.integers] + 0.0).tobytes()
        if key in self._seen:
            return
        self._seen.add(key)
        self._program.pin(y)
        own = allocate(self._training, self._program, allocation.margins) or allocation
        self.refitted.append(own)
        self.points.append(family(self._training, self._program, own))

    def _next_level(self, solved: dict[float, _Choice]) -> float | None:
        """Extend the levels until they span the rate aimed at, and then fill their gaps."""
        highest = max(solved)
        lowest = min(solved)
        safest = families.levels(self._noise)[0] / 2
        # Without a point that passes there is no answer, so this one may exceed the budget.
        if highest < safest and not (self.is_spent and self._has_safe_point()):
            return safest
        if self.is_spent:
            return None
        shortfall = _REACH * self._noise - solved[lowest].log_usage
        if shortfall > 0 and lowest > -safest:
            return lowest - max(min(shortfall, 1), self._noise, (_GROWTH - 1) * -lowest)
        gains = {
            (low + high) / 2: self._gain(solved[low], solved[high])
            for low, high in pairwise(sorted(solved))
            if high - low > _RESOLUTION * self._noise
        }
        level = max(gains, key=gains.__getitem__, default=None)
        cost_range = abs(solved[highest].cost - solved[lowest].cost)
        return level if level is not None and gains[level] > _NEGLIGIBLE * cost_range else None

    def _has_safe_point(self) -> bool:
        if self._training.deadline.is_up():
            return True
        usage = self._training.usage(np.vstack(self.points))
        return bool(usage.min() < np.exp(-families.levels(self._noise)[0] / 2))

    def _gain(self, cheaper: _Choice, safer: _Choice) -> float:
        """Return the cost between two solutions, times the chance that the test stops there."""
        integers = self._training.integers
        if np.array_equal(cheaper.y[integers], safer.y[integers]):
            return 0.0
        passes = ndtr(-np.array([cheaper.log_usage, safer.log_usage]) / self._noise)
        # Two points that the training scenarios can't tell apart may still differ in the test.
        chance = max(passes[1] - passes[0], passes[1] * (1 - passes[0]))
        return float((safer.cost - cheaper.cost) * chance)
