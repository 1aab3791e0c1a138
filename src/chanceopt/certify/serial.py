"""Serial dependence: finding it in a table, measuring it, and spacing rows beyond its reach.

A column is read as four bounded series, so that heavy tails and ties need no special care: its
level, and whether it is in its top tenth, its bottom tenth, or either. A series is dependent if the
sums of neighbouring blocks of it are correlated, at any block length.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from chanceopt.certify.signals import FALSE_ALARM

# The columns that get the full test, and the rows on which they do.
_SUSPECTS, _TESTED_ROWS = 6, 1 << 15
# A correlation of fewer blocks than this cannot be significant.
_FEWEST_BLOCKS = 24


def dependent_series(samples: np.ndarray, budget: int, most: int = _SUSPECTS) -> list[np.ndarray]:
    """Return the series of the ``most`` dependent columns; none if the rows seem independent.

    The columns are chosen from about ``budget`` numbers.
    """
    n_rows, n_columns = samples.shape
    if n_rows < _FEWEST_BLOCKS or not n_columns:
        return []
    glance = samples[_stretches(n_rows, max(1024, budget // n_columns))]
    suspects, weights = _suspects(glance)
    rows = _stretches(n_rows, max(_TESTED_ROWS, len(glance)))
    # Each of four series, at each block length, of each column that might have been chosen.
    n_tests = 4 * (n_columns + 1) * math.log2(n_rows)
    threshold = -ndtri(FALSE_ALARM / n_tests)

    def column(index: int, rows: slice | np.ndarray) -> np.ndarray:
        # A common factor may be too faint to see in any one column.
        return samples[rows, index] if index < n_columns else samples[rows] @ weights

    found: list[np.ndarray] = []
    for index in [*suspects, n_columns] if n_columns > 1 else suspects:
        series = _series(column(index, rows))
        if _evidence(series).max() > threshold and _evidence(_detrended(series)).max() > threshold:
            found.extend(one for one in _series(column(index, slice(None))) if one.any())
            if (most := most - 1) == 0:
                break
    return found


def inflation(series: np.ndarray) -> float:
    """Return the factor by which dependence multiplies the variance of the series' mean."""
    ratios = _variance_ratios(series, 1, len(series) // 8)
    # Long blocks see more of the dependence, but few of them fit: discount each by its error.
    return max(ratios, key=lambda pair: pair[0] * (1 - pair[1]), default=(1.0, 0.0))[0]


def least_spacing(all_series: list[np.ndarray], tolerated: float) -> int:
    """Return the least spacing that leaves each series an `inflation` of at most ``tolerated``."""

    def suffices(series: np.ndarray, spacing: int, n_errors: int) -> bool:
        longest = max(8, len(series) // (400 * spacing))
        ratios = _variance_ratios(series, spacing, longest)
        return all(ratio <= tolerated + n_errors * error for ratio, error in ratios)

    least = 1
    for series in all_series:
        if (factor := inflation(series)) > tolerated:
            # At this distance, a correlation that decays geometrically is down to a twentieth.
            start = 1.5 * factor
            least = max(least, next(s for s in _primes(start) if suffices(series, s, 1)))
    if least == 1:
        return 1
    # A spacing that suits one series may fall in step with the seasons of another.
    return next(s for s in _primes(least) if all(suffices(one, s, 3) for one in all_series))


def unsorted_part(samples: np.ndarray) -> np.ndarray:
    """Return the table, or if it is sorted by a column or by its sums, its longest run of ties."""
    while len(samples) >= _FEWEST_BLOCKS and (steps := _sorted_steps(samples)) is not None:
        edges = np.concatenate(([0], np.flatnonzero(steps) + 1, [len(samples)]))
        longest = np.diff(edges).argmax()
        samples = samples[edges[longest] : edges[longest + 1]]
    return samples


def _sorted_steps(samples: np.ndarray) -> np.ndarray | None:
    def is_monotone(steps: np.ndarray) -> np.ndarray:
        return (steps > 0).any(axis=0) != (steps < 0).any(axis=0)

    few = samples[np.linspace(0, len(samples) - 1, 64).astype(int)]
    few = np.column_stack((few, few.sum(axis=1)))
    for index in np.flatnonzero(is_monotone(np.diff(few, axis=0))):
        key = samples[:, index] if index < samples.shape[1] else samples.sum(axis=1)
        steps = np.diff(key)
        # Sums in another order differ in their last digits.
        steps[np.abs(steps) <= 1e-14 * np.abs(key).max()] = 0
        # Even steps count the rows, and say nothing of how they were ordered.
        if is_monotone(steps) and not np.allclose(steps, steps[0], atol=0):
            return steps
    return None


def _stretches(n_rows: int, most: int) -> slice | np.ndarray:
    """Return at most so many rows, in unbroken stretches from all over the table."""
    if n_rows <= most:
        return slice(None)
    length = most // 8
    return (np.linspace(0, n_rows - length, 8).astype(int)[:, None] + np.arange(length)).ravel()


def _suspects(table: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return the columns that look most dependent, and weights that put all on one scale."""
    few = np.sort(table[np.random.default_rng(0).integers(len(table), size=128)], axis=0)
    low, high = few[12], few[-13]
    weights = np.divide(1, high - low, out=np.zeros(len(low)), where=high > low)
    if table.shape[1] <= _SUSPECTS:
        return list(range(table.shape[1])), weights
    level = ((table - low) * weights).clip(0, 1).astype(np.float32)
    scores = np.zeros(table.shape[1])
    for series in level, ((table < low) | (table > high)).astype(np.float32):
        series -= series.mean(axis=0)
        variance = np.einsum("ij,ij->j", series, series).clip(min=1e-6)
        for sums in _block_sums(series, len(series) // _FEWEST_BLOCKS):
            # The variance that neighbours add, beyond three times what chance would.
            added = np.einsum("ij,ij->j", sums[1:], sums[:-1]) / variance
            scores = np.maximum(scores, added - 3 / math.sqrt(len(sums)) + 1)
    return np.argsort(-scores, kind="stable")[:_SUSPECTS].tolist(), weights


def _series(column: np.ndarray) -> np.ndarray:
    """Return a column's level, top, bottom and extremes as (4, N), each with mean zero."""
    column = np.ascontiguousarray(column, dtype=float)
    few = np.sort(column[np.random.default_rng(0).integers(len(column), size=2048)])
    low, high = few[204], few[-205]
    series = np.empty((4, len(column)), np.float32)
    series[0] = (column.clip(low, high) - low) / ((high - low) or 1)
    series[1], series[2] = column > high, column < low
    series[3] = series[1] + series[2]
    series -= series.mean(axis=1, keepdims=True)
    return series


def _detrended(series: np.ndarray) -> np.ndarray:
    """Take out the monotone trends, which are all that sorting by a hidden key leaves."""
    from scipy.optimize import isotonic_regression

    left = np.empty_like(series)
    for index, one in enumerate(series[:3]):
        rests = (one - isotonic_regression(one, increasing=way).x for way in (True, False))
        left[index] = min(rests, key=lambda rest: rest @ rest)
    left[3] = left[1] + left[2]
    left[np.abs(left) < 1e-6] = 0
    return left


def _evidence(series: np.ndarray) -> np.ndarray:
    """Return each series' largest z-score for a correlation of neighbouring blocks."""
    scores = np.zeros(len(series))
    for sums in _block_sums(series.T, series.shape[1] // _FEWEST_BLOCKS):
        products = sums[1:] * sums[:-1]
        # Measured against their own size, a few coincidences of rare events count for little.
        size = np.sqrt(np.einsum("ij,ij->j", products, products)).clip(min=1e-12)
        scores = np.maximum(scores, products.sum(axis=0) / size)
    return scores


def _variance_ratios(series: np.ndarray, spacing: int, longest: int) -> list[tuple[float, float]]:
    """Return, by block length, the `inflation` of rows that far apart, and its relative error."""
    phases = series[: len(series) // spacing * spacing].reshape(-1, spacing)
    variance, ratios = float(series @ series) / len(series), []
    for power, sums in enumerate(_block_sums(phases, min(longest, len(phases) // 4))):
        ratio = float(np.vdot(sums, sums)) / sums.size / (variance * 2**power)
        ratios.append((ratio, math.sqrt(2 / len(sums) / min(spacing, 2))))
    return ratios[1:]


def _block_sums(series: np.ndarray, longest: int) -> Iterator[np.ndarray]:
    """Yield the sums of blocks of 1, 2, 4, ... rows, up to ``longest``."""
    for _ in range(longest.bit_length()):
        yield series
        series = series[:-1:2] + series[1::2]


def _primes(start: float) -> Iterator[int]:
    """Yield primes about a tenth apart. Rows a prime apart visit every hour, day and month."""
    number = max(2, int(start))
    while True:
        if all(number % divisor for divisor in range(2, math.isqrt(number) + 1)):
            yield number
            number += number // 10
        number += 1
