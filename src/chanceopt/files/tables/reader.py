"""The one table reader: finds the tables in a file, among titles, footers and empty rows."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.notices import listing, quoted
from chanceopt.files.tables.cells import Kind, Sheet, classify, read_bytes, truths_as_numbers
from chanceopt.files.tables.dates import is_date_number
from chanceopt.files.tables.delimited import text_sheet
from chanceopt.files.tables.frames import frame_table, parquet_frame
from chanceopt.files.tables.headings import DATE_HEADINGS
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold, to_utf8
from chanceopt.files.tables.workbooks import WORKBOOK_STARTS, workbook_sheets
from chanceopt.files.writing import unescape

_SUMMARY = r"(?i)(grand )?(totals?|sum|summe|gesamt|average|mean|median|min|max|std|count):?"


def read_tables(
    path: str | os.PathLike[str],
    *,
    table: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    truths: bool = False,
) -> list[Table]:
    """Return the tables of a text, workbook or Parquet file, or the one that ``table`` names.

    With ``truths``, True and False are the numbers 1 and 0.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    source = str(path)
    data = read_bytes(Path(path))
    if data.startswith(b"PAR1"):
        found = [frame_table(parquet_frame(data, source), source, truths)]
    else:
        sheets = (
            workbook_sheets(data, source)
            if data.startswith(WORKBOOK_STARTS)
            else [text_sheet(to_utf8(data, source, encoding), source)]
        )
        found = [t for sheet in sheets for t in _sheet_tables(sheet, source, len(sheets), truths)]
    found = [replace(each, decimal=decimal) for each in found if len(each.lines)]
    if not found:
        raise InputError(f"{source} has no rows of numbers. Check that it is the right file.")
    return found if table is None else [_select(found, str(table), source)]


def read_table(path: str | os.PathLike[str], **options: Any) -> Table:
    """Return the only table of a file, less any rows of totals, with a notice of skipped lines."""
    found = read_tables(path, truths=True, **options)
    if len(found) > 1:
        raise InputError(
            f"{path} has {len(found)} tables: {describe(found)}. Choose one with --table, or "
            "correct the line of text that divides them."
        )
    only = found[0]
    # A separator at the end of each line makes no column.
    used = [j for j, name in enumerate(only.names) if name or only.kinds[:, j].any()]
    only = only.select(list(range(used[-1] + 1))) if used[-1] + 1 < len(only.names) else only
    summaries = list(takewhile(partial(_is_summary, only), range(len(only.lines) - 1, 0, -1)))
    # Dashes under the headings are a ruler, or stand for units.
    ruler = [0] if len(only.lines) > 1 and re.fullmatch(r"[-–— ]+", only.row_text(0)) else []
    only = only.without(ruler + summaries)
    only.report_skipped()
    return only


def _is_summary(table: Table, row: int) -> bool:
    """A ticker such as MAX or SUM, in a column of tickers, does not label a row of totals."""
    worded = np.flatnonzero(table.kinds[row] == Kind.WORD)
    label = table.columns[worded[0]][row].as_py() if len(worded) == 1 else ""
    if not re.fullmatch(_SUMMARY, label):
        return False
    return table.kinds[0, worded[0]] != Kind.WORD or "total" in label.casefold()


def describe(tables: list[Table]) -> str:
    """List tables by the numbers and titles that ``--table`` takes."""
    labels = []
    for number, each in enumerate(tables, 1):
        label = each.sheet or each.title.rpartition("\n")[2]
        labels.append(f"{number} ({quoted(label) if label else f'from line {each.lines[0]}'})")
    return listing(labels, 12)


def _select(tables: list[Table], wanted: str, source: str) -> Table:
    found = [each for each in tables if each.sheet and fold(each.sheet) == fold(wanted)]
    if not found and wanted.isdecimal():
        found = tables[int(wanted) - 1 : int(wanted)]
    elif not found:
        found = [each for each in tables if fold(wanted) in fold(each.title.rpartition("\n")[2])]
    if len(found) != 1:
        raise InputError(
            f"{quoted(wanted)} names {len(found) or 'none'} of the tables in {source}. Give "
            f"--table one of these numbers: {describe(tables)}."
        )
    return found[0]


def _sheet_tables(sheet: Sheet, source: str, n_sheets: int, truths: bool) -> Iterator[Table]:
    if len(sheet.lines) == 0:
        return
    kinds = classify(sheet.cells)
    if truths:
        # A single TRUE is a ticker.
        sheet = replace(sheet, cells=truths_as_numbers(sheet.cells, kinds, least=2))
    # Each row's number of cells of each kind; the empty ones are never asked for.
    counts = np.zeros((len(sheet.lines), len(Kind)), np.int32, order="F")
    for kind in np.flatnonzero([kind and (kinds == int(kind)).any() for kind in Kind]).tolist():
        counts[:, kind] = np.add.reduceat(kinds == kind, sheet.starts[:-1], dtype=np.int32)
    is_data, is_header = _row_roles(sheet, kinds, counts)
    is_text = ~is_data & (counts[:, Kind.EMPTY + 1 :].sum(axis=1) > 0)
    if n_sheets > 1:
        source = f"{source}, sheet {quoted(sheet.name)}"

    parts = _parts(sheet, is_data, is_header, is_text)
    for index, (titles, header, rows) in enumerate(parts):
        is_last = index == len(parts) - 1
        if not is_last and _is_preamble(counts[rows], has_header=bool(header)):
            continue
        notes = np.flatnonzero(is_text[rows[0] : None if is_last else rows[-1]]) + rows[0]
        names = sheet.row(header[-1]) if header else None
        columns, cell_kinds = _rectangle(sheet, kinds, rows, header, source)
        yield Table(
            source,
            [_padded(sheet.row(row), len(columns)) for row in header],
            columns,
            cell_kinds,
            sheet.lines[rows],
            title="\n".join(_line_text(sheet, row) for row in titles),
            sheet=sheet.name if n_sheets > 1 else "",
            separator=sheet.separator,
            hides_percent=sheet.hides_percent,
            skipped=tuple(
                (sheet.lines[row], _line_text(sheet, row))
                for row in notes
                if sheet.row(row) != names
            ),
        )


