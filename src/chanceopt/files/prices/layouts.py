"""Each asset's quotes from a table that is wide, long or about one asset."""

from dataclasses import dataclass, replace

import numpy as np

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.notices import listing, notify, quoted
from chanceopt.files.prices import fields
from chanceopt.files.prices.adjustments import best_columns
from chanceopt.files.prices.currencies import currencies_of, currency_column
from chanceopt.files.prices.dating import dated_rows, in_window, read_dates
from chanceopt.files.prices.flags import asset_columns
from chanceopt.files.prices.quotes import Quotes
from chanceopt.files.prices.selection import Selection
from chanceopt.files.prices.shapes import side_by_side, sure_date_column
from chanceopt.files.prices.tickers import rows_by_ticker, ticker_column
from chanceopt.files.tables.cells import Kind
from chanceopt.files.tables.dates import check_dates
from chanceopt.files.tables.headings import CALENDAR_HEADINGS, Field, field_of
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold

_COUNTERS = {"week", "weekday", *CALENDAR_HEADINGS}


@dataclass(frozen=True)
class Request:
    """What the user has said about the column of prices, the dates and what to read."""

    selection: Selection
    column: str | None = None
    date_order: str | None = None
    values: str | None = None
    assets_option: str = "--assets"


def read_quotes(table: Table, default_ticker: str, request: Request) -> list[Quotes]:
    """Return the wanted assets' numbers, on all dates. Only faults in the window are errors."""
    return [
        each
        for name, part in side_by_side(table)
        for each in _quotes(part, name or default_ticker, request)
    ]


def _quotes(table: Table, default_ticker: str, request: Request) -> list[Quotes]:
    selection = request.selection
    dated = sure_date_column(table)
    table = dated_rows(table, dated)
    dates, timed = read_dates(table, dated, request.date_order)
    others = [j for j in range(len(table.columns)) if j not in (dated, timed)]
    included = [j for j in others if table.names[j] not in selection.exclude]
    labelled = ticker_column(table, included, dates, dated)
    rows, wanted = _wanted_rows(table, labelled, dates, selection)
    check_dates(np.isnat(dates) & wanted, table.strings(dated), table.place)
    if not rows:
        return []

    numeric = _value_columns(table, {dated, timed, labelled}, dated, wanted)
    sample = fields.sample_of(list(rows.values()))
    labels, closes = _labels(table.take(sample), numeric, labelled is not None, request)
    unread = [j for j in others if j != labelled and j not in labels]
    unread = [j for j in unread if table.names[j] or table.kinds[wanted, j].any()]
    if labelled is None:
        labels = {j: own for j, own in labels.items() if selection.keeps(own[0] or default_ticker)}
    n_assets = max(len(rows), len(fields.by_ticker(labels)))
    size_limits.check_limit(table.source, n_assets, "assets", size_limits.MAX_ASSETS)
    if not labels:
        return []
    table.report_skipped(wanted)

    # Of several quotes a day only the last is kept, which will not do for returns.
    if len(np.unique(dates[sample].astype("datetime64[D]"))) < len(np.unique(dates[sample])):
        request = replace(request, values=request.values or "prices")
    closes = [j for j in closes if j in labels]
    meanings = _chosen(table, labels, closes, list(rows.values()), request)
    _report_columns(table, labels, list(meanings), unread, request)
    if closes and labelled is None:
        notify(
            "the columns look like one asset's open, close and other prices; if they are "
            "different assets, name them with --assets.",
            source=table.source,
        )
    values = fields.read_numbers(table, {j: labels[j][1] for j in meanings}, wanted)
    columns = dict(zip(meanings, values.T, strict=True))
    if fields.is_wide(labels):
        names = [labels[j][0] for j in columns]
        kept = asset_columns(values, names, table.source, selection.assets, request.assets_option)
        columns = {j: columns[j] for j in np.take(list(columns), kept)}
    if labelled is not None:
        first = next(iter(columns))
        labels, columns = {first: ("", table.names[first])}, {first: columns[first]}

    listed = currency_column(table, [j for j in others if j != labelled])
    return [
        Quotes(
            labels[j][0] or ticker or default_ticker,
            own_dates,
            column[place],
            table.source,
            heading=labels[j][1],
            meaning=meanings[j],
            percent_signs=table.has_percent_signs(j, own_wanted),
            currencies=currencies_of(table, j, own_wanted, listed),
        )
        for ticker, own in rows.items()
        for place, own_dates, own_wanted in [(_as_slice(own), dates[own], own[wanted[own]])]
        for j, column in columns.items()
    ]


