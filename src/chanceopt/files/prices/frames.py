"""Giving a DataFrame of prices the checks that a file gets."""

import weakref
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.notices import Caution, notify, one_note
from chanceopt.files.prices import bars, history
from chanceopt.files.prices.fields import is_close
from chanceopt.files.prices.layouts import Request, read_quotes
from chanceopt.files.prices.quotes import Quotes
from chanceopt.files.prices.returns import find_meaning
from chanceopt.files.prices.selection import DateLike, Selection
from chanceopt.files.prices.shapes import date_column, with_dates_down
from chanceopt.files.tables.frames import frame_table
from chanceopt.files.tables.headings import field_of
from chanceopt.files.tables.text import clean

_SOURCE = "The DataFrame"
# The checksum of each living frame that has been checked, by its identity.
_CHECKED: dict[int, int] = {}


def checked_prices(
    frame: pd.DataFrame, start: DateLike = None, end: DateLike = None
) -> pd.DataFrame:
    """Return what `read_prices` would for a file with this content, with the same notices.

    A frame that either function has returned, and that is unchanged, gets no notice again.
    """
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError(
            "prices must be a DataFrame with a row per date and a column per ticker, "
            "such as read_prices returns."
        )
    selection = Selection(start=start, end=end)
    if id(frame) in _CHECKED and _CHECKED[id(frame)] == _checksum(frame):
        selection.check_window(frame.index)
        inside = selection.within(frame.index)
        return frame if inside.all() else mark_checked(frame[inside])
    table = with_dates_down(frame_table(frame, _SOURCE))
    if date_column(table) is None:
        raise InputError(
            "The index of prices must hold a date for each row. Set it with "
            "DataFrame.set_index, or read the file with read_prices."
        )
    with one_note():
        wanted = Selection(_assets_like_fields(frame), None, start, end)
        request = Request(wanted, values="prices", assets_option="read_prices(file, assets=...)")
        quotes = read_quotes(table, "", request)
        shared = {id(each.dates): each.dates for each in quotes}
        selection.check_window(np.concatenate(list(shared.values())))
        _check_are_prices(quotes)
    quotes = [
        replace(each.within(selection), ticker=each.ticker or each.heading) for each in quotes
    ]
    return mark_checked(history.checked(quotes, [], selection))


def _assets_like_fields(frame: pd.DataFrame) -> list[str]:
    """Return all columns if they are assets with names such as Value and Low, or else none.

    A file has options to say so. Here the numbers must: all move like prices, and not as one.
    """
    names = [clean(str(name)) for name in frame.columns]
    n_fields = sum(field_of(name) is not None for name in names)
    if not 0 < n_fields < len(names) or any(map(is_close, names)):
        return []
    if any(dtype.kind != "f" for dtype in frame.dtypes) or not frame.index.is_unique:
        return []
    changes = np.log(frame.where(frame > 0)).diff()
    smooth = (changes.abs().median() < 0.1).all()
    values = frame.sort_index().to_numpy(float, na_value=np.nan)
    is_one = len(names) <= bars.MOST_COLUMNS and bars.closing_columns(values, names)
    return names if smooth and not is_one else []


def _check_are_prices(quotes: list[Quotes]) -> None:
    """A frame has no option for its unit, so plain returns are refused, and doubt is voiced."""
    advice = "Give prices: (1 + returns).cumprod() turns returns such as 0.05 into them."
    try:
        meaning = find_meaning(quotes, "")
    except InputError:
        if np.mean([(each.values < 0).mean() for each in quotes]) < 0.1:
            notify(f"The prices move like returns, but were taken for prices. {advice}", Caution)
            return
        meaning = "returns"
    if meaning != "prices":
        raise InputError(f"The prices look like returns, and prices must be positive. {advice}")


def mark_checked(prices: pd.DataFrame) -> pd.DataFrame:
    """Remember that these prices have had their notices, and return them."""
    _CHECKED[id(prices)] = _checksum(prices)
    weakref.finalize(prices, _CHECKED.pop, id(prices), None)
    return prices


def _checksum(prices: pd.DataFrame) -> int:
    if not isinstance(prices.index, pd.DatetimeIndex) or (prices.dtypes != np.float64).any():
        return -1
    labels = repr(list(prices.columns)).encode() + prices.index.asi8.tobytes()
    return zlib.crc32(np.ascontiguousarray(prices.to_numpy().T).data, zlib.crc32(labels))
