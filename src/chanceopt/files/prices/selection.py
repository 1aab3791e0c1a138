"""Which assets and dates are wanted. The rest can neither stop a run nor cause a notice."""

import difflib
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.notices import listing

DateLike = str | date | None
Tickers = str | Iterable[str] | None
_EVER = np.array(["1700", "2200"], "datetime64[s]")


class Selection:
    """The tickers to keep or leave out, and a window of dates that includes both its ends."""

    def __init__(
        self,
        assets: Tickers = None,
        exclude: Tickers = None,
        start: DateLike = None,
        end: DateLike = None,
    ) -> None:
        self.assets, self.exclude = _names(assets), _names(exclude)
        self.has_window = start is not None or end is not None
        self._start = _EVER[0] if start is None else _period(start, "start")
        self._stop = _EVER[1] if end is None else _period(end, "end") + 1
        self._seen: dict[str, None] = {}

    def keeps(self, ticker: str) -> bool:
        """Tell whether a ticker is wanted, and remember it for `check_names`."""
        self._seen[ticker] = None
        return (not self.assets or ticker in self.assets) and ticker not in self.exclude

    def has_seen(self, ticker: str) -> bool:
        """Tell whether `keeps` has been asked about a ticker."""
        return ticker in self._seen

    def leaves_out(self, heading: str) -> bool:
        """Tell whether a column that is no asset is unwanted anyway. It may be excluded by name."""
        if heading in self.exclude:
            self._seen[heading] = None
        return heading in self.exclude or (bool(self.assets) and heading not in self.assets)

    def within(self, dates: pd.Index | np.ndarray) -> np.ndarray:
        """Return which dates lie in the window."""
        if not self.has_window:
            return np.ones(len(dates), dtype=bool)
        seconds = np.asarray(dates, "datetime64[s]")
        return self.overlaps(seconds, seconds)

    def overlaps(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Return whether a span of dates reaches into the window."""
        return (last >= self._start) & (first < self._stop)

    def check_names(self) -> None:
        """Refuse a name that `keeps` was never asked about, and a choice that leaves nothing."""
        for flag, names in (("--assets", self.assets), ("--exclude", self.exclude)):
            for name in names:
                if name not in self._seen:
                    raise InputError(
                        f"{flag} names {name!r}, which is not among the assets. {self._hint(name)}"
                    )
        if self.exclude and not any(map(self.keeps, list(self._seen))):
            raise InputError("--exclude leaves no asset. Keep at least one.")

    def check_window(self, dates: pd.Index | np.ndarray) -> None:
        """Refuse a window that has none of these dates in it."""
        if len(dates) and not self.within(dates).any():
            days = np.asarray(dates, "datetime64[D]")
            raise InputError(
                f"There is no date in the window: the dates run from {days.min()} to "
                f"{days.max()}. Give a wider window or a longer history."
            )

    def _hint(self, name: str) -> str:
        by_capitals = {known.upper(): known for known in self._seen}
        if close := difflib.get_close_matches(name.upper(), by_capitals, n=1):
            return f"Did you mean {by_capitals[close[0]]}?"
        return f"They are {listing(self._seen)}."


def _period(given: str | date, name: str) -> np.datetime64:
    """Read a date; a year or a month alone stands for the whole of it."""
    text = f"{given:%Y-%m-%d}" if isinstance(given, date) else str(given)
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", text):
            return np.datetime64(text)
    raise InputError(f"The {name} must be written 2005, 2005-03 or 2005-03-31, not {text!r}.")


def _names(given: Tickers) -> dict[str, None]:
    names = given.split(",") if isinstance(given, str) else () if given is None else given
    return dict.fromkeys(filter(None, (str(name).strip() for name in names)))
