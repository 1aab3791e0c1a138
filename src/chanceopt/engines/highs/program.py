"""A `Program` that HiGHS keeps warm: linear, with integers, or with a quadratic cost.

With integers, branch and bound only chooses their values. The program is then solved again with
those fixed, which gives duals, exact squares, and a point that no integrality tolerance has bent.
"""

import numpy as np
from scipy import sparse

from chanceopt.engines import scip
from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.linear_program import Status
from chanceopt.engines.highs.tangents import Tangents
from chanceopt.engines.highs.warm import ACCURACY, GAP, Basis, Run, WarmModel
from chanceopt.engines.program import Point, Program, Unbounded
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.problem.working_form import WorkingForm

# Each round of tangents halves a base's error, so this many are never needed unless HiGHS cycles.
_TANGENT_ROUNDS = 100
# The rounds of outer approximation with integers. They end sooner once the bound has closed all
# but this share of the gap to the relaxation.
_OUTER_ROUNDS = 6
_OUTER_GAP = 0.03
# Branch and bound gets so many nodes even when its budget is spent.
_LEAST_NODES = 200
# Copying a basis pays if a cold solve takes more work than this.
_WORTH_A_BASIS = 0.2
# The seconds that a run still gets once the time is up, since half a run gives nothing.
_GRACE = 0.5


