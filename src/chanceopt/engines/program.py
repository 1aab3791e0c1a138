"""What a search needs of an engine: the deterministic problem, under rows that come and go."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.engines.deadline import Deadline
from chanceopt.problem.averages import LinearRows
from chanceopt.problem.working_form import WorkingForm

# The first and the last half-width of the box that holds an unbounded program.
_BOXES = 1e4, 1e10
_INTEGER_WORK = 3.0


class Point(NamedTuple):
    """An optimum, with the added rows' duals by their ids; zeros if it has integers.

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
    """The program as it stands has no optimum."""


class Program(ABC):
    """The columns are the form's variables, then ``n_extra`` of the search's own, from 0 up.

    Attributes
    ----------
    lower, upper : ndarray
        The columns' bounds, which a search may change.
    work : float
        About the seconds that solving has taken, counted in steps so that it never varies.
    """

    # By how much an optimum may miss a row.
    accuracy: float
    takes_norms = False
    # Whether the last run that found no point proved that there is none.
    _has_proof = False

    def __init__(self, form: WorkingForm, n_extra: int, deadline: Deadline) -> None:
        self.form, self.deadline, self.work = form, deadline, 0.0
        self.n_variables = len(form.cost)
        self.lower = np.append(form.lower, np.zeros(n_extra))
        self.upper = np.append(form.upper, np.full(n_extra, np.inf))
        self.limits = np.zeros(0)
        self._batches: list[tuple[int, LinearRows]] = []
        none = np.zeros(0, dtype=np.int64)
        self.add(LinearRows(none, none, self.limits, self.limits))
        self._box = _BOXES[0]

    @property
    def is_spent(self) -> bool:
        """Whether integer programs have had their share of work, and must now be few."""
        return self.work > _INTEGER_WORK

    def add(self, rows: LinearRows) -> np.ndarray:
        """Add rows, and return their ids."""
        first = len(self.limits)
        self._batches.append((first, rows))
        self.limits = np.append(self.limits, rows.rhs)
        return np.arange(first, len(self.limits))

    def drop(self, ids: np.ndarray) -> None:
        """Remove rows for good. An infinite entry in ``limits`` switches one off for a while."""
        self.limits[ids] = np.nan

    def add_norm(self, norm: Norm) -> None:
        """Add such a constraint, if the engine `takes_norms`."""
        raise NotImplementedError

    def solve(self, integer: bool = False, cost: np.ndarray | None = None) -> Point | None:
        """Return the optimum, or None if there is no point or none was found in time.

        Integers are relaxed unless ``integer``. A ``cost`` for all columns replaces the objective.
        """
        try:
            return self._solve(self.lower, self.upper, integer, cost)
        except Unbounded:
            pass
        own = np.arange(len(self.lower)) < self.n_variables
        while True:
            centre, box = np.clip(0, self.lower, self.upper), np.where(own, self._box, np.inf)
            ends = np.maximum(self.lower, centre - box), np.minimum(self.upper, centre + box)
            if point := self._solve(*ends, integer, cost):
                return point._replace(is_boxed=True)
            if not self.widen():
                return None

    def is_infeasible(self) -> bool:
        """Say whether it is proven that the program has no point."""
        return self.solve(True, np.zeros(len(self.lower))) is None and self._has_proof

    def widen(self) -> bool:
        """Look further along the ray next time; or start again, and say that it has no end."""
        can_grow = self._box < _BOXES[1]
        self._box = self._box * 1e3 if can_grow else _BOXES[0]
        return can_grow

    def _interior_point(self, values: np.ndarray, ids: np.ndarray, duals: np.ndarray) -> Point:
        """Return an interior-point method's optimum, without the dust that it leaves everywhere."""
        prices = np.zeros(len(self.limits))
        prices[ids] = np.where(duals > 1e-6 * np.max(duals, initial=0), duals, 0)
        y = self.form.cleaned(values[: self.n_variables], self.accuracy / 100)
        return Point(y, values[self.n_variables :], prices)

    def _gathered(self, first_batch: int = 0) -> tuple[np.ndarray, LinearRows]:
        """Return the ids and the rows that were not dropped, from this batch on."""
        batches = self._batches[first_batch:]
        ids = np.concatenate([first + rows.rows for first, rows in batches])
        alive, start = ~np.isnan(self.limits), batches[0][0]
        kept = start + np.flatnonzero(alive[start:])
        columns, values = (np.concatenate([rows[i] for _, rows in batches]) for i in (1, 2))
        used = alive[ids]
        if first_batch == 0:
            self._batches = [(0, LinearRows(ids[used], columns[used], values[used], self.limits))]
        places = np.searchsorted(kept, ids[used])
        return kept, LinearRows(places, columns[used], values[used], self.limits[kept])

    @abstractmethod
    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        """Do as `solve` within these bounds, or raise `Unbounded`."""
