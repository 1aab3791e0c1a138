"""The cautious model, on markets whose truth is known."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.investing import COVARIANCE, random_prices

from chanceopt import optimize_portfolio
from chanceopt.portfolio.markets.cautious import CautiousMarket, fit_cautious
from chanceopt.portfolio.markets.lognormal import fit_quotients
from chanceopt.portfolio.markets.periods import Span, regular_history
from chanceopt.portfolio.markets.sources import from_history


def stocks(n_rows, n_assets, seed=0):
    """Return monthly log returns of alike stocks: growth 6%, volatility 25%, correlation 0.3."""
    rng = np.random.default_rng(seed)
    common, own = rng.normal(size=(n_rows, 1)), rng.normal(size=(n_rows, n_assets))
    return 0.005 + 0.25 / 12**0.5 * (0.3**0.5 * common + 0.7**0.5 * own)


def fitted(logs, months=12):
    return fit_cautious(tuple(map(str, range(logs.shape[1]))), np.exp(logs), months, months / 12)


def test_draws_have_the_stated_means_and_a_subset_has_the_same_law():
    market, rng = fitted(stocks(120, 4)), np.random.default_rng(1)
    draws, part = market.sample(rng, 300_001), market.subset(np.array([3, 1])).sample(rng, 50_000)
    np.testing.assert_allclose(draws.mean(axis=0), market.expected_returns, atol=2e-3)
    assert stats.ks_2samp(draws[:, 3] - 2 * draws[:, 1], part @ [1, -2]).pvalue > 1e-3


def test_small_returns_have_students_tails():
    market = CautiousMarket(("A",), np.ones(1), np.full((1, 1), 1e-8), 5)
    draws = np.log(market.sample(np.random.default_rng(0), 50_000))[:, 0] / 1e-4
    assert stats.kstest(draws, stats.t(5).cdf).pvalue > 1e-3


def test_the_luckiest_asset_keeps_the_promise_that_the_lognormal_fit_breaks():
    def true_risk(market):
        best = market.subset(np.array([market.expected_returns.argmax()]))
        floor = np.quantile(best.sample(np.random.default_rng(0), 4000), 0.05)
        return stats.norm.cdf(np.log(floor), 0.06, 0.25)

    histories = [stocks(120, 30, seed) for seed in range(30)]
    yearly = (pd.DataFrame(each).rolling(12).sum().dropna().to_numpy() for each in histories)
    lognormal = [fit_quotients(tuple(map(str, range(30))), np.exp(each), 12) for each in yearly]
    assert 0.015 < np.mean([true_risk(fitted(each)) for each in histories]) < 0.05
    assert np.mean([true_risk(each) for each in lognormal]) > 0.12


def test_no_mix_of_more_assets_than_returns_looks_safe():
    variances = np.linalg.eigvalsh(fitted(stocks(40, 150)).covariance)
    assert variances.min() > 0.25 * (0.7 * 0.25**2)


def test_a_portfolio_of_more_assets_than_returns_needs_no_warning_about_them():
    dates = pd.date_range("2010-01-31", periods=41, freq="ME")
    prices = pd.DataFrame(50 * np.exp(stocks(41, 60).cumsum(axis=0)), dates).add_prefix("S")
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        answer = optimize_portfolio(
            prices, 0.96, horizon="1m", model="cautious", n_scenarios=3000, n_holdout=30_000
        )
    risky = answer.weights.drop("cash")
    deviation = 0.25 / 12**0.5 * np.sqrt(0.3 * risky.sum() ** 2 + 0.7 * risky @ risky)
    assert 0.005 < stats.norm.cdf(-0.04, 0.0076 * risky.sum(), deviation) < 0.06
    assert not any("by accident" in str(each.message) for each in notices)


def test_a_steady_bill_keeps_its_interest_and_a_decaying_fund_its_loss():
    logs, rng = stocks(120, 20), np.random.default_rng(2)
    bill = rng.normal(0.04 / 12, 0.001, 120)
    decaying = -0.04 - 4 * (logs.mean(axis=1) - logs.mean())
    market = fitted(np.column_stack([logs, bill, decaying, np.zeros(120)]))
    *_, of_bill, of_decaying, of_constant = market.expected_returns
    assert of_bill == pytest.approx(np.exp(12 * bill.mean()), abs=2e-3)
    assert of_decaying < 0.9
    assert of_constant == 1
    assert (market.sample(rng, 9)[:, -1] == 1).all()


def test_a_recent_storm_widens_the_next_month_more_than_the_next_years():
    storm = stocks(240, 3)
    storm[-6:] *= 3

    def widening(months):
        return (
            fitted(storm, months).covariance.trace()
            / fitted(storm[::-1], months).covariance.trace()
        )

    assert widening(1) > 2 > widening(60) > 1


def test_daily_weekly_and_monthly_prices_predict_a_quarter_alike():
    prices = random_prices(5217, "B")
    markets = [
        from_history(regular_history(prices, Span.parse(horizon), end="2019-05"), "cautious")
        for horizon in ("65d", "13w", "3m")
    ]
    for each in markets:
        expected = each.scenarios.expected_returns
        np.testing.assert_allclose(expected, markets[0].scenarios.expected_returns, atol=2e-3)
        # Some eighty months' worth of weight leave a variance unknown by a sixth.
        np.testing.assert_allclose(
            np.diag(each.scenarios.covariance), np.diag(COVARIANCE) / 4, 0.33
        )


@pytest.mark.parametrize("seed", range(20))
def test_any_history_and_horizon_give_finite_draws(seed):
    rng = np.random.default_rng(seed)
    logs = stocks(rng.choice([2, 3, 10, 200]), rng.choice([1, 2, 30]), seed) * rng.choice([0.01, 4])
    market = fitted(logs, rng.choice([1, 12, 120]))
    assert np.isfinite(market.expected_returns).all()
    assert np.isfinite(market.sample(rng, 2000)).all()


@pytest.mark.parametrize("seed", range(40))
def test_the_deeper_a_fall_the_lower_the_expected_return(seed):
    rng = np.random.default_rng(seed)
    logs = stocks(rng.choice([6, 60, 240]), rng.choice([1, 2, 5, 30]), seed)
    logs *= rng.choice([0.1, 1, 2], logs.shape[1])
    row, months = rng.choice([0, len(logs) // 2, -1]), rng.choice([1, 12, 60])
    expected = []
    for left in 1, 0.98, 0.9, 0.7, 0.4, 0.1, 0.001:
        logs[row, 0] = np.log(left)
        expected.append(fitted(logs, months).expected_returns[0])
    assert (np.diff(expected) < 0).all()


def test_a_long_history_gives_the_true_mean_and_a_fixed_rate_no_more_than_itself():
    # A fair game: what the growth loses, half the variance makes up.
    fair = np.random.default_rng(0).normal(-(0.1**2) / 2, 0.1, (200_000, 1))
    assert fitted(fair).expected_returns[0] == pytest.approx(1, abs=0.02)
    deposit = np.column_stack([stocks(60, 5) + 0.05, np.full(60, 0.3 / 12)])
    assert fitted(deposit).expected_returns[-1] == pytest.approx(np.exp(0.3))
