"""What a search needs of an engine: the deterministic problem, under rows that come and go.

    minimise    cost @ y + |curvature @ y|² / 2
    subject to  the problem's deterministic constraints
                the rows that the search has added, each at most its entry in `limits`
                lower <= (y, extra) <= upper

The search may change the limits and the bounds between solves, and an engine keeps what it can of
the last solve.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.engines.deadline import Deadline
from chanceopt.problem.averages import LinearRows
from chanceopt.problem.working_form import WorkingForm

# An unbounded program is solved within a box, which grows by this factor from the first half-width
# to the last. Variables are of a size near 1, so even the first lies far out.
_FIRST_BOX = 1e4
_LAST_BOX = 1e10
_BOX_GROWTH = 1e3
# A wider box that lowers the cost by less than this share shows that no box holds the optimum.
_NO_GAIN = 1e-9
# An interior-point method leaves duals below this share of the largest where it means 0,
_LEAST_DUAL = 1e-6
# and values below this share of its accuracy.
_LEAST_VALUE = 0.01
# The work that branch and bound may take in one program, and the share of a time limit, if more.
_INTEGER_WORK = 4.0
_INTEGER_SHARE = 0.3
# One run may take this share of what is left of that.
_RUN_SHARE = 0.5


class Point(NamedTuple):
    """An optimum: the variables, the search's own columns, and the added rows' duals by their ids.

    ``is_boxed`` says that the program is unbounded, and that this is far out along its ray.
    """

    y: np.ndarray
    extra: np.ndarray
    duals: np.ndarray
    is_boxed: bool = False


class Norm(NamedTuple):
    """Keeps a column above the length of ``root @ (terms @ y + constants)``."""

    column: int
    root: np.ndarray
    terms: sparse.csr_array
    constants: np.ndarray


class Unbounded(Exception):
    """The program as it stands may have no optimum."""


class Program(ABC):
    """The columns are the form's variables, then ``n_extra`` of the search's own, from 0 up.

    Attributes
    ----------
    lower, upper : ndarray
        The columns' bounds.
    limits : ndarray
        The added rows' right-hand sides, by id. Infinity switches a row off, and NaN is one that
        was dropped.
    work : float
        About the seconds that solving has taken. It is counted in pivots and the like, and never
        timed, so that a seed gives the same answer on any machine.
    integer_budget : float
        The work after which integer programs must be few and short.
    has_proof : bool
        Whether the last run that found no point proved that there is none.
    accuracy : float
        By how much an optimum may miss a row.
    takes_norms : bool
        Whether `add_norm` may be called.
    """

    accuracy: float
    takes_norms = False

    def __init__(self, form: WorkingForm, n_extra: int, deadline: Deadline) -> None:
        self.form = form
        self.deadline = deadline
        self.n_variables = len(form.cost)
        self.lower = np.append(form.lower, np.zeros(n_extra))
        self.upper = np.append(form.upper, np.full(n_extra, np.inf))
        self.limits = np.zeros(0)
        self.work = 0.0
        self.integer_budget = max(_INTEGER_WORK, _INTEGER_SHARE * (deadline.seconds or 0))
        # The added rows in the batches that they came in, each with the id of its first row.
        self._batches: list[tuple[int, LinearRows]] = []
        self._box = _FIRST_BOX
        self.has_proof = False
        no_entries = np.zeros(0, dtype=np.int64)
        self.add(LinearRows(no_entries, no_entries, np.zeros(0), np.zeros(0)))

    @property
    def is_spent(self) -> bool:
        return self.work > self.integer_budget

    def branching_work(self) -> float:
        """Return the work that the next branch and bound may take."""
        return _RUN_SHARE * (self.integer_budget - self.work)

    def add(self, rows: LinearRows) -> np.ndarray:
        """Add rows, and return their ids."""
        first = len(self.limits)
        self._batches.append((first, rows))
        self.limits = np.append(self.limits, rows.rhs)
        return np.arange(first, len(self.limits))

    def drop(self, ids: np.ndarray) -> None:
        """Remove rows for good."""
        self.limits[ids] = np.nan

    def add_norm(self, norm: Norm) -> None:
        """Add a second-order cone."""
        raise NotImplementedError

    def solve(self, integer: bool = False, cost: np.ndarray | None = None) -> Point | None:
        """Return the optimum, or None if there is no point or none was found within the limits.

        Integers are relaxed unless ``integer``. A ``cost`` for all columns replaces the objective.
        """
        try:
            point = self._solve(self.lower, self.upper, integer, cost)
        except Unbounded:
            point = self._solve_in_boxes(integer, cost)
        if point is None and integer and not self.has_proof:
            self.deadline.left_undecided = True
        return point

    def warm_start(self) -> Any:
        """Return what another program of this problem could start from, in any units, or None."""
        return None

    def is_infeasible(self) -> bool:
        """Say whether it is proven that the program has no point."""
        point = self.solve(integer=True, cost=np.zeros(len(self.lower)))
        return point is None and self.has_proof

    def widen(self) -> bool:
        """Look further along the ray next time; or start again, and say that it has no end."""
        can_grow = self._box < _LAST_BOX
        self._box = self._box * _BOX_GROWTH if can_grow else _FIRST_BOX
        return can_grow

    def _solve_in_boxes(self, integer: bool, cost: np.ndarray | None) -> Point | None:
        while (point := self._solve(*self._boxed(self._box), integer, cost)) is None:
            if not self.widen():
                return None
        # A solver also calls a program unbounded that only lacks tangents, or that it can't decide.
        # The cost is convex in the box's width, so if doubling that gains nothing, no width will.
        wider = self._solve(*self._boxed(2 * self._box), integer, cost)
        if wider is None:
            return point
        here = self._cost_at(point, cost)
        gains = self._cost_at(wider, cost) < here - _NO_GAIN * max(abs(here), self._box)
        return point._replace(is_boxed=gains)

    def _boxed(self, half_width: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the bounds with the variables, but not the extra columns, kept in a box."""
        centre = np.clip(0, self.lower, self.upper)
        reach = np.where(np.arange(len(centre)) < self.n_variables, half_width, np.inf)
        return np.maximum(self.lower, centre - reach), np.minimum(self.upper, centre + reach)

    def _cost_at(self, point: Point, cost: np.ndarray | None) -> float:
        if cost is None:
            return self.form.cost_of(point.y)
        return float(cost @ np.append(point.y, point.extra))

    def _interior_point(self, values: np.ndarray, ids: np.ndarray, duals: np.ndarray) -> Point:
        """Return an interior-point method's optimum, with exact zeros where it means them."""
        by_id = np.zeros(len(self.limits))
        by_id[ids] = np.where(duals > _LEAST_DUAL * np.max(duals, initial=0), duals, 0)
        y = self.form.cleaned(values[: self.n_variables], _LEAST_VALUE * self.accuracy)
        return Point(y, values[self.n_variables :], by_id)

    def _live_rows(self, first_batch: int = 0) -> tuple[np.ndarray, LinearRows]:
        """Return the ids and the rows that were not dropped, from this batch on."""
        batches = self._batches[first_batch:]
        entry_ids = np.concatenate([first + rows.rows for first, rows in batches])
        is_live = ~np.isnan(self.limits)
        in_use = is_live[entry_ids]
        entry_ids = entry_ids[in_use]
        columns = np.concatenate([rows.columns for _, rows in batches])[in_use]
        values = np.concatenate([rows.values for _, rows in batches])[in_use]
        if first_batch == 0:
            # One batch without the dropped rows is quicker to read next time.
            self._batches = [(0, LinearRows(entry_ids, columns, values, self.limits))]
        first_id = batches[0][0]
        ids = first_id + np.flatnonzero(is_live[first_id:])
        return ids, LinearRows(np.searchsorted(ids, entry_ids), columns, values, self.limits[ids])

    @abstractmethod
    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        """Do as `solve` within these bounds, and set ``_has_proof``; or raise `Unbounded`."""
