"""The solutions along a removal path that a holdout will test, from the most conservative on."""

import math

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.errors import UnboundedError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.progress import progress_bar
from chanceopt.removal.obstacles import start_run
from chanceopt.removal.precision import require_digits
from chanceopt.removal.run import engine_in_time


def path_candidates(
    problem: ScenarioProblem,
    rate: float,
    n_holdout: int,
    rule: str,
    rng: np.random.Generator,
    deadline: Deadline,
) -> list[np.ndarray]:
    """Return distinct points, closest together where the test is likely to stop."""
    stops = _stops(problem.n_scenarios, n_holdout, rate)
    run = start_run(problem, stops[-1], rule, rng, engine_in_time(deadline), deadline)
    points, reinstated_at = [run.point()], 0
    with progress_bar(run.budget, "Removing scenarios") as bar:
        for stop in stops:
            try:
                run.advance(stop)
                bar.update(max(0, run.n_removed - bar.n))
                # Reinstating costs a pass over all scenarios, and little changes between stops.
                for _ in range(8 if stop - reinstated_at > run.budget / 8 else 0):
                    n_met, reinstated_at = run.reinstate(), stop
                    run.advance(stop)
                    if n_met <= stop / 50:
                        break
            except UnboundedError:
                # Beyond the rate that can pass, it says nothing about the problem as posed.
                if run.n_removed < rate * problem.n_scenarios:
                    raise
                return points
            if not np.array_equal(point := run.point(), points[-1]):
                points.append(point)
            if deadline.timed_out:
                break
    run.check()
    # The holdout forgives rounding error, which must be a tiny share of the rows' spread.
    require_digits(problem, run.point(), 1e-8)
    return points


def _stops(n_scenarios: int, n_holdout: int, rate: float) -> list[int]:
    """Return about 50 numbers of removals, rising to a little beyond ``rate``."""
    noise = n_scenarios * math.sqrt(rate * (1 - rate) * (1 / n_scenarios + 1 / n_holdout))
    last = min(n_scenarios - 1, math.ceil(rate * n_scenarios + 3 * noise))
    stops, back = [], 0.0
    while back < last:
        stops.append(last - int(back))
        back += max(1, noise / 4, back * (0.08 if back < last / 5 else 0.25))
    return [0, *reversed(stops)]
