"""A table as a few bounded series, in which heavy tails and ties need no special care."""

import numpy as np

from chanceopt.problem.arrays import blocks

# The chance that one check accuses independent rows, whatever the table's size.
FALSE_ALARM = 1e-4
# A table of more numbers than this has its columns added up in groups, which bounds the work.
_MOST_NUMBERS = 1 << 18
# The rows from which a column's top and bottom tenths are estimated.
_QUANTILE_ROWS = 256


def signals(samples: np.ndarray, most_numbers: int = _MOST_NUMBERS) -> np.ndarray:
    """Return (S, N) series with mean zero, leaving out those that are constant.

    Each column, and the sum of all, gives two: its clipped level, and whether it is extreme.
    """
    columns = _pooled(samples, max(1, most_numbers // len(samples)))
    low, high = _deciles(columns)
    extreme = (columns < low) | (columns > high)
    series = np.empty((2 * columns.shape[1], len(columns)), np.float32)
    series[0::2] = _level(columns, low, high).T
    series[1::2] = extreme.T
    series = series[np.ptp(series, axis=1) > 0]
    series -= series.mean(axis=1, keepdims=True)
    return series


def surprise(series: np.ndarray, sums: np.ndarray, n_terms: np.ndarray | float) -> np.ndarray:
    """Return s such that each sum of independent terms is so large with chance at most exp(-s).

    ``sums`` has a row for each series. This is Bennett's inequality: for a sum t of variance v
    whose terms are at most b, s = v/b² · h(bt/v), where h(u) = (1 + u) ln(1 + u) - u. It is z²/2
    for a normal sum, and unlike that it holds for rare events.
    """
    variance = n_terms * series.var(axis=1, keepdims=True).astype(float)
    bound = np.abs(series).max(axis=1, keepdims=True)
    u = bound * np.abs(sums) / variance
    return variance / bound**2 * ((1 + u) * np.log1p(u) - u)


def _pooled(samples: np.ndarray, n_groups: int) -> np.ndarray:
    """Return the columns, or sums of them if they outnumber the groups, and the sum of all."""
    n_rows, n_columns = samples.shape
    if n_columns == 1:
        return samples
    low, high = _deciles(samples)
    # Unequal weights keep a column and its complement from cancelling.
    weights = np.random.default_rng(0).uniform(0.5, 1.5, n_columns)
    if n_columns <= n_groups:
        return np.column_stack((samples, _level(samples, low, high) @ weights))
    mixing = np.zeros((n_columns, n_groups))
    mixing[np.arange(n_columns), np.arange(n_columns) % n_groups] = weights
    sums = np.vstack([_level(samples[b], low, high) @ mixing for b in blocks(n_rows, n_columns)])
    return np.column_stack((sums, sums.sum(axis=1))) if n_groups > 1 else sums


def _deciles(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = np.random.default_rng(0).integers(len(table), size=_QUANTILE_ROWS)
    few = np.sort(table[rows], axis=0)
    return few[_QUANTILE_ROWS // 10], few[-1 - _QUANTILE_ROWS // 10]


def _level(table: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Map [low, high] to [-1, 1], and clip the rest. If they are equal, that leaves a sign."""
    radius = np.maximum((high - low) / 2, np.finfo(float).tiny, dtype=float)
    level = np.subtract(table, (low + high) / 2, dtype=float)
    np.clip(level, -radius, radius, out=level)
    level /= radius
    return level
