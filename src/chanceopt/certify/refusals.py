"""What to say when no candidate is certified."""

import math

import numpy as np
from scipy.special import betainccinv

from chanceopt.certify.design import Design
from chanceopt.engines.deadline import Deadline
from chanceopt.errors import (
    ChanceOptError,
    InfeasibleError,
    InputError,
    SolverError,
    TooFewScenariosError,
)
from chanceopt.problem.scenario_problem import Problem
from chanceopt.search.propose import UNDECIDED


def blame_the_limit(deadline: Deadline) -> None:
    """Raise an error if the time ran out, since more of it may be all that is needed."""
    if deadline.was_short:
        raise SolverError("No solution was certified within the time limit. Raise it.")


def unless_undecided(error: ChanceOptError, deadline: Deadline) -> ChanceOptError:
    """Return the error, unless it blames the problem where branch and bound only gave up."""
    if isinstance(error, InfeasibleError) and not error.proven and deadline.left_undecided:
        least = 100 * (error.least_violation or 0)
        return SolverError(f"{UNDECIDED} The least violation reached was {least:.3g}%.")
    return error


def nothing_found(
    problem: Problem,
    point: np.ndarray,
    rates: np.ndarray,
    risks: np.ndarray,
    more: str = "",
) -> InfeasibleError:
    """Return the error for a best point that has these rates, by group."""
    group = int(np.argmax(rates / risks))
    where = f" in the group {problem.groups.names[group]!r}" if len(risks) > 1 else ""
    own = problem.rows.tally(point[None], problem.groups, problem.probabilities)
    worst = int(np.argmax(own.rows[0] * (problem.groups.of_row == group)))
    tight = _tight_limits(problem, point)
    named = problem.rows.n_joint > 1 or problem.names.joint_rows
    more += f" There, {problem.names.joint_row(worst)} fails most." if named else ""
    more += f" These limits bind: {', '.join(tight[:6])}." if tight else ""
    return InfeasibleError(
        f"No solution was found that can be certified at a risk of {100 * risks[group]:g}%{where}, "
        f"though one may exist. The least violation reached was {100 * rates[group]:.3g}%.{more} "
        "Raise the risk, or relax a constraint.",
        constraints=tight,
        scenarios=tuple(np.flatnonzero(problem.violations(point)).tolist()),
        least_violation=float(rates[group]),
    )


def _tight_limits(problem: Problem, x: np.ndarray) -> tuple[str, ...]:
    """Name the inequalities, and the bounds other than 0, that a point meets with equality."""
    names, slack = problem.names, problem.b_ub - problem.A_ub @ x
    rows = np.flatnonzero(slack <= 1e-7 * (abs(problem.A_ub) @ np.abs(x))).tolist()
    bounds = [
        f"{side} bound of {names.variable(j)}"
        for side, ends in (("lower", problem.lower), ("upper", problem.upper))
        for j in np.flatnonzero(np.isclose(x, ends, rtol=1e-4, atol=0) & (x != 0)).tolist()
    ]
    return *map(names.inequality, rows), *bounds


def unproven(error: InfeasibleError, rate: float, deadline: Deadline) -> InfeasibleError:
    """Return removal's error, reworded if other scenarios' removal might have helped."""
    if not error.scenarios:
        return error
    blame_the_limit(deadline)
    conflict = str(error).removeprefix("The scenarios make the problem infeasible. ")
    return InfeasibleError(
        f"Removal found no solution that violates at most {100 * rate:.3g}% of the scenarios, "
        f"though one may exist; the default search looks further. {conflict}",
        error.constraints,
        error.scenarios,
        least_violation=math.nan,
    )


def none_passed(
    training: Problem,
    design: Design,
    points: np.ndarray,
    counts: np.ndarray,
    risks: np.ndarray,
    beta: float,
) -> ChanceOptError:
    """Return the error for a test that the first of ``points`` failed, with counts by group."""
    n_holdout, best = design.n_holdout, int(np.argmin((counts / risks).max(axis=1)))
    for row in training.rows.blurred(points[0]).tolist():
        return InputError(
            f"The uncertain numbers of {training.names.joint_row(row)} are lost in the rounding of "
            "much larger terms. Measure the variables from a typical value, or make the row "
            "deterministic."
        )
    failed = int(counts[0].max())
    certifiable = (
        float(betainccinv(failed + 1, n_holdout - failed, beta)) if failed < n_holdout else 1
    )
    certifiable = math.ceil(certifiable * 1e4) / 1e4
    rates, hint = counts[best] / n_holdout, ""
    if certifiable < 1:
        hint = f" These scenarios could certify a risk of about {100 * certifiable:g}%."
    if (rates >= risks).any() and training.violations(points[best]).any():
        return nothing_found(training, points[best], rates, risks, hint)
    # Either the test is too short for so small a gap to the risk, or the training was.
    gap = float((1 - rates / risks).min())
    factor = 2 * (failed + 1) / (design.allowed + 1)
    needed = round(factor * design.n_scenarios) + n_holdout
    if gap > 0:
        needed = round(max(4 * math.log(1 / beta) / (risks.min() * gap**2), 2 * n_holdout))
    return TooFewScenariosError(
        f"No solution was certified: even the safest found violates {failed} of {n_holdout} "
        f"held-out scenarios, which is too many to show the risk.{hint} About {needed} scenarios "
        f"may do, not {design.n_scenarios + n_holdout}.",
        needed,
        certifiable,
    )
