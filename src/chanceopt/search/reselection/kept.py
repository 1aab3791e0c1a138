"""The optimum over the scenarios that each group keeps."""

from typing import NamedTuple

import numpy as np

from chanceopt.engines.cuts import CutPool
from chanceopt.engines.program import Point
from chanceopt.problem.averages import LinearRows, RowBuilder
from chanceopt.problem.outcomes import Sample
from chanceopt.search.training import Training

# The work, in about seconds, after which the whole search gives up; half of it with integers.
MOST_WORK = 5.0
# A kept scenario that is violated by less than this was missed by the engine's round-off.
MET = 1e-8
# The work of evaluating the rows: for the call, for each value, and for each term in a scenario.
_CALL_WORK = 2e-4
_VALUE_WORK = 6e-9
_TERM_WORK = 5e-10
# A choice whose cuts have not settled in so many rounds counts as having no optimum.
_ROUNDS = 60
# The cuts added in a round, beyond each row's worst: about as many as bind in a small program.
_BATCH = 12
# A pool this small does not slow the engine. In a larger one, a cut may be idle for a few choices.
_SMALL_POOL = 150
_MOST_IDLE = 3
# An interior point misses its rows by more than a tie forgives, so they are tightened by this
# many times the engine's accuracy.
_BACKOFF = 10
# A program without a point needs some elastic variable, even where the engine reports none.
_LEAST_ELASTIC = 1e-12
# A cost must fall by this share to count as lower; less is round-off.
_LEAST_GAIN = 1e-9


class Choice(NamedTuple):
    """The optimum for one choice of scenarios, and the duals that hold it in place.

    Attributes
    ----------
    y : ndarray
    cost : float
        Infinite if the kept scenarios conflict or leave the program unbounded.
    values : ndarray, (rows, scenarios)
        Positive where a row is violated.
    rhs_duals : ndarray
        One for each of `KeptProgram.rhs_rows`.
    cut_rows, cut_scenarios, cut_duals : ndarray
        The cuts that have a positive dual.
    """

    y: np.ndarray
    cost: float
    values: np.ndarray
    rhs_duals: np.ndarray
    cut_rows: np.ndarray
    cut_scenarios: np.ndarray
    cut_duals: np.ndarray

    def is_cheaper(self, other: "Choice") -> bool:
        return self.cost < other.cost - _LEAST_GAIN * (1 + abs(self.cost))


