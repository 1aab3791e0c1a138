"""The optimum over the scenarios that each group keeps."""

from typing import NamedTuple

import numpy as np

from chanceopt.engines.program import Point
from chanceopt.problem.averages import LinearRows, RowBuilder
from chanceopt.problem.outcomes import Sample
from chanceopt.search.training import Training

_ROUNDS = 60
# The work, in about seconds, after which the whole search gives up.
MOST_WORK = 5.0
# Violated scenario rows added at a time, beyond each joint row's worst.
_BATCH = 12


class Choice(NamedTuple):
    """A point with every row's excess in every scenario, and the prices that hold it in place.

    The cost is infinite if the kept scenarios conflict or leave the program unbounded.
    """

    y: np.ndarray
    cost: float
    excess: np.ndarray
    row_prices: np.ndarray
    # The priced rows that are not rigid, as numbers in the flattened excess.
    numbers: np.ndarray
    prices: np.ndarray


class KeptProgram:
    """A rigid row stands once, at its worst kept value. Other rows are added as they are broken."""

    def __init__(self, training: Training, sample: Sample) -> None:
        self._training, self._sample, rows = training, sample, sample.rows
        self._builder, self._of_row = RowBuilder(rows), training.groups.of_row
        self.program, self._every_row = training.program(1), np.arange(rows.n_joint)
        self.rigid, self._curved = (
            np.flatnonzero(rows.is_rhs_only),
            np.flatnonzero(~rows.is_rhs_only),
        )
        self.demands = sample.matrix(rows.term_constants, self.rigid) @ sample.by_factor
        certain = self._builder.at(self.rigid, np.zeros(len(rows.term_rows)))
        self._rigid_ids, self._rigid_rhs = self._add(certain), certain.rhs
        self._numbers = self._ids = self._idle = np.zeros(0, dtype=np.int64)
        self._rhs = np.zeros(0)
        # An interior point is off by more than a tie forgives.
        self._backoff = 0 if self.program.accuracy < 1e-8 else 10 * self.program.accuracy

    def excess(self, y: np.ndarray) -> np.ndarray:
        """Return by how much each row is broken in each scenario."""
        sample = self._sample
        limits, terms = sample.limits(y)
        excess = sample.matrix(terms, self._every_row) @ sample.by_factor
        self.program.work += 2e-4 + 6e-9 * excess.size + 5e-10 * len(terms) * sample.size
        return np.subtract(excess, limits[:, None], out=excess)

    def solve(self, kept: np.ndarray) -> Choice | None:
        """Return the optimum for a (groups, scenarios) mask, or the point that comes nearest."""
        program, size = self.program, self._sample.size
        kept = kept[self._of_row]
        worst = self.demands.max(axis=1, where=kept[self.rigid], initial=-np.inf)
        program.limits[self._rigid_ids] = self._rigid_rhs - worst - self._backoff
        self._forget()
        on = kept.ravel()[self._numbers]
        program.limits[self._ids] = np.where(on, self._rhs, np.inf)
        has_integers = len(self._training.integers) > 0
        for _ in range(_ROUNDS):
            point, relief = self._solve_once()
            if point is None:
                return None
            excess = self.excess(point.y)
            broken = np.where(kept[self._curved], excess[self._curved], 0)
            places = np.searchsorted(self._curved, self._numbers // size)
            broken[places, self._numbers % size] = 0
            numbers = self._worst(broken, relief + program.accuracy)
            if not len(numbers) and not (point.is_boxed and program.widen()):
                break
            if self._training.deadline.is_up() or program.work > MOST_WORK / (1 + has_integers):
                return None
            self._hold(numbers)
        else:
            relief = np.inf
        assert point is not None
        if point.is_boxed:
            self._training.refuse_if_unbounded(point.y)
        prices = np.append(point.duals, np.zeros(len(program.limits) - len(point.duals)))
        priced, row_prices = prices[self._ids] > 0, prices[self._rigid_ids].clip(min=0)
        self._idle = np.where(priced, 0, self._idle + 1)
        cost = np.inf if relief or point.is_boxed else self._training.form.cost_of(point.y)
        held = self._numbers[priced], prices[self._ids][priced]
        return Choice(point.y, cost, excess, row_prices, *held)

    def _solve_once(self) -> tuple[Point | None, float]:
        program = self.program
        program.upper[-1] = 0
        if point := program.solve(integer=True):
            return point, 0.0
        program.upper[-1] = np.inf
        point = program.solve(True, np.arange(len(program.upper)) == program.n_variables)
        return point, max(point.extra[0], 1e-12) if point else np.inf

    def _worst(self, broken: np.ndarray, allowed: float) -> np.ndarray:
        size = self._sample.size
        places = np.flatnonzero(broken > allowed)
        if len(places) > _BATCH:
            most = places[np.argpartition(-broken.ravel()[places], _BATCH)[:_BATCH]]
            each = broken.argmax(axis=1) + size * np.arange(len(broken))
            places = np.union1d(most, each[broken.ravel()[each] > allowed])
        return self._curved[places // size] * size + places % size

    def _hold(self, numbers: np.ndarray) -> None:
        if len(numbers):
            rows = self._builder.in_scenarios(*np.divmod(numbers, self._sample.size))
            rows = rows._replace(rhs=rows.rhs - self._backoff)
            self._ids = np.append(self._ids, self._add(rows))
            self._numbers, self._rhs = (
                np.append(self._numbers, numbers),
                np.append(self._rhs, rows.rhs),
            )
            self._idle = np.append(self._idle, 0 * numbers)

    def _add(self, rows: LinearRows) -> np.ndarray:
        return self.program.add(rows.plus(np.full(len(rows.rhs), self.program.n_variables), -1))

    def _forget(self) -> None:
        if len(self._ids) > 150 and (stale := self._idle > 3).any():
            self.program.drop(self._ids[stale])
            self._ids, self._numbers = self._ids[~stale], self._numbers[~stale]
            self._rhs, self._idle = self._rhs[~stale], self._idle[~stale]
