"""Tables whose rows are dependent, and tables whose rows only look so."""

import numpy as np
from scipy.signal import lfilter


def autoregressive(rng, n, memory, lag=1):
    """Return a stationary series of standard normal values."""
    burn = int(10 * lag / (1 - abs(memory)))
    feedback = np.r_[1, np.zeros(lag - 1), -memory]
    return lfilter([np.sqrt(1 - memory**2)], feedback, rng.normal(size=n + burn))[burn:]


def rolling(rng, n, window):
    return np.convolve(rng.normal(size=n + window - 1), np.ones(window), "valid") / window**0.5


def seasonal(rng, n):
    return 2 * np.sin(np.arange(n) * np.pi / 12) + autoregressive(rng, n, 0.8)


def clustered(rng, n):
    """Return uncorrelated values whose volatility has a long memory."""
    return rng.normal(size=n) * np.exp(autoregressive(rng, n, 0.97) / 2)


def outages(rng, n):
    """Return a Markov chain that is 1 for about a twentieth of the time, 20 rows at a stretch."""
    lengths = rng.geometric([1 / 400, 1 / 20], size=(n // 50, 2)).ravel()
    return np.repeat(np.arange(len(lengths)) % 2, lengths)[:n].astype(float)


def among(rng, column, width):
    table = rng.normal(size=(len(column), width))
    table[:, 0] = 7.0
    table[:, rng.integers(1, width)] = column
    return table


def resampled(rng, table, n):
    return table[rng.integers(len(table), size=n)]


def sorted_by(table, key):
    return table[np.argsort(key(table), kind="stable")]


def with_factor(rng, factor, width):
    return rng.normal(size=(len(factor), width)) + factor[:, None]


def panel(rng, n_sites, n_dates, shared=0.9):
    """Return one site's dates after another's. The sites share this much of their variance."""
    weather = shared**0.5 * rng.normal(size=n_dates)
    return (weather + (1 - shared) ** 0.5 * rng.normal(size=(n_sites, n_dates))).ravel()


def changed(rng, n, share, shift=0.0, scale=1.0):
    """Return standard normal values, of which those after this share are shifted and scaled."""
    values = rng.normal(size=n)
    first = round(share * n)
    values[first:] = shift + scale * values[first:]
    return values


SERIAL = {
    "AR 0.5": lambda rng: autoregressive(rng, 1000, 0.5),
    "AR 0.95": lambda rng: autoregressive(rng, 8760, 0.95),
    "AR 0.99": lambda rng: autoregressive(rng, 8760, 0.99),
    "short AR 0.99": lambda rng: autoregressive(rng, 300, 0.99),
    "alternating": lambda rng: autoregressive(rng, 2000, -0.9),
    "same hour yesterday": lambda rng: autoregressive(rng, 8760, 0.8, lag=24),
    "random walk": lambda rng: rng.normal(size=1000).cumsum(),
    "rolling": lambda rng: np.exp(0.2 * rolling(rng, 300, 12)),
    "seasonal": lambda rng: seasonal(rng, 2000),
    "clustered": lambda rng: clustered(rng, 5000),
    "outages": lambda rng: outages(rng, 8760),
    "rounded": lambda rng: autoregressive(rng, 2000, 0.9).round(),
    "heavy tails": lambda rng: np.sinh(3 * autoregressive(rng, 2000, 0.9)) ** 3,
    "one of 300": lambda rng: among(rng, autoregressive(rng, 1000, 0.8), 300),
    "faint factor": lambda rng: with_factor(rng, autoregressive(rng, 1000, 0.9) / 6, 100),
    "beside a counter": lambda rng: np.c_[np.arange(1000), autoregressive(rng, 1000, 0.9)],
    "beside a step": lambda rng: np.c_[np.arange(2000) > 700, autoregressive(rng, 2000, 0.9)],
}
REPEATED = {
    "each 24 times": lambda rng: rng.normal(size=365).repeat(24),
    "resampled": lambda rng: resampled(rng, rng.normal(size=500), 50_000),
    "bootstrap": lambda rng: resampled(rng, rng.normal(size=(500, 3)), 500),
    "twice": lambda rng: np.tile(rng.lognormal(size=(400, 5)), (2, 1)),
    "sorted": lambda rng: np.sort(rng.normal(size=100).repeat(10)),
    "four decimals": lambda rng: resampled(rng, rng.normal(size=500).round(4), 5000),
    "wide, two decimals": lambda rng: resampled(rng, rng.normal(size=(500, 20)).round(2), 2000),
}
INDEPENDENT = {
    "normal": lambda rng: rng.normal(size=8760),
    "short": lambda rng: rng.normal(size=(40, 3)),
    "wide": lambda rng: rng.standard_t(2, size=(300, 300)),
    "cauchy": lambda rng: rng.standard_cauchy((1000, 3)),
    "constant": lambda rng: np.full((300, 2), 0.1),
    "rare": lambda rng: rng.random((2000, 30)) < 0.004,
    "poisson": lambda rng: 0.37 * rng.poisson([0.3, 3, 300], (3000, 3)),
    "two-point": lambda rng: np.sqrt(np.arange(2, 12)) * rng.choice([-1, 0.3], (3000, 10)),
    "rounded": lambda rng: rng.normal(size=3000).round(rng.integers(5)),
    "rounded pair": lambda rng: with_factor(rng, 30 * rng.normal(size=3000), 2).round(),
    "curve of rounded": lambda rng: rng.weibull(2, (3000, 1)).round(2) ** np.arange(1, 9),
    "skewed counts": lambda rng: rng.lognormal(4, 2, 3000).round(),
    "lost capacity": lambda rng: (rng.random((3000, 8)) < 0.3) @ rng.uniform(1, 9, 8),
    "single precision": lambda rng: rng.normal(1000, 1, 10_000).astype(np.float32),
    "mostly dry": lambda rng: rng.normal(-1, 1, (3000, 2)).clip(0, 1),
    "twelve kinds": lambda rng: resampled(rng, rng.normal(size=(12, 5)), 1000),
    "sorted": lambda rng: np.sort(rng.normal(size=2000))[::-1],
    "by a column": lambda rng: sorted_by(rng.normal(size=(2000, 1)) ** [2, 1], lambda t: t[:, 1]),
    "by all columns": lambda rng: (t := rng.poisson(2, (2000, 3)))[np.lexsort(t.T)],
    "by the sum": lambda rng: sorted_by(rng.lognormal(size=(2000, 4)), lambda t: t.sum(axis=1)),
    "by cost": lambda rng: sorted_by(rng.normal(size=(2000, 3)), lambda t: t @ [1, -2, 5]),
    "by the worst": lambda rng: sorted_by(rng.normal(size=(2000, 3)), lambda t: t.max(axis=1)),
}


def table_of(maker, seed):
    table = np.asarray(maker(np.random.default_rng(seed)), dtype=float)
    return table.reshape(len(table), -1)