class KeptProgram:
    """Solves, for one choice of scenarios after another:

        minimise    cost(y), under the deterministic constraints
        subject to  value[r, s](y) <= e     for each row r, and each s that its group keeps

    The elastic variable e is 0. If the kept scenarios conflict, e is minimised instead.

    A row with only a random right-hand side stands once, at its largest kept demand. A row with
    random coefficients is added as a cut for each scenario in which it is found violated.

    Attributes
    ----------
    rhs_rows : ndarray of int
        The rows with only a random right-hand side.
    demands : ndarray, (rhs_rows, scenarios)
        Their random parts.
    """

    def __init__(self, training: Training, sample: Sample) -> None:
        rows = sample.rows
        self._training = training
        self._sample = sample
        self._builder = RowBuilder(rows)
        self.program = training.program(n_extra=1)
        self._elastic = self.program.n_variables
        accuracy = self.program.accuracy
        self._backoff = 0 if accuracy < MET else _BACKOFF * accuracy
        self._most_work = MOST_WORK / 2 if len(training.integers) else MOST_WORK

        self.rhs_rows = np.flatnonzero(rows.is_rhs_only)
        self.demands = sample.matrix(rows.term_constants, self.rhs_rows) @ sample.by_factor
        without_demands = self._builder.at(self.rhs_rows, np.zeros(len(rows.term_rows)))
        self._rhs_ids = self.program.add(self._with_elastic(without_demands))
        self._rhs_limits = without_demands.rhs

        self._coefficient_rows = np.flatnonzero(~rows.is_rhs_only)
        self._pool = CutPool(self.program, _SMALL_POOL, _MOST_IDLE)
        # Each cut's row, scenario and limit, in the pool's order.
        self._cut_rows = np.zeros(0, dtype=np.int64)
        self._cut_scenarios = np.zeros(0, dtype=np.int64)
        self._cut_limits = np.zeros(0)

    def values(self, y: np.ndarray) -> np.ndarray:
        """Return the rows' values as (rows, scenarios), and count the work."""
        values = self._sample.values(y).T
        n_terms = len(self._sample.rows.term_rows) * self._sample.size
        self.program.work += _CALL_WORK + _VALUE_WORK * values.size + _TERM_WORK * n_terms
        return values

    def solve(self, kept: np.ndarray) -> Choice | None:
        """Return the optimum for a (groups, scenarios) mask, or the point that comes nearest.

        Return None if the engine finds no point, or the time or the work runs out.
        """
        kept_by_row = kept[self._training.groups.of_row]
        self._purge()
        self._set_limits(kept_by_row)
        for _ in range(_ROUNDS):
            point, elastic = self._solve_once()
            if point is None:
                return None
            values = self.values(point.y)
            rows, scenarios = self._most_violated(values, kept_by_row, elastic)
            if not len(rows) and not (point.is_boxed and self.program.widen()):
                return self._choice(point, values, is_feasible=elastic == 0)
            if self._training.deadline.is_up() or self.program.work > self._most_work:
                return None
            if len(rows):
                self._add_cuts(rows, scenarios)
        assert point is not None
        return self._choice(point, values, is_feasible=False)

    def _set_limits(self, kept_by_row: np.ndarray) -> None:
        largest = self.demands.max(axis=1, where=kept_by_row[self.rhs_rows], initial=-np.inf)
        self.program.limits[self._rhs_ids] = self._rhs_limits - largest - self._backoff
        is_kept = kept_by_row[self._cut_rows, self._cut_scenarios]
        self.program.limits[self._pool.ids] = np.where(is_kept, self._cut_limits, np.inf)

    def _solve_once(self) -> tuple[Point | None, float]:
        """Return the optimum under the present cuts, and its elastic variable."""
        program = self.program
        program.upper[self._elastic] = 0
        if point := program.solve(integer=True):
            return point, 0.0
        program.upper[self._elastic] = np.inf
        only_elastic = np.zeros(len(program.upper))
        only_elastic[self._elastic] = 1
        if point := program.solve(integer=True, cost=only_elastic):
            return point, max(point.extra[0], _LEAST_ELASTIC)
        return None, np.inf

    def _most_violated(
        self, values: np.ndarray, kept_by_row: np.ndarray, elastic: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and the scenarios of the next cuts."""
        rows = self._coefficient_rows
        violations = np.where(kept_by_row[rows], values[rows], 0)
        violations[np.searchsorted(rows, self._cut_rows), self._cut_scenarios] = 0
        allowed = elastic + self.program.accuracy
        flat = violations.ravel()
        chosen = np.flatnonzero(flat > allowed)
        if len(chosen) > _BATCH:
            worst = chosen[np.argpartition(-flat[chosen], _BATCH)[:_BATCH]]
            worst_by_row = violations.argmax(axis=1) + self._sample.size * np.arange(len(rows))
            chosen = np.union1d(worst, worst_by_row[flat[worst_by_row] > allowed])
        places, scenarios = np.divmod(chosen, self._sample.size)
        return rows[places], scenarios

    def _add_cuts(self, rows: np.ndarray, scenarios: np.ndarray) -> None:
        cuts = self._builder.in_scenarios(rows, scenarios)
        cuts = cuts._replace(rhs=cuts.rhs - self._backoff)
        self._pool.add(self._with_elastic(cuts))
        self._cut_rows = np.append(self._cut_rows, rows)
        self._cut_scenarios = np.append(self._cut_scenarios, scenarios)
        self._cut_limits = np.append(self._cut_limits, cuts.rhs)

    def _purge(self) -> None:
        stays = self._pool.purge()
        self._cut_rows = self._cut_rows[stays]
        self._cut_scenarios = self._cut_scenarios[stays]
        self._cut_limits = self._cut_limits[stays]

    def _with_elastic(self, rows: LinearRows) -> LinearRows:
        return rows.plus(np.full(len(rows.rhs), self._elastic), -1)

    def _choice(self, point: Point, values: np.ndarray, is_feasible: bool) -> Choice:
        if point.is_boxed:
            self._training.refuse_if_unbounded(point.y)
        self._pool.age(point.duals)
        # Cuts that were added after the last solve have no dual yet.
        duals = np.pad(point.duals, (0, len(self.program.limits) - len(point.duals)))
        cut_duals = duals[self._pool.ids]
        binds = cut_duals > 0
        has_optimum = is_feasible and not point.is_boxed
        return Choice(
            y=point.y,
            cost=self._training.form.cost_of(point.y) if has_optimum else np.inf,
            values=values,
            rhs_duals=duals[self._rhs_ids].clip(min=0),
            cut_rows=self._cut_rows[binds],
            cut_scenarios=self._cut_scenarios[binds],
            cut_duals=cut_duals[binds],
        )
