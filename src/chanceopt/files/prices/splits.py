"""Finding jumps that look like stock splits for which the prices were not adjusted.

A move is the change in an asset's log price, less the market's. In adjusted prices, moves follow
a Student t distribution, scaled to the asset's and the market's turbulence at the time. In
unadjusted prices a few moves also contain the logarithm of a split ratio. Bayes' rule gives the
odds of a split for each move, and the product over all moves compares the two accounts of the
whole history. So one crash of about a half proves nothing, while many halvings in calm months do.
"""

import math

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from chanceopt.files.notices import Caution, listing, notify, one_note

# New shares for each old one, and a rough share of all splits. Below 1 are reverse splits.
_RATIOS = {2: 0.55, 1.5: 0.22, 3: 0.08, 4: 0.03, 5: 0.02, 7: 0.01, 10: 0.02, 20: 0.01, 50: 0.005}
_RATIOS |= {1 / 3: 0.01, 1 / 5: 0.015, 1 / 10: 0.02, 1 / 20: 0.01}
_SPLITS_A_YEAR = 0.1
_MEDIAN_SIZE = 0.765  # of a t variable with three degrees of freedom
_DECISIVE_ODDS = 100
_WINDOW = 25
# A 2-for-1 split leaves at least this fall unless the price also gains a quarter.
_CRASH = -3 / 8
_LARGE = 0.2
# A price that changes by this factor at once is more often a wrong one than not.
_ABSURD = 5
_SAMPLE_CELLS, _BLOCK_CELLS = 200_000, 20_000


