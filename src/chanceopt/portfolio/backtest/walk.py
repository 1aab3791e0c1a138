"""A walk-forward backtest: refit on the past alone, then see whether the floor held."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chanceopt.errors import ChanceOptWarning, InfeasibleError, InputError, TooFewScenariosError
from chanceopt.files.notices import Caution, notify
from chanceopt.files.prices.selection import DateLike
from chanceopt.portfolio.certified import Effort, certified_weights
from chanceopt.portfolio.investor.constraints import Limits
from chanceopt.portfolio.investor.cvar import solve_cvar
from chanceopt.portfolio.investor.goal import Goal, warn_if_absurd
from chanceopt.portfolio.investor.limits import ConflictError, build_limits
from chanceopt.portfolio.markets.market import Market
from chanceopt.portfolio.markets.periods import History, Span, regular_history
from chanceopt.portfolio.markets.sources import MODELS, from_history, missing_prices
from chanceopt.problem.memory import within_memory
from chanceopt.progress import progress_bar
from chanceopt.theory.arguments import choice, count
from chanceopt.theory.holdout import max_violations

STRATEGIES = ("certified", "cvar", "equal")
# A backtest solves hundreds of problems, so each is smaller than a single portfolio's.
_SCENARIOS_PER_RISK = 1000
_HOLDOUT_PER_SCENARIO = 10
_MOST_SCENARIOS = 200_000


@dataclass(frozen=True, eq=False)
class Backtest:
    """What each strategy chose at each start, and what became of it.

    ``periods`` has the columns start, end, strategy, expected_return (the model's),
    realized_return, missed, cash and solved. ``weights`` has the same rows, and a column per
    asset. Where a strategy found no portfolio, solved is False and the numbers are missing.
    ``overlap`` is the number of starts within one horizon.
    """

    periods: pd.DataFrame
    weights: pd.DataFrame
    goal: Goal
    overlap: int


def backtest(
    prices: pd.DataFrame,
    floor: float = 0.95,
    risk: float = 0.05,
    *,
    beta: float = 1e-6,
    horizon: str = "12m",
    lookback: str = "10y",
    step: str | None = None,
    start: DateLike = None,
    end: DateLike = None,
    model: str = "lognormal",
    n_scenarios: int | None = None,
    seed: int = 0,
    strategies: Sequence[str] = STRATEGIES,
    search: str | None = None,
    **limit_options: Any,
) -> Backtest:
    """Every ``step``, fit on the last ``lookback``, buy with cash, and hold for the horizon.

    The strategies are the certified portfolio; the best one whose CVaR at ``risk`` meets the floor
    in the same model and limits; and equal weights in the risky assets, which know no limits.
    ``step`` defaults to a quarter of the horizon, and ``search`` is that of ``solve``. The rest is
    as in ``optimize_portfolio``.
    """
    goal = Goal.checked(floor, risk, beta, horizon)
    model, seed = choice("model", model, MODELS), count("seed", seed, 0)
    history = regular_history(prices, Span.parse(horizon), start, end)
    if n_scenarios is None:
        n_scenarios = min(round(_SCENARIOS_PER_RISK / goal.risk), _MOST_SCENARIOS)
    n_scenarios = count("n_scenarios", n_scenarios, 1)
    # Only the bootstrap can have the lumpy tails that margins alone would handle badly.
    search = search or ("auto" if model == "bootstrap" else "margins")
    effort = Effort("holdout", n_scenarios, _HOLDOUT_PER_SCENARIO * n_scenarios, search=search)
    # The first lookback sets the length of a day, so that later dates change no earlier choice.
    opening = history.opening(span := Span.parse(lookback, "lookback"))
    limits = build_limits(history.prices.columns, opening.years, **limit_options)
    n_past = opening.rows_in(span)
    stride = opening.rows_in(Span.parse(step, "step")) if step else max(1, history.periods // 4)
    starts = _starts(history, n_past, stride)

    records, chosen = [], []
    with progress_bar(len(starts), "Backtest") as bar, warnings.catch_warnings():
        for row in starts:
            past = history.prices.iloc[row - n_past : row + 1]
            market = from_history(History(past, history.horizon, history.periods), model).scenarios
            assert isinstance(market, Market)
            # Every window is as long as the first, whose notices therefore stand for all.
            warnings.simplefilter("ignore", ChanceOptWarning)
            day, later = past.index[-1], history.prices.iloc[row + history.periods]
            realized = (later / past.iloc[-1]).to_numpy()
            # Streams are named by the date, so that later prices change no earlier choice.
            rng = np.random.default_rng([seed, day.toordinal()])
            for strategy in strategies:
                weights = _decide(strategy, market, goal, limits, effort, rng)
                solved = not np.isnan(weights).any()
                records.append(
                    {
                        "start": day,
                        "end": later.name,
                        "strategy": strategy,
                        "expected_return": limits.net_return(market.expected_returns, weights),
                        "realized_return": (outcome := limits.net_return(realized, weights)),
                        "missed": bool(goal.is_missed_by(outcome)) if solved else None,
                        "cash": weights[len(limits.tickers) :].sum() if solved else np.nan,
                        "solved": solved,
                    }
                )
                chosen.append(weights)
            bar.update()
    periods = pd.DataFrame(records).astype({"missed": "boolean"})
    warn_if_absurd(periods.groupby("strategy")["expected_return"].mean().max(), opening.years)
    _notify_of_unsolved(periods)
    by_asset = pd.DataFrame(chosen, columns=limits.names)
    return Backtest(periods, by_asset, goal, math.ceil(history.periods / stride))


def _starts(history: History, n_past: int, stride: int) -> list[int]:
    """Return the rows at which every ticker has a past to fit and a price a horizon later."""
    prices, periods = history.prices, history.periods
    if n_past <= periods:
        raise InputError(
            "The lookback must be longer than the horizon, and should be ten times it."
        )
    complete = prices.notna().all(axis=1).to_numpy()
    planned = range(int(complete.argmax()) + n_past, len(prices) - periods, stride)
    starts = [row for row in planned if complete[row] and complete[row + periods]]
    causes = "; ".join(missing_prices(prices))
    if not starts:
        years = history.years
        covered = max(complete.sum() - 1, 0) / periods * years
        raise InputError(
            f"A backtest needs prices for every ticker over the lookback and one horizon, "
            f"{years + n_past / periods * years:.3g} years in all, and these cover "
            f"{covered:.3g}{f' ({causes})' if causes else ''}. "
            "Give a longer history or a shorter lookback."
        )
    if causes:
        notify(
            f"The backtest begins once every ticker has prices, and leaves out "
            f"{len(planned) - len(starts)} later period(s) for want of a price: {causes}. "
            "Leaving out the periods in which an asset vanished flatters every strategy."
        )
    return starts


def _decide(
    strategy: str,
    market: Market,
    goal: Goal,
    limits: Limits,
    effort: Effort,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return a strategy's weights, all NaN if it has no answer. No price comes in here."""
    expected, n_assets, n_weights = market.expected_returns, len(limits.tickers), len(limits.names)
    if strategy == "equal":
        return np.pad(np.full(n_assets, 1 / n_assets), (0, n_weights - n_assets))
    try:
        if strategy == "certified":
            x, _ = certified_weights(
                market, expected, goal, limits, effort, int(rng.integers(2**31))
            )
        else:
            with within_memory():
                draws = market.sample(rng, effort.n_scenarios or 0)
            x = solve_cvar(draws, expected, goal.floor, goal.risk, limits.frame)
    except ConflictError:
        raise
    except (InfeasibleError, TooFewScenariosError):
        # A holdout that nothing could pass is the caller's mistake, and not this period's.
        if max_violations(effort.n_holdout or 0, goal.risk, goal.beta) < 0:
            raise
        return np.full(n_weights, np.nan)
    return x[:n_weights] + 0.0


def _notify_of_unsolved(periods: pd.DataFrame) -> None:
    unsolved = [
        f"the {strategy} strategy found no portfolio at {(~solved).sum()} of {len(solved)} starts"
        for strategy, solved in periods.groupby("strategy", sort=False)["solved"]
        if not solved.all()
    ]
    if unsolved:
        notify(
            f"The figures cover different periods: {', and '.join(unsolved)}. Lower the floor or "
            "relax a limit.",
            Caution,
        )
