"""The currencies that a table gives its prices. Nothing is ever converted."""

import re
from collections.abc import Iterable

import numpy as np

from chanceopt.files.notices import Caution, listing, notify
from chanceopt.files.prices.quotes import Quotes
from chanceopt.files.tables.cells import Kind
from chanceopt.files.tables.numbers import CURRENCY_CODES, currency_signs
from chanceopt.files.tables.table import Table

# The signs of each currency. Pence give the same returns as pounds.
_SIGNS = {"USD": "$ US$", "CAD": "$ C$ CA$", "AUD": "$ A$ AU$", "HKD": "$ HK$", "NZD": "$ NZ$"}
_SIGNS |= {"SGD": "$ S$", "MXN": "$", "BRL": "R$", "JPY": "¥ 円", "CNY": "¥ 元", "KRW": "₩ 원"}
_SIGNS |= {"EUR": "€", "GBP": "£ GBp GBX", "INR": "₹", "RUB": "₽", "TRY": "₺", "PLN": "zł"}
_SIGNS |= {"CZK": "Kč", "SEK": "kr kr.", "NOK": "kr kr.", "DKK": "kr kr."}
_SIGN = "|".join([CURRENCY_CODES, *map(re.escape, " ".join(_SIGNS.values()).split())])
_IN_HEADING = re.compile(rf"[(\[](?:in )?({_SIGN})[)\]]$|(?:^|[ _])({_SIGN})$")


def currency_column(table: Table, columns: list[int]) -> int | None:
    """Return the one of ``columns`` whose cells name currencies, if there is one."""
    for column in columns:
        if table.share(column, Kind.WORD) > 0.5 and all(
            re.fullmatch(_SIGN, cell) for cell in table.text(column, 100) if cell
        ):
            return column
    return None


def currencies_of(
    table: Table, column: int, rows: np.ndarray, listed: int | None
) -> frozenset[str]:
    """Return what a column's cells and headings, and the column ``listed``, say for some rows."""
    found = currency_signs(table.columns[column], rows)
    if listed is not None:
        found.update(filter(None, table.columns[listed].take(rows).unique().to_pylist()))
    for row in table.header:
        sign = _IN_HEADING.search(row[column])
        # A column that is just called EUR holds a rate of exchange.
        if sign and (sign.start() > 0 or row is not table.names):
            found.add(sign[1] or sign[2])
    return frozenset(found)


def report_mixed(quotes: Iterable[Quotes]) -> None:
    """Warn if no one currency fits all the prices."""
    tickers: dict[str, dict[str, None]] = {}
    for each in quotes:
        for sign in sorted(each.currencies):
            tickers.setdefault(sign, {})[each.ticker] = None
    meanings = [
        {code for code in _SIGNS if sign in _SIGNS[code].split()} or {sign} for sign in tickers
    ]
    if meanings and not set.intersection(*meanings):
        uses = "; ".join(f"{sign} for {listing(names, 3)}" for sign, names in tickers.items())
        notify(
            f"The prices are in different currencies ({uses}), and nothing was converted, so the "
            "returns leave out the risk of exchange rates. Convert the prices to one currency.",
            Caution,
        )