def _row_roles(
    sheet: Sheet, kinds: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Tell data from header rows. What is neither is a title, a note or empty."""
    filled = counts[:, Kind.EMPTY + 1 :].sum(axis=1)
    dates, words = counts[:, Kind.DATE], counts[:, Kind.WORD]
    values = counts[:, Kind.NUMBER] + dates
    width = np.median(filled[values > 0]) if values.any() else 1
    is_data = (values > 0) | ((filled > 0) & (words == 0))
    is_header = ~is_data & (filled >= min(width, 2))

    # Tickers can be digits. Such a header has "Date" in it, or opens the file and has no date.
    top = np.flatnonzero(filled[:100] >= max(2, width / 2))
    for position, row in enumerate(top[:-1]):
        if is_data[row] and not is_header[top[:position]].any():
            named = any(fold(cell) in DATE_HEADINGS for cell in sheet.row(row))
            dated_below = dates[top[position + 1]] > 0 and dates[row] == 0
            if (
                (named and dates[row] != 1)
                or (dated_below and filled[row] >= width - 1)
                or _heads_values(sheet, kinds, row, top[position + 1])
            ):
                is_data[row], is_header[row] = False, True
        elif is_data[row] and sheet.row(row)[0] == "Ticker":
            is_data[row], is_header[row] = False, True
    return is_data, is_header


def _heads_values(sheet: Sheet, kinds: np.ndarray, row: int, below: int) -> bool:
    """Tell whether a row's "dates" are headings, as dec10 is for a decile or Mar21 for a future.

    They are if the row has no number, and nothing below it is of the kind above.
    """
    upper, lower = (kinds[sheet.starts[i] : sheet.starts[i + 1]] for i in (row, below))
    if len(upper) != len(lower) or Kind.NUMBER in upper or Kind.NUMBER not in lower:
        return False
    if ((upper == lower) & (upper >= Kind.DATE)).any():
        return False
    if not upper[0] and (lower[0] == Kind.DATE or is_date_number(sheet.row(below)[0])):
        return True
    # A row of data would open with its date.
    return bool(upper[0] != Kind.DATE and Kind.WORD in upper)


def _parts(
    sheet: Sheet, is_data: np.ndarray, is_header: np.ndarray, is_text: np.ndarray
) -> list[tuple[list[int], list[int], np.ndarray]]:
    """Return the title rows, header rows and data rows of each table."""
    data = np.flatnonzero(is_data)
    if len(data) == 0:
        return []
    opens = np.diff(np.cumsum(is_header)[data], prepend=-1) > 0
    parts: list[tuple[list[int], list[int], np.ndarray]] = []
    end = 0
    for rows in np.split(data, np.flatnonzero(opens)[1:]):
        above = [row for row in range(end, rows[0]) if is_text[row]]
        header = [row for row in above if is_header[row]]
        # Sentences with commas also split into cells, but into fewer than the header has.
        sizes = [len(sheet.row(row)) for row in header]
        needed = min(max(sizes, default=0), len(sheet.row(rows[0])))
        header = [row for row, size in zip(header, sizes, strict=True) if size >= needed]
        titles = [row for row in above if not header or (row < header[-1] and row not in header)]
        repeated = parts and list(map(sheet.row, parts[-1][1])) == list(map(sheet.row, header))
        if repeated and not titles:
            parts[-1] = (*parts[-1][:2], np.concatenate([parts[-1][2], rows]))
        else:
            parts.append((titles, header, rows))
        end = rows[-1] + 1
    return parts


def _is_preamble(counts: np.ndarray, has_header: bool) -> bool:
    """Export details and stray lines above a table have one value a row, beside a label."""
    single = counts[:, Kind.NUMBER] + counts[:, Kind.DATE] <= 1
    labelled = counts[:, Kind.WORD] > 0
    return len(counts) <= 30 and bool(all(labelled & single if has_header else labelled | single))


def _rectangle(
    sheet: Sheet, kinds: np.ndarray, rows: np.ndarray, header: list[int], source: str
) -> tuple[list[pa.Array], np.ndarray]:
    starts, lengths = sheet.starts[rows], np.diff(sheet.starts)[rows]
    width = max([int(lengths.max()), *(len(sheet.row(row)) for row in header)])
    size_limits.check_limit(source, len(rows) * width, "cells", size_limits.MAX_CELLS)
    cell_kinds = np.zeros((len(rows), width), dtype=np.uint8, order="F")
    columns = []
    for column in range(width):
        absent = lengths <= column
        positions = np.where(absent, 0, starts + column)
        cell_kinds[:, column] = kinds.take(positions) * ~absent
        cells = sheet.cells.take(positions)
        columns.append(pc.if_else(absent, "", cells) if absent.any() else cells)
    return columns, cell_kinds


def _padded(row: list[str], width: int) -> list[str]:
    return [unescape(cell) for cell in row] + [""] * (width - len(row))


def _line_text(sheet: Sheet, row: int) -> str:
    return " ".join(filter(None, sheet.row(row)))
