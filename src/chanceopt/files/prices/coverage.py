"""Reporting what is absent from a history. Weekends and holidays are not."""

import numpy as np
import pandas as pd

from chanceopt.files.notices import listing, notify
from chanceopt.files.prices import calendars


def report_coverage(prices: pd.DataFrame) -> None:
    """Report late starts, early ends, gaps, a short last period and too short a history."""
    days, known = prices.index.to_numpy("datetime64[D]"), ~np.isnan(prices.to_numpy())
    absent = ~known & ~calendars.closures(days, known)
    late, early, gaps = [], [], []
    for j in np.flatnonzero(absent.any(axis=0)):
        first, last = np.flatnonzero(known[:, j])[[0, -1]]
        if absent[:first, j].any():
            late.append(f"{prices.columns[j]} ({days[first]})")
        if absent[last:, j].any():
            early.append(f"{prices.columns[j]} ({days[last]})")
        if len(holes := days[first:last][absent[first:last, j]]):
            gaps.append(f"{prices.columns[j]} ({some_days(holes)})")
    if late:
        notify(f"Prices start late, after {days[0]}, for {listing(late)}.")
    if early:
        notify(f"Prices end early, before {days[-1]}, for {listing(early)}.")
    if gaps:
        notify(f"Gaps were left as missing prices: {listing(gaps)}.")
    _report_spacing(days, calendars.finest_step(days, known))
    n_returns, n_assets = max(int(known.all(axis=1).sum()) - 1, 0), prices.shape[1]
    if n_returns <= n_assets:
        notify(
            f"Too few observations to estimate a full covariance: {n_returns} common returns "
            f"for {n_assets} assets. Use a longer history or fewer assets."
        )


def _report_spacing(days: np.ndarray, step: float) -> None:
    if not calendars.is_daily(step):
        # Exchanges that end a period on different days give it several rows.
        days = days[np.append(np.diff(days).astype(int) > calendars.slack_days(step), True)]
    steps = np.diff(days).astype(int)
    # A weekend with holidays around it is no gap, and nor is a longer closure in every year.
    holes = steps > max(7, 1.6 * step)
    festive = holes & (steps <= calendars.LONGEST_CLOSURE_DAYS)
    holes[festive] = ~calendars.recur(days[:-1][festive])
    if holes.any():
        spans = (f"{days[i]} to {days[i + 1]}" for i in np.flatnonzero(holes))
        notify(f"The dates have gaps, with no rows from {listing(spans, 4)}.")
    if step >= 7 and len(steps) and steps[-1] < min(0.85 * step, step - 2):
        notify(
            f"The last period, to {days[-1]}, is incomplete: {steps[-1]} days where the others "
            f"have about {step:.0f}."
        )


def some_days(dates: np.ndarray) -> str:
    """Name the first of some dates, and count the rest."""
    first = dates[0].astype("datetime64[D]")
    return f"{first} and {len(dates) - 1:,} more" if len(dates) > 1 else str(first)
