"""A copy of a `Program` in HiGHS, which is told only what has changed since the last solve."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from chanceopt.engines.highs.linear_program import BASIC, LinearProgram, Status
from chanceopt.problem.averages import LinearRows

# The tolerance of linear programs. Branch and bound gets ten times as much.
ACCURACY = 1e-9
# Branch and bound ends within this share of its bound.
GAP = 5e-5
# A warm start is taken to have stalled after these pivots, and so many more a row and column.
_LEAST_PIVOTS = 1000
_PIVOTS_EACH = 5
# The copy is rebuilt once it has more dropped rows than these, and this share of all its rows.
_FEW_DROPPED = 20
_DROPPED_SHARE = 1 / 3
# The work of a run, in seconds, fitted on the benchmarks: for the call, for each pivot on each row,
# column or ten coefficients, and what branch and bound adds to the call and to each pivot.
_CALL_WORK = 3e-4
_PIVOT_WORK = 3e-8
_COEFFICIENTS_PER_ROW = 10
_BRANCHING_CALL_WORK = 5e-3
_BRANCHING_PIVOT_WORK = 2e-4
# Setting up a run takes as long as so many pivots, and a node takes about so many.
_SET_UP_PIVOTS = 10
_PIVOTS_PER_NODE = 20


class Run(NamedTuple):
    """How a run ended, its columns if it has a point, the added rows' duals, and its work."""

    status: Status
    columns: np.ndarray | None
    duals: np.ndarray
    work: float


class Basis(NamedTuple):
    """HiGHS' states of the first columns, of the fixed rows, and of the added rows."""

    columns: list[Any]
    fixed_rows: list[Any]
    added_rows: list[Any]


