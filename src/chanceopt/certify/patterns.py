"""What a test of neighbouring rows misses: echoes, a season's phases, changes, and evenness.

Each function takes the (S, N) series of `signals`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from chanceopt.certify.signals import FALSE_ALARM, surprise

# Echoes are sought in so many rows, and so at up to half that distance.
_ECHO_ROWS = 170_000
# The series that get the full test for an echo.
_SUSPECTS = 8
# The share of a series' variance that an echo must carry: at all, and beside a smooth season.
_FAINTEST, _FAINTEST_ROUGH = 0.01, 0.04
# A smooth season is a sum of a few sine waves: at most one for so many of its rows.
_MOST_WAVES, _ROWS_PER_WAVE = 4, 6
# The period is the shortest divisor of the best lag that scores this share of it.
_NEARLY = 0.8
# The cuts that are tried between each end of a table and its middle.
_CUTS = 24
# Sums of so many quasi-random points have less than this share of the usual variance.
_EVEN_BLOCKS, _EVEN = (4, 16, 64), 0.5
# Taking out the mean of fewer cycles than this would erase other patterns too.
_FEWEST_CYCLES = 16


class Echo(NamedTuple):
    """Rows ``lag`` apart are alike, which multiplies the variance of a mean by ``inflation``."""

    lag: int
    inflation: float


def find_echo(series: np.ndarray, allow_seasons: bool) -> Echo | None:
    """Return the strongest correlation at any one lag, as a season or a stacked panel has.

    The two differ only in shape: ``allow_seasons`` passes what a few sine waves explain.
    """
    series = series[:, :_ECHO_ROWS]
    # Differences keep an echo, and lose the trends that sorting leaves.
    scores = _lag_scores(_autocorrelations(np.diff(series)))
    threshold = -ndtri(FALSE_ALARM / scores.size)
    best = scores.max(axis=1)
    for index in np.argsort(-best)[: min((best > threshold).sum(), _SUSPECTS)]:
        one = series[index]
        echo = _echo(one, threshold, _FAINTEST * one.var())
        if echo and allow_seasons:
            rest = _without_waves(one, min(echo.lag // _ROWS_PER_WAVE, _MOST_WAVES))
            echo = _echo(rest, threshold, _FAINTEST_ROUGH * one.var())
        if echo:
            return echo
    return None


def has_phases(series: np.ndarray, spacing: int) -> bool:
    """Return whether a row's distribution depends on its place in a cycle of ``spacing`` rows."""
    cycles = _cycles(series, spacing)
    # Each row is compared with its own cycle, so that slow swings cancel.
    excess = cycles - cycles.mean(axis=2, keepdims=True)
    squares = np.einsum("scp,scp->sp", excess, excess)
    # A rare event can miss a phase by chance, and the phase's own variance is then too small.
    variance = np.maximum(squares, squares.mean(axis=1, keepdims=True))
    threshold = -ndtri(FALSE_ALARM / (2 * squares.size))
    return bool((np.abs(excess.sum(axis=1)) > threshold * np.sqrt(variance)).any())


def find_change(series: np.ndarray) -> int | None:
    """Return the row at which earlier and later rows differ most, if chance cannot explain it."""
    series = series[np.ptp(series, axis=1) > 0]
    if not len(series):
        return None
    n_rows = series.shape[1]
    lengths = np.geomspace(1, n_rows / 2, _CUTS).astype(int)
    cuts = np.union1d(lengths, n_rows - lengths)
    series = series - series.mean(axis=1, keepdims=True)
    sums = np.add.reduceat(series, np.append(0, cuts), axis=1)[:, :-1].cumsum(axis=1)
    scores = surprise(series, sums, cuts * (1 - cuts / n_rows))
    if scores.max() < math.log(2 * scores.size / FALSE_ALARM):
        return None
    clearest = series[[scores.max(axis=1).argmax()]]
    cuts = np.arange(1, n_rows)
    sums = clearest.cumsum(axis=1, dtype=float)[:, :-1]
    return int(cuts[(sums**2 / (cuts * (n_rows - cuts))).argmax()])