def _wanted_rows(
    table: Table, labelled: int | None, dates: np.ndarray, selection: Selection
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return each wanted ticker's rows in the order of time, and which of all are in the window.

    Unless the table is long, all rows come under the ticker "".
    """
    inside = in_window(dates, selection)
    if labelled is None:
        return {"": _in_time_order(np.arange(len(dates)), dates)}, inside
    rows, wanted = {}, np.zeros_like(inside)
    for ticker, own in rows_by_ticker(table, labelled, dates, inside).items():
        if selection.keeps(ticker):
            rows[ticker], wanted[own] = _in_time_order(own, dates), inside[own]
    return rows, wanted


def _in_time_order(rows: np.ndarray, dates: np.ndarray) -> np.ndarray:
    rows = rows[~np.isnat(dates[rows])]
    return rows[np.argsort(dates[rows].view(np.int64), kind="stable")]


def _as_slice(rows: np.ndarray) -> np.ndarray | slice:
    """Rows that follow one another need not be copied."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows


def _value_columns(
    table: Table, taken: set[int | None], dated: int, wanted: np.ndarray
) -> list[int]:
    """Return the columns of numbers, less those that only count the rows or repeat the date."""
    columns = []
    for j in range(len(table.columns)):
        named = any(row[j] for row in table.header)
        field, share = field_of(table.names[j]), table.share(j, Kind.NUMBER)
        is_price = field in (Field.ADJUSTED, Field.CLOSE, Field.PRICE)
        spoilt = (is_price or (field is Field.RETURN and share)) and table.share(j, Kind.WORD)
        if j in taken or not (share >= 0.5 or spoilt):
            continue
        name = fold(table.names[j])
        counts_rows = j < dated and name in ("", "unnamed0", "index", "no", "row")
        counts = counts_rows or name in _COUNTERS
        if counts and all(map(str.isdecimal, table.text(j, 1000))):
            continue
        if table.header and not named:
            if not (stray := (table.kinds[:, j] == Kind.NUMBER) & wanted).any():
                continue
            row = int(np.argmax(stray))
            raise InputError(
                f"{table.place(row, j)} has a number but no heading. Add the heading, or put "
                "quotes around numbers that contain the separator."
            )
        columns.append(j)
    if not columns:
        raise InputError(
            f"{table.place(0)}: there is no column of numbers beside the dates in "
            f"{quoted(table.row_text(0))}. Leave only a number in each cell of the prices."
        )
    if not table.header and len(columns) > 1:
        raise InputError(f"{table.source} has no header. Add a first row that names the columns.")
    return columns


def _labels(
    table: Table, numeric: list[int], is_long: bool, request: Request
) -> tuple[fields.Labels, list[int]]:
    """Ask the headings, or else the numbers. In that case, also return the closes."""
    labels = fields.label_columns(table, numeric, is_long or request.column is not None)
    selection = request.selection
    names = {j: table.names[j] for j in numeric}
    n_named = 0 if is_long else len(selection.assets.keys() & names.values())
    # One name proves less: LOW.csv may well have a column headed LOW.
    has_close = any(map(fields.is_close, names.values()))
    if request.column is None and n_named > fields.says_which(labels) and not has_close:
        return {j: (name, "") for j, name in names.items()}, []
    if request.column is not None or fields.says_which(labels):
        return labels, []
    candidates = [j for j in numeric if table.names[j] not in selection.exclude]
    bars, closes = fields.labels_by_numbers(table, candidates, is_long)
    if len({bars[j][0] for j in closes}) < len(closes):
        possible = dict.fromkeys(bars[j][1] for j in closes)
        raise InputError(
            f"{table.source} has several prices of one asset, but does not say which is the "
            f"close. Give --column one of: {listing(map(quoted, possible))}."
        )
    return bars or labels, closes


def _chosen(
    table: Table, labels: fields.Labels, closes: list[int], rows: list[np.ndarray], request: Request
) -> dict[int, str]:
    """Return the columns to read, each with its meaning if that is beyond doubt."""
    if fields.is_wide(labels):
        unnamed = [j for j in labels if labels[j][0] not in request.selection.assets]
        best = best_columns(table, labels, unnamed, rows, request.values)
        return {j: best[j][1] if j in best else "" for j in labels if best.get(j, [j])[0] == j}
    if request.column is None and not closes and not fields.says_which(labels):
        # Where nothing else tells, the close is the column that others follow.
        followed = dict(best_columns(table, labels, list(labels), rows, request.values).values())
        if len(followed) == len(fields.by_ticker(labels)):
            return followed
    chosen = closes or fields.choose(table, labels, request.column)
    best = {} if request.column else best_columns(table, labels, chosen, rows, request.values)
    sure = [j for j in chosen if closes or fields.is_close(labels[j][1])]
    meanings = {j: "prices" for j in sure if not table.has_percent_signs(j)}
    return dict(best.get(j, (j, meanings.get(j, ""))) for j in chosen)


def _report_columns(
    table: Table, labels: fields.Labels, chosen: list[int], unread: list[int], request: Request
) -> None:
    """Name the column taken, and each that is left out unless the user has left it out."""
    wide, selection = fields.is_wide(labels), request.selection
    if not wide and request.column is None:
        taken = dict.fromkeys(quoted(labels[j][1]) for j in chosen)
        notify(f"took the column {listing(taken)}.", source=table.source)
    spare = [labels[j][1] or labels[j][0] for j in sorted(labels.keys() - chosen)]
    kind = "the moves of a column that was taken (--assets keeps them)" if wide else "other fields"
    reasons = {"no prices": [table.names[j] or f"column {j + 1}" for j in unread], kind: spare}
    for reason, names in reasons.items():
        unwanted = [name for name in names if selection.leaves_out(name)]
        told = [name for name in names if name not in (unwanted if wide else selection.exclude)]
        if told:
            columns = ", ".join(map(quoted, dict.fromkeys(told)))
            notify(f"left out columns that hold {reason}: {columns}.", source=table.source)
