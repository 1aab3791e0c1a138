"""The program in which every uncertain row keeps a margin, solved by cutting planes."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from chanceopt.engines.program import Norm, Point
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.search.margins.move_limits import MoveLimits
from chanceopt.search.margins.spread import Spread
from chanceopt.search.training import Training

# A margin is met if it is missed by less than this share.
_TOLERANCE = 3e-4
# The rounds of cuts with integers, without move limits, and in all.
_INTEGER_ROUNDS, _PLAIN_ROUNDS, _ROUNDS = 4, 10, 200
# A row that bends in more variables than this is slow without move limits.
_FEW_BENDS = 6
# Rows enter the program with about so many coefficients at a time.
_COEFFICIENTS = 10_000
# Cuts give way to cones once one solve has taken so many coefficients, and misses so many rows.
_DENSE_CUTS, _MANY_ROWS = 20_000, 16
# A cone with more terms than this is too dense.
_MOST_TERMS = 300
# The fewest deviations that stay convex. A bolder margin is linear beyond them.
_LEAST = 0.25
# A deviation below this is the engine's rounding.
VANISHED = 1e-6


@dataclass(frozen=True, eq=False)
class Margins:
    """Row r asks ``u(x) + centre @ w(x) + multiple * deviation(x) + offset <= 0``.

    A rigid row has an offset alone. Other rows' centres are their means plus ``tilt``, by term.
    """

    multiple: np.ndarray
    offset: np.ndarray
    tilt: np.ndarray


class Settled(NamedTuple):
    """An optimum, and by row its price, its room to spare and its deviation.

    A room below zero is a margin that could not be met. ``tangent`` is by term.
    """

    y: np.ndarray
    cost: float
    prices: np.ndarray
    room: np.ndarray
    deviation: np.ndarray
    tangent: np.ndarray
    is_boxed: bool


class MarginProgram:
    """Each row has a column above its deviation, whose cuts hold whatever the margins are."""

    def __init__(self, training: Training) -> None:
        self._training, self._sample = training, training.sample
        rows, self._form = training.sample.rows, training.form
        self.spread = Spread(training.sample, training.n_draws, float(training.aim.rates.min()))
        self.program = training.program(2 * rows.n_joint)
        n_variables, self._curved = self.program.n_variables, ~rows.is_rhs_only
        self._deviations, self._reliefs = n_variables + np.arange(2 * rows.n_joint).reshape(2, -1)
        # Each row's id in the program, or -1 while it has never been near to binding.
        self._ids, self._has_norm = np.full(rows.n_joint, -1), np.zeros(rows.n_joint, dtype=bool)
        self._backoff, self._base = np.zeros(rows.n_joint), np.zeros(rows.n_joint)
        self._cuts, self._idle = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        self._tangent = np.zeros(len(rows.term_rows))
        self._bends = np.unique(rows.term_matrix.indices)
        terms = rows.term_matrix.tocoo()
        pairs = np.unique(rows.term_rows[terms.row] * n_variables + terms.col)
        self._n_bends = np.bincount(pairs // n_variables, minlength=rows.n_joint)
        self._rank = np.minimum(np.diff(rows.starts), self._n_bends)
        self._limits: MoveLimits | None = None
        self._lower, self._upper = self._form.lower, self._form.upper
        # The shortest rows are stated from the start, and the others once they are broken.
        self._lengths = np.diff(rows.fixed.indptr) + rows.by_row(np.diff(rows.term_matrix.indptr))
        order, self._is_first = (
            np.argsort(self._lengths, kind="stable"),
            np.empty_like(self._curved),
        )
        self._is_first[order] = np.cumsum(self._lengths[order]) <= max(
            _COEFFICIENTS, self._form.matrix.nnz
        )

    def pin(self, y: np.ndarray | None) -> None:
        """Hold the integer variables at their values in ``y``, or free them."""
        integers, form = self._form.problem.integrality, self._form
        self._lower = form.lower if y is None else np.where(integers, y, form.lower)
        self._upper = form.upper if y is None else np.where(integers, y, form.upper)
        self.forget_point()

    def forget_point(self) -> None:
        """Expect the next solution far from the last."""
        self._limits = None

    def solve(self, margins: Margins, integer: bool = False) -> Settled | None:
        """Return the optimum, or the point that misses the margins by least if there is none."""
        try:
            return self._settle(margins, integer)
        except NumericalTrouble:
            if not self._use_cones():
                raise
        return self._settle(margins, integer)

    def _settle(self, margins: Margins, integer: bool) -> Settled | None:
        self._set(margins)
        if integer:
            self._limits = None
        elif self._limits:
            self._limits.widen(3)
        recent: list[np.ndarray] = []
        costs, n_coefficients = list[float](), 0
        for turn in count():
            if (point := self._solve_once(integer)) is None:
                return None
            found, missed = self._measure(point)
            if self._limits:
                self._limits.move(point.y)
            costs.append(found.cost)
            is_done = not missed.any() and not self._is_moving(found, costs)
            if (is_done or self._has_stalled(found, costs)) and not self._back_off(found):
                break
            has_all = (self._ids[missed] >= 0).all()
            self._cut(rows := self._most_missed(found, missed), point)
            if has_all and self._is_late(turn, integer):
                break
            n_coefficients += self._n_bends[rows].sum()
            if n_coefficients > _DENSE_CUTS and len(rows) >= _MANY_ROWS and self._use_cones():
                return self._settle(margins, integer)
            if turn >= _PLAIN_ROUNDS:
                self._forgive(found, missed)
            is_plain = not (point.is_boxed or integer or self._limits or self.program.takes_norms)
            recent = [*recent, point.y] if is_plain else []
            if len(recent) >= _PLAIN_ROUNDS and self._is_slow(found, missed):
                self._limits = MoveLimits(self._bends, recent[_PLAIN_ROUNDS // 3 :])
        return found

    def _is_late(self, turn: int, integer: bool) -> bool:
        # A choice of integers that misses its margins is still a candidate.
        most = (0 if self.program.is_spent else _INTEGER_ROUNDS) if integer else _ROUNDS
        return turn >= most or (turn >= 2 and self._training.deadline.is_up())

    def _use_cones(self) -> bool:
        """Go on with an engine that takes the deviations whole, if there is one for the problem."""
        problem, work = self._form.problem, self.program.work
        if problem.convex or problem.integrality.any() or self.program.takes_norms:
            return False
        if np.diff(self._sample.rows.starts).max() > _MOST_TERMS:
            return False
        from chanceopt.engines.cones import ConeProgram

        self.program = ConeProgram(self._form, 2 * len(self._ids), self._training.deadline)
        self._is_first, self.program.work, self._limits = self._ids >= 0, work, None
        self._ids[:], self._cuts, self._idle = -1, self._cuts[:0], self._idle[:0]
        # An interior point never quite makes a spread vanish.
        self._backoff = 300 * self.program.accuracy * self._curved
        return True

    def _most_missed(self, found: Settled, missed: np.ndarray) -> np.ndarray:
        """Return the missed rows that the program holds, and the worst of those that it lacks."""
        new = np.flatnonzero(missed & (self._ids < 0))
        new = new[np.argsort(found.room[new], kind="stable")]
        n_taken = 8 + int(np.searchsorted(np.cumsum(self._lengths[new]), _COEFFICIENTS))
        if self._training.deadline.timed_out:
            n_taken = len(new)
        return np.union1d(np.flatnonzero(missed & (self._ids >= 0)), new[:n_taken])

    def _has_stalled(self, found: Settled, costs: list[float]) -> bool:
        """Say whether the cost has long stood still, with every margin nearly met."""
        margin, recent = self._multiple * found.deviation, costs[-_PLAIN_ROUNDS:]
        if len(costs) < 2 * _PLAIN_ROUNDS or (found.room < -0.02 * margin - 1e-9).any():
            return False
        return not found.is_boxed and np.ptp(recent) < 10 * _TOLERANCE * (found.prices @ margin)

    def _is_slow(self, found: Settled, missed: np.ndarray) -> bool:
        """Tell a few rows that bend in many ways from many rows that each need a few cuts."""
        rank = self._rank[missed].max(initial=0)
        return bool(rank > _FEW_BENDS and rank > np.count_nonzero(found.prices[self._curved]))

    def _is_moving(self, found: Settled, costs: list[float]) -> bool:
        if found.is_boxed:
            return self.program.widen()
        if self._limits is None:
            return False
        # A point that only the move limits hold has no prices, and may be anywhere.
        paid = found.prices @ (self._multiple * found.deviation)
        gain = max(costs[-3:]) - costs[-1]
        return self._limits.drift > 0.4 or gain > 3 * _TOLERANCE * paid + 1e-9

    def _set(self, margins: Margins) -> None:
        rows, self._offset = self._sample.rows, margins.offset
        self._multiple = np.where(self._curved, margins.multiple.clip(min=_LEAST), 0)
        beyond = (margins.multiple - self._multiple)[rows.term_rows] * self._tangent
        self._centre = self.spread.mean + margins.tilt + beyond
        held = self._ids >= 0
        self.program.drop(self._ids[held & self._curved])
        self._state(np.flatnonzero(np.where(held, self._curved, self._is_first)))
        self.program.upper[self._reliefs] = 0

    def _state(self, rows: np.ndarray) -> None:
        """Put these rows' margins into the program."""
        if len(rows):
            linear = self._training.builder.at(rows, self._centre)
            linear = linear.plus(self._deviations[rows], self._multiple[rows])
            self._ids[rows] = self.program.add(linear.plus(self._reliefs[rows], -1))
            self._base[rows] = linear.rhs
        if self.program.takes_norms:
            source = self._sample.rows
            for row in rows[self._curved[rows] & ~self._has_norm[rows]].tolist():
                own = slice(*source.starts[row : row + 2])
                terms = source.term_matrix[own], source.term_constants[own]
                self.program.add_norm(Norm(self._deviations[row], self.spread.root(row), *terms))
                self._has_norm[row] = True

    def _solve_once(self, integer: bool) -> Point | None:
        program, held = self.program, self._ids >= 0
        program.limits[self._ids[held]] = (self._base - self._offset - self._backoff)[held]
        for attempt in range(6):
            n_variables = program.n_variables
            program.lower[:n_variables], program.upper[:n_variables] = self._lower, self._upper
            if limits := self._limits:
                ends = limits.ends(self._lower, self._upper)
                program.lower[limits.columns], program.upper[limits.columns] = ends
            if point := program.solve(integer):
                return point
            if limits is None:
                break
            limits.widen(4)
            self._limits = limits if attempt < 4 else None
        # First miss the margins by as little as possible, and then cost as little as possible.
        cost = np.zeros(len(program.lower))
        cost[self._reliefs], program.upper[self._reliefs] = 1, np.inf
        if (nearest := program.solve(integer, cost)) is None:
            return None
        relief = nearest.extra[len(self._ids) :]
        program.upper[self._reliefs] = np.where(relief > 0, relief * (1 + 1e-7), 0)
        # Without any relief, that point is only one that ignores the cost.
        return program.solve(integer) or (nearest if relief.max() > program.accuracy else None)

    def _measure(self, point: Point) -> tuple[Settled, np.ndarray]:
        """Return what the point achieves, and the rows whose margins the program got wrong."""
        certain, terms = self._sample.parts(point.y)
        deviation, self._tangent = self.spread.at(terms)
        margin, held = self._multiple * deviation, self._ids >= 0
        room = -(certain + self._sample.by_row(self._centre * terms) + margin + self._offset)
        modelled, relief = point.extra.reshape(2, -1)
        allowed = _TOLERANCE * margin + 4 * self.program.accuracy * (1 + self._multiple)
        missed = room + relief < -allowed
        missed &= ~held | ((margin - self._multiple * modelled > allowed) & ~self._has_norm)
        prices = np.where(held, np.append(point.duals, 0)[self._ids], 0).clip(min=0)
        cost = self._form.cost_of(point.y)
        found = Settled(point.y, cost, prices, room, deviation, self._tangent, point.is_boxed)
        return found, missed

    def _cut(self, rows: np.ndarray, point: Point) -> None:
        self._idle = np.where(point.duals[self._cuts] > 0, 0, self._idle + 1)
        self._state(rows[self._ids[rows] < 0])
        # Old cuts that never bind only slow the engine.
        if len(self._cuts) > 40 and (stale := self._idle > 30).any():
            self.program.drop(self._cuts[stale])
            self._cuts, self._idle = self._cuts[~stale], self._idle[~stale]
        if len(rows := rows[self._curved[rows] & ~self._has_norm[rows]]):
            cuts = self._training.builder.at(rows, self._tangent, certain=0)
            ids = self.program.add(cuts.plus(self._deviations[rows], -1))
            self._cuts, self._idle = np.append(self._cuts, ids), np.append(self._idle, 0 * ids)

    def _forgive(self, found: Settled, missed: np.ndarray) -> None:
        """Step back from rows whose spread is vanishing, as cuts never quite reach that apex."""
        margin = self._multiple * found.deviation
        slight = _TOLERANCE * (found.prices @ margin) / (found.prices.sum() or 1)
        vanishing = missed & (found.room > -slight) & (margin < slight / _TOLERANCE / 3)
        self._backoff[vanishing] = np.maximum(self._backoff[vanishing], slight)

    def _back_off(self, found: Settled) -> bool:
        """Step back from rows whose random terms have vanished, but for the engine's rounding."""
        dust = 100 * self.program.accuracy
        suspect = (found.deviation < dust) & (np.abs(found.room) < dust) & (self._backoff == 0)
        if not (suspect := suspect & self._curved & (self._ids >= 0)).any():
            return False
        limits, terms = self._sample.limits(found.y)
        broken = suspect & (self._sample.highest(terms) > limits)
        self._backoff[broken] = 10 * dust
        return bool(broken.any())
