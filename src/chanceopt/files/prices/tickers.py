"""In a long table, the column that says which asset each row is about."""

import re

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.notices import notify, quoted
from chanceopt.files.tables import headings
from chanceopt.files.tables.cells import Kind
from chanceopt.files.tables.headings import field_of
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold
from chanceopt.files.writing import unescape

# Exports guard a code's leading zeros from spreadsheets as '0700 or ="0700".
_CODE = re.compile(r"""(?:'|=")?(\d{4,})"?""")


def ticker_column(table: Table, columns: list[int], dates: np.ndarray, dated: int) -> int | None:
    """Return the one of ``columns`` that names the assets, or None if the table is not long.

    A heading's word counts first. Where that column has blanks, or gives two assets one name, a
    complete column that tells the rows of each date apart takes its place.
    """
    days = pd.factorize(dates.view(np.int64))[0]
    repeats = days.max() + 1 <= 0.75 * len(days)
    worded = [j for j in columns if table.share(j, Kind.WORD) > 0.5]
    named = _named_columns(table, columns, worded, repeats)
    complete = [j for j in named if (table.kinds[:, j] != Kind.EMPTY).all()]
    if complete == named[:1] != []:
        return complete[0]
    if complete:
        return max(complete, key=lambda j: _n_pairs(table, j, days))
    if not named and not repeats:
        return next((j for j in columns if _is_one_code(table, j, j < dated)), None)
    others = worded + [j for j in columns if _are_ids(table, j)]
    pairs = {j: _n_pairs(table, j, days) for j in others if (table.kinds[:, j] != Kind.EMPTY).all()}
    best = max(pairs, key=pairs.__getitem__, default=None)
    if best is not None and pairs[best] >= 0.95 * len(days):
        return best
    return named[0] if named else max(worded, key=lambda j: _n_pairs(table, j, days), default=None)


def _named_columns(table: Table, columns: list[int], worded: list[int], repeats: bool) -> list[int]:
    by_heading = {fold(table.names[j]): j for j in reversed(columns)}
    codes = [by_heading[word] for word in headings.CODE_HEADINGS if word in by_heading]
    names = [by_heading[word] for word in headings.NAME_HEADINGS if word in by_heading]
    # TIC and CODE are tickers too, and their prices have decimals.
    codes = [j for j in codes if j in worded or "".join(table.text(j, 100)).isalnum()]
    if codes or not names:
        return codes
    has_field = any(field_of(name) is not None for name in table.names)
    return [j for j in names if j in worded and (has_field or repeats)]


def _are_ids(table: Table, column: int) -> bool:
    """Ids are whole numbers that recur. Short ones could be hours, unless the heading says id."""
    name = fold(table.names[column])
    if field_of(name) is not None or name in headings.DATE_HEADINGS:
        return False
    least = 1 if name in headings.NAME_HEADINGS or name.endswith(("id", "key")) else 3
    if not all(cell.isdecimal() and len(cell) >= least for cell in table.text(column, 100)):
        return False
    return 1 < len(table.distinct(column)[1]) <= 0.75 * len(table.lines)


def _is_one_code(table: Table, column: int, leads: bool) -> bool:
    """A code is the same digits in every row. So is cash, which is round and after the date."""
    code = table.text(column, 1)[0]
    if not _CODE.fullmatch(code) or field_of(table.names[column]) is not None:
        return False
    is_odd = not code.isdecimal() or code[0] == "0" or (len(code) > 5 and code[-2:] != "00")
    is_placed = leads and code.rstrip("0") != "1"
    return (is_odd or is_placed) and len(table.distinct(column)[1]) == 1 < len(table.lines)


def _n_pairs(table: Table, column: int, days: np.ndarray) -> int:
    return len(pd.unique(table.distinct(column)[0].astype(np.int64) * len(days) + days))


def rows_by_ticker(
    table: Table, column: int, dates: np.ndarray, wanted: np.ndarray
) -> dict[str, np.ndarray]:
    """Return each ticker's rows, joining spellings such as "ko" and "KO" that share no date."""
    if (blank := (table.kinds[:, column] == Kind.EMPTY) & wanted).any():
        raise InputError(
            f"{table.place(int(np.argmax(blank)), column)}: the ticker is empty. Fill it in."
        )
    codes, spellings = table.distinct(column)
    groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    rows = dict(zip(spellings, groups, strict=True))
    rows.pop("", None)
    usual: dict[str, str] = {}
    for spelling in sorted(rows, key=lambda spelling: -len(rows[spelling])):
        other = usual.setdefault(spelling.casefold().rstrip("."), spelling)
        if other != spelling and not np.isin(dates[rows[spelling]], dates[rows[other]]).any():
            if wanted[rows[spelling]].any():
                notify(f"took {quoted(spelling)} to be {quoted(other)}.", source=table.source)
            rows[other] = np.union1d(rows[other], rows.pop(spelling))
    names = {name: code[1] if (code := _CODE.fullmatch(name)) else unescape(name) for name in rows}
    return {names[name]: rows[name] for name in sorted(rows, key=lambda name: rows[name][0])}
