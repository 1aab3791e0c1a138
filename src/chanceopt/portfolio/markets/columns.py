"""Telling the assets of a scenario table from its probabilities, weights and flags."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.models.scenarios import WEIGHTS_HEADING
from chanceopt.files.notices import quoted
from chanceopt.files.prices.flags import asset_columns
from chanceopt.files.tables.text import fold

# The share by which rounding may move the total of probabilities or weights.
_ROUNDING = 0.01
# Less is allowed for a total of 100, which a bill's returns in percent may come near.
_PERCENT_ROUNDING = 0.1
# Importance weights have a mean of 1 only up to this many standard errors.
_STANDARD_ERRORS = 4
# A mean gross return is often near 1. It is suspect within this many standard errors, divided by
# the number of columns, which bounds the chance of a false alarm on a whole table.
_COINCIDENCE = 1e-3
# Few assets have a standard deviation above `_WIDE`, so such a column may be rounded more coarsely.
_WIDE = 0.3
_WIDE_COINCIDENCE = 0.02
# In a smaller table, round numbers reach a mean of exactly 1 by design.
_LEAST_ROWS = 30


def only_assets(
    frame: pd.DataFrame, source: str, assets: Collection[str], option: str, unit: str = "gross"
) -> pd.DataFrame:
    """Leave out flags, and refuse weights: without them, the rows are another distribution.

    ``assets`` are exempt, and ``option`` is where the user names them. ``unit`` is a choice of
    ``--values``.
    """
    check_headings((name for name in frame.columns if name not in assets), source, option)
    kept = asset_columns(frame.to_numpy(), list(map(str, frame.columns)), source, assets, option)
    frame = frame if len(kept) == frame.shape[1] else frame.iloc[:, kept]
    if len(frame) <= 2:
        return frame
    values = frame.to_numpy()
    scaled = [j for j, column in enumerate(values.T) if _is_scaled(column, values.shape[1])]
    for j, name in enumerate(frame.columns):
        if name in assets or not values[:, j].min() >= 0:
            continue
        # Several means of exactly 1 are those of returns that were centred.
        if sign := _sign_of_weights(values[:, j], unit, scaled == [j] and values.shape[1] > 1):
            raise _refusal(source, name, sign, option)
    return frame


def check_headings(names: Iterable[str], source: str, option: str) -> None:
    """Refuse a heading that announces probabilities or weights."""
    for name in names:
        if WEIGHTS_HEADING.fullmatch(fold(name)):
            raise _refusal(source, name, "has such a heading", option)


def _sign_of_weights(column: np.ndarray, unit: str, is_scaled: bool) -> str | None:
    """Return what gives away a column without negative numbers, if anything does."""
    if not np.isfinite(column).all():
        return None
    mean = column.mean()
    varies = np.ptp(column) > 0
    is_net = unit in ("returns", "log")
    if abs(column.sum() - 1) < _ROUNDING:
        return "sums to 1"
    # A hundred gross returns sum to about 100.
    is_return = unit == "gross" and mean > 1 / 2
    if abs(column.sum() - 100) < _PERCENT_ROUNDING and varies and not is_return:
        return "sums to 100"
    # As a net return, a mean of 1 would double the money, and never lose any.
    noise = _STANDARD_ERRORS * column.std() / np.sqrt(len(column))
    if is_scaled or (is_net and abs(mean - 1) < max(noise, _ROUNDING)):
        return "has a mean of 1"
    never_loses = is_net or (unit == "gross" and column.min() >= 1)
    return "holds counts" if never_loses and varies and not (column % 1).any() else None


def _is_scaled(column: np.ndarray, n_columns: int) -> bool:
    """Tell whether a column's mean is closer to 1 than chance would bring it."""
    if len(column) < _LEAST_ROWS or not np.isfinite(column).all():
        return False
    deviation = column.std()
    coincidence = _WIDE_COINCIDENCE if deviation > _WIDE else _COINCIDENCE
    tolerance = coincidence / n_columns * deviation / np.sqrt(len(column))
    # A fair bet pays 0 or a whole multiple.
    return bool(abs(column.mean() - 1) < tolerance and (column % 1).any())


def _refusal(source: str, name: str, sign: str, option: str) -> InputError:
    return InputError(
        f"{source}: the column {quoted(name)} looks like probabilities or weights (it {sign}), but "
        "all scenarios count as equally likely. Draw the rows with those chances, and leave the "
        f"column out. If it is an asset, list the assets in {option}."
    )
