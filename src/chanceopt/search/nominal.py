"""The nominal problem, with each factor at its median, and what the searches learn from it.

Its solution has about the size of those sought, which sets the units. The units in turn may change
the solution that an engine finds, so the two take a few turns.
"""

from typing import Any, NamedTuple

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.program import HighsProgram
from chanceopt.engines.program import Point, Program
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InfeasibleError
from chanceopt.problem.averages import RowBuilder
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.problem.working_form import WorkingForm, working_form
from chanceopt.removal.highs.diagnosis import infeasible_error
from chanceopt.removal.standard_form import standard_form

_MOST_TURNS = 3
# An odd number of scenarios, so that each median is a value that occurs.
_MEDIAN_SCENARIOS = 255
# The units have settled once none changes by this factor, and no variable is this large in them.
_LARGE_CHANGE = 256
_LARGE_VALUE = 1e7


class Nominal(NamedTuple):
    """The working form, the work of one cold solve, and a warm start for other programs."""

    form: WorkingForm
    work: float
    start: Any


def solve_nominal(problem: ScenarioProblem, deadline: Deadline) -> Nominal:
    """Raises InfeasibleError if the deterministic constraints are proven to conflict."""
    rows = problem.rows.factors
    medians = np.median(rows.samples[:_MEDIAN_SCENARIOS], axis=0)[rows.term_factors]
    guess = np.clip(0, problem.lower, problem.upper)
    form = working_form(problem, guess)
    for _ in range(_MOST_TURNS):
        program = new_program(form, 0, deadline)
        ids = program.add(RowBuilder(form.rows).at(np.arange(rows.n_joint), medians))
        optimum = _bounded_optimum(program)
        point = optimum or _any_point(program, ids)
        if point is None:
            break
        guess = form.point(point.y)
        old_unit = form.unit
        form = working_form(problem, guess)
        change = np.maximum(form.unit / old_unit, old_unit / form.unit).max()
        if change < _LARGE_CHANGE and np.abs(point.y).max() < _LARGE_VALUE:
            break
    if optimum and problem.integrality.any():
        form = working_form(problem, guess, is_near=True)
    return Nominal(form, program.work, program.warm_start() if optimum else None)


def new_program(form: WorkingForm, n_extra: int, deadline: Deadline, start: Any = None) -> Program:
    """Return the deterministic problem in the engine that suits it."""
    if form.problem.convex is None:
        return HighsProgram(form, n_extra, deadline, start)
    # CVXPY is optional, and slow to import.
    from chanceopt.engines.convex import ConvexProgram

    return ConvexProgram(form, n_extra, deadline)


def conflict(problem: ScenarioProblem) -> InfeasibleError:
    """Return the error for deterministic constraints that no point meets."""
    try:
        form = standard_form(problem.take(slice(1)).tabulated())
        return infeasible_error(form, np.zeros(0, dtype=np.int64))
    except NumericalTrouble:
        # The linear constraints alone show no conflict.
        if not (problem.integrality.any() or problem.convex):
            raise
    kind = "convex constraints" if problem.convex else "integer variables"
    return InfeasibleError(
        f"The problem is infeasible whatever the scenarios, though not without its {kind}. Relax "
        "a constraint."
    )


def _bounded_optimum(program: Program) -> Point | None:
    try:
        point = program.solve()
    except NumericalTrouble:
        return None
    return None if point is None or point.is_boxed else point


def _any_point(program: Program, uncertain_ids: np.ndarray) -> Point | None:
    """Return a point that meets the deterministic constraints."""
    program.drop(uncertain_ids)
    point = program.solve(cost=np.zeros(program.n_variables))
    if point is None and program.is_infeasible():
        raise conflict(program.form.problem)
    return point
