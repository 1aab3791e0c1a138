"""The portfolio problem: the best expected return whose scenarios stay above a floor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from chanceopt.portfolio.markets.market import Market
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.names import Names
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.scenario_problem import Sampler, ScenarioProblem


@dataclass(frozen=True, eq=False)
class Frame:
    """The part of the problem that is not random.

    The risky weights are the first variables. A unit of each later one (cash, an amount traded)
    returns ``sure_returns``. ``constraints`` holds keyword arguments of ``ScenarioProblem``.
    """

    sure_returns: np.ndarray
    constraints: Mapping[str, Any]

    def problem(
        self, losses: np.ndarray | ScenarioRows, expected: np.ndarray, floor: float | np.ndarray
    ) -> ScenarioProblem:
        """Return the program whose scenario rows, the negated returns, are ``losses``."""
        objective = np.concatenate([expected, self.sure_returns])
        return ScenarioProblem(objective, losses, -floor, maximize=True, **self.constraints)


def long_only_frame(n_assets: int, tickers: Sequence[str] = ()) -> Frame:
    """Return the paper's frame: weights and cash in [0, 1] that sum to 1, and no interest."""
    names = Names(variables=(*tickers, "cash") if tickers else (), equalities=("the budget",))
    budget = {"A_eq": np.ones((1, n_assets + 1)), "b_eq": np.ones(1)}
    return Frame(np.ones(1), {**budget, "bounds": (0, 1), "names": names})


def floor_problem(
    returns: np.ndarray,
    expected_returns: np.ndarray,
    floor: float | np.ndarray,
    frame: Frame | None = None,
) -> ScenarioProblem:
    """Maximise the expected return, with each row of ``returns`` giving at least ``floor``."""
    n_scenarios, n_assets = np.shape(returns)
    frame = frame or long_only_frame(n_assets)
    losses = np.empty((n_scenarios, n_assets + len(frame.sure_returns)))
    np.negative(returns, out=losses[:, :n_assets])
    losses[:, n_assets:] = -frame.sure_returns
    return frame.problem(losses, expected_returns, floor)


def estimating_problem(
    returns: np.ndarray, own_returns: np.ndarray, floor: float, frame: Frame
) -> ScenarioProblem:
    """Return `floor_problem` with the training rows' means wherever ``own_returns`` is NaN."""
    n_assets, n_sure = returns.shape[1], len(frame.sure_returns)
    rows = FactorRows.from_entries(
        (1, n_assets + n_sure),
        np.zeros(n_assets + n_sure + 1),
        np.append(np.arange(n_assets + n_sure), -1),
        np.append(np.arange(n_assets), np.full(n_sure + 1, -1)),
        np.concatenate([-np.ones(n_assets), -frame.sure_returns, [floor]]),
        returns,
    )

    def at_mean(mean: np.ndarray) -> ScenarioProblem:
        expected = np.where(np.isnan(own_returns), mean, own_returns)
        objective = np.concatenate([expected, frame.sure_returns])
        return ScenarioProblem(objective, rows, None, maximize=True, **frame.constraints)

    return at_mean(np.ones(n_assets)).replace(at_mean=at_mean)


class FloorSampler:
    """Draws :func:`floor_problem` afresh from a market: ``sampler(rng, n)``."""

    thread_safe = True

    def __init__(
        self,
        market: Market,
        floor: float,
        frame: Frame | None = None,
        expected_returns: np.ndarray | None = None,
    ) -> None:
        self.market = market
        self.floor = floor
        self.frame = frame or long_only_frame(len(market.tickers), market.tickers)
        self.expected_returns = (
            market.expected_returns if expected_returns is None else expected_returns
        )

    def __call__(self, rng: np.random.Generator, n: int) -> ScenarioProblem:
        n_assets = len(self.market.tickers)
        losses = np.empty((n, n_assets + len(self.frame.sure_returns)))
        start = 0
        for block in self.market.blocks(rng, n):
            rows = losses[start : start + len(block)]
            np.negative(block, out=rows[:, :n_assets])
            rows[:, n_assets:] = -self.frame.sure_returns
            start += len(block)
        return self.frame.problem(losses, self.expected_returns, self.floor)

    def marginal(self, columns: Sequence[int] | np.ndarray) -> Sampler:
        """Return a sampler that draws and stores only the assets among ``columns``.

        The other assets return zero, so it judges only portfolios that do not hold them.
        """
        n_assets = len(self.market.tickers)
        assets = np.unique(np.asarray(columns, dtype=int))
        assets = assets[assets < n_assets]
        market = self.market.subset(assets) if len(assets) else None
        sure = sparse.csr_array(np.pad(-self.frame.sure_returns, (n_assets, 0))[np.newaxis])

        def draw(rng: np.random.Generator, n: int) -> ScenarioProblem:
            returns = market.sample(rng, n) if market else np.empty((n, 0))
            losses = np.negative(returns, out=returns)
            rhs = np.full((1, 1), -self.floor)
            rows = ScenarioRows(sure, np.zeros_like(assets), assets, losses, rhs)
            return self.frame.problem(rows, self.expected_returns, self.floor)

        draw.thread_safe = True  # type: ignore[attr-defined]
        return draw
