"""A `Program` with convex constraints, which CVXPY hands to any solver that the user has."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from chanceopt.engines import scip
from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.warm import GAP
from chanceopt.engines.program import Norm, Point, Program, Unbounded
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InputError
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.problem.working_form import WorkingForm

# An answer that the solver calls inaccurate is taken if it misses by less than this share.
_INACCURATE = 1e-5
# The work of a run, in seconds, fitted on the benchmarks. Most of it is CVXPY's: for the call, and
# for each constraint and each column. Branch and bound takes about so many times as long.
_CALL_WORK = 0.02
_CONSTRAINT_WORK = 1e-3
_COLUMN_WORK = 2e-5
_BRANCHING_FACTOR = 10


class ConvexProgram(Program):
    """Each solve starts cold, so it takes a norm as it is and spares the search many cuts."""

    accuracy = 1e-7

    def __init__(self, form: WorkingForm, n_extra: int, deadline: Deadline) -> None:
        super().__init__(form, n_extra, deadline)
        assert form.problem.convex is not None
        self._integers = np.flatnonzero(form.problem.integrality)
        # Few solvers take cones together with integers.
        self.takes_norms = not len(self._integers)
        self._solver = form.problem.convex.solver
        self._columns = cp.Variable(len(self.lower))
        self._y = y = self._columns[: self.n_variables]
        self._constraints = list(form.problem.convex.constraints(form.origin + y))
        equalities = form.is_equality
        if equalities.any():
            self._constraints.append(form.matrix[equalities] @ y == form.rhs[equalities])
        inequalities = ~equalities & (form.rhs < NO_BOUND)
        if inequalities.any():
            self._constraints.append(form.matrix[inequalities] @ y <= form.rhs[inequalities])
        self._objective = form.cost @ y
        if form.curvature is not None:
            self._objective += cp.sum_squares(form.curvature @ y) / 2

    def add_norm(self, norm: Norm) -> None:
        vector = norm.root @ (norm.terms @ self._y + norm.constants)
        self._constraints.append(cp.SOC(self._columns[norm.column], vector))

    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        if integer and len(self._integers):
            # Branching only chooses the integers. The rest is solved again, and more exactly.
            choice = cp.Variable(len(self._integers), integer=True)
            tied = [self._columns[self._integers] == choice]
            if self._optimum(lower, upper, cost, tied) is None:
                return None
            lower = lower.copy()
            upper = upper.copy()
            lower[self._integers] = upper[self._integers] = np.round(np.array(choice.value))
            point = self._optimum(lower, upper, cost, [])
            self.has_proof = False
            return point
        return self._optimum(lower, upper, cost, [])

    def _optimum(
        self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray | None, integrality: list[Any]
    ) -> Point | None:
        columns = self._columns
        ids, rows = self._live_rows()
        is_on = rows.rhs < NO_BOUND
        added = [rows.matrix(len(lower))[is_on] @ columns <= rows.rhs[is_on]] if is_on.any() else []
        constraints = [*self._constraints, *self._bounds(lower, upper), *integrality, *added]
        objective = self._objective if cost is None else cost @ columns
        if not self._run(cp.Problem(cp.Minimize(objective), constraints), bool(integrality)):
            return None
        has_duals = added and not integrality
        duals = added[0].dual_value if has_duals else np.zeros(is_on.sum())
        values = np.clip(np.array(columns.value), lower, upper)
        return self._interior_point(values, ids[is_on], duals)

    def _bounds(self, lower: np.ndarray, upper: np.ndarray) -> list[Any]:
        columns = self._columns
        is_fixed = lower == upper
        bounds = []
        if len(fixed := np.flatnonzero(is_fixed)):
            bounds.append(columns[fixed] == lower[fixed])
        if len(from_below := np.flatnonzero(np.isfinite(lower) & ~is_fixed)):
            bounds.append(columns[from_below] >= lower[from_below])
        if len(from_above := np.flatnonzero(np.isfinite(upper) & ~is_fixed)):
            bounds.append(columns[from_above] <= upper[from_above])
        return bounds

    def _run(self, program: Any, integer: bool) -> bool:
        """Solve, and say whether the columns have a point."""
        work = _CALL_WORK + _CONSTRAINT_WORK * len(program.constraints)
        work += _COLUMN_WORK * len(self.lower)
        self.work += work * (_BRANCHING_FACTOR if integer else 1)
        self.has_proof = False
        try:
            # The status says the same as its warnings, and is dealt with below.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                program.solve(**self._options(integer))
        except cp.SolverError as error:
            if "failed" not in str(error):
                raise _no_solver(error, integer) from None
            # That is also how CVXPY reports a limit that left no point.
            if integer or self.deadline.is_up():
                return False
            raise NumericalTrouble("the solver behind CVXPY failed") from None
        self.has_proof = program.status == cp.INFEASIBLE
        if "unbounded" in program.status:
            raise Unbounded
        if program.status != cp.OPTIMAL_INACCURATE:
            return program.status == cp.OPTIMAL
        allowed = _INACCURATE * (1 + np.abs(np.array(self._columns.value)).max())
        if not integer and any(np.max(each.violation()) > allowed for each in program.constraints):
            raise NumericalTrouble("the solver behind CVXPY gave an inaccurate answer")
        return True

    def _options(self, integer: bool) -> dict[str, Any]:
        """Return the solver, and the limits of those that we know how to limit."""
        solver = self._solver and self._solver.upper()
        if not integer:
            # SCIP gives no duals.
            return {"solver": None if solver == cp.SCIP else solver}
        if solver not in (None, cp.SCIP) or not scip.is_installed():
            return {"solver": solver}
        parameters = scip.limits(self.branching_work(), GAP)
        if np.isfinite(seconds := self.deadline.for_cold_run()):
            parameters["limits/time"] = seconds
        return {"solver": cp.SCIP, "scip_params": parameters}


def _no_solver(error: Exception, integer: bool) -> InputError:
    remedy = "Install one for programs of this kind"
    if integer:
        remedy = f"For integers beside convex terms, install SCIP with {scip.INSTALL}"
    return InputError(
        f"CVXPY has no solver for this model. {remedy}, or name another as solver. CVXPY says: "
        f"{' '.join(str(error).split())}"
    )