def find_jumps(prices: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    """Return the log odds that positive prices are unadjusted, and their large moves.

    The moves have a ticker, date, change (-0.5 for a halving), log_odds (of a split, if the
    history is unadjusted) and sudden, with the most likely split first.
    """
    changes = _log_changes(prices)
    years = np.append(0, np.diff(prices.index.to_numpy()) / np.timedelta64(1, "D") / 365.25)
    prior = -np.expm1(-_SPLITS_A_YEAR * np.minimum(years, 1))
    is_large = (changes < np.log1p(-_LARGE)) | (changes > np.log1p(_LARGE))
    eventful = is_large.any(axis=1)
    # The other rows say little, and much the same, so in a large table a sample speaks for them.
    quiet, stride = np.flatnonzero(~eventful), 1 + changes.size // _SAMPLE_CELLS
    weights = eventful.astype(float)
    weights[quiet[::stride]] = len(quiet) / max(len(quiet[::stride]), 1)
    rows = np.flatnonzero(weights if eventful.any() else [])

    odds = _likelihood_ratios(changes, rows) * (prior / (1 - prior))[rows, None]
    log_odds = np.nansum(np.log1p(odds) + np.log1p(-prior[rows, None]), axis=1) @ weights[rows]
    at, columns = np.nonzero(is_large[rows])
    change, odds = np.expm1(changes[rows[at], columns]), odds[at, columns]
    # Within a month or so, such a move is worth a look whatever the odds.
    sudden = ((change < _CRASH) | (change > _ABSURD - 1)) & (years[rows[at]] < 0.1)
    found = pd.DataFrame(
        {
            "ticker": prices.columns[columns],
            "date": prices.index[rows[at]],
            "change": change,
            "log_odds": np.log(odds),
            "sudden": sudden,
        }
    )[(odds > 1) | sudden]
    return float(log_odds), found.sort_values("log_odds", ascending=False, kind="stable")


def _log_changes(prices: pd.DataFrame) -> np.ndarray:
    """Return each price's change since the asset's last one, NaN where either is absent."""
    logs = np.log(prices.to_numpy())
    before = pd.DataFrame(logs, copy=False).ffill().to_numpy() if np.isnan(logs).any() else logs
    changes = np.full(logs.shape, np.nan, np.float32, order="F")
    np.subtract(logs[1:], before[:-1], out=changes[1:], casting="same_kind")
    return changes


def _likelihood_ratios(changes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return how much likelier a split makes each change in these rows."""
    ratios = np.empty((len(rows), changes.shape[1]))
    if len(rows) == 0:
        return ratios
    # A median of a few assets would follow one asset's split.
    enough = np.count_nonzero(~np.isnan(changes), axis=1) >= 5
    moves = changes - np.where(enough, _medians(changes), 0)[:, None]
    sizes = np.abs(moves.T)
    least = np.fmax(_medians(sizes), 0.005)
    padded = np.pad(sizes, [(0, 0), (_WINDOW // 2,) * 2], constant_values=np.nan)
    windows = sliding_window_view(padded, _WINDOW, axis=1)
    step = max(1, _BLOCK_CELLS // len(sizes))
    for first in range(0, len(rows), step):
        block = rows[first : first + step]
        local = _medians(windows[:, block], fewest=2).T
        scales = np.maximum(np.nan_to_num(local, nan=0.05), least) / _MEDIAN_SIZE
        turbulence = _medians(np.abs(moves[block]) / scales) / _MEDIAN_SIZE
        scales *= np.where(enough[block], np.maximum(turbulence, 1), 1)[:, None]
        move = moves[block] / scales
        with_split = sum(
            share * _density(move + math.log(ratio) / scales) for ratio, share in _RATIOS.items()
        )
        ratios[first : first + step] = with_split / _density(move)
    return ratios


def _medians(values: np.ndarray, fewest: int = 1) -> np.ndarray:
    """Return medians along the last axis, past any NaN; `numpy.nanmedian` is far slower."""
    ordered = np.array(values, order="C").reshape(-1, width := values.shape[-1])
    ordered.sort()
    medians = (ordered[:, (width - 1) // 2] + ordered[:, width // 2]) / 2
    short = np.flatnonzero(np.isnan(ordered[:, -1]))
    counts = width - np.count_nonzero(np.isnan(ordered[short]), axis=1)
    middle = (ordered[short, (counts - 1) // 2] + ordered[short, counts // 2]) / 2
    medians[short] = np.where(counts >= fewest, middle, np.nan)
    return medians.reshape(values.shape[:-1])


def _density(x: np.ndarray) -> np.ndarray:
    """Student's t with three degrees of freedom, up to a constant."""
    return 1 / np.square(1 + x * x / 3)


def report_jumps(prices: pd.DataFrame) -> None:
    """Warn of splits and of moves that are hardly real, and note the other large ones."""
    log_odds, moves = find_jumps(prices)
    likely = moves["log_odds"] > 0
    if log_odds > np.log(_DECISIVE_ODDS) and likely.any():
        notify(
            f"The prices look unadjusted for splits: {_named(moves[likely])}. A split counts as a "
            "loss or gain that no holder had, and distorts every estimate. Use adjusted closing "
            "prices.",
            Caution,
        )
        moves = moves[~likely & _is_absurd(moves)]
    grave = _is_absurd(moves) | (moves["log_odds"] > np.log(_DECISIVE_ODDS))
    if grave.any():
        notify(
            f"These jumps could be splits or wrong prices: {_named(moves[grave])}. They were kept, "
            "and one such move can decide the answer. Check them, or leave out the asset with "
            "--exclude.",
            Caution,
        )
    with one_note():
        if len(doubtful := moves[~grave & (moves["log_odds"] > 0)]):
            notify(
                f"These jumps could be splits: {_named(doubtful)}. They were kept as real moves; "
                "if one is a split, use adjusted closing prices."
            )
        if len(falls := moves[~grave & (moves["log_odds"] <= 0)]):
            notify(f"Large falls were kept as real: {_named(falls.sort_values('change'))}.")


def _is_absurd(moves: pd.DataFrame) -> pd.Series:
    return moves["sudden"] & ~(1 + moves["change"]).between(1 / _ABSURD, _ABSURD)


def _named(moves: pd.DataFrame) -> str:
    rows = moves.itertuples()
    return listing((f"{row.ticker} {row.date:%Y-%m-%d} ({row.change:+.0%})" for row in rows), 12)
