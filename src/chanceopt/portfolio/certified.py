"""Certified weights: the certificate covers them as rounded, and net of costs."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from chanceopt.certify.certificate import Certificate
from chanceopt.certify.design import holdout_size, training_size
from chanceopt.certify.solve import solve
from chanceopt.errors import InfeasibleError, TooFewScenariosError
from chanceopt.files.notices import listing, notify
from chanceopt.files.size_limits import check_limit
from chanceopt.portfolio.investor.constraints import BUDGET, DEFINITION, Limits
from chanceopt.portfolio.investor.goal import Goal, percent
from chanceopt.portfolio.investor.limits import bound_name, conflict_error
from chanceopt.portfolio.investor.problem import FloorSampler, estimating_problem, floor_problem
from chanceopt.portfolio.investor.rounding import round_weights, rounding_margin
from chanceopt.portfolio.markets.market import Market
from chanceopt.problem.scenario_problem import Sampler, ScenarioProblem

# A margin costs return in proportion to the last place, so it gets two places more.
_TESTED_DECIMALS = 4
_MARGIN_DECIMALS = 6
_MOST_NUMBERS = 5 * 10**8
_MOST_HELD_OUT = 10**9
# Failing draws in training and in the test. Ten times as many add under 2% to the gain.
_FAILURES = 2500, 50_000
_SKETCH_FAILURES = 200, 2500
# The returns that the test may draw.
_MOST_DRAWN = 2 * 10**8


@dataclass(frozen=True)
class Effort:
    """How a certificate is obtained; None leaves the choice to the solver."""

    method: str = "auto"
    n_scenarios: int | None = None
    n_holdout: int | None = None
    decimals: int | None = None
    spacing: int | str | None = None
    search: str = "auto"

    def sized(self, n_failures: tuple[int, int], risk: float, n_assets: int) -> "Effort":
        """Fill in open sizes, so that about so many draws fail in training and in the test."""
        trained, tested = n_failures
        n_scenarios = self.n_scenarios or training_size(trained, risk, n_assets)
        n_holdout = self.n_holdout or holdout_size(tested, risk, _MOST_DRAWN // n_assets)
        return replace(self, n_scenarios=n_scenarios, n_holdout=n_holdout)

    @property
    def is_tested(self) -> bool:
        """Whether the rounded weights themselves are tested on a holdout."""
        return self.method != "apriori"

    @property
    def places(self) -> int:
        """The number of decimal places to round to."""
        default = _TESTED_DECIMALS if self.is_tested else _MARGIN_DECIMALS
        return default if self.decimals is None else self.decimals


def certified_weights(
    scenarios: Market | np.ndarray,
    expected: np.ndarray,
    goal: Goal,
    limits: Limits,
    effort: Effort,
    seed: int,
) -> tuple[np.ndarray, Certificate]:
    """Return the program's variables with rounded weights, and a certificate that covers them.

    A holdout tests the rounded weights. The a-priori theorem is about the unrounded optimum, so
    there each scenario must clear the floor by the most that rounding could then take away.
    A table's training rows supply the ``expected`` returns that are NaN.
    """
    n_numbers = (effort.n_scenarios or 0) * len(limits.frame.constraints["bounds"])
    check_limit("The program", n_numbers, "scenarios times variables", _MOST_NUMBERS)
    check_limit("The holdout", effort.n_holdout or 0, "scenarios", _MOST_HELD_OUT)
    tested, decimals = effort.is_tested, effort.places
    if tested and isinstance(scenarios, Market):
        effort = effort.sized(_FAILURES, goal.risk, len(limits.tickers))
    rounded = partial(round_weights, limits=limits, decimals=decimals)
    certify = partial(
        solve,
        risk=goal.risk,
        beta=goal.beta,
        method=effort.method,
        n_scenarios=effort.n_scenarios,
        n_holdout=effort.n_holdout,
        seed=seed,
        spacing=effort.spacing,
        search=effort.search,
        rounding=rounded if tested else None,
    )
    in_cash, advice = _return_in_cash(limits), _advice(limits, decimals)
    is_safe = in_cash is not None and in_cash >= goal.floor
    try:
        margin_decimals = None if tested else decimals
        solution = certify(programs(scenarios, expected, goal.floor, limits, margin_decimals))
        if in_cash is not None and in_cash > goal.floor:
            advice = "No asset that the limits allow is estimated to return more."
    except InfeasibleError as error:
        if not is_safe:
            raise _in_investors_words(error, goal, limits, advice) from None
        # Cash meets the floor surely, so a second try costs no confidence.
        solution = certify(programs(scenarios, expected, goal.floor, _only_cash(limits)))
    except TooFewScenariosError:
        if not (is_safe and tested):
            raise
        advice = "Use more scenarios, or raise the risk or beta."
        solution = certify(programs(scenarios, expected, goal.floor, _only_cash(limits)))
    x = solution.x if tested else rounded(solution.x)
    if not x[: len(limits.tickers)].any():
        notify(f"No risky portfolio was certified to do better, so all is held in cash. {advice}")
    return x, solution.certificate


def return_at_risk(
    scenarios: Market | np.ndarray,
    objective: np.ndarray,
    expected: np.ndarray,
    goal: Goal,
    limits: Limits,
    effort: Effort,
    seed: int,
    risk: float,
) -> float:
    """Return the expected return that a quick solve certifies at another risk."""
    if isinstance(scenarios, Market) and effort.is_tested:
        effort = replace(effort.sized(_SKETCH_FAILURES, risk, len(expected)), search="margins")
    x, _ = certified_weights(scenarios, objective, replace(goal, risk=risk), limits, effort, seed)
    return limits.net_return(expected, x[: len(limits.names)])


def programs(
    scenarios: Market | np.ndarray,
    expected: np.ndarray,
    floor: float,
    limits: Limits,
    margin_decimals: int | None = None,
) -> ScenarioProblem | Sampler:
    """Return the problem, or a sampler of it, with a margin for rounding if places are given."""

    def problem(returns: np.ndarray) -> ScenarioProblem:
        margin = 0 if margin_decimals is None else rounding_margin(returns, limits, margin_decimals)
        return floor_problem(returns, expected, floor + margin, limits.frame)

    if not isinstance(scenarios, Market):
        if np.isnan(expected).any():
            return estimating_problem(scenarios, expected, floor, limits.frame)
        return problem(scenarios)
    if margin_decimals is None:
        return FloorSampler(scenarios, floor, limits.frame, expected)
    return lambda rng, n: problem(scenarios.sample(rng, n))


def _advice(limits: Limits, decimals: int) -> str:
    remedy = "allow cash" if limits.cash_return is None else "relax a limit"
    remedy = "round to more decimals" if decimals < _TESTED_DECIMALS else remedy
    return f"Lower the floor, raise the risk or {remedy}."


def _only_cash(limits: Limits) -> Limits:
    return replace(limits, lower=np.append(limits.lower[:-1], 1), upper=_all_cash(limits))


def _all_cash(limits: Limits) -> np.ndarray:
    return np.append(np.zeros(len(limits.tickers)), 1.0)


def _return_in_cash(limits: Limits) -> float | None:
    """Return the net return of holding cash alone, if the limits allow that."""
    if limits.cash_return is None or not limits.are_met_by(limits.variables(_all_cash(limits))):
        return None
    return limits.net_return(np.zeros(len(limits.tickers)), _all_cash(limits))


def _in_investors_words(
    error: InfeasibleError, goal: Goal, limits: Limits, advice: str
) -> InfeasibleError:
    names = limits.frame.constraints["names"]
    wording = {name: name for name in (*names.inequalities, BUDGET) if name != DEFINITION}
    defaults = set()
    for name, least, most in zip(limits.names, limits.lower, limits.upper, strict=True):
        wording[f"lower bound of {name}"] = bound_name(name, "least", least)
        wording[f"upper bound of {name}"] = bound_name(name, "most", most)
        defaults |= {bound_name(name, "least", 0), bound_name(name, "most", np.inf)}
    conflict = [text for name, text in wording.items() if name in error.constraints]
    # A long list of bounds that the investor never set would hide the ones to relax.
    own = [text for text in conflict if text not in defaults]
    if conflict and error.proven and not error.scenarios:
        return conflict_error(own if len(own) > 1 else conflict)
    conflict = [text for text in own if text != BUDGET]
    involved = f" These limits are involved: {listing(conflict)}." if conflict else ""
    return InfeasibleError(
        f"No portfolio was found with at most a {percent(goal.risk)} chance of {goal.miss}."
        f"{involved} {advice}",
        tuple(conflict),
        error.scenarios,
        error.least_violation,
    )
