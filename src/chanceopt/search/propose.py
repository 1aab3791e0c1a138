"""Running the searches that suit a problem."""

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.projection import projected
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import SolverError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.search.integers.search import integer_candidates
from chanceopt.search.margins.search import margin_candidates
from chanceopt.search.reselection.search import reselected_candidates
from chanceopt.search.training import Aim, Training, conflict


def propose(
    problem: ScenarioProblem, aim: Aim, search: str, rng: np.random.Generator, deadline: Deadline
) -> list[np.ndarray]:
    """Return families of points, each from the safest to the boldest, the more trusted first."""
    troubles, training = [], None
    margins = reselected = np.zeros((0, problem.n_variables))
    try:
        training = Training(problem, aim, deadline)
        has_integers = len(training.integers) > 0
        margins = integer_candidates(training) if has_integers else margin_candidates(training)
    except NumericalTrouble as trouble:
        troubles.append(trouble)
    try:
        if training and search == "auto" and not (len(margins) and deadline.is_up()):
            reselected = reselected_candidates(training, rng, margins)
    except NumericalTrouble as trouble:
        troubles.append(trouble)
    if training and (len(margins) or len(reselected)):
        families = [training.form.point(points) for points in (margins, reselected) if len(points)]
        if len(families) == 2 and training.usage(margins[:1])[0] > 1:
            families.reverse()
        return [projected(problem, points) for points in families]
    if deadline.timed_out:
        raise SolverError("No solution was found within the time limit. Raise time_limit.")
    if training and not troubles and training.is_infeasible():
        raise conflict(problem)
    raise SolverError(
        f"The engine failed on this problem: {troubles[0] if troubles else 'it found no point'}. "
        "Choose units that bring the numbers closer together in size, drop limits that are only "
        "nominal, and bound the variables."
    )
