"""Reading the investor's own tables: scenarios, and one number for each ticker."""

import os

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.models.scenarios import WEIGHTS_HEADING
from chanceopt.files.notices import Caution, listing, notify, one_note, quoted
from chanceopt.files.prices.date_parts import with_calendar_joined
from chanceopt.files.prices.dating import in_window, read_dates
from chanceopt.files.prices.returns import TO_GROSS, doubt_percent
from chanceopt.files.prices.selection import DateLike, Selection, Tickers
from chanceopt.files.prices.shapes import date_column
from chanceopt.files.tables.cells import Kind
from chanceopt.files.tables.dates import check_dates
from chanceopt.files.tables.reader import read_table
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold
from chanceopt.files.writing import unescape
from chanceopt.portfolio.markets.columns import check_headings, only_assets


def read_scenarios(
    path: str | os.PathLike[str],
    *,
    values: str | None = None,
    table: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    column: str | None = None,
    assets: Tickers = None,
    exclude: Tickers = None,
    start: DateLike = None,
    end: DateLike = None,
) -> pd.DataFrame:
    """Read a row of returns for each scenario, under a header of tickers, as gross returns.

    Dated rows come in the order of time, with their dates as the index.
    """
    if values == "prices" or column:
        raise InputError("Scenarios are returns: --column and --values prices do not apply.")
    selection = Selection(assets, exclude, start, end)
    with one_note():
        found = with_calendar_joined(
            read_table(path, table=table, decimal=decimal, encoding=encoding)
        )
        if not found.header:
            raise InputError(f"{path} has no header. Name each column's ticker in a first row.")
        dated, dates = _dates(found, date_order, selection)
        columns = _asset_columns(found, dated, dates is not None, selection)
    names = [found.names[column] for column in columns]
    signed = [name for name, j in zip(names, columns, strict=True) if found.has_percent_signs(j)]
    if signed and values is None:
        raise InputError(
            f"{path} has percent signs under {listing(signed)}. Give --values returns if 5% "
            "is a gain of 5%, or --values gross if 105% is."
        )
    if dates is None:
        frame = pd.DataFrame(found.numbers(columns, complete=True), columns=names, copy=False)
    else:
        # A row that is blank for all is a day on which the market was closed.
        wanted = selection.within(dates) & (found.kinds[:, columns] > Kind.MISSING).any(axis=1)
        numbers = found.numbers(columns, complete=True, wanted=wanted)
        index = pd.DatetimeIndex(dates.astype("datetime64[ns]"), name="date")
        frame = pd.DataFrame(numbers, index, names, copy=False)[wanted].sort_index(kind="stable")
    frame = only_assets(frame, str(path), selection.assets, "--assets", values or "gross")
    if values != "percent":
        return TO_GROSS[values or "gross"](frame)
    if found.hides_percent and not signed:
        doubt_percent(frame.to_numpy(), str(path))
    # The reader has already divided the numbers that have a percent sign.
    return 1 + frame / np.where(frame.columns.isin(signed), 1, 100)


def _dates(
    table: Table, order: str | None, selection: Selection
) -> tuple[int | None, np.ndarray | None]:
    """Return the column of dates, and the dates if they make the rows a series in time."""
    column, dates = date_column(table), None
    if column is not None:
        dates = read_dates(table, column, order)[0]
        # Row numbers can pass for years or serial dates, and simulated paths repeat their dates.
        is_counter = not table.names[column] and len(table.text(column, 1)[0]) in (4, 5)
        if is_counter or len(np.unique(dates)) <= 0.75 * len(dates):
            dates = None
    if column is None or dates is None:
        if selection.has_window:
            raise InputError(f"{table.source} has no dates, so --start and --end do not apply.")
        return column, None
    check_dates(np.isnat(dates) & in_window(dates, selection), table.strings(column), table.place)
    selection.check_window(dates[~np.isnat(dates)])
    return column, dates


def _asset_columns(
    table: Table, dated: int | None, has_dates: bool, selection: Selection
) -> list[int]:
    """Return the wanted columns, less those that label the rows."""
    labels = {
        j
        for j in range(len(table.columns))
        if table.share(j, Kind.NUMBER) == 0 < table.share(j, Kind.WORD, Kind.DATE)
    }
    labels |= {0} if _has_labels(table) else set()
    labels |= set() if dated is None else {dated}
    columns = [j for j, name in enumerate(table.names) if j not in labels and selection.keeps(name)]
    if unnamed := [j + 1 for j in columns if not table.names[j]]:
        raise InputError(
            f"{table.source}: column {unnamed[0]} has no heading. Name its ticker, or, if the "
            "first column labels the rows, give that one a heading."
        )
    told = [j for j in sorted(labels) if j != dated or not has_dates]
    if told := [j for j in told if not selection.leaves_out(table.names[j])]:
        check_headings([table.names[j] for j in told], table.source, "--assets")
        names = [quoted(table.names[j]) if table.names[j] else f"column {j + 1}" for j in told]
        notify(f"took {', '.join(names)} for labels, not returns.", source=table.source)
    selection.check_names()
    if not columns:
        raise InputError(f"{table.source} has no column of returns. Give it one for each ticker.")
    for name in table.names:
        is_unnamed = name not in selection.assets and name not in selection.exclude
        if selection.assets and is_unnamed and WEIGHTS_HEADING.fullmatch(fold(name)):
            notify(
                f"--assets leaves out {quoted(name)}, so all scenarios count as equally likely.",
                Caution,
                source=table.source,
            )
    return columns


def _has_labels(table: Table) -> bool:
    """Tell whether the first column names or numbers the rows. ID and PATH are tickers too."""
    if not table.names[0] or table.share(0, Kind.NUMBER) < 0.5:
        return True
    # No asset's return is a different natural number in every scenario.
    cells = table.text(0)
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells) > 1


def read_by_ticker(path: str | os.PathLike[str], encoding: str | None = None) -> dict[str, float]:
    """Read a column of tickers and a column of numbers, as ``--output`` writes weights."""
    found = read_table(path, encoding=encoding)
    if len(found.columns) != 2:
        raise InputError(
            f"{path} has {len(found.columns)} columns. Give it two: tickers, then numbers."
        )
    tickers = pd.Index([unescape(name) for name in found.text(0)])
    if tickers.has_duplicates:
        raise InputError(f"{path} lists {listing(tickers[tickers.duplicated()])} twice. Keep one.")
    return dict(zip(tickers, found.numbers([1], complete=True)[:, 0].tolist(), strict=True))
