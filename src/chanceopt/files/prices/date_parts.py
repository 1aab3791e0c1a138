"""Dates that stand in separate columns of years, months or quarters, and days."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from chanceopt.files.tables import headings
from chanceopt.files.tables.cells import classify
from chanceopt.files.tables.dates import is_date_number, month_number
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold

_SAMPLE = 1000
_LEADING_COLUMNS = 6


def with_calendar_joined(table: Table) -> Table:
    """Return the table with one column of dates in the place of their parts, if it has such."""
    parts = _by_headings(table) or _by_numbers(table)
    if not parts:
        return table
    columns, pattern = parts
    rows = zip(*map(table.text, columns), strict=True)
    dates = pa.array((_joined(pattern, row) for row in rows), pa.string())
    rest = table.select([j for j in range(len(table.columns)) if j not in columns])
    return replace(
        rest,
        header=[["date", *row] for row in rest.header],
        columns=[dates, *rest.columns],
        kinds=np.column_stack([classify(dates), rest.kinds]),
    )


def _by_headings(table: Table) -> tuple[list[int], str] | None:
    """Return the columns of the parts, year first, and how to spell a date from them."""
    found: dict[str, int] = {}
    for j, name in enumerate(map(fold, table.names)):
        for part in (part for part, words in headings.CALENDAR_HEADINGS.items() if name in words):
            # MO and DD are tickers too.
            if name == part or _whole_numbers(table, j):
                found.setdefault(part, j)
    if "year" not in found or _has_whole_dates(table):
        return None
    if "month" in found and "day" in found:
        return [found["year"], found["month"], found["day"]], "{}-{}-{}"
    if "month" in found:
        return _by_numbers(table) or ([found["year"], found["month"]], "{}-{}")
    return ([found["year"], found["quarter"]], "{}Q{}") if "quarter" in found else None


def _by_numbers(table: Table) -> tuple[list[int], str] | None:
    """A year that repeats, beside numbers up to 12 and up to 31, is a date in any language."""
    leading = range(min(len(table.columns) - 1, _LEADING_COLUMNS))
    numbers = {j: _whole_numbers(table, j) for j in leading}
    for year, years in numbers.items():
        if len(set(years)) in (0, len(years)) or not 1700 <= min(years) <= max(years) < 2200:
            continue
        if _has_whole_dates(table):
            return None
        small = {j: own for j, own in numbers.items() if own and 1 <= min(own) <= max(own) <= 31}
        for side in (1, -1):
            near, far = year + side, year + 2 * side
            if near in small and far in small and min(max(small[near]), max(small[far])) <= 12:
                # With the year last, the dates as a whole must show which of the two is the day.
                return [year, near, far], "{}-{}-{}" if side == 1 else "{2}/{1}/{0}"
            if near in small and _are_months(small[near], years):
                return [year, near], "{}-{}"
    return None


def _are_months(numbers: list[int], years: list[int]) -> bool:
    """Months follow one another into the next year, where quarters or ids would stop short."""
    steps = np.abs(np.diff(np.unique(12 * np.array(years[: len(numbers)]) + numbers[: len(years)])))
    if max(numbers) > 12 or len(steps) == 0:
        return False
    return bool((steps == 1).mean() > 0.9 or (steps == 3).all())


def _whole_numbers(table: Table, column: int) -> list[int]:
    """Return a column's first cells if, but for a footer, all are whole or names of months."""
    if fold(table.names[column]) in (*headings.CODE_HEADINGS, *headings.NAME_HEADINGS):
        return []
    numbers = []
    cells = table.text(column, _SAMPLE)
    for cell in cells:
        whole = cell.removesuffix(".0")
        number = int(whole) if whole.isdecimal() and len(whole) < 5 else month_number(cell)
        if not number:
            break
        numbers.append(number)
    return numbers if len(numbers) >= max(0.7 * len(cells), len(cells) - 5) else []


def _has_whole_dates(table: Table) -> bool:
    """Tell whether a column headed like a date has numbers such as 20240131."""
    dated = [j for j, name in enumerate(table.names) if fold(name) in headings.DATE_HEADINGS]
    firsts = (table.text(j, 1)[0] for j in dated)
    return any(len(cell) > 4 and is_date_number(cell) for cell in firsts)


def _joined(pattern: str, parts: tuple[str, ...]) -> str:
    """Spell the parts as one date. A footer's label stays as it is."""
    whole = [str(month_number(part) or part.removesuffix(".0").lstrip("Qq")) for part in parts]
    return pattern.format(*whole) if whole[0].isdecimal() else parts[0]
