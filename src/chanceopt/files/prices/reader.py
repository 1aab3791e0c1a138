"""Reading price files into one table of dates by tickers."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.notices import listing, notify, one_note
from chanceopt.files.prices import history
from chanceopt.files.prices.frames import mark_checked
from chanceopt.files.prices.layouts import Request, read_quotes
from chanceopt.files.prices.quotes import Quotes
from chanceopt.files.prices.returns import MEANINGS, doubt_percent, find_meaning, to_gross
from chanceopt.files.prices.selection import DateLike, Selection, Tickers
from chanceopt.files.prices.shapes import date_column, with_dates_down
from chanceopt.files.tables.dates import ORDERS
from chanceopt.files.tables.reader import describe, read_tables
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import clean

_SUFFIXES = {".csv", ".tsv", ".txt", ".parquet", ".pq", ".gz", ".zip"}
_SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
# Fewer returns than this could pass for prices.
_TELLING_ROWS = 6


def read_prices(
    *paths: str | os.PathLike[str],
    column: str | None = None,
    values: str | None = None,
    date_order: str | None = None,
    table: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    assets: Tickers = None,
    exclude: Tickers = None,
    start: DateLike = None,
    end: DateLike = None,
) -> pd.DataFrame:
    """Read price files, as they were saved, into one table.

    The options are needed only where a file is ambiguous, and the error then names the one to
    give. Nothing is filled in. What was chosen or left out, gaps, and jumps that look like splits
    are reported as `ChanceOptWarning`.

    Parameters
    ----------
    *paths : str or path
        CSV, TSV, xlsx, xls, ods or Parquet files, or folders of them. A table may be wide,
        long, or about one asset, which is then named after the file.
    column : str, optional
        The heading of the prices. By default the adjusted close, or else the close.
    values : {"prices", "returns", "percent", "gross", "log"}, optional
        What the numbers are. A gain of 5% is 0.05 in "returns", 5 in "percent" and 1.05 in
        "gross". Returns are compounded into prices that start at 100.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/03.
    table : str or int, optional
        Which table of a file to read: its number from 1, its sheet, or part of its title.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of text files.
    assets, exclude : list of str, optional
        The only tickers to read, and tickers to leave out. One text is split at its commas.
    start, end : str or date, optional
        The first and last date to read, as "2005", "2005-03" or "2005-03-31". What is left out
        by these four options causes no error and no notice.

    Returns
    -------
    pandas.DataFrame
        Positive prices, ascending dates by tickers, with NaN where there is none.

    Raises
    ------
    InputError
        If a file is unreadable, ambiguous, contradictory or too large.
    """
    for name, value, choices in (("values", values, MEANINGS), ("date_order", date_order, ORDERS)):
        if value is not None and value not in choices:
            raise InputError(f"{name} must be one of {listing(map(repr, choices))}, not {value!r}.")
    request = Request(Selection(assets, exclude, start, end), column, date_order, values)
    selection = request.selection
    options: dict[str, Any] = {"table": table, "decimal": decimal, "encoding": encoding}
    prices: list[Quotes] = []
    returns: list[Quotes] = []
    ends: list[np.ndarray] = []
    with one_note() as notes:
        files = _files(paths)
        has_all = bool(selection.assets) and selection.assets.keys() <= set(map(_name, files))
        for path in files:
            n_notes, has_rows = len(notes), False
            try:
                parts = _read_file(path, read_tables(path, **options), request)
            except InputError:
                # A file that, by its name, is about an asset that is left out may be broken.
                name = _name(path)
                if selection.keeps(name) or not (has_all or name in selection.exclude):
                    raise
                parts = []
            for found, quotes in parts:
                inside = [each.within(selection) for each in quotes]
                ends += [each.dates[[0, -1]] for each in quotes if len(each.dates)]
                if not any(len(each.dates) for each in inside):
                    continue
                has_rows = True
                for each in _with_meaning(quotes, inside, found, values):
                    if each.meaning == "prices":
                        prices.append(each)
                    else:
                        returns.append(replace(each, values=to_gross(each)))
            if not has_rows:
                del notes[n_notes:]
            n_assets = len({each.ticker for each in prices + returns})
            size_limits.check_limit(
                "The history", n_assets, "assets or more", size_limits.MAX_ASSETS
            )
        selection.check_names()
        if not prices + returns:
            selection.check_window(np.concatenate(ends))
    return mark_checked(history.checked(prices, returns, selection))


def _files(paths: tuple[str | os.PathLike[str], ...]) -> list[Path]:
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("Give one or more files or folders, each as an argument of its own.")
    files = []
    for path in map(Path, paths):
        if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on an overlong name)
            files.append(path)
            continue
        # Hidden files and Excel's lock files are not the user's.
        inside = sorted(each for each in path.glob("*") if not each.name.startswith((".", "~$")))
        tables = [each for each in inside if each.suffix.lower() in _SUFFIXES and each.is_file()]
        if not tables:
            raise InputError(f"{path} has no CSV, TSV, workbook or Parquet file directly in it.")
        known = set(tables)
        if others := [each.name for each in inside if each not in known]:
            notify(f"left out what is not a table file: {listing(others)}.", source=str(path))
        files += tables
    return files


def _name(path: Path) -> str:
    return clean(Path(path.stem).stem if path.suffix.lower() in (".gz", ".zip") else path.stem)


def _read_file(
    path: Path, tables: list[Table], request: Request
) -> list[tuple[Table, list[Quotes]]]:
    """Read the first table that has dates, or every sheet if each is about one asset."""
    tables = [with_dates_down(each) for each in tables]
    dated = [each for each in tables if date_column(each) is not None] or tables[:1]
    sheets = {each.sheet for each in dated}
    by_sheet = len(sheets) == len(dated) > 1
    generic = dated[0].sheet.casefold().startswith(("sheet", "data", "price"))
    default = dated[0].sheet if dated[0].sheet and (by_sheet or not generic) else _name(path)
    first = read_quotes(dated[0], default, request)
    is_one = request.selection.has_seen(default) and {each.ticker for each in first} <= {default}
    if by_sheet and is_one:
        rest = [(each, read_quotes(each, each.sheet, request)) for each in dated[1:]]
        return [(dated[0], first), *rest]
    if len(tables) > 1:
        number = [each is dated[0] for each in tables].index(True) + 1
        notify(
            f"read table {number} only. --table chooses among {describe(tables)}.", source=str(path)
        )
    return [(dated[0], first)]


def _with_meaning(
    quotes: list[Quotes], inside: list[Quotes], table: Table, values: str | None
) -> list[Quotes]:
    """All dates tell prices from returns best, but those outside the window must not confuse."""
    try:
        meaning = values or find_meaning(quotes, table.title)
    except InputError:
        if inside[0] is quotes[0] or max(len(each.dates) for each in inside) < _TELLING_ROWS:
            raise
        meaning = find_meaning(inside, table.title)
    inside = [replace(each, meaning=values or each.meaning or meaning) for each in inside]
    for unit in sorted({each.meaning for each in inside} - {"prices", values}):
        notify(
            f"read the numbers as {MEANINGS[unit]} and compounded them into prices from 100; "
            "--values overrides this.",
            source=table.source,
        )
    if meaning == "percent" and table.hides_percent and not quotes[0].percent_signs:
        doubt_percent(np.concatenate([each.values for each in inside]), table.source)
    return inside
