"""The best choice of scenarios to discard, by integer programming."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.linear_program import Status
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InfeasibleError, InputError, SolverError, UnboundedError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.discard import Solution, finish, require_problem
from chanceopt.removal.exact.big_m import Effort, OutOfTime
from chanceopt.removal.exact.program import IntegerProgram
from chanceopt.removal.obstacles import start_run
from chanceopt.removal.pivot.engine import is_compiled
from chanceopt.removal.run import RemovalRun
from chanceopt.removal.standard_form import StandardForm, standard_form
from chanceopt.theory import arguments

# Small linear programs spent on big-M values, for each second of the time limit. Counting them
# rather than timing them gives every machine the same integer program.
_PROGRAMS_PER_SECOND = 1000
# The greedy start gets at least this long, so that a tiny limit still returns a fair answer.
_LEAST_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class ExactSolution:
    """The best solution found, and a bound on the best there is.

    Attributes
    ----------
    x : ndarray
    objective : float
    bound : float
        No solution that violates at most k of these scenarios has a better objective. Infinite
        if the time ran out before any bound was known.
    violated : ndarray of int
    optimal : bool
        Whether the search finished, so that ``bound`` meets ``objective``.
    """

    x: np.ndarray
    objective: float
    bound: float
    violated: np.ndarray
    optimal: bool


def solve_exact(problem: ScenarioProblem, k: int, time_limit: float = 60) -> ExactSolution:
    """Find the best solution that violates at most ``k`` scenarios, within a time limit.

    This is program (5) of Pagnoncelli, Reich and Campi (2012), with a binary variable for each
    scenario. The search starts from the greedy rule's answer, so it returns no worse one if that
    had time to finish. It proves the optimum for some hundreds of scenarios, or a few thousand if
    only right-hand sides are random. The variables must be continuous.

    Parameters
    ----------
    problem : ScenarioProblem
    k : int
    time_limit : float
        In seconds, from the call on. HiGHS looks at the clock only between steps, so it may
        overrun.
    """
    if not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}.")
    deadline = Deadline(time_limit)
    greedy_deadline = Deadline(max(time_limit, _LEAST_SECONDS))
    problem = require_problem(problem)
    k = arguments.removals("k", k, problem.n_scenarios)
    # Compiling the kernel could take all the time there is, and both engines take the same path.
    engine = "pivot" if is_compiled() else "highs"
    form, best = _greedy_start(problem, k, engine, greedy_deadline)
    effort = Effort(_PROGRAMS_PER_SECOND * min(time_limit, 3600), deadline)
    status, dropped, least = _search(form, k, best, effort)
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible) and best:
        raise UnboundedError(f"Without some {k} scenarios the problem is unbounded. Add a bound.")
    found = None if dropped is None else _solution_without(problem, dropped, engine)
    if found and (best is None or problem.sign * (found.objective - best.objective) < 0):
        best = found
    if best is None:
        if status == Status.kTimeLimit:
            raise SolverError(f"No solution was found in {time_limit:g} s. Raise time_limit.")
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            raise InfeasibleError(f"No point meets all but {k} of the scenarios. Raise k.")
    if best is None or status not in (Status.kOptimal, Status.kTimeLimit):
        raise SolverError(
            "HiGHS could not solve the integer program. Tighten the variables' bounds."
        )
    cost = form.cost_of(best.objective)
    optimal = status == Status.kOptimal and cost - least <= 1e-6 * max(1, abs(cost))
    bound = float(form.objective(np.array(min(cost, least))))
    return ExactSolution(best.x, best.objective, bound, best.violated, bool(optimal))


def _greedy_start(
    problem: ScenarioProblem, k: int, engine: str, deadline: Deadline
) -> tuple[StandardForm, Solution | None]:
    try:
        run = start_run(problem, k, "greedy", np.random.default_rng(0), engine, deadline)
    except InfeasibleError as error:
        if not error.scenarios:
            raise
        return standard_form(problem), None
    solution = finish(problem, run)
    return run.form, solution


def _search(
    form: StandardForm, k: int, best: Solution | None, effort: Effort
) -> tuple[Status, np.ndarray | None, float]:
    """Return how the search ended, the scenarios that it drops, and its bound on the cost."""
    start = form.coordinates(best.x) if best else None
    try:
        effort.check()
        model = IntegerProgram(form, k, start, effort)
    except OutOfTime:
        return Status.kTimeLimit, None, -np.inf
    except NumericalTrouble as trouble:
        raise SolverError(f"HiGHS failed on this problem: {trouble}. Tighten its bounds.") from None
    if best and start is not None:
        model.suggest(start, best.violated)
    seconds = max(effort.deadline.left(), 0.01)
    # The smaller searches that HiGHS starts on its way know only the limit that they began with.
    model.program.set_options(time_limit=seconds)
    status = model.program.run(seconds)
    # Stopped before its search began, HiGHS has no bound to report.
    info = model.program.highs.getInfo()
    least = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -np.inf
    return status, model.dropped(), least


def _solution_without(
    problem: ScenarioProblem, dropped: np.ndarray, engine: str
) -> Solution | None:
    """Solve again as a linear program, so that no integrality tolerance is in the answer."""
    rng = np.random.default_rng(0)
    try:
        run = RemovalRun(problem, len(dropped), "greedy", rng, engine, removed=dropped)
    except InfeasibleError:
        return None
    return finish(problem, run, reinstate=False)
