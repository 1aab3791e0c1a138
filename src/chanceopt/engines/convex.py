"""A `Program` with convex constraints, which CVXPY hands to any solver that the user has."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.program import Norm, Point, Program, Unbounded
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InputError
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.problem.working_form import WorkingForm


class ConvexProgram(Program):
    """Each solve starts cold, so it takes a norm whole and spares the search many cuts."""

    accuracy = 1e-7

    def __init__(self, form: WorkingForm, n_extra: int, deadline: Deadline) -> None:
        super().__init__(form, n_extra, deadline)
        assert form.problem.convex is not None
        self._integers = np.flatnonzero(form.problem.integrality)
        # Few solvers take cones together with integers.
        self.takes_norms = not len(self._integers)
        self._columns = cp.Variable(len(self.lower))
        self._y = y = self._columns[: self.n_variables]
        self._solver = form.problem.convex.solver
        self._constraints = list(form.problem.convex.constraints(form.origin + y))
        for rows in (form.is_equality, ~form.is_equality & (form.rhs < NO_BOUND)):
            if rows.any():
                excess = form.matrix[rows] @ y - form.rhs[rows]
                self._constraints.append(excess == 0 if rows is form.is_equality else excess <= 0)
        self._objective = form.cost @ y
        if form.curvature is not None:
            self._objective += cp.sum_squares(form.curvature @ y) / 2

    def add_norm(self, norm: Norm) -> None:
        vector = norm.root @ (norm.terms @ self._y + norm.constants)
        self._constraints.append(cp.SOC(self._columns[norm.column], vector))

    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        columns, constraints = self._columns, list(self._constraints)
        fixed = lower == upper
        for where, limit in (
            (fixed, lambda some: columns[some] == lower[some]),
            (np.isfinite(lower) & ~fixed, lambda some: columns[some] >= lower[some]),
            (np.isfinite(upper) & ~fixed, lambda some: columns[some] <= upper[some]),
        ):
            if where.any():
                constraints.append(limit(np.flatnonzero(where)))
        if integer := integer and len(self._integers) > 0:
            integers = cp.Variable(len(self._integers), integer=True)
            constraints.append(columns[self._integers] == integers)
        ids = np.zeros(0, dtype=np.int64)
        if (self.limits < NO_BOUND).any():
            ids, rows = self._gathered()
            ids, on = ids[rows.rhs < NO_BOUND], rows.rhs < NO_BOUND
            constraints.append(rows.matrix(len(lower))[on] @ columns <= rows.rhs[on])
        objective = self._objective if cost is None else cost @ columns
        if not self._run(cp.Problem(cp.Minimize(objective), constraints), integer):
            return None
        values, duals = np.clip(np.array(columns.value), lower, upper), np.zeros(len(ids))
        if integer:
            values[self._integers] = np.round(values[self._integers])
        elif len(ids):
            duals = constraints[-1].dual_value
        return self._interior_point(values, ids, duals)

    def _run(self, program: Any, integer: bool) -> bool:
        self.work += 0.02 + 1e-3 * len(program.constraints) + 2e-5 * len(self.lower)
        try:
            with warnings.catch_warnings():
                # The status says the same, and is dealt with below.
                warnings.simplefilter("ignore", UserWarning)
                program.solve(solver=self._solver)
        except cp.SolverError as error:
            if "failed" in str(error):
                raise NumericalTrouble("the solver behind CVXPY failed") from None
            kind = "with integers and convex terms (such as SCIP)" if integer else "of this kind"
            raise InputError(
                f"CVXPY has no solver for this model. Install one for programs {kind}, or name "
                f"another as solver. CVXPY says: {' '.join(str(error).split())}"
            ) from None
        self._has_proof = program.status == cp.INFEASIBLE
        if "unbounded" in program.status:
            raise Unbounded
        if program.status == cp.OPTIMAL_INACCURATE:
            allowed = 1e-5 * (1 + np.abs(np.array(self._columns.value)).max())
            if any(np.max(each.violation()) > allowed for each in program.constraints):
                raise NumericalTrouble("the solver behind CVXPY gave an inaccurate answer")
            return True
        return program.status == cp.OPTIMAL
