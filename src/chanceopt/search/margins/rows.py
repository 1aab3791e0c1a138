"""The uncertain rows, with their margins, as they stand in an engine's program."""

from typing import NamedTuple

import numpy as np

from chanceopt.engines.cuts import CutPool
from chanceopt.engines.program import Norm, Point, Program
from chanceopt.problem.factors import FactorRows
from chanceopt.search.margins.records import Margins, Solution
from chanceopt.search.margins.spread import Spread
from chanceopt.search.training import Training

# A margin is met if it is missed by less than this share of it, and a few of the engine's errors.
TOLERANCE = 3e-4
_ENGINE_ERRORS = 4
# Each row has two columns of its own: its deviation and its elastic variable.
COLUMNS_PER_ROW = 2
# Most rows never bind. So they enter the program about so many coefficients at a time, and a few
# rows more, however long those are.
_BATCH_COEFFICIENTS = 10_000
_BATCH_ROWS = 8
# A pool of more than so many cuts drops those that have been idle for more than so many solves.
_POOL_SIZE = 40
_MOST_IDLE = 30
# Skew or a high risk can call for a negative multiple, which is not convex. So the program keeps
# at least this one, and the difference is linearised at the last point.
_LEAST_MULTIPLE = 0.25
# In units of the engine's accuracy: what counts as round-off, and how far a row backs off once
# round-off has broken it. An interior point never quite makes a deviation vanish, so with
# Clarabel all rows back off from the start.
_ROUND_OFF = 100
_BACKOFF = 10 * _ROUND_OFF
_INTERIOR_BACKOFF = 300
# A margin is vanishing if it is less than the mean one divided by this.
_VANISHING_DIVISOR = 3


