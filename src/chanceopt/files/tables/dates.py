"""Dates as people write them, and which of day, month and year comes first."""

import calendar
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from chanceopt.errors import InputError
from chanceopt.files.notices import notify, quoted
from chanceopt.files.tables.numbers import matches
from chanceopt.files.tables.text import fold

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# English, German, French, Spanish, Italian, Portuguese and Dutch; three letters or more of each.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:T|,? +)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([AP]M)? ?"
    r"(?:[A-Z]{1,4})? ?(?:[-+]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de) ",
    re.IGNORECASE,
)
ISO_DAY = r"^\d{4}-\d\d-\d\d$"
_THREE_NUMBERS = re.compile(r"([0-9]+)[-/.]([0-9]+)[-/.]([0-9]+)")
_DATE_NUMBER = re.compile(r"([0-9]{4,8})(?:[.,]([0-9]+)(?:e0)?)?")
_PACKED_TIME = re.compile(r"^([0-9]{8})[ T]?([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9])?$")
_EPOCH = re.compile(r"(-?[0-9]{1,19})(?:\.0+)?")
# A count of seconds since 1970 has nine digits from 1973 on, and stays below this until 2199.
_EPOCH_SECONDS = (10**8, 7.25e9)
_SHAPE = re.compile(r"\w+(?:[-/., ']+\w+){0,2}\.?")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_YEARS = range(1700, 2200)

# A year, a month, and a day or None for the month's last.
Parts = tuple[int, int, int | None]


# Files for different assets repeat the same days, and this holds those of 150 years.
_remembered = lru_cache(maxsize=2**16)


@_remembered
def looks_like_date(text: str) -> bool:
    """Tell whether text that is not a number is spelt like a date."""
    return len(text) < 60 and bool(_readings(_TIME.sub("", _PACKED_TIME.sub(r"\1", text))))


def is_date_number(text: str) -> bool:
    """Tell whether a number could stand for a date, as 20240131 or a spreadsheet's 45322 do."""
    return _from_number(text) is not None or _from_epochs([text]) is not None


def are_orderly_numbers(cells: list[str]) -> bool:
    """Tell whether numbers that could stand for dates would be sorted and evenly spaced ones."""
    epochs = _from_epochs(cells)
    dates = pd.DatetimeIndex(list(map(_from_number, cells)) if epochs is None else epochs)
    return dates.is_unique and _is_orderly(dates) and abs(usual_step(dates)) < 2000


def month_number(text: str) -> int | None:
    """Return the number of the month that text names, in full or cut short."""
    return _MONTHS.get(fold(text))


def time_of_day(text: str) -> timedelta | None:
    """Return the time that text such as "16:00" or "4:00 PM ET" gives, if that is all it gives."""
    time = _TIME.match(f" {text}")
    return _clock(time) if time else None


def parse_dates(cells: pa.Array, order: str | None, place: Callable[[int], str]) -> np.ndarray:
    """Read a column of dates, with their times of day as written, and NaT for what is no date.

    A month, quarter or year stands for its last day. ``place`` names a cell for messages.
    """
    encoded = cells.dictionary_encode()
    codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    if matches(encoded.dictionary, ISO_DAY).all() and int(min(texts, default="0")[:4]) in _YEARS:
        with suppress(ValueError):
            if int(max(texts)[:4]) in _YEARS:
                return np.array(texts, "datetime64[s]")[codes]
    if (epochs := _from_epochs(texts)) is not None:
        return epochs[codes]
    dates = np.full(len(texts), "NaT", "datetime64[s]")
    if known := [code for code, text in enumerate(texts) if _moments(text)]:
        dates[known] = _in_one_order(
            [texts[code] for code in known],
            order,
            lambda i: place(int(np.argmax(codes == known[i]))),
        )
    return dates[codes]


def check_dates(unread: np.ndarray, cells: pa.Array, place: Callable[[int], str]) -> None:
    """Refuse the first of the cells that are marked as ``unread``."""
    for row in np.flatnonzero(unread)[:1].tolist():
        raise InputError(
            f"{place(row)}: {quoted(cells[row].as_py())} is not a date. Write it like 2024-01-31, "
            "or delete the row."
        )


def _in_one_order(
    texts: list[str], order: str | None, place: Callable[[int], str]
) -> pd.DatetimeIndex:
    found = list(map(_moments, texts))
    readings = {name: [each.get(name) for each in found] for name in ORDERS}
    valid = {
        name: pd.DatetimeIndex(moments)
        for name, moments in readings.items()
        if None not in moments and order in (None, name)
    }
    if not valid:
        tried = order or min(readings, key=lambda name: readings[name].count(None))
        bad = readings[tried].index(None)
        raise InputError(
            f"{place(bad)}: {quoted(texts[bad])} is not a date with the "
            f"{ORDERS[tried]}. Correct it, or give another --date-order."
        )
    # Nearly any 31/01/24 can be read year first, so that reading has to earn its place.
    if len(valid) > 1 and "ymd" in valid and not _is_orderly(valid["ymd"]):
        del valid["ymd"]
    first, *others = valid.values()
    differing = [int(np.argmax(first != other)) for other in others if not first.equals(other)]
    if not differing:
        return first
    example = f"{place(differing[0])}: {quoted(texts[differing[0]])}"
    orderly = [name for name, dates in valid.items() if _is_orderly(dates)]
    if len(orderly) != 1:
        raise InputError(
            f"{example} could have the {' or the '.join(ORDERS[name] for name in valid)}. "
            f"Say which with --date-order {' or --date-order '.join(valid)}."
        )
    notify(
        f"{example} was read with the {ORDERS[orderly[0]]}, as only that spaces the dates "
        "evenly. --date-order overrides this."
    )
    return valid[orderly[0]]


