"""The optimum of a small table with probabilities, and the proof that it is one."""

from dataclasses import dataclass, replace

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.program import HighsProgram
from chanceopt.engines.program import Point
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InfeasibleError
from chanceopt.problem.averages import LinearRows
from chanceopt.problem.feasibility import broken_constraints
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.problem.working_form import WorkingForm, working_form
from chanceopt.search.training import Aim, Training, total_weight
from chanceopt.search.weighted.big_m import big_m_values
from chanceopt.search.weighted.program import GAP, Incumbent, IntegerProgram
from chanceopt.search.weighted.table import BUDGET, Table, written_out

# A table is written out if that takes at most so many coefficients.
_MOST_WRITTEN = 1_000_000
# With more binaries in one group, the nodes seldom suffice for a proof or a better point.
_MOST_IN_GROUP = 120
# In a larger program HiGHS's first node, which has no limit, takes more than seconds.
_MOST_INTEGERS = 500
_MOST_COEFFICIENTS = 20_000
# The nodes of branch and bound, times the coefficients: a few seconds' worth.
_WORK = 4_000_000
# The integer programs that may be solved. A linear cost needs one, as a rule.
_ROUNDS = 8
# Where no valid M is known, a row may be violated this many times as far as at the start.
_GENEROUS = 1e4
# With a larger M, HiGHS's tolerances leave too little of a row to prove anything.
_LARGEST_M = 1e6
# Round-off may leave a vertex outside a row, so a second point keeps inside by this share of it.
_BACKOFF = 1e-9


@dataclass(frozen=True, eq=False)
class Exact:
    """What the integer program adds: families of candidates, and a bound on the form's cost."""

    families: tuple[np.ndarray, ...] = ()
    form: WorkingForm | None = None
    bound: float = -np.inf

    def proves_optimal(self, x: np.ndarray) -> bool:
        """Say whether a solution's cost meets the bound. One below the bound refutes it."""
        if self.form is None:
            return False
        cost = self.form.cost_of(_coordinates(self.form, x))
        return bool(abs(cost - self.bound) <= _gap(cost))

    def refusal(self, unproven: InfeasibleError) -> InfeasibleError:
        """Return the searches' error, or one with a proof if the program has no point."""
        if self.bound < np.inf:
            return unproven
        _, _, advice = str(unproven).partition("though one may exist. ")
        error = InfeasibleError(
            f"No solution keeps to the risk, whichever scenarios it gives up. {advice}",
            unproven.constraints,
            unproven.scenarios,
            unproven.least_violation,
        )
        error.proven = True
        return error


def exact_candidates(
    problem: ScenarioProblem, risks: np.ndarray, rivals: list[np.ndarray], deadline: Deadline
) -> Exact:
    """Solve the integer program if it is small, from the best point of the ``rivals`` families."""
    rows = problem.rows.factors
    n_written = problem.n_scenarios * (rows.n_joint + rows.fixed.nnz + rows.term_matrix.nnz)
    if problem.convex is not None or n_written > _MOST_WRITTEN or deadline.is_up():
        return Exact()
    try:
        return _solve(Training(problem, Aim(risks, 0), deadline), np.vstack(rivals))
    except NumericalTrouble:
        # The searches' points stand, unproven.
        return Exact()