class Stated(NamedTuple):
    """Minimise ``cost @ x``, with ``least <= matrix @ x <= most`` and ``lower <= x <= upper``."""

    cost: np.ndarray
    matrix: sparse.csr_array
    least: np.ndarray
    most: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class WarmModel:
    """Some rows are fixed. The others have ids, and follow an array of limits by id."""

    def __init__(self, matrix: sparse.csr_array, rhs: np.ndarray, is_equality: np.ndarray) -> None:
        self._fixed = matrix, rhs, is_equality
        self._n_fixed, self._n_columns = matrix.shape
        self._start()

    def _start(self) -> None:
        self.ids = np.zeros(0, dtype=np.int64)
        self._limits = np.zeros(0)
        self._cost = np.zeros(self._n_columns)
        self._upper = np.full(self._n_columns, np.inf)
        self._lower = -self._upper
        self._program = LinearProgram(self._cost, self._lower, self._upper)
        self._program.set_options(
            primal_feasibility_tolerance=ACCURACY,
            dual_feasibility_tolerance=ACCURACY,
            mip_feasibility_tolerance=10 * ACCURACY,
            mip_rel_gap=GAP,
            mip_abs_gap=ACCURACY,
            # It takes longer than all else in a small program.
            mip_heuristic_run_feasibility_jump=False,
        )
        self._program.add_rows(*self._fixed)

    def has_many_dropped(self, limits: np.ndarray) -> bool:
        n_rows = self._n_fixed + len(self.ids)
        return np.isnan(limits[self.ids]).sum() > _FEW_DROPPED + _DROPPED_SHARE * n_rows

    def rebuild(self, ids: np.ndarray, rows: LinearRows) -> None:
        """Start again with these rows, from the same basis. HiGHS has erred after deleting rows."""
        basis = self._program.highs.getBasis()
        staying = self._n_fixed + np.flatnonzero(np.isin(self.ids, ids))
        self._start()
        self.add(ids, rows)
        if basis.valid:
            states = basis.row_status
            kept = states[: self._n_fixed] + [states[place] for place in staying.tolist()]
            basis.row_status = kept + [BASIC] * (len(ids) - len(staying))
            # HiGHS repairs a basis that has lost a row.
            basis.alien = True
            self._program.highs.setBasis(basis)

    def basis(self, n_columns: int) -> Basis:
        basis = self._program.highs.getBasis()
        rows = basis.row_status
        return Basis(basis.col_status[:n_columns], rows[: self._n_fixed], rows[self._n_fixed :])

    def start_from(self, start: Basis) -> None:
        """Start from another program's basis. If as many rows were added, they are its rows."""
        basis = highspy.HighsBasis()
        at_zero = [highspy.HighsBasisStatus.kLower] * (self._n_columns - len(start.columns))
        basis.col_status = start.columns + at_zero
        is_alike = len(start.added_rows) == len(self.ids)
        added_rows = start.added_rows if is_alike else [BASIC] * len(self.ids)
        basis.row_status = start.fixed_rows + added_rows
        basis.alien = True
        self._program.highs.setBasis(basis)

    def add(self, ids: np.ndarray, rows: LinearRows) -> None:
        order = np.argsort(rows.rows, kind="stable")
        starts = np.searchsorted(rows.rows[order], np.arange(len(ids)))
        self._program.add_arrays(starts, rows.columns[order], rows.values[order], rows.rhs)
        self.ids = np.append(self.ids, ids)
        self._limits = np.append(self._limits, rows.rhs)

    def update(
        self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, limits: np.ndarray
    ) -> None:
        highs = self._program.highs
        # A dropped row stays until the next rebuild, without a limit.
        limits = np.fmin(limits[self.ids], np.inf)
        rows = np.flatnonzero(limits != self._limits)
        if len(rows):
            no_lower = np.full(len(rows), -np.inf)
            highs.changeRowsBounds(len(rows), self._n_fixed + rows, no_lower, limits[rows])
        if not np.array_equal(cost, self._cost):
            self._program.set_cost(cost)
        columns = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if len(columns):
            highs.changeColsBounds(len(columns), columns, lower[columns], upper[columns])
        self._limits = limits
        self._cost = cost
        self._lower = lower
        self._upper = upper

    def solve(self, seconds: float) -> Run:
        """Solve the linear relaxation."""
        pivots = _LEAST_PIVOTS + _PIVOTS_EACH * (self._n_columns + self._n_fixed + len(self.ids))
        status = self._program.solve(seconds, pivots)
        work = _CALL_WORK + self._pivots() * self._pivot_work()
        if status != Status.kOptimal:
            return Run(status, None, np.zeros(0), work)
        found = self._program.highs.getSolution()
        duals = -np.array(found.row_dual[self._n_fixed :])
        return Run(status, np.array(found.col_value), duals, work)

    def affordable_nodes(self, work: float) -> int:
        return math.ceil(work / (_PIVOTS_PER_NODE * (self._pivot_work() + _BRANCHING_PIVOT_WORK)))

    def branch(
        self, integers: np.ndarray, n_nodes: int, seconds: float, start: np.ndarray | None
    ) -> Run:
        """Solve by branch and bound. ``start`` has values of the integers that may be feasible."""
        program = self._program
        basis = program.highs.getBasis()
        program.set_integers(integers)
        if start is not None:
            program.highs.setSolution(len(integers), integers.astype(np.int32), start)
        with program.options(
            presolve="choose", primal_feasibility_tolerance=10 * ACCURACY, mip_max_nodes=n_nodes
        ):
            status = program.run(seconds)
        found = program.highs.getSolution()
        has_point = found.value_valid and self._is_feasible()
        columns = np.array(found.col_value) if has_point else None
        work = _BRANCHING_CALL_WORK + self._pivots() * (self._pivot_work() + _BRANCHING_PIVOT_WORK)
        program.set_integers(integers, False)
        if basis.valid:
            program.highs.setBasis(basis)
        return Run(status, columns, np.zeros(0), work)

    def as_stated(self) -> Stated:
        self._program.highs.ensureColwise()
        held = self._program.highs.getLp()
        stored = held.a_matrix_
        shape = held.num_row_, held.num_col_
        matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), shape).tocsr()
        least = np.array(held.row_lower_)
        most = np.array(held.row_upper_)
        return Stated(self._cost, matrix, least, most, self._lower, self._upper)

    def _is_feasible(self) -> bool:
        status = self._program.highs.getInfoValue("primal_solution_status")[1]
        return status == highspy.SolutionStatus.kSolutionStatusFeasible

    def _pivots(self) -> int:
        n_pivots = self._program.highs.getInfoValue("simplex_iteration_count")[1]
        return _SET_UP_PIVOTS + max(n_pivots, 0)

    def _pivot_work(self) -> float:
        size = self._n_columns + self._n_fixed + len(self.ids)
        return _PIVOT_WORK * (size + self._program.highs.getNumNz() / _COEFFICIENTS_PER_ROW)