class HighsProgram(Program):
    """After the search's columns come the bases and the values of the squares in the cost."""

    accuracy = ACCURACY

    def __init__(
        self, form: WorkingForm, n_extra: int, deadline: Deadline, start: Basis | None = None
    ) -> None:
        super().__init__(form, n_extra, deadline)
        self._integers = np.flatnonzero(form.problem.integrality)
        n_squares = 0 if form.curvature is None else form.curvature.shape[0]
        self._tangents = Tangents(self, len(self.lower), n_squares)
        self._cost = np.concatenate((form.cost, np.zeros(n_extra + n_squares), np.ones(n_squares)))
        self._model = WarmModel(*self._fixed_rows())
        self._n_batches_held = 0
        self._start = start
        # The last choice of integers, and how much more it cost than its relaxation.
        self._choice: np.ndarray | None = None
        self._gap = 0.0

    def warm_start(self) -> Basis | None:
        if self.work < _WORTH_A_BASIS or len(self._tangents):
            return None
        return self._model.basis(self.n_variables)

    def _fixed_rows(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """Return the deterministic rows, and the equalities ``curvature @ y - base = 0``."""
        form = self.form
        n_squares = len(self._tangents)
        matrix = form.matrix
        if form.curvature is not None:
            matrix = sparse.vstack((matrix, form.curvature), format="csr")
        shape = matrix.shape[0], len(self._cost)
        matrix = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape)
        if n_squares:
            places = len(form.rhs) + np.arange(n_squares), self._tangents.bases
            matrix = matrix - sparse.csr_array((np.ones(n_squares), places), shape)
        is_equality = np.append(form.is_equality, np.ones(n_squares, dtype=bool))
        return matrix, np.append(form.rhs, np.zeros(n_squares)), is_equality

    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        relaxed = self._relaxed(lower, upper, cost)
        if relaxed is None or not integer or not len(self._integers):
            return relaxed
        if cost is not None or not len(self._tangents):
            return self._fixed_at(self._branch(lower, upper, cost), lower, upper, cost)
        if scip.is_installed():
            return self._fixed_at(self._branch_in_scip(lower, upper), lower, upper, cost)
        return self._outer_approximation(relaxed, lower, upper)

    def _relaxed(
        self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray | None
    ) -> Point | None:
        """Solve without integers, and add tangents until the squares are right."""
        for _ in range(_TANGENT_ROUNDS):
            self._update(lower, upper, cost)
            run = self._noted(self._model.solve(max(self.deadline.left(), 0) + _GRACE))
            if run.status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
                if np.isinf((upper - lower)[: self.n_variables]).any():
                    raise Unbounded
                if run.status == Status.kUnbounded:
                    raise NumericalTrouble("it finds a bounded program unbounded")
            if run.columns is None:
                return None
            columns = run.columns
            duals = np.zeros(len(self.limits))
            duals[self._model.ids] = run.duals
            has_squares = cost is None and len(self._tangents) > 0
            if not has_squares or not self._tangents.refine(columns, duals):
                break
        y = columns[: len(lower)].clip(lower, upper)[: self.n_variables]
        duals = np.pad(duals, (0, len(self.limits) - len(duals)))
        return Point(self.form.cleaned(y), columns[self.n_variables : len(lower)], duals)

    def _fixed_at(
        self,
        columns: np.ndarray | None,
        lower: np.ndarray,
        upper: np.ndarray,
        cost: np.ndarray | None,
    ) -> Point | None:
        """Solve with the integers at their values in ``columns``, if branching found any."""
        if columns is None:
            return None
        self._choice = np.round(columns[self._integers])
        lower = lower.copy()
        upper = upper.copy()
        lower[self._integers] = upper[self._integers] = self._choice
        point = self._relaxed(lower, upper, cost)
        # That this choice fails says nothing of the others.
        self.has_proof = False
        return point

    def _branch(
        self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray | None
    ) -> np.ndarray | None:
        self._update(lower, upper, cost)
        n_nodes = max(_LEAST_NODES, self._model.affordable_nodes(self.branching_work()))
        run = self._model.branch(self._integers, n_nodes, self._branching_seconds(), self._choice)
        return self._noted(run).columns

    def _branch_in_scip(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        self._update(lower, upper, None)
        program = scip.QuadraticProgram(
            self._model.as_stated(), self._integers, self._tangents.bases, self._tangents.values
        )
        parameters = scip.limits(self.branching_work(), GAP)
        outcome = scip.branch(program, parameters, self._branching_seconds(), self._choice)
        self.work += outcome.work
        self.has_proof = outcome.is_infeasible
        self.deadline.is_up()
        return outcome.columns

    def _outer_approximation(
        self, relaxed: Point, lower: np.ndarray, upper: np.ndarray
    ) -> Point | None:
        """Branch on tangents, and add more at each choice (Duran and Grossmann 1986).

        Tangents flatter every choice that they were not drawn at, so a grid of them is added too.
        """
        form = self.form
        assert form.curvature is not None
        least = form.cost_of(relaxed.y)
        best = None
        for _ in range(_OUTER_ROUNDS):
            grid = np.zeros(0, dtype=np.int64)
            if self._gap > 0:
                grid = self._tangents.add_grid(form.curvature @ relaxed.y, self._gap)
            columns = self._branch(lower, upper, None)
            self.drop(grid)
            found = self._fixed_at(columns, lower, upper, None)
            if columns is None or found is None:
                break
            if best is None or form.cost_of(found.y) < form.cost_of(best.y):
                best = found
            self._choice = best.y[self._integers]
            self._gap = form.cost_of(best.y) - least
            left_open = form.cost_of(best.y) - self._cost @ columns
            if left_open <= _OUTER_GAP * self._gap + GAP * abs(least) or self.deadline.is_up():
                break
            if len(grid) and self.is_spent:
                break
        return best

    def _branching_seconds(self) -> float:
        return max(self.deadline.left(), _GRACE)

    def _noted(self, run: Run) -> Run:
        self.work += run.work
        self.has_proof = run.status == Status.kInfeasible
        if run.status == Status.kTimeLimit:
            self.deadline.is_up()
        return run

    def _update(self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray | None) -> None:
        """Bring HiGHS' copy up to date."""
        if self._model.has_many_dropped(self.limits):
            self._model.rebuild(*self._live_rows())
        elif self._n_batches_held < len(self._batches):
            self._model.add(*self._live_rows(self._n_batches_held))
        self._n_batches_held = len(self._batches)
        # A base is free, and a square is not negative.
        n_squares = len(self._tangents)
        lower = np.concatenate((lower, np.full(n_squares, -np.inf), np.zeros(n_squares)))
        upper = np.append(upper, np.full(2 * n_squares, np.inf))
        cost = self._cost if cost is None else np.append(cost, np.zeros(2 * n_squares))
        self._model.update(cost, lower, upper, self.limits)
        if self._start is not None:
            self._model.start_from(self._start)
            self._start = None
