"""A table's rows of data and their dates, without the footers and live quotes among them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chanceopt.files.prices.selection import Selection
from chanceopt.files.tables import headings
from chanceopt.files.tables.cells import Kind
from chanceopt.files.tables.dates import parse_dates, time_of_day
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold

_BARE_TIME = re.compile(r"^([01]\d|2[0-3])([0-5]\d)([0-5]\d)$")


def dated_rows(table: Table, dated: int) -> Table:
    """Drop totals and notes below the last date, and a live quote. A mistyped date stays."""
    cells, kinds = table.strings(dated), table.kinds[:, dated]

    def is_undated(row: int) -> bool:
        text = cells[row].as_py()
        if kinds[row] == Kind.DATE:
            return False
        has_values = (table.kinds[row] == Kind.NUMBER).any()
        return not (has_values and re.search(r"\d", text)) or time_of_day(text) is not None

    end = len(cells)
    while end > 1 and is_undated(end - 1):
        end -= 1
    live = [0] if end > 1 and kinds[0] == Kind.WORD and is_undated(0) else []
    undated = np.flatnonzero(kinds[:end] <= Kind.MISSING)
    blank = undated[(table.kinds[undated] <= Kind.MISSING).all(axis=1)]
    return _align_header(table.without([*live, *blank, *range(end, len(cells))]), dated)


def _align_header(table: Table, dated: int) -> Table:
    """R leaves out the heading of the dates, which moves the other headings one to the left."""
    names = table.names
    short = names[0] and not names[-1] and table.share(len(names) - 1, Kind.NUMBER) > 0
    is_filled = (table.kinds[:, -1] != Kind.EMPTY).all()
    if dated == 0 and short and is_filled and fold(names[0]) not in headings.DATE_HEADINGS:
        return replace(table, header=[["", *row[:-1]] for row in table.header])
    return table


def read_dates(table: Table, dated: int, order: str | None) -> tuple[np.ndarray, int | None]:
    """Return each row's date, or NaT, and the column whose times of day were added, if any."""
    dates = parse_dates(table.strings(dated), order, table.place)
    for column in range(max(dated - 1, 0), min(dated + 2, len(table.columns))):
        first = "".join(table.text(column, 1)).removesuffix(".0")
        if column == dated or not (first.isdecimal() or time_of_day(first) is not None):
            continue
        codes, texts = table.distinct(column)
        texts = [text.removesuffix(".0") for text in texts]
        # Digits could be ids or prices, unless headed as times, or whole minutes that recur.
        on_minutes = all(re.fullmatch(r"\d{3,4}00", text) for text in texts)
        recur = max(len(texts), len(pd.unique(dates))) <= 0.75 * len(dates)
        name = table.names[column]
        is_unknown = headings.field_of(name) is None
        if fold(name) in headings.TIME_HEADINGS or (on_minutes and recur and is_unknown):
            width = 6 if max(map(len, texts)) > 4 else 4
            texts = [
                _BARE_TIME.sub(r"\1:\2:\3", t.zfill(width).ljust(6, "0")) if t.isdecimal() else t
                for t in texts
            ]
        times = list(map(time_of_day, texts))
        if None not in times or table.share(column, Kind.WORD) == 1:
            return dates + np.array([np.timedelta64(t or 0, "s") for t in times])[codes], column
    return dates, None


def in_window(dates: np.ndarray, selection: Selection) -> np.ndarray:
    """Return which rows lie in the window. One without a date does, unless its neighbours agree."""
    inside, unread = selection.within(dates), np.isnat(dates)
    if selection.has_window and unread.any():
        known = np.flatnonzero(~unread)
        for row in np.flatnonzero(unread):
            after = known.searchsorted(row)
            around = dates[known[max(after - 1, 0) : after + 1]]
            inside[row] = len(around) == 0 or selection.overlaps(around.min(), around.max())
    return inside
