"""Solve to a stated risk, in one call."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from chanceopt.certify import methods
from chanceopt.certify.design import SEARCHED, Planner
from chanceopt.certify.one_thread import one_thread
from chanceopt.certify.result import CertifiedSolution
from chanceopt.certify.sampling import CheckedSampler
from chanceopt.certify.sources import Sizes, share_sampler, share_table
from chanceopt.certify.timing import Schedule
from chanceopt.errors import Caution, InputError
from chanceopt.problem.memory import within_memory
from chanceopt.problem.scenario_problem import Sampler, ScenarioProblem
from chanceopt.removal.ledger import RULES
from chanceopt.theory import arguments


def solve(
    source: ScenarioProblem | Sampler,
    risk: float | Mapping[Any, float],
    beta: float = 1e-6,
    *,
    method: str = "auto",
    n_scenarios: int | None = None,
    n_holdout: int | None = None,
    seed: int | np.random.Generator | None = 0,
    rule: str | None = None,
    rounding: Callable[[np.ndarray], np.ndarray] | None = None,
    bound_beta: float | None = None,
    baseline: float = 0.0,
    search: str = "auto",
    time_limit: float | None = None,
    spacing: int | str | None = None,
) -> CertifiedSolution:
    """Return a solution whose violation probability is at most ``risk``, with its certificate.

    Parameters
    ----------
    source : ScenarioProblem or callable
        A fixed set of independent scenarios, or a function of ``(rng, n)`` that returns the
        problem with ``n`` fresh ones. A problem with probabilities is the whole distribution, so
        its violations are summed exactly, and ``beta`` has no part.
    risk : float or dict
        The chance that the solution may break an uncertain constraint; for each group, if the
        problem has several, as one number or by name.
    beta : float
        The chance, over the scenarios, that the certificate is wrong.
    method : {"auto", "apriori", "holdout"}
        "holdout" tests candidates on scenarios that the search never saw. "apriori" relies on a
        theorem about removal. "auto" is the holdout, but for removal whichever uses more risk.
    n_scenarios, n_holdout : int, optional
        How many scenarios to optimise on and to test on.
    seed : int or numpy.random.Generator
    rule : {"priced", "random", "greedy"}, optional
        As in `discard`. Giving one means removal, whose default is "priced".
    rounding : callable, optional
        Turns a solution into the one that you will really use, which the holdout then tests.
        A result that breaks a deterministic constraint is passed over.
    bound_beta : float, optional
        Also bound the true optimum, with confidence ``1 - bound_beta``.
    baseline : float
        The objective of doing nothing. The bound's gap is a share of the gain over it.
    search : {"auto", "margins", "removal"}
        "margins" keeps each row some deviations from its limit. "auto" also chooses which
        scenarios to give up, where that does better. "removal" discards them one by one.
    time_limit : float, optional
        In seconds, for the whole call. The search stops, and the holdout and the bound shrink, to
        fit it. The guarantees hold all the same, and the certificate says that it stopped early.
    spacing : int or "auto", optional
        For a table that is a series: train on its earlier part, and test on later rows that are
        this far apart.

    Raises
    ------
    TooFewScenariosError
        It says how many scenarios are needed, and what risk these could certify.
    InfeasibleError
        If no solution exists, or none was found; its ``proven`` says which.
    UnboundedError
    """
    if not isinstance(risk, Mapping):
        arguments.probability("risk", risk)
    beta, baseline = arguments.probability("beta", beta), arguments.number("baseline", baseline)
    search, rule = _search(search, rule, method)
    sizes = _sizes(method, search, n_scenarios, n_holdout, spacing, rounding)
    if bound_beta is not None:
        arguments.probability("bound_beta", bound_beta)
    schedule = Schedule.within(time_limit, has_bound=bound_beta is not None)
    deadline = schedule.search
    training_rng, search_rng, holdout_rng, bound_rng = arguments.generator(seed).spawn(4)

    supply = source if isinstance(source, ScenarioProblem) else CheckedSampler(source)
    example = supply.example if isinstance(supply, CheckedSampler) else supply
    is_drawn = isinstance(supply, CheckedSampler)
    _refuse_misfits(example, is_drawn, search, sizes, bound_beta)
    risks = example.groups.risks(risk)
    task = methods.Task(risks, beta, search, rule, rounding, search_rng, deadline, schedule.test)
    # Removal writes out every random coefficient, and its sizes must allow for that.
    shape = example.take(slice(2)).tabulated() if search == "removal" else example
    planner = Planner(shape, float(risks.min()), beta)
    with one_thread(), within_memory():
        if example.probabilities is not None:
            return methods.by_summation(example, task)
        if isinstance(supply, CheckedSampler):
            shares = share_sampler(supply, planner, sizes, (training_rng, holdout_rng), deadline)
        else:
            shares = share_table(supply, planner, sizes, training_rng)
        for message in shares.warnings:
            warnings.warn(message, Caution, stacklevel=2)
        if shares.design.method == "apriori":
            solution = methods.by_bound(shares, task, planner.dim)
        else:
            solution = methods.by_holdout(shares, task)
    if bound_beta is None:
        return solution
    # It needs the compiled pivoting engine, which is slow to import.
    from chanceopt.certify.optimality import optimality_bound

    bound = optimality_bound(
        _tabulated(source), float(risks[0]), bound_beta, bound_rng, deadline=schedule.bound
    )
    distance = example.sign * (solution.objective - bound.value)
    gain = abs(solution.objective - baseline)
    bound = replace(bound, gap=distance / gain if gain else None)
    was_short = solution.certificate.stopped_early or schedule.bound.was_short
    certificate = replace(solution.certificate, stopped_early=was_short)
    return replace(solution, certificate=certificate, bound=bound)


def _search(search: str, rule: str | None, method: str) -> tuple[str, str]:
    search = arguments.choice("search", search, ("auto", "margins", "removal"))
    if rule is None and method != "apriori":
        return search, "priced"
    if search == "margins":
        name = "a rule" if rule else 'method="apriori"'
        raise InputError(f'Only removal takes {name}. Drop it, or drop search="margins".')
    return "removal", arguments.choice("rule", "priced" if rule is None else rule, RULES)


def _sizes(
    method: str, search: str, n_scenarios: Any, n_holdout: Any, spacing: Any, rounding: object
) -> Sizes:
    method = arguments.choice("method", method, ("auto", "apriori", "holdout"))
    if n_scenarios is not None:
        n_scenarios = arguments.count("n_scenarios", n_scenarios, 1)
    if n_holdout is not None:
        n_holdout = arguments.count("n_holdout", n_holdout, 1)
    if isinstance(spacing, str) and spacing != "auto":
        raise InputError(f'spacing must be a number of rows or "auto", not {spacing!r}.')
    if spacing is not None and not isinstance(spacing, str):
        spacing = arguments.count("spacing", spacing, 1)
    if not (rounding is None or callable(rounding)):
        raise InputError(f"rounding must be a function of a solution, not {rounding!r}.")
    given = {"n_holdout": n_holdout, "rounding": rounding, "spacing": spacing}
    for name in (name for name, value in given.items() if value is not None):
        if method == "apriori":
            raise InputError(
                f"The a-priori method takes no {name}. Drop it, or use the holdout method."
            )
        method = "holdout"
    return Sizes(method if search == "removal" else SEARCHED, n_scenarios, n_holdout, spacing)


def _refuse_misfits(
    problem: ScenarioProblem, is_drawn: bool, search: str, sizes: Sizes, bound_beta: float | None
) -> None:
    if is_drawn and sizes.spacing is not None:
        raise InputError("spacing is for a table in order of time. A sampler's draws need none.")
    if what := problem.complication:
        if sizes.method == "apriori":
            raise InputError(
                f"The a-priori bound cannot certify a problem with {what}. Leave method at its "
                "default."
            )
        if search == "removal":
            raise InputError(
                f"Removal cannot search a problem with {what}. Use the default search, "
                "without a rule."
            )
        if bound_beta is not None:
            raise InputError(
                f"The optimum of a problem with {what} cannot be bounded. Ask for no bound."
            )
    if bound_beta is not None and sizes.spacing is not None:
        raise InputError("The optimality bound needs independent rows. Drop it, or the spacing.")
    if problem.probabilities is not None and (
        sizes.n_scenarios or sizes.n_holdout or sizes.spacing
    ):
        raise InputError(
            "Scenarios with probabilities are the whole distribution, and are not shared out. Drop "
            "n_scenarios, n_holdout and spacing."
        )


def _tabulated(source: ScenarioProblem | Sampler) -> ScenarioProblem | Sampler:
    if isinstance(source, ScenarioProblem):
        return source.tabulated()
    return lambda rng, n: source(rng, n).tabulated()