def is_sudden(series: np.ndarray, cut: int) -> bool:
    """Return whether a change is one step, and not the steady drift that sorting leaves."""
    rows = np.arange(series.shape[1])

    def explained(shape: np.ndarray) -> float:
        shape = (shape - shape.mean()) / shape.std()
        return float(((series @ shape) ** 2 / series.var(axis=1)).sum())

    if explained(rows >= cut) < explained(rows):
        return False
    parts = np.split(series, [cut], axis=1)
    return not any(find_change(part) for part in parts)


def is_even(series: np.ndarray) -> bool:
    """Return whether runs of rows of every length are balanced, as quasi-random points are."""
    if series.shape[1] < 2 * max(_EVEN_BLOCKS):
        return False
    sums = series.cumsum(axis=1)
    ratios = np.array([(sums[:, n:] - sums[:, :-n]).var(axis=1) / n for n in _EVEN_BLOCKS])
    ratios /= series.var(axis=1)
    # One even column must not excuse another that comes in spells.
    return bool(ratios.max(axis=0).min() < _EVEN and np.median(ratios[-1]) < 1)


def is_one_cycle(series: np.ndarray, lag: int) -> bool:
    """Return whether the rows are one short cycle and noise. Quasi-random points hold many."""
    cycles = _cycles(series, lag)
    rest = (cycles - cycles.mean(axis=1, keepdims=True)).reshape(len(series), -1)
    return cycles.shape[1] >= _FEWEST_CYCLES and not find_echo(rest, allow_seasons=False)


def _cycles(series: np.ndarray, length: int) -> np.ndarray:
    n_cycles = series.shape[1] // length
    return series[:, : n_cycles * length].reshape(len(series), n_cycles, length)


def _echo(one: np.ndarray, threshold: float, least_covariance: float) -> Echo | None:
    steps = np.diff(one)
    correlations = _autocorrelations(steps[None])
    scores = _lag_scores(correlations)[0]
    if not (best := scores.argmax()):
        return None
    lags = np.flatnonzero(scores >= _NEARLY * scores[best])
    lag = int(lags[best % lags == 0][0])
    products = steps[lag:] * steps[: len(steps) - lag]
    # Measured against their own size, a few coincidences of rare events count for little.
    # Neighbouring differences share a row, which adds a half to the variance of this sum.
    error = math.sqrt(1.5 * (products @ products))
    # Differencing doubles a covariance.
    if products.sum() <= threshold * error or products.mean() / 2 < least_covariance:
        return None
    return Echo(lag, 1 + 2 * float(correlations[0, lag::lag].sum()))


def _autocorrelations(series: np.ndarray) -> np.ndarray:
    """Return each series' correlations at lags up to just over half its length, by FFT."""
    n_lags = series.shape[1] // 2 + 2
    size = 1 << (series.shape[1] + n_lags).bit_length()
    spectrum = np.fft.rfft(series, size)
    sums = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :n_lags]
    return sums / sums[:, :1].clip(min=np.finfo(np.float32).tiny)


def _lag_scores(correlations: np.ndarray) -> np.ndarray:
    """Return correlations over their standard errors in white noise, and zero for neighbours."""
    lags = np.arange(correlations.shape[1], dtype=np.float32)
    n_rows = 2 * len(lags)
    scores = correlations * n_rows / np.sqrt(n_rows - lags)
    scores[:, :2] = 0
    return scores


def _without_waves(one: np.ndarray, n_waves: int) -> np.ndarray:
    """Subtract the strongest sine waves, one at a time."""
    # Padding to eight times the length finds a frequency well enough to remove 99% of its wave.
    size = 8 << len(one).bit_length()
    for _ in range(n_waves):
        frequency = np.abs(np.fft.rfft(one, size)).argmax() / size
        angles = 2 * np.pi * frequency * np.arange(len(one))
        wave = np.column_stack((np.cos(angles), np.sin(angles)))
        one = one - wave @ np.linalg.lstsq(wave, one)[0]
    return one
