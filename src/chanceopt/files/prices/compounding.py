"""Compounding returns into prices."""

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.notices import listing, notify
from chanceopt.files.prices import calendars

# Stands for a gross return that is marked as missing. A blank may only be a closed market.
UNKNOWN = -np.inf
# Prices that are read as returns get here, and no asset does.
_ABSURD_PRICE = 1e30


def compound(gross: pd.DataFrame) -> pd.DataFrame:
    """Return prices that start at 100, one period before each asset's first return.

    Nothing links the prices on the two sides of a missing return, so an asset keeps only its
    longest unbroken run. A day on which its market was closed breaks no run.
    """
    step = calendars.finest_step(gross.index.to_numpy(), gross.notna().to_numpy())
    if calendars.is_daily(step) and (blank := _closed_for_all(gross)).any():
        gross = gross[~blank]
    closed = calendars.closures(gross.index.to_numpy("datetime64[D]"), gross.notna().to_numpy())
    apart = gross.index.to_series().diff().dt.days
    # Markets close for days on end, but a week or a month without a row is missing.
    opens_run = apart.isna() | ((apart > 1.6 * step) & (step >= 7)) | (apart > max(31, 1.6 * step))
    bases = pd.DatetimeIndex([_period_before(day, step) for day in gross.index[opens_run]])
    dates = gross.index.union(bases)
    trades = np.ones((len(dates), gross.shape[1]), dtype=bool, order="F")
    trades[dates.get_indexer(gross.index)] = ~closed
    # Each column holds the returns until its prices take their place.
    table = np.full(trades.shape, np.nan, order="F")
    table[dates.get_indexer(gross.index)] = gross.to_numpy()

    broken, bridged = [], []
    days, daily = dates.to_numpy("datetime64[D]"), calendars.is_daily(step)
    for j, ticker in enumerate(gross.columns):
        returns, table[:, j] = table[:, j].copy(), np.nan
        rows = np.flatnonzero(trades[:, j])
        starts, ends = calendars.runs(returns[rows] >= 0)
        if len(starts) == 0:
            continue
        longest = len(starts) - 1 - np.argmax((ends - starts)[::-1])
        run = rows[starts[longest] - 1 : ends[longest]]
        if daily and not trades[:, j].all():
            rests = calendars.weekends(days, ~np.isnan(returns))
            # The blank just before the first return is the day of its base, not a holiday.
            run[0] = np.append(run[0], np.flatnonzero(~rests[: run[1]])).max()
            if (~rests & ~trades[:, j])[run[1] : run[-1]].any():
                bridged.append(ticker)
        with np.errstate(over="ignore", invalid="ignore"):
            path = 100 * np.cumprod(np.append(1, returns[run[1:]]))
        if not (path < _ABSURD_PRICE).all():
            raise InputError(f"{ticker} compounds past all bounds. Check --values and --assets.")
        table[run, j] = path
        if len(starts) > 1:
            broken.append(f"{ticker} ({dates[run[1]]:%Y-%m-%d} to {dates[run[-1]]:%Y-%m-%d})")
    if bridged:
        notify(f"Blank returns on a few days were taken for holidays of {listing(bridged)}.")
    if broken:
        notify(
            "Returns cannot be compounded across a gap, so only the longest unbroken run is kept "
            f"for {listing(broken)}. Where a gap only means that the market was closed, enter a "
            "return of zero."
        )
    return pd.DataFrame(table, dates, gross.columns, copy=False)


def _closed_for_all(gross: pd.DataFrame) -> np.ndarray:
    blank = gross.isna().to_numpy().all(axis=1)
    for start, end in zip(*calendars.runs(blank), strict=True):
        span = gross.index[min(end, len(gross) - 1)] - gross.index[max(start - 1, 0)]
        blank[start:end] = start > 0 and span.days <= calendars.LONGEST_CLOSURE_DAYS
    return blank


def _period_before(day: pd.Timestamp, step_days: float) -> pd.Timestamp:
    if calendars.is_daily(step_days):
        return day - (pd.offsets.BDay() if day.day_of_week < 5 else pd.Timedelta(days=1))
    if step_days < 27:
        return day - pd.Timedelta(days=round(step_days))
    earlier = day - pd.DateOffset(months=round(step_days / 30.4))
    return earlier + pd.offsets.MonthEnd(0) if day.day >= 26 else earlier
