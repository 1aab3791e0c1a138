"""Telling prices from returns, and the unit of returns."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from chanceopt.errors import InputError
from chanceopt.files.notices import Caution, listing, notify
from chanceopt.files.prices.compounding import UNKNOWN
from chanceopt.files.prices.quotes import MISSING_RETURN, Quotes
from chanceopt.files.tables.dates import usual_step
from chanceopt.files.tables.headings import Field, field_of

MEANINGS = {
    "prices": "prices",
    "returns": "returns (0.05 is a gain of 5%)",
    "percent": "returns in percent (5 is a gain of 5%)",
    "gross": "gross returns (1.05 is a gain of 5%)",
    "log": "logarithmic returns",
}
TO_GROSS: dict[str, Callable[[Any], Any]] = {
    "returns": lambda values: 1 + values,
    "percent": lambda values: 1 + values / 100,
    "gross": lambda values: values,
    "log": np.exp,
}
_UNITS = "returns (0.05 is 5%), percent (5), gross (1.05) or log"
_CRSP_CODES = (-66, -77, -88, -99)
_ENOUGH_ASSETS = 100


def find_meaning(quotes: list[Quotes], title: str) -> str:
    """Return the key of `MEANINGS` for a table's quotes that have none, or refuse to guess."""
    if not (quotes := [each for each in quotes if not each.meaning]):
        return "prices"
    source, heading = quotes[0].source, quotes[0].heading
    field = field_of(heading)
    words = f"{title} {heading}".casefold()
    is_log = bool(re.search(r"\blog[ _-]?ret|logarithmic", words))
    if any(each.percent_signs for each in quotes) and not is_log:
        if not all(each.percent_signs or np.isnan(each.values).all() for each in quotes):
            signed = listing(each.ticker for each in quotes if each.percent_signs)
            raise InputError(
                f"{source} has percent signs in some columns only: {signed}. Keep either prices "
                "or returns, and leave out the others with --exclude."
            )
        return "percent"

    series = [each.values[_is_known(each.values)] for each in quotes]
    arrays = [x for x in series if len(x) > 1 and x.any()]
    if not arrays:
        return "prices"
    fullest = quotes[np.argmax([len(x) for x in series])]
    step = usual_step(np.unique(fullest.dates[_is_known(fullest.values)]))
    sample = arrays[:: 1 + len(arrays) // _ENOUGH_ASSETS]
    # A price is close to the one before it; a return is as far from it as from zero.
    jumpy = np.median([np.median(np.abs(np.diff(x))) / np.abs(x).mean() for x in sample]) > 0.4
    negative = np.array([np.count_nonzero(x < 0) / len(x) for x in arrays])
    if field is Field.RETURN or (jumpy and negative.mean() >= 0.1):
        if not is_log and (unit := _find_unit(arrays, step, words)):
            return unit
        raise InputError(
            f"{source} holds returns, but their unit is unclear. Say which with --values {_UNITS}."
        )
    says_prices = field is Field.PRICE and heading.casefold() != "value"
    often_negative = any(
        share > max(2 / len(x), 1 / 4) for x, share in zip(arrays, negative, strict=True)
    )
    noisy = jumpy and max(map(len, arrays)) >= 6
    if not says_prices and (noisy or often_negative or _hover_near_one(sample, step)):
        raise InputError(
            f"{source} could hold prices or returns. Say which with --values prices, {_UNITS}."
        )
    return "prices"


def _hover_near_one(arrays: list[np.ndarray], step_days: float) -> bool:
    """Steps of independent values have twice their variance; a random walk's have far less."""
    if not all(np.median(x) < 1.5 or x.var() == 0 for x in arrays):
        return False
    if not (moving := [x for x in arrays if x.var() > 0]):
        return False
    # A rate of exchange lies further from 1 than chance and a period's interest can put a return.
    if np.median([abs(x.mean() - 1) - 3 * x.std() for x in moving]) > max(step_days, 7) / 365:
        return False
    return bool(np.median([np.mean(np.diff(x) ** 2) / x.var() for x in moving]) > 0.8)


def _find_unit(arrays: list[np.ndarray], step_days: float, words: str) -> str | None:
    if re.search(r"%|percent|\bpct\b", words):
        return "percent"
    lowest = min(x.min() for x in arrays)
    yearly_size = np.median([np.sqrt(x @ x / len(x) * 365 / step_days) for x in arrays])
    # No asset loses more than everything, and few move by more than 150% a year.
    if lowest < -1:
        return "percent" if yearly_size > 1.5 else None
    mostly_small = 2 * sum(np.count_nonzero(x < 0.5) for x in arrays) > sum(map(len, arrays))
    return "returns" if yearly_size < 1 and mostly_small else None


def _is_known(values: np.ndarray) -> np.ndarray:
    return ~(np.isnan(values) | _is_code(values))


def _is_code(values: np.ndarray) -> np.ndarray:
    if not (low := values <= max(_CRSP_CODES)).any():
        return low
    codes = (values == MISSING_RETURN) | (values == -999)
    # CRSP's codes could be returns in percent, unless all else is far smaller.
    large = np.abs(values) > 10
    if large.any() and np.isin(values[large & ~codes], _CRSP_CODES).all():
        others = np.abs(values[~large & ~np.isnan(values)])
        return codes | (large & (len(others) > 0 and others.mean() < 0.3))
    return codes


def to_gross(quotes: Quotes) -> np.ndarray:
    """Return one asset's returns as quotients of prices, `UNKNOWN` where marked as missing."""
    meaning = quotes.meaning
    # Numbers with a percent sign have been divided already.
    unit = "returns" if meaning == "percent" and quotes.percent_signs else meaning
    codes = _is_code(quotes.values)
    with np.errstate(over="ignore"):
        gross = TO_GROSS[unit](quotes.values)
    for day in quotes.dates[(gross < 0) & ~codes][:1].astype("datetime64[D]"):
        raise InputError(
            f"{quotes.source}: read as {MEANINGS[meaning]}, {quotes.ticker} loses more than "
            f"everything on {day}. Correct the cell, or give another --values."
        )
    return np.where(codes, UNKNOWN, gross) if codes.any() else gross


def doubt_percent(values: np.ndarray, source: str) -> None:
    """Warn of percentages that look divided already, in a workbook that does not tell."""
    known = np.abs(values[values > -1])
    if len(known) and known.max() < 1 and np.median(known) < 0.1:
        notify(
            "the returns were read as percent, but are all below 1%. A cell that is shown as 5% "
            "holds 0.05, and this format does not tell. If so, give --values returns.",
            Caution,
            source=source,
        )
