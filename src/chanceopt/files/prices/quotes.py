"""One asset's numbers from one table."""

from dataclasses import dataclass, replace

import numpy as np

from chanceopt.files.prices.selection import Selection

# Kenneth French's data library writes this for a missing return, which a blank need not be.
MISSING_RETURN = -99.99


@dataclass(frozen=True)
class Quotes:
    """``values`` on ascending ``dates``, which may repeat; the assets of a wide table share them.

    ``heading`` is that of the column taken, unless it is just the ticker. ``meaning`` is what the
    numbers are, if that is beyond doubt, and ``currencies`` are those that the table gives it.
    """

    ticker: str
    dates: np.ndarray
    values: np.ndarray
    source: str
    heading: str = ""
    meaning: str = ""
    percent_signs: bool = False
    currencies: frozenset[str] = frozenset()

    def within(self, selection: Selection) -> "Quotes":
        """Return the part that lies in the window."""
        if not selection.has_window:
            return self
        inside = selection.within(self.dates)
        return replace(self, dates=self.dates[inside], values=self.values[inside])
