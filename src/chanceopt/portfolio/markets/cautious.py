"""The cautious market: what the next return may be, given how little past ones tell.

An optimiser seeks out whatever a fit has got wrong in its favour. So every estimate here is
drawn toward a sceptical default by its own noise, and what remains unknown widens the draws.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from chanceopt.portfolio.markets.lognormal import factorize
from chanceopt.portfolio.markets.market import Market, block_sizes
from chanceopt.theory.shrinkage import shrunk_to_mean

# Before any price is seen, yearly growth is about zero, give or take the reward for risk that
# stock markets have paid in the long run (a share of the volatility) and a rate of interest.
_REWARD_FOR_RISK = 0.3
_INTEREST = 0.02
# Yearly growth up to about that of stocks is no sign of volatility: a steady bill may earn it.
_USUAL_GROWTH = 0.1
# However long the history, the coming volatility is unknown by about a quarter.
_DEGREES_OF_FREEDOM = 10


@dataclass(frozen=True, eq=False)
class CautiousMarket(Market):
    """Lognormal returns whose covariance is scaled by a random turbulence, common to all assets.

    The turbulence has the inverse chi-square law that makes tails like Student's t. Exponentials
    of t have no mean, so the centre falls as turbulence rises, by just what keeps each asset's
    mean at ``means``. Crashes are thus larger than booms, as they are in markets.
    """

    tickers: tuple[str, ...]
    means: np.ndarray
    covariance: np.ndarray
    degrees_of_freedom: float
    _factor: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_factor", factorize(self.covariance))

    @property
    def expected_returns(self) -> np.ndarray:
        """The mean gross return of each asset."""
        return self.means

    def blocks(self, rng: np.random.Generator, n: int) -> Iterator[np.ndarray]:
        """Yield ``n`` draws, a cache-sized block at a time."""
        freedom, rank = self.degrees_of_freedom, len(self._factor)
        loadings = np.vstack([self._factor, -np.diag(self.covariance) / 2, np.log(self.means)])
        for size in block_sizes(n, len(self.tickers)):
            shocks = np.ones((rank + 2, size))
            shocks[rank] = freedom / rng.chisquare(freedom, size)
            rng.standard_normal(out=shocks[:rank])
            shocks[:rank] *= np.sqrt(shocks[rank])
            block = shocks.T @ loadings
            yield np.exp(block, out=block)

    def subset(self, assets: np.ndarray) -> "CautiousMarket":
        """Return the joint distribution of the assets at these positions."""
        tickers = tuple(self.tickers[asset] for asset in assets)
        covariance = self.covariance[np.ix_(assets, assets)]
        return CautiousMarket(tickers, self.means[assets], covariance, self.degrees_of_freedom)


def fit_cautious(
    tickers: tuple[str, ...], returns: np.ndarray, periods: int, years: float
) -> CautiousMarket:
    """Predict the return over ``periods`` rows, or ``years``, from gross one-period returns.

    ``returns`` has two or more rows, oldest first. It may have more columns than rows.
    """
    logs = np.log(np.ascontiguousarray(returns))
    n_rows = len(logs)
    deviations = logs - logs.mean(axis=0)
    variance = periods * _coming_variance(deviations, periods)
    # An error in the growth persists, so it adds up faster than the noise does.
    spread = np.sqrt(variance * (1 + periods / n_rows))
    # Spells of turbulence average out over years, and the error of the estimate does not.
    freedom = 1 / (1 / (_DEGREES_OF_FREEDOM * (1 + years)) + 1 / (n_rows - 1))
    covariance = _shrunk_correlation(deviations) * np.outer(spread, spread)
    means = np.exp(years * _expected_rates(logs, years / periods))
    return CautiousMarket(tickers, means, covariance, freedom)


def _expected_rates(logs: np.ndarray, row_years: float) -> np.ndarray:
    """Return the logarithm of each asset's mean yearly return: shrunk growth + variance / 2.

    A fall raises the variance, and must not raise the mean. So wherever variance adds to the
    mean, it is measured on the gains alone, as twice their semivariance.
    """
    years = len(logs) * row_years
    growth = logs.mean(axis=0) / row_years
    variance = logs.var(axis=0, ddof=1) / row_years
    gains = (logs - _USUAL_GROWTH * row_years).clip(min=0)
    upside = 2 * np.mean(gains**2, axis=0) / row_years
    noise = variance / years
    upside_noise = upside / years

    common, between = _peers(growth, noise, _scores(logs - logs.mean(axis=0)))
    doubt = np.where(growth < common, upside_noise, noise)
    pooled = common + (growth - common) * between / (between + doubt)
    # An asset that decays by design must not pass for an unlucky stock.
    pooled = np.minimum(pooled, growth + np.sqrt(upside_noise))
    prior = _REWARD_FOR_RISK**2 * variance + _INTEREST**2
    # A loss is not shrunk: only good news is doubted.
    shrunk = np.minimum(pooled, pooled * prior / (prior + noise))
    # A fixed rate, however high, is all that its asset earns.
    return np.minimum(shrunk + upside / 2, logs.max(axis=0) / row_years)


def _peers(
    growth: np.ndarray, noise: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each asset the common growth, and the variance of true growth around it.

    The weights and that variance come from the other assets, so a fall cannot move them.
    """
    n_assets = len(growth)
    if n_assets == 1:
        return growth, np.full(1, _INTEREST**2)
    weights = (1 - np.eye(n_assets)) / (noise + _INTEREST**2)
    weights /= weights.sum(axis=1, keepdims=True)
    others = weights @ growth
    # The variance of a mean of standard scores is their mean correlation.
    correlation = ((scores.sum(axis=1, keepdims=True) - scores) / (n_assets - 1)).var(axis=0)
    # Empirical Bayes: true differences are what noise, less its shared part, leaves unexplained.
    unexplained = weights @ growth**2 - others**2 - weights @ noise * (1 - correlation)
    return others + (growth - others) / n_assets, np.maximum(unexplained, _INTEREST**2)


def _coming_variance(deviations: np.ndarray, periods: int) -> np.ndarray:
    """Average past squares with weights that fall as the time from them to the horizon grows.

    Each doubling of that time counts alike, since volatility has spells of every length. So a
    short horizon follows the recent past, a long one the whole history, and nothing is tuned.
    """
    n_rows = len(deviations)
    weights = 1 / (np.arange(n_rows, 0, -1) - 0.5 + periods)
    return np.average(deviations**2, axis=0, weights=weights) * n_rows / (n_rows - 1)


def _shrunk_correlation(deviations: np.ndarray) -> np.ndarray:
    """Shrink correlations toward their mean by the share of their scatter that is noise."""
    n_rows, n_assets = deviations.shape
    scores = _scores(deviations)
    varies = scores.any(axis=0)
    sample = scores.T @ scores / n_rows
    pairs = np.outer(varies, varies) & ~np.eye(n_assets, dtype=bool)
    if pairs.any():
        noise = ((scores**2).T @ scores**2 / n_rows - sample**2)[pairs].mean() / n_rows
        sample[pairs] = shrunk_to_mean(sample[pairs], noise)
    np.fill_diagonal(sample, 1)
    return sample


def _scores(deviations: np.ndarray) -> np.ndarray:
    sizes = np.sqrt(np.mean(deviations**2, axis=0))
    return deviations / np.where(sizes > 0, sizes, 1)
