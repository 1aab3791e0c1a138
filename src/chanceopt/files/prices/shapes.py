"""Bringing a price table into the usual shape: one column of dates, running down."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.notices import quoted
from chanceopt.files.prices.date_parts import with_calendar_joined
from chanceopt.files.tables.cells import Kind, classify
from chanceopt.files.tables.dates import are_orderly_numbers, is_date_number, looks_like_date
from chanceopt.files.tables.headings import DATE_HEADINGS, field_of
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold


def date_column(table: Table) -> int | None:
    """Return the column of dates, or None if the table has none."""
    rank = {
        column: DATE_HEADINGS.index(fold(heading))
        for row in table.header
        for column, heading in enumerate(row)
        if fold(heading) in DATE_HEADINGS
    }
    if spelt := _spelt_as_dates(table):
        # The date of a last dividend or report seldom changes.
        counts = {j: len(table.distinct(j)[1]) if spelt[1:] else 1 for j in spelt}
        most = max(counts.values())
        return min(spelt, key=lambda j: (rank.get(j, len(DATE_HEADINGS)), 2 * counts[j] < most))
    # A number is a date only under a heading that says so, or under none.
    last = len(table.columns) - 1
    unnamed = [column for column in (0, min(1, last), last) if not table.names[column]]
    # yfinance labels its rows of fields and tickers above the dates.
    unnamed += [0] if any(fold(row[0]) == "ticker" for row in table.header[1:]) else []
    for column in sorted(rank, key=lambda column: rank[column]) + unnamed:
        if np.mean([is_date_number(cell) for cell in table.text(column, 100)]) >= 0.5:
            return column
    return None


def sure_date_column(table: Table) -> int:
    """Return the column of dates, or refuse the table."""
    if (column := date_column(table)) is None:
        raise InputError(
            f"{table.place(0)}: there is no date in {quoted(table.row_text(0))}. Give the table a "
            "column headed Date, with dates like 2024-01-31."
        )
    return column


def with_dates_down(table: Table) -> Table:
    """Turn a table whose dates run across, or join its columns of years, months and days."""
    if _spelt_as_dates(table):
        return table
    if not table.header and (table.kinds[0] == Kind.DATE).mean() >= 0.5:
        return _turned(table, int(np.argmax(table.kinds[0] == Kind.DATE)))
    top = table.names if table.header else [table.text(j, 1)[0] for j in range(len(table.columns))]
    if (first := _first_date_across(top)) is not None and not (
        table.header and date_column(table) is not None
    ):
        return _turned(table, first)
    return with_calendar_joined(table)


def _first_date_across(row: list[str]) -> int | None:
    """Return where labels give way to evenly spaced dates, which may be numbers such as 2018."""
    dated = [is_date_number(cell) or looks_like_date(cell) for cell in row]
    if sum(dated) < 2 or dated[0]:
        return None
    first = dated.index(True)
    cells = list(filter(None, row[first:]))
    if len(cells) > sum(dated) or (classify(pa.array(row[:first])) == Kind.NUMBER).any():
        return None
    numbers = [cell for cell in cells if is_date_number(cell)]
    return first if not numbers or are_orderly_numbers(numbers) else None


def side_by_side(table: Table) -> list[tuple[str, Table]]:
    """Cut a table in which assets have their own columns of dates into parts, with their names."""
    dated, width = sure_date_column(table), len(table.columns)
    if titles := _titles_in_first_row(table):
        return [
            (table.text(start, 1)[0], _part(table.select(list(range(start + 1, end))))[1])
            for start, end in pairwise([*titles, width])
        ]
    namesakes = [j for j, name in enumerate(table.names) if name and name == table.names[dated]]
    # An asset's own dates do not repeat, as those of a last report do.
    n_dates = {
        j: (table.kinds[:, j] == Kind.DATE).sum() for j in _spelt_as_dates(table) if j != dated
    }
    running = [j for j in n_dates if len(table.distinct(j)[1]) > 0.75 * n_dates[j]]
    dates = sorted({dated, *running, *namesakes})
    # A second kind of date among one asset's fields, such as a dividend's, opens no new part.
    fields = [name for name in table.names if field_of(name) is not None]
    if len(dates) < 2 or (fields and len(set(fields)) == len(fields)):
        return [("", table)]
    # The dates stand to the left of their prices, or else to the right.
    for cuts in (dates[1:], [column + 1 for column in dates[:-1]]):
        spans = [list(range(start, end)) for start, end in pairwise([0, *cuts, width])]
        if all(
            any(table.share(j, Kind.NUMBER) >= 0.5 for j in span if j not in dates)
            for span in spans
        ):
            return [_part(table.select(span)) for span in spans]
    return [("", table)]


def _titles_in_first_row(table: Table) -> list[int]:
    """Return the columns that hold one name each, to the left of that asset's dates."""
    worded = np.flatnonzero(table.kinds[0] == Kind.WORD).tolist()
    titles = [j for j in worded if len(table.lines) > 1 and not table.kinds[1:, j].any()]
    if not titles or table.kinds[:, : titles[0]].any():
        return []
    own_dates = (
        date_column(table.select(list(range(j + 1, len(table.columns)))[:2] or [j])) for j in titles
    )
    return titles if all(column == 0 for column in own_dates) else []


def _part(table: Table) -> tuple[str, Table]:
    """Take the name from above the headings, and drop the padding below a short history."""
    above = (cell for row in table.header if row is not table.names for cell in row if cell)
    padding = np.flatnonzero((table.kinds <= Kind.MISSING).all(axis=1))
    return next(above, ""), replace(table.without(padding.tolist()), skipped=table.skipped)


def _spelt_as_dates(table: Table) -> list[int]:
    return [j for j in range(len(table.columns)) if table.share(j, Kind.DATE) >= 0.5]


def _turned(table: Table, first: int) -> Table:
    """The dates stand in the header, or else in the first row, from the column ``first`` on."""
    columns, kinds = list(map(table.strings, range(len(table.columns)))), table.kinds
    if table.header:
        top = pa.array(table.names)
        columns = [pa.concat_arrays([top[j : j + 1], cells]) for j, cells in enumerate(columns)]
        kinds = np.vstack([classify(top), kinds])
    n_rows = len(kinds)
    size_limits.check_limit(table.source, n_rows - 1, "assets", size_limits.MAX_ASSETS)
    cells = pa.concat_arrays(columns[first:])
    kinds = kinds[:, first:].T.copy(order="F")
    kinds[kinds[:, 0] == Kind.NUMBER, 0] = Kind.DATE
    return replace(
        table,
        source=f"{table.source} (rows and columns swapped)",
        header=[labels.to_pylist() for labels in columns[:first]],
        columns=[cells.take(np.arange(row, len(cells), n_rows)) for row in range(n_rows)],
        kinds=kinds,
        lines=np.arange(first, len(table.columns)) + 1,
    )
