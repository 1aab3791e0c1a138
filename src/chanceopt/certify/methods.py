"""The three ways to a certificate: the a-priori bound, a holdout test, and exact summation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chanceopt.certify import holdout, refusals
from chanceopt.certify.certificate import ASSUMPTIONS, SAMPLING, SPACED, Certificate
from chanceopt.certify.result import CertifiedSolution, solution_at
from chanceopt.certify.sources import Shares
from chanceopt.certify.timing import seconds_each
from chanceopt.engines.deadline import Deadline
from chanceopt.errors import InfeasibleError, InputError, SolverError
from chanceopt.problem.feasibility import ACCURACY, broken_constraints, least_size
from chanceopt.problem.scenario_problem import Problem
from chanceopt.search.propose import propose
from chanceopt.search.training import Aim
from chanceopt.search.weighted.search import Exact, exact_candidates
from chanceopt.theory.holdout import fewest_scenarios, max_violations

# A point that met the constraints to a tenth of this must meet them to this once it is rounded.
_EXACT = 1e-9
# The test may take this long even if the search has overrun, since a tiny one seldom passes.
_LEAST_TEST_SECONDS = 0.5


@dataclass(frozen=True)
class Task:
    """What is to be certified, and how to search. ``risks`` is by group.

    ``deadline`` is the search's, and records whether the time limit cut anything short.
    """

    risks: np.ndarray
    beta: float
    search: str
    rule: str
    rounding: Callable[[np.ndarray], np.ndarray] | None
    rng: np.random.Generator
    deadline: Deadline
    test_deadline: Deadline


def by_bound(shares: Shares, task: Task, dim: int) -> CertifiedSolution:
    """Remove as many scenarios as the a-priori bound allows. Fewer, in less time, hold too."""
    from chanceopt.removal.discard import finish
    from chanceopt.removal.obstacles import start_run
    from chanceopt.removal.run import engine_in_time

    problem, n_scenarios = shares.training.tabulated(), shares.design.n_scenarios
    try:
        engine = engine_in_time(task.deadline)
        run = start_run(problem, shares.design.allowed, task.rule, task.rng, engine, task.deadline)
    except InfeasibleError as error:
        raise refusals.unproven(error, shares.design.allowed / n_scenarios, task.deadline) from None
    found = finish(problem, run)
    _usable(problem, [found.x[None]], rounding=None)
    certificate = _certificate(shares, task, len(found.violated), dim=dim)
    counts = np.zeros(problem.rows.n_joint)
    if len(found.violated):
        counts = problem.rows.take(found.violated).tally(found.x[None], problem.groups).rows[0]
    return solution_at(problem, found.x, certificate, counts / n_scenarios)


def by_holdout(shares: Shares, task: Task) -> CertifiedSolution:
    """Test families of candidates at equal shares of beta, and keep the best that passes.

    The families and their order are fixed before any held-out scenario is read. Each is tested up
    to its first failure, so a false pass needs its first bad point to pass: a binomial event of
    at most its share of beta. By the union bound all points that pass then hold together, and
    choosing among them costs nothing.
    """
    problem = _with_mean_objective(shares.training)
    is_timed = np.isfinite(task.test_deadline.left())
    if is_timed:
        # The searches aim at the test's size, so most of any cut must come before them.
        seconds = task.test_deadline.left() - max(task.deadline.left(), 0)
        shares = _shortened(shares, task, seconds, holdout.guess_seconds(problem))
    families = _families(problem, shares.design.n_holdout, task)
    if is_timed:
        pace = _pace_of_test(problem, np.vstack(families), task.test_deadline)
        shares = _shortened(shares, task, task.test_deadline.left(), pace)
    n_holdout = shares.design.n_holdout
    allowed = holdout.allowed_counts(n_holdout, task.risks, task.beta / len(families))
    if allowed.min() < 0:
        # At a share of beta, not even a count of 0 would pass. That depends on the sizes alone.
        families = families[:1]
        allowed = holdout.allowed_counts(n_holdout, task.risks, task.beta)
    points = np.vstack(families)
    counts = holdout.tally(shares.held_out(n_holdout, points), points, problem.groups, n_holdout)
    passed = holdout.passing(counts.groups, [len(family) for family in families], allowed)
    if not len(passed):
        refusals.blame_the_limit(task.deadline)
        limits = counts.groups, task.risks, task.beta / len(families)
        error = refusals.none_passed(problem, shares.design, points, *limits)
        raise refusals.unless_undecided(error, task.deadline)
    best = passed[_cheapest(problem, points[passed])]
    certificate = _certificate(
        shares,
        task,
        int(problem.violations(points[best]).sum()),
        n_holdout=n_holdout,
        n_holdout_violated=int(counts.groups[best].max()),
        violation=_by_group(problem, counts.groups[best] / n_holdout),
    )
    return solution_at(problem, points[best], certificate, counts.rows[best] / n_holdout)


def by_summation(table: Problem, task: Task) -> CertifiedSolution:
    """Add up the probabilities of the scenarios that each candidate violates."""
    problem = _with_mean_objective(table)
    proposed = propose(problem, Aim(task.risks, 0), task.search, task.rng, task.deadline)
    exact = Exact()
    if task.search == "auto":
        exact = exact_candidates(problem, task.risks, proposed, task.deadline)
    points = np.vstack(_usable(problem, [*proposed, *exact.families], task.rounding))
    chances = problem.rows.tally(points, problem.groups, problem.probabilities)
    # Probabilities that add up to the risk on paper may exceed it by rounding.
    usage = (chances.groups / task.risks).max(axis=1)
    if not len(passed := np.flatnonzero(usage <= 1 + 1e-12)):
        refusals.blame_the_limit(task.deadline)
        least = int(usage.argmin())
        error = refusals.nothing_found(problem, points[least], chances.groups[least], task.risks)
        raise refusals.unless_undecided(exact.refusal(error), task.deadline)
    best = passed[_cheapest(problem, points[passed])]
    certificate = Certificate(
        _by_group(problem, task.risks),
        0.0,
        "exact",
        ASSUMPTIONS["exact"],
        problem.n_scenarios,
        int(problem.violations(points[best]).sum()),
        violation=_by_group(problem, chances.groups[best]),
        stopped_early=task.deadline.was_short,
        optimal=exact.proves_optimal(points[best]),
    )
    return solution_at(problem, points[best], certificate, chances.rows[best])


def _with_mean_objective(problem: Problem) -> Problem:
    """Fix an uncertain objective at the mean of these scenarios, which are not held-out ones."""
    if problem.at_mean is None:
        return problem
    mean = np.average(problem.rows.table, axis=0, weights=problem.probabilities)
    return problem.at_mean(mean).replace(
        rows=problem.rows, probabilities=problem.probabilities, groups=problem.groups
    )


def _shortened(shares: Shares, task: Task, seconds: float, pace: float) -> Shares:
    """Return the shares with no more held out than ``seconds`` can test, at ``pace`` for each."""
    risk = float(task.risks.min())
    affordable = max(seconds, _LEAST_TEST_SECONDS) / (pace + shares.seconds_to_draw)
    n_holdout = max(int(affordable), holdout.AMPLE * fewest_scenarios(0, risk, task.beta))
    if n_holdout >= shares.design.n_holdout:
        return shares
    task.deadline.was_short = True
    allowed = max_violations(n_holdout, risk, task.beta)
    return replace(shares, design=replace(shares.design, n_holdout=n_holdout, allowed=allowed))


def _pace_of_test(training: Problem, points: np.ndarray, deadline: Deadline) -> float:
    """Return the seconds that these points take on a scenario, as timed on the training ones."""

    def trial(n: int) -> None:
        training.rows.take(slice(n)).tally(points, training.groups)

    return seconds_each(trial, training.n_scenarios, deadline)


def _families(problem: Problem, n_holdout: int, task: Task) -> list[np.ndarray]:
    allowed = holdout.allowed_counts(n_holdout, task.risks, task.beta)
    if task.search != "removal":
        # A test is likeliest to stop halfway between its last pass and its first failure.
        aim = Aim((allowed + 0.5) / n_holdout, n_holdout)
        return _usable(
            problem, propose(problem, aim, task.search, task.rng, task.deadline), task.rounding
        )
    from chanceopt.removal.path import path_candidates

    rate = float(allowed[0] / n_holdout)
    try:
        points = path_candidates(
            problem.tabulated(), rate, n_holdout, task.rule, task.rng, task.deadline
        )
    except InfeasibleError as error:
        raise refusals.unproven(error, rate, task.deadline) from None
    return _usable(problem, [np.array(points)], task.rounding)


def _usable(
    problem: Problem, families: list[np.ndarray], rounding: Callable | None
) -> list[np.ndarray]:
    """Return the points as they will be used, if they keep the linear constraints.

    Convex constraints are checked after rounding only. The user's model confirms the answer later.
    """
    usable, broken = [], None
    for points in families:
        tolerance = np.full((len(points), 1), ACCURACY)
        if rounding:
            # Rounding may not use the leeway that is meant for the engines.
            was_exact = [not fault for fault in broken_constraints(problem, points, _EXACT / 10)]
            tolerance[was_exact] = _EXACT
            points = np.array([_rounded(point, rounding) for point in points])
        faults = broken_constraints(problem, points, tolerance)
        if rounding and problem.convex:
            size = least_size(problem, points)
            faults = [
                fault or problem.convex.broken(x, size)
                for fault, x in zip(faults, points, strict=True)
            ]
        broken = broken or next(filter(None, faults), None)
        if not all(faults):
            usable.append(points[[fault is None for fault in faults]])
    if usable:
        return usable
    if rounding:
        raise InputError(
            f"Every solution breaks a deterministic constraint once it is rounded, such as "
            f"{broken}. Round in a way that keeps them, or declare integer variables."
        )
    raise SolverError(
        f"Every solution found breaks {broken} by more than rounding. Choose units that bring "
        "the numbers closer together in size, or lower a big M."
    )


def _rounded(point: np.ndarray, rounding: Callable) -> np.ndarray:
    rounded = np.asarray(rounding(point.copy()), dtype=float)
    if rounded.shape != point.shape or not np.isfinite(rounded).all():
        raise InputError(f"rounding must return {len(point)} finite numbers, one a variable.")
    return rounded


def _cheapest(problem: Problem, points: np.ndarray) -> int:
    return int(np.argmin([problem.sign * problem.objective_at(point) for point in points]))


def _by_group(problem: Problem, values: np.ndarray) -> Any:
    if len(values) == 1:
        return float(values[0])
    return dict(zip(problem.groups.names, values.tolist(), strict=True))


def _certificate(shares: Shares, task: Task, n_violated: int, **evidence: Any) -> Certificate:
    method, spaced = shares.design.method, SPACED.format(shares.spacing)
    return Certificate(
        _by_group(shares.training, task.risks),
        task.beta,
        method,
        tuple(spaced if shares.spacing and a == SAMPLING else a for a in ASSUMPTIONS[method]),
        shares.design.n_scenarios,
        n_violated,
        spacing=shares.spacing,
        stopped_early=task.deadline.was_short,
        warnings=shares.warnings,
        **evidence,
    )