def _is_orderly(dates: pd.DatetimeIndex) -> bool:
    """Sorted, up or down, with no step ten times the usual one."""
    steps = np.diff(dates.normalize().unique().to_numpy()) / np.timedelta64(1, "D")
    if len(steps) == 0:
        return False
    one_way = (steps > 0).all() or (steps < 0).all()
    return bool(one_way and np.abs(steps).max() <= 10 * np.median(np.abs(steps)))


@_remembered
def _moments(text: str) -> dict[str, datetime]:
    """Return what the text means under each order that makes it a real date."""
    if moment := _from_number(text):
        return dict.fromkeys(ORDERS, moment)
    clock = timedelta()
    if time := _TIME.search(text):
        clock, text = _clock(time), text[: time.start()]
    readings = _readings(text)
    days = {parts: _real_day(*parts) for parts in set(readings.values())}
    return {name: day + clock for name, parts in readings.items() if (day := days[parts])}


def _clock(time: re.Match[str]) -> timedelta:
    hour, minute, second, half = time.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    return timedelta(hours=hours, minutes=int(minute), seconds=int(second or 0))


def _real_day(year: int, month: int, day: int | None) -> datetime | None:
    if year not in _YEARS or not 1 <= month <= 12:
        return None
    last = calendar.monthrange(year, month)[1]
    day = last if day is None else day
    return datetime(year, month, day) if 1 <= day <= last else None


def _from_number(text: str) -> datetime | None:
    """Read 2024, 202401, 20240131, 202401311600, a spreadsheet's 45322, or 2024.1 for October."""
    if (packed := _PACKED_TIME.match(text)) and (day := _from_number(packed[1])):
        hour, minute, second = map(int, packed.groups("0")[1:])
        return day.replace(hour=hour, minute=minute, second=second)
    if not (found := _DATE_NUMBER.fullmatch(text)):
        return None
    digits, decimals = found[1], (found[2] or "").rstrip("0")
    if len(digits) == 5:
        seconds = round(86400 * float(f"0.{decimals}"))
        return _EXCEL_EPOCH + timedelta(days=int(digits), seconds=seconds)
    if len(digits) == 4 and len(decimals) in (1, 2):
        return _real_day(int(digits), int(decimals.ljust(2, "0")), None)
    if decimals or len(digits) == 7:
        return None
    day_number = int(digits[6:]) if digits[6:] else None
    return _real_day(int(digits[:4]), int(digits[4:6] or 12), day_number)


def _from_epochs(texts: list[str]) -> np.ndarray | None:
    """Read seconds since 1970, or their thousandths and so on, if that is what most texts are."""
    counts = np.array([float(n[1]) if (n := _EPOCH.fullmatch(text)) else np.nan for text in texts])
    large = np.flatnonzero(np.abs(counts) >= _EPOCH_SECONDS[0])
    if 4 * sum(_from_number(texts[i]) is None for i in large) <= len(texts):
        return None
    while np.quantile(np.abs(counts[large]), 0.75) > _EPOCH_SECONDS[1]:
        counts /= 1000
    return np.where(np.abs(counts) < _EPOCH_SECONDS[1], counts, np.nan).astype("datetime64[s]")


@_remembered
def _readings(text: str) -> dict[str, Parts]:
    """Split a date into its parts under each order that its spelling allows."""
    if bare := _THREE_NUMBERS.fullmatch(text):
        numbers, words = list(bare.groups()), []
    else:
        text = re.sub(r" ?[年月년월] ?", "-", _FILLER.sub("", text)).rstrip("-日일")
        if not _SHAPE.fullmatch(text):
            return {}
        tokens = re.findall(r"[0-9]+|[^\W\d_]+", text)
        numbers = [token for token in tokens if token.isdecimal()]
        words = [fold(token) for token in tokens if not token.isdecimal()]
    if len(words) > 1 or any(len(number) not in (1, 2, 4, 8) for number in numbers):
        return {}
    parts: Parts | None = None
    match words, [len(number) for number in numbers]:
        case [], [8]:
            parts = int(text[:4]), int(text[4:6]), int(text[6:8])
        case [], [4, 1 | 2, 1 | 2]:
            parts = int(numbers[0]), int(numbers[1]), int(numbers[2])
        case [], [1 | 2, 1 | 2, 2 | 4]:
            a, b, c = map(int, numbers)
            both: dict[str, Parts] = {"dmy": (_year(c), b, a), "mdy": (_year(c), a, b)}
            return both | ({"ymd": (_year(a), b, c)} if c < 100 else {})
        case [] | ["m"] | ["q"], [4, 1 | 2] | [1 | 2, 4]:
            period, year = sorted(map(int, numbers))
            parts = year, period * (3 if words == ["q"] else 1), None
        case [word], [2 | 4] if word in _MONTHS:
            parts = _year(int(numbers[0])), _MONTHS[word], None
        case [word], [4, 1 | 2] if word in _MONTHS:
            parts = int(numbers[0]), _MONTHS[word], int(numbers[1])
        case [word], [1 | 2, 2 | 4] if word in _MONTHS:
            parts = _year(int(numbers[1])), _MONTHS[word], int(numbers[0])
    return dict.fromkeys(ORDERS, parts) if parts else {}


def _year(year: int) -> int:
    """Prices lie in the past, which settles the century of a two-digit year."""
    if year >= 100:
        return year
    return 2000 + year if 2000 + year <= date.today().year + 1 else 1900 + year


def usual_step(dates: pd.Index | np.ndarray) -> float:
    """Return the median number of days between sorted dates: 1 if there is only one date."""
    steps = np.diff(np.asarray(dates)) / np.timedelta64(1, "D")
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1.0
