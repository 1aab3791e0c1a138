"""Adjusted prices and returns beside a close, told by their numbers.

Such a column follows the close: its log change is the close's, except at a few events. At a
dividend the adjusted change is the higher one, and at a split it is the calmer one.
"""

import numpy as np

from chanceopt.files.notices import notify, quoted
from chanceopt.files.prices.fields import Labels, by_ticker, is_wide, read_numbers, sample_of
from chanceopt.files.prices.returns import MEANINGS, TO_GROSS
from chanceopt.files.tables.headings import Field, field_of
from chanceopt.files.tables.table import Table

# In a wide table, every pair of columns is compared.
_MOST_COLUMNS = 64
# A follower is off by less than this share of the close's change, in most rows and in a few.
_NEAR, _FEWEST_ROWS = 0.2, 3
# In log changes: the least that counts as an event, and the most that counts as a dividend.
_LEAST_EVENT, _MOST_DIVIDEND = 1e-3, 0.2
# A market value follows the close too, but is a larger multiple of it than this.
_MOST_FACTOR = 1000
_NEARLY_ALL = 0.9

# For each column that has the same moves as another, the one to take and its key in `MEANINGS`.
Best = dict[int, tuple[int, str]]


def best_columns(
    table: Table, labels: Labels, closes: list[int], rows: list[np.ndarray], values: str | None
) -> Best:
    """Compare closes with the columns beside them, on each asset's ``rows`` in order of time."""
    wide = is_wide(labels)
    best: Best = {}
    for group in [dict.fromkeys(labels, "")] if wide else by_ticker(labels).values():
        if not 1 < len(group) <= _MOST_COLUMNS or Field.ADJUSTED in map(field_of, group.values()):
            continue
        columns = list(group)
        part = table.select(columns).take(sample_of(rows))
        numbers = read_numbers(part, dict(enumerate(group.values())), wanted=False)
        changes = np.array([_log_changes(numbers, meaning) for meaning in MEANINGS])
        for close in (j for j in columns if j in closes):
            found = {
                columns[i]: meaning
                for i, meaning in _followers(changes, columns.index(close)).items()
                if meaning != "prices" or field_of(group[columns[i]]) is not Field.OTHER
            }
            if found:
                numbers = read_numbers(table, {j: group[j] for j in (close, *found)}, wanted=False)
                # A blank row keeps an asset's last price from meeting the next one's first.
                blank = np.full(numbers.shape[1], np.nan)
                series = np.vstack([piece for own in rows for piece in (numbers[own], blank)]).T
                best |= _settle(table, close, found, series, values, wide)
    return best


def _log_changes(numbers: np.ndarray, meaning: str) -> np.ndarray:
    """Return the changes from the second row on, NaN where the numbers give none."""
    with np.errstate(all="ignore"):
        logs = np.log(numbers if meaning == "prices" else TO_GROSS[meaning](numbers))
    logs[np.isinf(logs)] = np.nan
    return np.diff(logs, axis=0) if meaning == "prices" else logs[1:]


def _followers(changes: np.ndarray, close: int) -> dict[int, str]:
    """Return the columns that follow the close, and as what; meanings by rows by columns."""
    own = changes[0, :, close]
    gaps = np.abs(changes - own[:, None])
    near = gaps < _NEAR * np.abs(own[:, None])
    follows = near.sum(axis=1) >= _FEWEST_ROWS
    for side in (own > 0, own < 0):
        follows &= 2 * near[:, side].sum(axis=1) >= side.sum()
    follows[:, close] = False
    # Simple and logarithmic returns both follow. The root keeps the events from deciding.
    fits = np.where(follows, np.nansum(np.sqrt(gaps), axis=1), np.inf).argmin(axis=0)
    return {int(i): list(MEANINGS)[fits[i]] for i in np.flatnonzero(follows.any(axis=0))}


def _settle(
    table: Table,
    close: int,
    found: dict[int, str],
    series: np.ndarray,
    values: str | None,
    wide: bool,
) -> Best:
    """Choose among a close and its followers, whose numbers are the rows of ``series``."""
    prices = series[0]
    own = _log_changes(prices, "prices")
    # By how much each follower that adjusts the close outgrows it.
    gains: dict[int, float] = {}
    returns, anchored, plausible = [], [], []
    for (j, meaning), column in zip(found.items(), series[1:], strict=True):
        gaps = _log_changes(column, meaning) - own
        rounding = _rounding(prices, "prices") + _rounding(column, meaning)
        # Two funds can track one index, but not to the last digit, unless that is a coarse one.
        is_exact = (np.abs(gaps) <= rounding) & (rounding < _NEAR * np.abs(own))
        if wide and 2 * is_exact.sum() <= np.isfinite(gaps).sum():
            continue
        splits = np.abs(gaps) > np.maximum(rounding, _MOST_DIVIDEND)
        others = (np.abs(gaps) > rounding + _LEAST_EVENT) & ~splits
        pays = (gaps[others] > 0).sum() >= _NEARLY_ALL * others.sum()
        calms = 2 * (np.abs(own + gaps) < np.abs(own))[splits].sum() > splits.sum()
        adjusts = calms if splits.any() else pays and others.any()
        adjusts &= np.isfinite(gaps).sum() >= _NEARLY_ALL * np.isfinite(own).sum()
        if meaning != "prices":
            returns.append(j)
        elif adjusts:
            known = (column > 0) & (prices > 0)
            ends = (column[known] / prices[known])[[0, -1]]
            adjusts = ends[1] < _MOST_FACTOR
            # Adjusted prices meet the close at one end, unless they are part of a longer history.
            if np.abs(ends - 1).min() < _LEAST_EVENT:
                anchored.append(j)
            if pays and (calms or (others.sum() > 1 and ends[1] < 1 and not wide)):
                plausible.append(j)
        if adjusts:
            gains[j] = np.nansum(gaps)
    ranked = sorted(gains, key=gains.__getitem__, reverse=True)
    stated = [j for j in ranked if j in returns]
    levels = [j for j in ranked if j not in returns]
    if stated:
        # Returns vouch for prices that say the same, and those outlast a gap.
        plausible = [
            j for j in levels if np.isclose(gains[j], gains[stated[0]], 0.05, _LEAST_EVENT)
        ]
    proven = [j for j in levels if j in anchored + plausible]
    wanted = (
        proven + stated if values is None else proven if values == "prices" else stated + returns
    )
    best = [*wanted, close][0]
    if best == close and levels and not wide:
        notify(
            f"{quoted(table.names[levels[0]])} could be adjusted prices, but the numbers do not "
            "tell. If so, name it with --column.",
            source=table.source,
        )
    same = [close, best, *returns] if wanted or returns else []
    return dict.fromkeys(same, (best, found.get(best, "prices")))


def _rounding(column: np.ndarray, meaning: str) -> np.ndarray | float:
    """Return how far one unit of the column's last digit moves each log change."""
    known = column[np.isfinite(column)]
    unit = 0.1 ** next((n for n in range(6) if np.allclose(known.round(n), known, 1e-12, 0)), 6)
    if meaning != "prices":
        return unit / 100 if meaning == "percent" else unit
    return unit / np.maximum(np.minimum(column[1:], column[:-1]), unit)
