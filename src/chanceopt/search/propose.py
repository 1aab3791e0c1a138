"""Running the searches that suit a problem."""

from collections.abc import Callable

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.projection import projected
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import ChanceOptError, SolverError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.search.families import pareto_front
from chanceopt.search.integers.choices import integer_candidates
from chanceopt.search.integers.local_search import improved_points
from chanceopt.search.margins.search import margin_candidates
from chanceopt.search.nominal import conflict
from chanceopt.search.reselection.search import reselected_candidates
from chanceopt.search.training import Aim, Training

# With so many failures among the training scenarios, a fit to them needs no family to fall back on.
_MANY_FAILURES = 50
# Reselection can afford too few solves if a cold one takes this much work.
_SLOW_SOLVE = 1.0
UNDECIDED = (
    "It is undecided whether a solution exists: branch and bound reached its limit with none. "
    "Give it more with a long time_limit, or raise the risk."
)


def propose(
    problem: ScenarioProblem, aim: Aim, search: str, rng: np.random.Generator, deadline: Deadline
) -> list[np.ndarray]:
    """Return families of points, each from the safest to the cheapest.

    One family comes from margins, which smooth over the training scenarios. Unless ``search`` is
    "margins", another may be fitted to those very scenarios. Only the first family is tested if
    beta cannot be shared. That is the margins', unless even its safest point exceeds the rate.
    """
    try:
        training = Training(problem, aim, deadline)
    except NumericalTrouble as trouble:
        raise _failure(deadline, str(trouble)) from None
    troubles: list[str] = []

    def attempted(run: Callable[[], np.ndarray]) -> np.ndarray:
        # Where the engine fails one search, the other may still succeed.
        try:
            return run()
        except NumericalTrouble as trouble:
            troubles.append(str(trouble))
            return np.zeros((0, problem.n_variables))

    by_margins = integer_candidates if len(training.integers) else margin_candidates
    margins = attempted(lambda: by_margins(training))
    fitted = margins[:0]
    if search == "auto" and not (len(margins) and deadline.is_up()):
        if _suits_reselection(training, margins):
            fitted = attempted(lambda: reselected_candidates(training, rng, margins))
        if len(training.integers) and problem.convex is None:
            margins, fitted = _with_local_search(training, rng, margins, fitted)

    families = [points for points in (margins, fitted) if len(points)]
    if len(families) == 2 and training.usage(margins[:1])[0] > 1:
        families.reverse()
    if families:
        return [projected(problem, training.form.point(points)) for points in families]
    if not troubles and not deadline.timed_out and training.is_infeasible():
        raise conflict(problem)
    raise _failure(deadline, troubles[0] if troubles else "it found no point")


def _suits_reselection(training: Training, margins: np.ndarray) -> bool:
    """Say whether reselection, which needs dozens of solves, can be worth them."""
    if training.is_discrete or not len(margins):
        return True
    if len(training.integers) == len(training.form.cost) and training.form.problem.convex is None:
        # It would solve an integer program for each step that local search takes.
        return False
    is_slow = training.cold_work > _SLOW_SOLVE
    is_slow |= len(training.integers) > 0 and training.has_spent_a_program()
    return not is_slow or training.usage(margins[:1])[0] > 1


def _with_local_search(
    training: Training, rng: np.random.Generator, margins: np.ndarray, reselected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a first and a second family, with the points that local search finds from these.

    With many training failures a fit is as reliable as the margins, so all form one family.
    """
    improved = improved_points(training, rng, np.vstack((margins, reselected)))
    known = {y.tobytes() for y in margins}
    # A second family takes half of beta, so it must bring something new.
    if all(y.tobytes() in known for y in improved):
        return margins, reselected
    fitted = np.vstack((reselected, improved))
    if training.aim.rates.min() * training.n_draws < _MANY_FAILURES:
        return margins, pareto_front(training, fitted, keep_ties=True)
    return pareto_front(training, np.vstack((margins, fitted)), keep_ties=True), fitted[:0]


def _failure(deadline: Deadline, cause: str) -> ChanceOptError:
    if deadline.timed_out:
        return SolverError(
            "No solution was found within the time limit, so it is undecided whether one exists. "
            "Raise time_limit."
        )
    if deadline.left_undecided:
        return SolverError(UNDECIDED)
    return SolverError(
        f"The engine failed on this problem: {cause}. Choose units that bring the numbers closer "
        "together in size, drop limits that are only nominal, and bound the variables."
    )
