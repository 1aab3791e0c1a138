"""Removing many scenarios at once, where removing one at a time leads nowhere.

That is so if the problem is infeasible with all its scenarios, and at a vertex where very many
bind. These searches are heuristics. Whatever they remove, the optimum over the rest is exact.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from chanceopt.engines.deadline import Deadline
from chanceopt.errors import InfeasibleError, SolverError, UnboundedError
from chanceopt.problem.names import Names
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.run import RemovalRun
from chanceopt.removal.standard_form import BINDING

# The share of the objective's size that counts as a clear gain.
_GAIN = 1e-3


class PersistentRun(RemovalRun):
    """A run that goes on where scenarios bind but none of them can be removed to any effect."""

    _stuck_at: float | None = None

    def advance(self, until: int, report: Callable[[int], object] | None = None) -> None:
        super().advance(until, report)
        while self.persists and self.n_removed < until and self._leave_vertex():
            super().advance(until, report)

    def _leave_vertex(self) -> bool:
        if self.cost() == self._stuck_at or self.deadline.is_up():
            return False
        form, least = self.form, self.check()
        if self.form is not form:
            # The units were at fault, and have been changed.
            return True
        self._stuck_at = cost = self.cost()
        least[self.removed] = np.inf
        if not len(binding := np.flatnonzero(least <= BINDING)):
            return False
        try:
            removed = self._trim(binding, cost)
            if removed is None:
                removed = self._demand_gain(cost)
        except SolverError:
            # A search that fails leaves the checked optimum as it is.
            return False
        if removed is not None:
            self.restart(removed)
        return self.gains_on(cost)

    def _trim(self, binding: np.ndarray, cost: float) -> np.ndarray | None:
        """Remove just enough of the binding scenarios, from the one most in the way of a gain."""
        x, size, better = self.point(), len(binding), None
        while better is None and size:
            size //= 8
            better = self._better_without(self._rng.permutation(binding)[size:], cost)
        if better is None:
            return None
        # So short a step leaves the rows that do not bind out of the ranking.
        slack = self.form.problem.rows.least_slack(x + _GAIN * (better - x), binding)
        ranked = binding[np.argsort(slack, kind="stable")]
        few, enough = 0, min(self.budget - self.n_removed, len(ranked))
        if self._better_without(ranked[:enough], cost) is None:
            return None
        while enough - few > 1 + enough // 50:
            middle = (few + enough) // 2
            gains = self._better_without(ranked[:middle], cost) is not None
            few, enough = (few, middle) if gains else (middle, enough)
        return np.append(self.removed, ranked[:enough])

    def _better_without(self, scenarios: np.ndarray, cost: float) -> np.ndarray | None:
        """Return the optimum without these scenarios too, if there is one that costs less."""
        removed = np.append(self.removed, scenarios)
        try:
            run = RemovalRun(
                self.form.problem, len(removed), "random", self._rng, self.engine, True, removed
            )
        except UnboundedError:
            return None
        return run.point() if run.gains_on(cost) else None

    def _demand_gain(self, cost: float) -> np.ndarray | None:
        """Make a gain a constraint, and remove the scenarios that then conflict with it."""
        problem = self.form.problem
        row = sparse.csr_array(problem.c[None] * np.sign(self.form.cost_unit))
        limit = cost - _GAIN * max(abs(self.form.cost_unit), abs(cost))
        better = problem.replace(
            A_ub=sparse.vstack((problem.A_ub, row), format="csr"),
            b_ub=np.append(problem.b_ub, limit),
            names=Names(),
        )
        try:
            removed, cleared = _obstacles(
                better, self.budget, self._rng, self.engine, self.removed, self.deadline
            )
        except InfeasibleError:
            return None
        return removed if cleared else None


def start_run(
    problem: ScenarioProblem,
    budget: int,
    rule: str,
    rng: np.random.Generator,
    engine: str = "pivot",
    deadline: Deadline | None = None,
) -> RemovalRun:
    """Return a run at its first optimum, spending some of the budget on feasibility if need be.

    Raises
    ------
    InfeasibleError
        If no feasible start was found. The search is a heuristic, so one may still exist.
    """
    try:
        return PersistentRun(problem, budget, rule, rng, engine, deadline=deadline)
    except InfeasibleError as error:
        if not error.scenarios:
            raise
        removed, _ = _obstacles(problem, budget, rng, engine, np.zeros(0, np.int64), deadline)
        try:
            return PersistentRun(
                problem, budget, rule, rng, engine, removed=removed, deadline=deadline
            )
        except InfeasibleError as left:
            # This one names obstacles that are left.
            raise left from None


def _obstacles(
    problem: ScenarioProblem,
    budget: int,
    rng: np.random.Generator,
    engine: str,
    removed: np.ndarray,
    deadline: Deadline | None,
) -> tuple[np.ndarray, bool]:
    """Return the scenarios to remove, and whether some point then meets all the others."""
    run = RemovalRun(
        _elastic(problem), budget, "priced", rng, engine, removed=removed, deadline=deadline
    )
    until = len(removed)
    while run.point()[-1] > 0 and until < budget:
        until = min(budget, until + 1 + (until - len(removed)) // 4)
        run.advance(until)
    if run.point()[-1] > 0:
        run.spend_budget()
    run.reinstate()
    return run.removed, run.point()[-1] <= 0


def _elastic(problem: ScenarioProblem) -> ScenarioProblem:
    """Return the problem of minimising a last variable that loosens every scenario row."""
    rows, some = problem.rows, problem.rows.take(slice(256))
    spread = np.sqrt(rows.by_row(some.values.var(axis=0)) + some.rhs.var(axis=0))

    def widened(matrix: sparse.csr_array, column: np.ndarray) -> sparse.csr_array:
        return sparse.hstack((matrix, sparse.csr_array(column[:, None])), format="csr")

    return problem.replace(
        c=np.append(np.zeros(problem.n_variables), 1.0),
        maximize=False,
        offset=0.0,
        rows=replace(rows, fixed=widened(rows.fixed, -np.where(spread > 0, spread, 1.0))),
        A_ub=widened(problem.A_ub, np.zeros(len(problem.b_ub))),
        A_eq=widened(problem.A_eq, np.zeros(len(problem.b_eq))),
        lower=np.append(problem.lower, 0),
        upper=np.append(problem.upper, np.inf),
        integrality=np.append(problem.integrality, False),
    )
