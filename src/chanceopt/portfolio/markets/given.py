"""The user's own scenarios, and the horizon that their dates imply."""

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.notices import listing, notify
from chanceopt.portfolio.markets import schedule
from chanceopt.portfolio.markets.columns import only_assets
from chanceopt.portfolio.markets.periods import Span
from chanceopt.portfolio.markets.sources import Source, tickers_of

# The key, in a table's ``attrs``, of the columns that are assets whatever they look like.
KNOWN_ASSETS = "chanceopt_assets"
# Rolling returns over k rows have a correlation of 1 - 1/k from one to the next: 0.5 or more.
_ROLLING = 0.35


def from_table(scenarios: pd.DataFrame, horizon: Span | None) -> Source:
    """Check the user's own scenarios: a row of gross returns for each."""
    if not isinstance(scenarios, pd.DataFrame) or scenarios.empty:
        raise InputError(
            "scenarios must be a DataFrame with a row per scenario and a column per ticker."
        )
    table = _numeric(_in_time_order(scenarios))
    known = list(map(str, scenarios.attrs.get(KNOWN_ASSETS, ())))
    table = only_assets(table, "scenarios", known, f"scenarios.attrs[{KNOWN_ASSETS!r}]")
    tickers, returns = tickers_of(table), table.to_numpy()
    for row, column in np.argwhere(~np.isfinite(returns))[:1]:
        raise InputError(
            f"Scenario {row + 1} has no finite return for {tickers[column]}. "
            "Complete or delete that scenario."
        )
    check_gross(returns, "The scenarios")
    dates = table.index if _is_series(table.index) else None
    if dates is not None:
        horizon = _dated_horizon(dates, returns, horizon)
    return Source(
        tickers,
        returns,
        "returns are drawn like the given scenarios",
        f"The {len(returns)} given scenarios and the coming returns are independent draws from "
        "one distribution. If a model produced them, the guarantee is about that model, not "
        "about the market.",
        horizon,
        horizon.years(dates) if horizon else None,
    )


def check_gross(returns: np.ndarray, what: str) -> None:
    """Refuse net returns, percentages and prices where gross returns are due."""
    typical = float(np.median(returns))
    # An asset cannot lose more than all of itself.
    if not 0.5 < typical < 5 or returns.min() < 0:
        raise InputError(
            f"{what} must be gross returns over the horizon (1.05 for a gain of 5%, and never "
            f"negative), but their median is {typical:g} and their least {returns.min():g}. "
            "Convert them; for a scenario file, --values says what its numbers are."
        )


def _in_time_order(table: pd.DataFrame) -> pd.DataFrame:
    """Sort the rows by their dates, if the index holds dates in any form."""
    index = table.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("string", "date", "datetime"):
        is_dated = index.astype(str).str.match(r"\d{4}-\d\d").all()
        index = pd.to_datetime(index, errors="coerce", format="ISO8601") if is_dated else index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        return table.reset_index(drop=True)
    return table.set_axis(index.tz_localize(None)).sort_index(kind="stable")


def _numeric(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table as floats under distinct text tickers."""
    tickers = pd.Index(tickers_of(table))
    if tickers.has_duplicates:
        raise InputError(
            f"The scenarios name {listing(tickers[tickers.duplicated()])} more than once. "
            "Keep one column for each ticker."
        )
    values = np.empty(table.shape, order="F")
    for position, (name, cells) in enumerate(table.items()):
        try:
            # Dates would convert, to their nanoseconds.
            cells = cells.astype(object) if cells.dtype.kind in "mMc" else cells
            values[:, position] = cells.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(
                f"The scenarios must all be numbers, and the column {str(name)!r} is not. Drop "
                "it, or make it the index."
            ) from None
    return pd.DataFrame(values, index=table.index, columns=tickers)


def _is_series(index: pd.Index) -> bool:
    """Tell whether the rows follow each other in time, unlike many draws for one date."""
    return isinstance(index, pd.DatetimeIndex) and 0 < schedule.spacing(index) < np.inf


def _dated_horizon(dates: pd.Index, returns: np.ndarray, given: Span | None) -> Span | None:
    """Return the time that each row spans. A given horizon must agree with the dates."""
    days, is_rolling = schedule.spacing(dates), _is_rolling(returns)
    step = _step(days)
    apart = f"The scenarios are dated about {step or f'{days:.2g} days'} apart"
    if given is None:
        if is_rolling:
            notify(
                f"{apart}, but each resembles the last, as overlapping returns do. Say with "
                "--horizon what time they span."
            )
        return None if is_rolling else step
    row_years = step.years(dates) if step else days / schedule.DAYS_A_YEAR
    n_rows = given.years(dates if step else None) / row_years
    if 0.8 < n_rows < 1.25 or (n_rows > 1 and is_rolling):
        return given
    raise InputError(
        f"{apart}, which clashes with the horizon of {given}. Leave the horizon out, or give the "
        "returns as prices so that a model compounds them. If each row does span the horizon, "
        "drop the dates."
    )


def _step(days: float) -> Span | None:
    """Return the span that is this many days long, or None for hours and odd lengths."""
    # A change of clocks can take an hour from a day.
    if 0.95 < days < 1.05:
        return Span(1, "day")
    if abs(days - 30.44 * (months := round(days / 30.44))) < 3 and months and days != 28:
        return Span(months, "month")
    return Span(round(days / 7), "week") if days % 7 == 0 else None


def _is_rolling(returns: np.ndarray) -> bool:
    """Tell whether most assets' returns follow the last more closely than chance allows."""
    deviations = returns - returns.mean(axis=0)
    squares = np.sum(deviations**2, axis=0)
    products = np.sum(deviations[1:] * deviations[:-1], axis=0)
    least = max(_ROLLING, 3 / np.sqrt(len(returns)))
    return bool(np.sum(products > least * squares) > np.count_nonzero(squares) / 2)
