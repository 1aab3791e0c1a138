"""Joining the assets' quotes into one checked history."""

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.notices import listing, notify, one_note
from chanceopt.files.prices.compounding import compound
from chanceopt.files.prices.coverage import report_coverage, some_days
from chanceopt.files.prices.currencies import report_mixed
from chanceopt.files.prices.quotes import Quotes
from chanceopt.files.prices.selection import Selection
from chanceopt.files.prices.splits import report_jumps


def checked(prices: list[Quotes], returns: list[Quotes], selection: Selection) -> pd.DataFrame:
    """Return the prices and the compounded gross returns as one table, and report on it."""
    if both := {each.ticker for each in prices} & {each.ticker for each in returns}:
        raise InputError(
            f"There are both prices and returns for {listing(sorted(both))}. Keep one."
        )
    report_mixed(prices + returns)
    with one_note():
        parts = [_join(prices)] if prices else []
        parts += [compound(_join(returns))] if returns else []
        frame = parts[0] if len(parts) == 1 else pd.concat(parts, axis=1, sort=True)
        # The price of 100 before the first return may lie before the window.
        frame = frame[selection.within(frame.index)] if selection.has_window else frame
        frame = _without_unusable(frame, selection)
        frame.index = pd.DatetimeIndex(frame.index.to_numpy("datetime64[ns]"), name="date")
        report_coverage(frame)
    report_jumps(frame)
    return frame


def _join(quotes: list[Quotes]) -> pd.DataFrame:
    """Return dates by tickers, with one value a day. Contradictory quotes are an error."""
    by_ticker: dict[str, list[Quotes]] = {}
    for each in quotes:
        by_ticker.setdefault(each.ticker, []).append(each)
    # The assets of a wide table share their dates, which are then looked up only once.
    shared = {id(each.dates): each.dates for each in quotes}
    own_days = {key: dates.astype("datetime64[D]").view(np.int64) for key, dates in shared.items()}
    days = np.sort(pd.unique(np.concatenate(list(own_days.values()))))
    n_cells = len(days) * len(by_ticker)
    size_limits.check_limit("The history", n_cells, "cells", size_limits.MAX_CELLS)
    rows = {key: days.searchsorted(own) for key, own in own_days.items() if np.diff(own).all()}

    table = np.full((len(days), len(by_ticker)), np.nan, order="F")
    repeated: list[str] = []
    intraday: list[str] = []
    for column, parts in zip(table.T, by_ticker.values(), strict=True):
        if len(parts) == 1 and id(parts[0].dates) in rows:
            column[rows[id(parts[0].dates)]] = parts[0].values
        else:
            own, values = _one_a_day(parts, repeated, intraday)
            column[days.searchsorted(own.view(np.int64))] = values
    if repeated:
        notify(f"Duplicate dates with equal values were counted once: {listing(repeated)}.")
    if intraday:
        notify(f"Took the last of several quotes a day for {listing(intraday)}.")
    index = pd.DatetimeIndex(days.view("datetime64[D]").astype("datetime64[s]"))
    return pd.DataFrame(table, index, list(by_ticker), copy=False)


def _one_a_day(
    parts: list[Quotes], repeated: list[str], intraday: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return an asset's days and last value on each, and add it to the lists that it belongs in."""
    ticker = parts[0].ticker
    dates = np.concatenate([part.dates for part in parts])
    values = np.concatenate([part.values for part in parts])
    order = np.argsort(dates, kind="stable")
    order = order[~np.isnan(values[order])]
    dates, values = dates[order], values[order]
    again = dates[1:] == dates[:-1]
    for at in np.flatnonzero(again & ~np.isclose(values[1:], values[:-1], rtol=1e-9, atol=0))[:1]:
        sources = dict.fromkeys(part.source for part in parts if dates[at] in part.dates)
        raise InputError(
            f"{' and '.join(sources)}: {ticker} has the duplicate date {some_days(dates[[at]])}, "
            f"with both {values[at]:.10g} and {values[at + 1]:.10g}. Delete the wrong row, or "
            "give different assets different names."
        )
    if again.any():
        repeated.append(f"{ticker} ({some_days(dates[1:][again])})")
    days = dates.astype("datetime64[D]")
    last = np.ones(len(days), dtype=bool)
    last[:-1] = days[1:] != days[:-1]
    if (~last[:-1] & ~again).any():
        intraday.append(ticker)
    return days[last], values[last]


def _without_unusable(prices: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Blank the prices that are not positive, and drop assets and dates left with none."""
    usable, unusable = prices.to_numpy() > 0, prices.to_numpy() <= 0
    if not usable.any():
        raise InputError("There is no positive price in the files. Check --column and --values.")
    if unusable.any():
        dates = prices.index.to_numpy()
        cells = (
            f"{prices.columns[j]} ({some_days(dates[unusable[:, j]])})"
            for j in np.flatnonzero(unusable.any(axis=0))
        )
        notify(f"Zero or negative prices were treated as missing: {listing(cells)}.")
        prices = prices.mask(unusable)
    rows, columns = usable.any(axis=1), usable.any(axis=0)
    where = " in the window" * selection.has_window
    if asked := [name for name in prices.columns[~columns] if name in selection.assets]:
        raise InputError(
            f"There is no price for {listing(asked)}{where}. Leave them out of --assets."
        )
    if not columns.all():
        notify(f"Left out assets that have no prices{where}: {listing(prices.columns[~columns])}.")
    return prices if rows.all() and columns.all() else prices.loc[rows, columns]
