"""The best few values among very many small scenario programs.

More scenarios can only worsen a program's value. So once some of them put it level with or behind
the values at hand, it is ruled out, and its other scenarios start the next program. Those were
never looked at, so the programs stay independent. HiGHS solves the few that survive.
"""

import heapq
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.errors import InfeasibleError, UnboundedError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.progress import progress_bar
from chanceopt.removal.pivot import state
from chanceopt.removal.pivot.engine import suits_kernel
from chanceopt.removal.pivot.rule_out import screen
from chanceopt.removal.run import SECONDS_TO_COMPILE, RemovalRun
from chanceopt.removal.standard_form import standard_form
from chanceopt.removal.units import Units


def best_values(
    supply: Iterable[ScenarioProblem],
    n_programs: int,
    n_scenarios: int,
    rank: int,
    deadline: Deadline | None = None,
) -> list[float] | None:
    """Return the ``rank`` best objectives, best first, of programs cut from ``supply``.

    An unbounded program is infinitely good, and an infeasible one infinitely bad. Returns None if
    the deadline comes first.
    """
    deadline = deadline or Deadline()
    if deadline.is_up():
        return None
    may_screen = deadline.left() > SECONDS_TO_COMPILE or _is_screen_compiled()
    # A heap of merits: objectives with the sign that makes larger better.
    merits, n_done, units = [-np.inf] * rank, 0, None
    with progress_bar(n_programs, "Bounding the optimum") as bar:
        for problem in supply:
            sign, first = 1 if problem.maximize else -1, 0
            is_screened = may_screen and suits_kernel(problem)
            sieve = _Sieve(problem, n_scenarios, units) if is_screened else None
            while n_done < n_programs and merits[0] < np.inf:
                if deadline.is_up():
                    return None
                if sieve:
                    n_ruled_out, first = sieve.run(first, n_programs - n_done, sign * merits[0])
                    n_done += n_ruled_out
                if n_done == n_programs or first + n_scenarios > problem.n_scenarios:
                    break
                merit, found = _solve(problem.take(slice(first, first + n_scenarios)))
                heapq.heappushpop(merits, merit)
                # A solve corrects poor units, and the screen needs good ones as much.
                if sieve and found and (units is None or found.cost_share < units.cost_share):
                    units, sieve = found, _Sieve(problem, n_scenarios, found)
                n_done, first = n_done + 1, first + n_scenarios
            bar.update(n_done - bar.n)
            if n_done == n_programs or merits[0] == np.inf:
                return [sign * merit for merit in sorted(merits, reverse=True)]
    raise ValueError("The supply of scenarios ran out.")


def _is_screen_compiled() -> bool:
    kernel: Any = screen
    return bool(kernel.signatures) or any(
        Path(kernel.stats.cache_path or "").glob("rule_out.*.nbc")
    )


class _Sieve:
    def __init__(self, problem: ScenarioProblem, n_scenarios: int, units: Units | None) -> None:
        self._form, self._length = standard_form(problem, units), n_scenarios
        work = state.new_working_set(self._form, n_scenarios * problem.rows.n_joint)
        all_kept = np.zeros(problem.n_scenarios, dtype=np.uint8)
        vertices = state.new_vertex(work), state.new_vertex(work)
        self._arrays = state.new_scenarios(self._form), work, *vertices, all_kept

    def run(self, first: int, most: int, objective: float) -> tuple[int, int]:
        cutoff = float(np.clip(self._form.cost_of(objective), -state.FAR / 2, state.FAR))
        return screen(*self._arrays, first, self._length, most, cutoff)


def _solve(problem: ScenarioProblem) -> tuple[float, Units | None]:
    """Return a program's merit, and the units that suited it."""
    try:
        run = RemovalRun(problem, 0, "random", np.random.default_rng(0), "highs")
    except InfeasibleError as error:
        if not error.scenarios:
            raise
        return -np.inf, None
    except UnboundedError:
        return np.inf, None
    run.check()
    return (1 if problem.maximize else -1) * problem.objective_at(run.point()), run.form.units