def _solve(training: Training, rivals: np.ndarray) -> Exact:
    problem = training.form.problem
    usage = training.usage(_coordinates(training.form, rivals))
    usage[[fault is not None for fault in broken_constraints(problem, rivals)]] = np.inf
    costs = np.array([problem.sign * problem.objective_at(x) for x in rivals])
    best = np.lexsort((costs, usage.clip(min=BUDGET)))[0]

    form = working_form(problem, rivals[best], is_near=True)
    assert training.sample.weights is not None
    probabilities = training.sample.weights / total_weight(training.sample)
    table = written_out(form, probabilities, training.aim.rates)
    if not _is_small(table):
        return Exact()

    near = _coordinates(form, rivals[best])
    start = near if usage[best] <= BUDGET else None
    cutoff = np.inf if start is None else form.cost_of(start) + _gap(form.cost_of(start))
    valid_m = big_m_values(table, near, cutoff, training.deadline)
    generous_m = _GENEROUS * np.maximum(table.matrix @ near - table.rhs, 1)
    is_trusted = valid_m <= _LARGEST_M
    table = replace(table, big_m=np.where(is_trusted, valid_m, np.minimum(valid_m, generous_m)))
    points, bound = _outer_approximation(training, table, near, start)

    # A form that lowers one of the model's own big Ms may lack some of its points.
    is_lowered = (form.matrix != working_form(problem, rivals[best]).matrix).nnz > 0
    is_refuted = bound == np.inf and (start is not None or len(points) > 0)
    if is_lowered or is_refuted or not is_trusted.all():
        bound = -np.inf
    return Exact(tuple(form.point(y[None]) for y in points), form, bound)


def _is_small(table: Table) -> bool:
    n_binaries = table.switchable().sum(axis=1)
    return bool(
        n_binaries.max() <= _MOST_IN_GROUP
        and n_binaries.sum() + table.form.problem.integrality.sum() <= _MOST_INTEGERS
        and table.n_coefficients <= _MOST_COEFFICIENTS
    )


def _outer_approximation(
    training: Training, table: Table, near: np.ndarray, start: np.ndarray | None
) -> tuple[list[np.ndarray], float]:
    """Return the points found, and a lower bound on the cost (Duran and Grossmann 1986).

    The integer program chooses scenarios and integers, a continuous program finds the best point
    for that choice, and tangents there correct the integer program's view of a quadratic cost.
    """
    form = table.form
    program = IntegerProgram(table, near)
    most_nodes = _WORK // table.n_coefficients
    points = []
    for _ in range(_ROUNDS):
        if program.n_nodes >= most_nodes or training.deadline.is_up():
            break
        choice = program.solve(start, most_nodes - program.n_nodes, training.deadline)
        if choice is None:
            break
        # HiGHS's tolerance lets a choice exceed the risk by a hair.
        spent = (table.shares * choice.discarded).sum(axis=1)
        if spent.max() > BUDGET:
            group = int(spent.argmax())
            program.add_cover(group, choice.discarded[group])
            continue
        point = _continuous_optimum(table, choice, table.rhs, training.deadline)
        if point is None:
            break
        if point.is_boxed:
            training.refuse_if_unbounded(_coordinates(training.form, form.point(point.y)))
            break
        points.append(point.y)
        sizes = abs(table.matrix) @ np.abs(point.y) + np.abs(table.rhs)
        tighter = table.rhs - _BACKOFF * sizes
        if inner := _continuous_optimum(table, choice, tighter, training.deadline):
            points.append(inner.y)
        if start is None or form.cost_of(point.y) < form.cost_of(start):
            start = point.y
        cost = form.cost_of(start)
        if form.curvature is None or cost - program.bound <= _gap(cost):
            break
        program.add_tangents(point.y)
    return points, program.bound


def _continuous_optimum(
    table: Table, choice: Incumbent, rhs: np.ndarray, deadline: Deadline
) -> Point | None:
    """Solve on the kept scenarios with the integers fixed: no big M or its tolerance remains."""
    program = HighsProgram(table.form, 0, deadline)
    integers = table.form.problem.integrality
    program.lower[integers] = np.round(choice.y[integers])
    program.upper[integers] = np.round(choice.y[integers])
    kept = np.flatnonzero(~choice.discarded[table.group, table.scenario])
    entries = table.matrix[kept].tocoo()
    program.add(LinearRows(entries.row, entries.col, entries.data, rhs[kept]))
    return program.solve()


def _coordinates(form: WorkingForm, x: np.ndarray) -> np.ndarray:
    return (x - form.origin) / form.unit


def _gap(cost: float) -> float:
    """Return the gap that counts as closed. The form's unit of cost serves for a cost near 0."""
    return GAP * max(abs(cost), 1)