class RowSizes(NamedTuple):
    """How much work each row is.

    Attributes
    ----------
    random_columns : ndarray of int
        The variables that have a random coefficient in any row.
    n_random, n_terms, n_coefficients : ndarray of int
        By row: its variables with random coefficients, its terms, and its non-zeros.
    """

    random_columns: np.ndarray
    n_random: np.ndarray
    n_terms: np.ndarray
    n_coefficients: np.ndarray

    @classmethod
    def of(cls, rows: FactorRows) -> "RowSizes":
        n_variables = rows.fixed.shape[1]
        entries = rows.term_matrix.tocoo()
        pairs = np.unique(rows.term_rows[entries.row] * n_variables + entries.col)
        n_in_terms = rows.by_row(np.diff(rows.term_matrix.indptr))
        return cls(
            random_columns=np.unique(entries.col),
            n_random=np.bincount(pairs // n_variables, minlength=rows.n_joint),
            n_terms=np.diff(rows.starts),
            n_coefficients=np.diff(rows.fixed.indptr) + n_in_terms,
        )

    def shortest(self, n_coefficients: int) -> np.ndarray:
        """Return, for each row, whether it is among the shortest that have so many in all."""
        order = np.argsort(self.n_coefficients, kind="stable")
        is_short = np.empty(len(order), dtype=bool)
        is_short[order] = np.cumsum(self.n_coefficients[order]) <= n_coefficients
        return is_short


class MarginRows:
    """States row r, with a column s for its deviation and an elastic variable e, as::

        u(y) + centre @ w(y) + multiple * s - e <= -offset - backoff
        tangent @ w(y) - s <= 0                    for each of its cuts

    The cuts hold whatever the margins are, so the program stays warm when those change. An engine
    that takes norms gets ``deviation(y) <= s`` in place of cuts. Each e is fixed at 0, until
    `solve_elastic` frees it.

    Attributes
    ----------
    program : Program
    sizes : RowSizes
    elastic_columns : ndarray of int
    """

    def __init__(self, training: Training, spread: Spread, program: Program) -> None:
        rows = training.sample.rows
        self.program = program
        self.sizes = RowSizes.of(rows)
        self._training = training
        self._spread = spread
        self._has_deviation = ~rows.is_rhs_only
        self._deviation_columns = program.n_variables + np.arange(rows.n_joint)
        self.elastic_columns = self._deviation_columns + rows.n_joint
        self._cuts = CutPool(program, _POOL_SIZE, _MOST_IDLE)
        # Rows that are not stated from the start enter once they are missed. That takes another
        # solve, which costs more than rows that at most double the program.
        n_initial = max(_BATCH_COEFFICIENTS, training.form.matrix.nnz)
        self._is_initial = self.sizes.shortest(n_initial)
        # By row: its id in the program or else -1, and its right-hand side without an offset.
        self._ids = np.full(rows.n_joint, -1)
        self._rhs = np.zeros(rows.n_joint)
        self._has_norm = np.zeros(rows.n_joint, dtype=bool)
        self._backoff = np.zeros(rows.n_joint)
        # By term, at the last point that was measured.
        self._tangent = np.zeros(len(spread.mean))

    @property
    def is_stated(self) -> np.ndarray:
        """For each row, whether it is in the program."""
        return self._ids >= 0

    def in_cones(self) -> "MarginRows":
        """Return these rows in a new program, whose engine takes the deviations as cones."""
        from chanceopt.engines.cones import ConeProgram

        training = self._training
        program = ConeProgram(training.form, COLUMNS_PER_ROW * len(self._ids), training.deadline)
        program.work = self.program.work
        rows = MarginRows(training, self._spread, program)
        rows._is_initial = self.is_stated
        rows._tangent = self._tangent
        rows._backoff = _INTERIOR_BACKOFF * program.accuracy * self._has_deviation
        return rows

    def set_margins(self, margins: Margins) -> None:
        """Ask for these margins from here on. This comes before any solve."""
        term_rows = self._training.sample.rows.term_rows
        self._offset = margins.offset
        self._multiple = np.where(
            self._has_deviation, margins.multiple.clip(min=_LEAST_MULTIPLE), 0
        )
        linearised = (margins.multiple - self._multiple)[term_rows] * self._tangent
        self._centre = self._spread.mean + margins.tilt + linearised
        # A row with a deviation gets new coefficients, and any other only a new limit.
        is_outdated = self.is_stated & self._has_deviation
        self.program.drop(self._ids[is_outdated])
        self._state(np.flatnonzero(is_outdated | (self._is_initial & ~self.is_stated)))
        self.program.upper[self.elastic_columns] = 0

    def solve(self, lower: np.ndarray, upper: np.ndarray, integer: bool) -> Point | None:
        """Solve the program as it stands, within these bounds on the variables."""
        program = self.program
        is_stated = self.is_stated
        program.limits[self._ids[is_stated]] = (self._rhs - self._offset - self._backoff)[is_stated]
        program.lower[: program.n_variables] = lower
        program.upper[: program.n_variables] = upper
        return program.solve(integer)

    def measure(self, point: Point) -> tuple[Solution, np.ndarray]:
        """Return what the point achieves, and for each row whether the program has missed it.

        A row is missed if it lacks its margin, and a cut or its entry into the program would help.
        """
        sample = self._training.sample
        certain, terms = sample.parts(point.y)
        deviation, self._tangent = self._spread.at(terms)
        margin = self._multiple * deviation
        slack = -(certain + sample.by_row(self._centre * terms) + margin + self._offset)

        modelled_deviation, elastic = point.extra.reshape(COLUMNS_PER_ROW, -1)
        allowed = TOLERANCE * margin + _ENGINE_ERRORS * self.program.accuracy * (1 + self._multiple)
        lacks_margin = slack + elastic < -allowed
        lacks_cut = (margin - self._multiple * modelled_deviation > allowed) & ~self._has_norm
        is_stated = self.is_stated
        is_missed = lacks_margin & (lacks_cut | ~is_stated)

        duals = np.zeros(len(slack))
        duals[is_stated] = point.duals[self._ids[is_stated]].clip(min=0)
        cost = self._training.form.cost_of(point.y)
        solution = Solution(
            point.y, cost, duals, slack, deviation, margin, self._tangent, point.is_boxed
        )
        return solution, is_missed

    def most_missed(self, solution: Solution, is_missed: np.ndarray) -> np.ndarray:
        """Return the missed rows that are stated, and a batch of the worst of the others."""
        stated = np.flatnonzero(is_missed & self.is_stated)
        new = np.flatnonzero(is_missed & ~self.is_stated)
        # Out of time, there are no more rounds in which the rest could enter.
        if not self._training.deadline.timed_out:
            new = new[np.argsort(solution.slack[new], kind="stable")]
            n_coefficients = np.cumsum(self.sizes.n_coefficients[new])
            new = new[: _BATCH_ROWS + np.searchsorted(n_coefficients, _BATCH_COEFFICIENTS)]
        return np.union1d(stated, new)

    def cut(self, rows: np.ndarray, point: Point) -> None:
        """Cut off the point that was measured last, by these rows' tangents there."""
        self._cuts.age(point.duals)
        self._state(rows[self._ids[rows] < 0])
        self._cuts.purge()
        rows = rows[self._has_deviation[rows] & ~self._has_norm[rows]]
        if len(rows):
            tangents = self._training.builder.at(rows, self._tangent, certain=0)
            self._cuts.add(tangents.plus(self._deviation_columns[rows], -1))

    def back_off_vanishing(self, solution: Solution, is_missed: np.ndarray) -> None:
        """Tighten rows whose deviation tends to 0, by an amount that costs next to nothing.

        Decision rules leave many such rows. Cuts never quite reach a cone's apex, so each would
        miss its tiny margin for ever.
        """
        slight = TOLERANCE * solution.margin_cost / (solution.duals.sum() or 1)
        is_small = solution.margin < slight / TOLERANCE / _VANISHING_DIVISOR
        is_vanishing = is_missed & is_small & (solution.slack > -slight)
        self._backoff[is_vanishing] = np.maximum(self._backoff[is_vanishing], slight)

    def back_off_round_off(self, solution: Solution) -> bool:
        """Tighten rows that round-off alone may break, and say whether there were any.

        A row that binds with no deviation, such as an idle generator's, has no margin to absorb
        the engine's error. It could then fail in every scenario.
        """
        round_off = _ROUND_OFF * self.program.accuracy
        is_suspect = (solution.deviation < round_off) & (np.abs(solution.slack) < round_off)
        is_suspect &= self._has_deviation & self.is_stated & (self._backoff == 0)
        if not is_suspect.any():
            return False
        sample = self._training.sample
        limits, terms = sample.limits(solution.y)
        is_broken = is_suspect & (sample.highest(terms) > limits)
        self._backoff[is_broken] = _BACKOFF * self.program.accuracy
        return bool(is_broken.any())

    def _state(self, rows: np.ndarray) -> None:
        """Put these rows into the program."""
        if not len(rows):
            return
        linear = self._training.builder.at(rows, self._centre)
        linear = linear.plus(self._deviation_columns[rows], self._multiple[rows])
        linear = linear.plus(self.elastic_columns[rows], -1)
        self._ids[rows] = self.program.add(linear)
        self._rhs[rows] = linear.rhs
        if self.program.takes_norms:
            for row in rows[self._has_deviation[rows] & ~self._has_norm[rows]].tolist():
                self._add_norm(row)

    def _add_norm(self, row: int) -> None:
        source = self._training.sample.rows
        own = slice(source.starts[row], source.starts[row + 1])
        column = self._deviation_columns[row]
        root = self._spread.root(row)
        self.program.add_norm(
            Norm(column, root, source.term_matrix[own], source.term_constants[own])
        )
        self._has_norm[row] = True
