"""Run every method but the integer program on one market, floor, risk and seed."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from chanceopt.certify.design import Planner
from chanceopt.certify.solve import solve
from chanceopt.removal.discard import discard, warm_up
from chanceopt.study.comparison import rivals
from chanceopt.study.comparison.case import Answer, Case
from chanceopt.study.markets.stored import load_market
from chanceopt.study.storage import save


def main(
    model: Path,
    market: str,
    floor: float,
    risk: float,
    seed: int,
    beta: float,
    sizes: Mapping[str, Any],
    n_draws: int,
    runs: Path,
) -> None:
    """Write a row for each method."""
    case = Case(load_market(model), market, floor, risk, beta, seed)
    warm_up()
    planner = Planner(case.sampler(case.stream("example"), 2), risk, beta)
    methods = {
        "nothing_removed": partial(_certified, case, "apriori", planner.needed("apriori")),
        "greedy": partial(_published_rule, case, "greedy", sizes["published_rules"]),
        "random": partial(_published_rule, case, "random", sizes["published_rules"]),
        "apriori": partial(_certified, case, "apriori", sizes["apriori"]),
        "holdout": partial(_certified, case, "holdout", sizes["holdout"], sizes["held_out"]),
        "default": partial(_default_search, case, sizes.get("default"), sizes["held_out"]),
        "cvar": partial(rivals.cvar, case, sizes["cvar"]),
        "tuned_cvar": partial(rivals.tuned_cvar, case, sizes["cvar"], sizes["held_out"]),
        "normal": partial(rivals.normal_approximation, case),
    }
    save(case.judge(methods, n_draws), runs)


def _published_rule(case: Case, rule: str, n_scenarios: int) -> Answer:
    problem, n_removed = case.sample_and_budget(n_scenarios)
    x = discard(problem, n_removed, rule, case.stream(rule), reinstate=False).x
    return x, {"certificate": "apriori", "n_scenarios": n_scenarios, "n_removed": n_removed}


def _certified(case: Case, method: str, n_scenarios: int, n_holdout: int | None = None) -> Answer:
    sizes = {"n_scenarios": n_scenarios, "n_holdout": n_holdout}
    rng = case.stream(f"{method} {n_scenarios}")
    found = solve(
        case.sampler,
        case.risk,
        case.beta,
        method=method,
        n_scenarios=n_scenarios,
        n_holdout=n_holdout,
        seed=rng,
        rule="priced",
    )
    return found.x, {"certificate": method, **sizes, "n_removed": found.certificate.n_violated}


def _default_search(case: Case, n_scenarios: int | None, n_holdout: int) -> Answer:
    rng = case.stream("default search")
    found = solve(
        case.sampler, case.risk, case.beta, n_scenarios=n_scenarios, n_holdout=n_holdout, seed=rng
    )
    sizes = {"n_scenarios": found.certificate.n_scenarios, "n_holdout": n_holdout}
    return found.x, {"certificate": found.certificate.method, **sizes}
