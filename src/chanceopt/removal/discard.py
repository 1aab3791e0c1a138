"""Solve a scenario program with some of its scenarios discarded."""

from dataclasses import dataclass, replace

import numpy as np

from chanceopt.errors import InputError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.progress import progress_bar
from chanceopt.removal.best.search import best_run
from chanceopt.removal.bounding_programs import best_values
from chanceopt.removal.ledger import RULES
from chanceopt.removal.obstacles import PersistentRun
from chanceopt.removal.precision import require_digits
from chanceopt.removal.run import RemovalRun
from chanceopt.removal.standard_form import BINDING
from chanceopt.theory import arguments


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum over the scenarios that were kept.

    Attributes
    ----------
    x : ndarray
    objective : float
    removed : ndarray of int
        The scenarios that are out, in the order of their removal.
    violated : ndarray of int
        The scenarios that ``x`` violates, sorted. All are among ``removed``.
    path : ndarray
        The objective after each of those removals.
    binding : ndarray of int
        The kept scenarios that ``x`` meets with equality, sorted.
    engine : str
        The engine that finished the work.
    """

    x: np.ndarray
    objective: float
    removed: np.ndarray
    violated: np.ndarray
    path: np.ndarray
    binding: np.ndarray
    engine: str


def discard(
    problem: ScenarioProblem,
    k: int,
    rule: str = "greedy",
    seed: int | np.random.Generator | None = None,
    reinstate: bool = True,
    engine: str = "pivot",
) -> Solution:
    """Remove up to ``k`` binding scenarios, one after another, and return the optimum.

    Fewer are removed if none is left that binds.

    Parameters
    ----------
    problem : ScenarioProblem
    k : int
        Less than the number of scenarios.
    rule : {"greedy", "random", "priced", "best"}
        Remove the binding scenario whose removal gains most (the lowest index among ties), or one
        drawn uniformly, or one drawn from the joint row whose dual promises most.
        "best" improves on "greedy" by restarts and local search, and needs no point that meets
        all scenarios. It always reinstates. Its removals have no order, so its path is level.
    seed : int or numpy.random.Generator, optional
        For the rules that draw. The same seed gives the same path on both engines, except
        under "priced" where the duals are not unique. For "best", the default is 0.
    reinstate : bool
        Put back removed scenarios that are met again, and go on until ``k`` are violated or
        nothing more is gained. Scenarios that tie then leave together. Without this,
        the rules are those of Pagnoncelli, Reich and Campi (2012).
    engine : {"pivot", "highs"}
        "pivot" hands large sparse problems to HiGHS.

    Raises
    ------
    InfeasibleError
        If no point meets all the scenarios. It names a conflict. For "best", if none was
        found that meets all but ``k``.
    UnboundedError
        If the objective has no limit, at the start or after a removal.
    """
    problem = require_problem(problem)
    k = arguments.removals("k", k, problem.n_scenarios)
    rule = arguments.choice("rule", rule, (*RULES, "best"))
    engine = arguments.choice("engine", engine, ("pivot", "highs"))
    if rule == "best":
        rng = arguments.generator(0 if seed is None else seed)
        found = finish(problem, best_run(problem, k, rng, engine))
        level = np.full(len(found.removed), found.objective)
        return replace(found, removed=np.sort(found.removed), path=level)
    kind = PersistentRun if reinstate else RemovalRun
    run = kind(problem, k, rule, arguments.generator(seed), engine, bool(reinstate))
    return finish(problem, run, reinstate)


def finish(problem: ScenarioProblem, run: RemovalRun, reinstate: bool = True) -> Solution:
    """Spend a run's budget, and return its checked optimum."""
    with progress_bar(run.budget - run.n_removed, "Removing scenarios") as bar:
        run.advance(run.budget, bar.update)
        if reinstate:
            run.spend_budget()
    least, x, removed = run.check(), run.point(), run.removed
    require_digits(run.form.problem, x)
    violated = np.sort(removed[least[removed] < -BINDING])
    least[removed] = np.inf
    binding = np.flatnonzero(least <= BINDING)
    return Solution(x, problem.objective_at(x), removed, violated, run.path, binding, run.engine)


def require_problem(problem: object) -> ScenarioProblem:
    if not isinstance(problem, ScenarioProblem):
        raise InputError(f"Expected a ScenarioProblem, not {type(problem).__name__}.")
    if problem.complication:
        raise InputError(
            f"Discarding a fixed number of scenarios cannot handle {problem.complication}. "
            "Use solve, which can."
        )
    return problem.tabulated()


def warm_up() -> None:
    """Compile the kernel, or load it from its cache."""
    problem = ScenarioProblem([1.0], [[-1.0]], [-1.0, -2.0, -3.0])
    discard(problem, 1)
    best_values([problem], n_programs=3, n_scenarios=1, rank=1)
