"""Which asset and which field, such as the close, each column of numbers stands for."""

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from chanceopt.errors import InputError
from chanceopt.files.notices import listing, quoted
from chanceopt.files.prices import bars
from chanceopt.files.prices.quotes import MISSING_RETURN
from chanceopt.files.tables import headings
from chanceopt.files.tables.cells import Kind
from chanceopt.files.tables.headings import Field, field_of, split_heading
from chanceopt.files.tables.numbers import matches
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold

# Each column's ticker and field; either is empty if the header does not give it.
Labels = dict[int, tuple[str, str]]
_SAMPLE_ROWS = 500


def label_columns(table: Table, columns: list[int], one_asset_a_row: bool) -> Labels:
    """Return what the header says of each column."""
    field_rows = [row for row in table.header if _are_fields([row[j] for j in columns if row[j]])]
    for fields in field_rows:
        filled = _fill_right(fields, columns)
        for row in reversed(table.header):
            tickers = _fill_right(row, columns)
            pairs = list(zip(tickers, filled, strict=True))
            if row is fields or not all(tickers) or len(set(pairs)) < len(pairs):
                continue
            # Under one set of fields, another row is of tickers only if it says so.
            if len(set(filled)) < len(filled) or fold(row[0]) in headings.CODE_HEADINGS:
                return dict(zip(columns, pairs, strict=True))
    if field_rows:
        return {j: ("", field_rows[-1][j]) for j in columns}
    split = {j: pair for j in columns if (pair := split_heading(table.names[j]))}
    # "Small Value" and "Large Value" are assets, so a vague field is not enough.
    if len(split) == len(columns) and any(is_close(field) for _, field in split.values()):
        return split
    if one_asset_a_row:
        return {j: ("", table.names[j]) for j in columns}
    return {j: (table.names[j], "") for j in columns if fold(table.names[j]) != "volume"}


def is_close(heading: str) -> bool:
    """Tell whether a heading names a closing price, adjusted or not."""
    return field_of(heading) in (Field.ADJUSTED, Field.CLOSE)


def _are_fields(names: list[str]) -> bool:
    """LOW, OPEN and NAV are tickers too, so short capitals alone prove nothing."""
    known = [name for name in names if field_of(name) is not None]
    if any(map(is_close, known)) or (len(names) == 1 and known and known[0] != "LOW"):
        return True
    could_be_tickers = all(name.isupper() and len(name) <= 4 for name in known)
    named_price = any(fold(name) == "price" for name in known)
    return named_price or (2 * len(known) > len(names) and not could_be_tickers)


def _fill_right(row: list[str], columns: list[int]) -> list[str]:
    """A merged cell has its text only in its first column."""
    cells = [row[j] for j in columns]
    return list(accumulate(cells, lambda left, cell: str(cell or left)))


def is_wide(labels: Labels) -> bool:
    """Tell whether each column is an asset."""
    return not any(field for _, field in labels.values())


def sample_of(rows: list[np.ndarray]) -> np.ndarray:
    """Return enough of one asset's rows to tell its columns apart."""
    return max(rows, key=len)[-_SAMPLE_ROWS:]


def by_ticker(labels: Labels) -> dict[str, dict[int, str]]:
    """Return each ticker's columns, with their fields."""
    groups: dict[str, dict[int, str]] = {}
    for j, (ticker, field) in labels.items():
        groups.setdefault(ticker, {})[j] = field
    return groups


def choose(table: Table, labels: Labels, wanted: str | None) -> list[int]:
    """Return each ticker's column: the one asked for, or else the adjusted close if it has one."""
    chosen = []
    for ticker, fields in by_ticker(labels).items():
        ranks = {j: field_of(field) for j, field in fields.items()}
        order = [Field.ADJUSTED, Field.CLOSE, Field.PRICE, Field.RETURN]
        # CRSP's price is never adjusted, so its return is the better column.
        if any(fold(field) in headings.CRSP_PRICES for field in fields.values()):
            order.insert(1, Field.RETURN)
        if wanted is not None:
            found = [j for j, field in fields.items() if fold(field) == fold(wanted)]
        elif present := [rank for rank in order if rank in ranks.values()]:
            found = [j for j, rank in ranks.items() if rank is present[0]]
        else:
            found = list(fields) if list(ranks.values()) == [None] else []
        if len(found) != 1:
            cause = (
                f"has {len(found) or 'no'} columns of numbers called {quoted(wanted)}"
                if wanted is not None
                else "does not say which column holds the closing price"
            )
            raise InputError(
                f"{table.source} {cause}{f' for {ticker}' if ticker else ''}. Give --column one "
                f"of: {listing(map(quoted, fields.values()), 12)}."
            )
        chosen += found
    return chosen


def read_numbers(table: Table, fields: dict[int, str], wanted: np.ndarray | bool) -> np.ndarray:
    """Return columns as numbers. A letter is a missing return, and CRSP's price has no sign."""
    kinds, lettered = table.kinds, {}
    for position, (j, field) in enumerate(fields.items()):
        if field_of(field) is Field.RETURN and table.share(j, Kind.WORD):
            # Stata writes the letter after a point.
            lettered[position] = matches(table.columns[j], r"^\.?[A-Za-z]$")
            kinds = kinds.copy(order="F") if kinds is table.kinds else kinds
            kinds[lettered[position], j] = Kind.MISSING
    values = replace(table, kinds=kinds).numbers(list(fields), wanted=wanted)
    for position, rows in lettered.items():
        values[rows, position] = MISSING_RETURN
    signed = [fold(field) in headings.CRSP_PRICES for field in fields.values()]
    values[:, signed] = np.abs(values[:, signed])
    return values


def says_which(labels: Labels) -> bool:
    """Tell whether the headings point to a column of prices or returns."""
    return any(field_of(field) not in (None, Field.OTHER) for _, field in labels.values())


def labels_by_numbers(table: Table, columns: list[int], is_long: bool) -> tuple[Labels, list[int]]:
    """Return labels and the possible closes, if the numbers show each asset's bars."""
    for labels in _groupings(table, columns):
        groups = by_ticker(labels).values()
        if not all(2 <= len(group) <= bars.MOST_COLUMNS for group in groups):
            continue
        closes = []
        for group in groups:
            values = table.numbers(list(group), wanted=False)
            if not (found := bars.closing_columns(values, list(group.values()), is_long)):
                break
            closes += [list(group)[i] for i in found]
        else:
            return labels, closes
    return {}, []


def _groupings(table: Table, columns: list[int]) -> list[Labels]:
    """Return the ways in which the header could name several assets' fields, and then one's."""
    rows = [_fill_right(row, columns) for row in table.header]
    ways = [list(zip(a, b, strict=True)) for a in rows for b in rows if a is not b]
    for pattern in (r"(?P<ticker>[^ _]+)[ _](?P<field>.+)", r"(?P<field>.+)[ _](?P<ticker>[^ _]+)"):
        cuts = [re.fullmatch(pattern, table.names[j]) for j in columns]
        ways.append([(cut["ticker"], cut["field"]) for cut in cuts if cut])
    several = [
        way
        for way in ways
        if len(set(way)) == len(columns) and len({field for _, field in way}) < len(columns)
    ]
    one = [("", table.names[j]) for j in columns]
    return [dict(zip(columns, way, strict=True)) for way in [*several, one]]
