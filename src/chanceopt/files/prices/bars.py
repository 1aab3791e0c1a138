"""Finding the close among an asset's open, high, low and close, whatever their headings say."""

from itertools import permutations

import numpy as np

from chanceopt.files.tables.headings import Field, field_of

MOST_COLUMNS = 16
# A period's range is about twice its typical move. Different assets lie much further apart.
_USUAL_RANGE, _WIDEST_RANGE = 3, 8
_CONVINCING_ROWS = (40, 100)
# A night moves a price by less than this share of a period, which moves it less than a volume.
_NIGHT, _SMOOTH = 0.55, 0.1


def closing_columns(values: np.ndarray, headings: list[str], is_one: bool = False) -> list[int]:
    """Return the column of closes, or all that could be it; none unless these are one asset's.

    ``values`` are in the order of time. They are one asset's if two columns enclose others in
    every row, about as tightly as the price moves, or if one opens where the other has closed.
    """
    priced = [j for j in range(len(headings)) if _could_be_prices(values[:, j])]
    values = values[(values[:, priced] > 0).all(axis=1)]
    if len(priced) < 2 or len(values) < 2:
        return []
    # Real files have the odd bad print.
    below = (values[:, :, None] <= values[:, None, :]).mean(axis=0) >= 0.98
    best: list[int] = []
    for low, high in permutations(priced, 2):
        inner = [j for j in priced if j not in (low, high) and below[low, j] and below[j, high]]
        if len(inner) > len(best) and _is_range(values, headings, low, high, inner):
            best = inner
    if best:
        return _closes(values, headings, best)
    smooth = [j for j in priced if np.median(np.abs(np.diff(np.log(values[:, j])))) < _SMOOTH]
    if not is_one and (len(smooth) != 2 or len(values) < _CONVINCING_ROWS[0]):
        return []
    pairs = [pair for pair in permutations(smooth, 2) if _opens_at_close(values, *pair)]
    return _closes(values, headings, sorted({j for pair in pairs for j in pair}))


def _opens_at_close(values: np.ndarray, opening: int, closing: int) -> bool:
    body = values[:, closing] - values[:, opening]
    is_near = _overnight(values, opening, closing) < _NIGHT * _overnight(values, closing, opening)
    return bool(is_near and body.min() < 0 < body.max())


def _could_be_prices(column: np.ndarray) -> bool:
    return bool((column > 0).mean() > 0.5 and (column <= 0).mean() < 0.02)


def _is_range(
    values: np.ndarray, headings: list[str], low: int, high: int, inner: list[int]
) -> bool:
    inside = values[:, inner]
    width, move = values[:, high] - values[:, low], np.abs(np.diff(inside, axis=0)).mean()
    if not 0 < np.median(width) <= _WIDEST_RANGE * move:
        return False
    names = [headings[j] for j in (low, high, *inner)]
    bodies = inside[:, :, None] - inside[:, None, :]
    at_an_end = (inside == values[:, [low]]) | (inside == values[:, [high]])
    nights = [_overnight(values, *pair) for pair in permutations(inner, 2)]
    # Over a few rows, different assets can lie between two others by chance.
    evidence = [
        np.searchsorted(_CONVINCING_ROWS, len(values), "right"),
        np.median(width) <= _USUAL_RANGE * move,
        2 * (min(nights, default=move) < _NIGHT * move),
        ((bodies > 0).any(axis=0) & (bodies < 0).any(axis=0)).any(),
        at_an_end[1:].mean() > 0.05,
        sum(field_of(name) is not None for name in names),
        all(sum(map(str.isalpha, name)) > 1 and not name.isupper() for name in names),
        # Assets that were rebased to one value start without a range, and a real one varies.
        -3 * (width[0] == 0 and len(values) < _CONVINCING_ROWS[-1]),
        -2 * (np.ptp(width) < 1e-9 * move and len(values) < _CONVINCING_ROWS[0]),
    ]
    return sum(map(int, evidence)) >= 3


def _overnight(values: np.ndarray, opening: int, closing: int) -> float:
    return float(np.abs(values[1:, opening] - values[:-1, closing]).mean())


def _closes(values: np.ndarray, headings: list[str], inner: list[int]) -> list[int]:
    """A period opens near where the one before it closed, and closes anywhere."""
    distinct = list({values[:, j].tobytes(): j for j in inner}.values())
    fields = {j: field_of(headings[j]) for j in distinct}
    if named := [j for j in distinct if fields[j] is Field.PRICE]:
        return named
    possible = [j for j in distinct if fields[j] is not Field.OTHER]
    if len(possible) < 2:
        return possible
    overnight = {
        close: min(_overnight(values, j, close) for j in distinct if j != close)
        for close in possible
    }
    return [j for j in possible if 0.8 * overnight[j] <= min(overnight.values())]
