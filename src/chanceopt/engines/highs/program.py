"""A `Program` that HiGHS keeps warm: linear, with integers, or with a quadratic cost."""

from typing import Any

import numpy as np
from scipy import sparse

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.linear_program import BASIC, VERDICTS, LinearProgram, Status
from chanceopt.engines.program import Point, Program, Unbounded
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.problem.averages import LinearRows
from chanceopt.problem.working_form import WorkingForm

# An integer program ends this near its bound, or with the best that so many nodes gave.
_GAP, _NODES = 5e-5, 300
# Tangents stand in for each square until they miss this share of the quadratic cost.
_BEND = 1e-8
# An integer program gets at least this long after the time is up, since it cannot end halfway.
_GRACE = 0.5
# The settings with which a linear program is tried again from scratch, in turn.
_FRESH_STARTS: tuple[dict[str, Any], ...] = (
    {"simplex_dual_edge_weight_strategy": -1},
    {"presolve": "on", "simplex_scale_strategy": 2, "primal_feasibility_tolerance": 1e-8},
    {"solver": "ipm", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
)


class HighsProgram(Program):
    """Squares are replaced by tangents, so a quadratic cost needs no other solver."""

    accuracy = 1e-9

    def __init__(self, form: WorkingForm, n_extra: int, deadline: Deadline) -> None:
        super().__init__(form, n_extra, deadline)
        # Each square has two columns after the search's: its base, and its value.
        n_columns = len(self.lower)
        n_squares = 0 if form.curvature is None else form.curvature.shape[0]
        self._bases, self._squares = n_columns + np.arange(2 * n_squares).reshape(2, -1)
        self._cost = np.concatenate((form.cost, np.zeros(n_extra + n_squares), np.ones(n_squares)))
        self._least = np.repeat([-np.inf, 0], n_squares)
        self._integers = np.flatnonzero(form.problem.integrality)
        self._tangents = np.zeros(0, dtype=np.int64)
        self._is_surrounded = False
        self._start()

    def _start(self) -> None:
        form, free = self.form, np.full(len(self._cost), np.inf)
        self._program = program = LinearProgram(self._cost, -free, free)
        program.set_options(
            primal_feasibility_tolerance=self.accuracy,
            dual_feasibility_tolerance=1e-9,
            mip_feasibility_tolerance=1e-8,
            mip_rel_gap=_GAP,
            mip_abs_gap=1e-9,
            mip_max_nodes=_NODES,
            mip_heuristic_run_feasibility_jump=False,
        )
        program.add_rows(form.matrix, form.rhs, form.is_equality)
        if form.curvature is not None:
            n_squares = len(self._bases)
            between = sparse.csr_array((n_squares, self._bases[0] - self.n_variables))
            definitions = form.curvature, between, -sparse.eye_array(n_squares)
            program.add_rows(sparse.hstack(definitions, format="csr"), np.zeros(n_squares), True)
        self._n_fixed = program.highs.getNumRow()
        self._ids, self._held_limits = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._n_batches, self._held_cost, self._held_ends = 0, self._cost, np.stack((-free, free))

    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        found = self._refined(lower, upper, cost)
        if not (found and integer and len(self._integers)):
            return found
        best, integers = None, self._integers
        if len(self._bases) and cost is None and not self._is_surrounded:
            self._surround(found.y)
        # Tangents flatter a choice of integers until they have been drawn there.
        for turn in range(8):
            values = self._run(lower, upper, cost, integer=True)
            if values is None:
                break
            hoped, ends = self._cost @ values, np.stack((lower, upper))
            ends[:, integers] = np.round(values[integers])
            found = self._refined(ends[0], ends[1], cost)
            if found is None or cost is not None:
                return found or best
            if best is None or self.form.cost_of(found.y) < self.form.cost_of(best.y):
                best = found
            is_spent = self.deadline.is_up() or (turn >= 1 and self.is_spent)
            if is_spent or self.form.cost_of(best.y) <= hoped + 10 * _GAP * abs(hoped):
                break
        return best

    def _surround(self, y: np.ndarray) -> None:
        """Draw tangents as far around the relaxed optimum as rounding may move it."""
        root, self._is_surrounded = self.form.curvature, True
        assert root is not None
        reach = np.sqrt(root.multiply(root) @ self.form.problem.integrality)
        moving = np.flatnonzero(reach)
        for step in (-1.2, -0.6, -0.3, 0.3, 0.6, 1.2):
            self._draw_tangents(moving, (root @ y + step * reach)[moving])

    def _refined(
        self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray | None
    ) -> Point | None:
        """Solve without integers, and draw tangents until the squares are right."""
        for _ in range(100):
            values = self._run(lower, upper, cost)
            if values is None:
                return None
            if not len(self._bases) or cost is not None:
                break
            bases = values[self._bases]
            missed = bases**2 / 2 - values[self._squares]
            enough = max(_BEND * (bases @ bases) / len(bases), 4 * self.accuracy)
            if not len(wrong := np.flatnonzero(missed > enough)):
                break
            self._draw_tangents(wrong, bases[wrong])
        assert values is not None
        prices = np.zeros(len(self.limits))
        prices[self._ids] = -np.array(self._solution.row_dual)[self._n_fixed :]
        y = self.form.cleaned(values[: len(lower)].clip(lower, upper)[: self.n_variables])
        return Point(y, values[self.n_variables : len(lower)], prices)

    def _draw_tangents(self, squares: np.ndarray, at: np.ndarray) -> None:
        if len(self._tangents) > 16 * len(self._bases):
            duals = np.array(self._solution.row_dual)[self._n_fixed :]
            old = self._tangents[: -8 * len(self._bases)]
            idle = np.setdiff1d(old, self._ids[duals != 0])
            self.drop(idle)
            self._tangents = np.setdiff1d(self._tangents, idle)
        size = np.abs(at).clip(min=1) ** 0.5
        rows = LinearRows(np.arange(len(at)), self._bases[squares], at / size, at**2 / 2 / size)
        ids = self.add(rows.plus(self._squares[squares], -1 / size))
        self._tangents = np.append(self._tangents, ids)

    def _run(
        self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray | None, integer: bool = False
    ) -> np.ndarray | None:
        self._update_rows()
        program, highs = self._program, self._program.highs
        cost = self._cost if cost is None else np.append(cost, np.zeros(len(self._least)))
        if cost is not self._held_cost:
            program.set_cost(cost)
        ends = np.full((2, len(cost)), np.inf)
        ends[:, : len(lower)], ends[0, len(lower) :] = (lower, upper), self._least
        if len(moved := np.flatnonzero((ends != self._held_ends).any(axis=0))):
            highs.changeColsBounds(len(moved), moved, ends[0, moved], ends[1, moved])
        self._held_cost, self._held_ends = cost, ends
        status = self._run_whole() if integer else self._run_relaxed()
        self._solution, n_pivots = (
            highs.getSolution(),
            highs.getInfoValue("simplex_iteration_count"),
        )
        size = len(cost) + len(self._ids) + self._n_fixed + highs.getNumNz() / 10
        self.work += (
            3e-4 + (10 + max(n_pivots[1], 0)) * (size * 3e-8 + integer * 2e-4) + integer * 5e-3
        )
        self._has_proof = status == Status.kInfeasible
        if integer:
            return np.array(self._solution.col_value) if self._solution.value_valid else None
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
            if np.isinf(ends[:, : self.n_variables]).any():
                raise Unbounded
            if status == Status.kUnbounded:
                raise NumericalTrouble("it finds a bounded program unbounded")
        return np.array(self._solution.col_value) if status == Status.kOptimal else None

    def _run_relaxed(self) -> Status:
        """Solve from the last basis. Nearly parallel cuts can stall that, so others stand by."""
        program, seconds = self._program, max(self.deadline.left(), 0) + 4 * _GRACE
        pivots = 1000 + 5 * (len(self._cost) + len(self._ids) + self._n_fixed)
        if (status := program.run(seconds, pivots)) == Status.kOptimal:
            return status
        for options in _FRESH_STARTS:
            program.highs.clearSolver()
            usual = {name: program.highs.getOptionValue(name)[1] for name in options}
            program.set_options(**options)
            status = program.run(seconds, 4 * pivots)
            program.set_options(**usual)
            if status in VERDICTS or (status == Status.kTimeLimit and self.deadline.is_up()):
                return status
        raise NumericalTrouble(f"it stopped with '{program.highs.modelStatusToString(status)}'")

    def _run_whole(self) -> Status:
        program = self._program
        program.set_integers(self._integers)
        program.set_options(presolve="choose", primal_feasibility_tolerance=1e-8)
        status = program.run(max(self.deadline.left(), _GRACE))
        program.set_options(presolve="off", primal_feasibility_tolerance=self.accuracy)
        if status == Status.kTimeLimit:
            self.deadline.is_up()
        return status

    def _update_rows(self) -> None:
        if self._program.has_integers:
            self._program.set_integers(self._integers, False)
        if np.isnan(self.limits[self._ids]).sum() > 20 + (len(self._ids) + self._n_fixed) / 3:
            self._compact()
        self._add_new_rows()
        limits = np.fmin(self.limits[self._ids], np.inf)
        if len(moved := np.flatnonzero(limits != self._held_limits)):
            ends = np.full(len(moved), -np.inf), limits[moved]
            self._program.highs.changeRowsBounds(len(moved), self._n_fixed + moved, *ends)
        self._held_limits = limits

    def _add_new_rows(self) -> None:
        if self._n_batches < len(self._batches):
            ids, rows = self._gathered(self._n_batches)
            order = np.argsort(rows.rows, kind="stable")
            starts = np.searchsorted(rows.rows[order], np.arange(len(ids)))
            self._program.add_arrays(starts, rows.columns[order], rows.values[order], rows.rhs)
            self._ids, self._n_batches = np.append(self._ids, ids), len(self._batches)
            self._held_limits = np.append(self._held_limits, rows.rhs)

    def _compact(self) -> None:
        """Start again without the dropped rows. HiGHS has erred after deleting rows itself."""
        basis, old = self._program.highs.getBasis(), self._ids
        alive = np.flatnonzero(~np.isnan(self.limits[old]))
        self._start()
        self._add_new_rows()
        if basis.valid:
            states, n_fixed = basis.row_status, self._n_fixed
            kept = states[:n_fixed] + [states[n_fixed + place] for place in alive.tolist()]
            basis.row_status = kept + [BASIC] * (len(self._ids) - len(alive))
            # HiGHS repairs a basis that has lost a row.
            basis.alien = True
            self._program.highs.setBasis(basis)
