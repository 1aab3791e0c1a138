"""Numbers as people write them: currencies, percent signs, thousands and decimal commas."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

CURRENCY_CODES = (
    "USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN"
    "|ZAR|TRY|RUB"
)
_CURRENCY = rf"(?:(?:US|C|CA|A|AU|HK|NZ|R|S)?\p{{Sc}}|zł|Kč|kr\.?|円|元|원|{CURRENCY_CODES})"
_EXPONENT = r"[eE][-+]?\d+"
_DIGITS = {
    ".": r"(?:\d+|[1-9]\d{0,2}(?:,\d{2})*(?:[, '’]\d{3})+)(?:\.\d*)?|\.\d+",
    ",": r"(?:\d+|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d*)?|,\d+",
}
# Before an exponent, a mark can only be the decimal one.
_SCIENTIFIC = rf"(?:\d+[.,]?\d*|[.,]\d+){_EXPONENT}"
# What a cell may say if there is no value.
MISSING = (
    r"(?i)^(?:-?nan|#?n\.?/?a\.?(?: .*)?|<na>|nat|null|none|nil|nd|n/d|missing|[-–—.?]+"
    r"|#(?:div/0|value|ref|name|num|null)[!?])$"
)
_CELLS_AT_ONCE = 2**15


def _pattern(digits: str) -> str:
    amount = rf"(?:{_CURRENCY} ?)?[-+−–]?(?:{digits}|{_SCIENTIFIC})(?: ?(?:%|{_CURRENCY}))?"
    negative = rf"[-−–]{_CURRENCY}(?:{digits})|{_CURRENCY}? ?\({amount}\)%?|(?:{digits})-"
    return rf"^(?:{amount}|{negative})$"


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Return which cells match a regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def text_bytes(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the bytes of text cells end to end, and where each starts, without copying them."""
    _, offsets, data = cells.buffers()
    if len(cells) == 0 or data is None:
        return np.empty(0, np.uint8), np.zeros(len(cells) + 1, np.int32)
    starts = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return np.frombuffer(data, np.uint8)[starts[0] : starts[-1]], starts - starts[0]


def contains(cells: pa.Array, character: str) -> bool:
    """Tell whether any cell has this ASCII character."""
    return bool((text_bytes(cells)[0] == ord(character)).any())


def is_plain_number(cells: pa.Array) -> np.ndarray:
    """Return which cells are like 12, -12.5 or 12,5: several times as fast as `is_number`."""
    plain = np.empty(len(cells), dtype=bool)
    for first in range(0, len(cells), _CELLS_AT_ONCE):
        codes, starts = text_bytes(cells[first : first + _CELLS_AT_ONCE])
        # A digit weighs 0, a mark 1, a minus 2 and all else 4, so a sum tells a cell's make-up.
        codes = np.append(codes, np.uint8(ord("0")))
        weights = 4 * ((codes < ord("0")) | (codes > ord("9"))).view(np.uint8)
        weights -= 3 * ((codes == ord(".")) | (codes == ord(","))).view(np.uint8)
        weights -= 2 * (codes == ord("-")).view(np.uint8)
        signed = (weights.take(starts[:-1]) == 2).view(np.uint8)
        marks = np.add.reduceat(weights, starts[:-1], dtype=np.uint8) - 2 * signed
        lengths = np.diff(starts)
        # The sum for a longer cell could overflow.
        fits = (lengths > marks + signed) & (lengths < 64)
        plain[first : first + _CELLS_AT_ONCE] = (marks <= 1) & fits
    return plain


def is_number(cells: pa.Array, decimal: str | None = None) -> np.ndarray:
    """Return which cells are numbers with this decimal mark, or with either."""
    digits = _DIGITS[decimal] if decimal else "|".join(_DIGITS.values())
    return matches(cells, _pattern(digits))


def decimal_mark(cells: pa.Array) -> str | None:
    """Return the mark that more of the cells need, or None if all read both ways."""
    point, comma = is_number(cells, ".").sum(), is_number(cells, ",").sum()
    return None if point == comma else "." if point > comma else ","


def may_need_comma(cells: pa.Array) -> bool:
    """Tell whether any cell has a comma or two points, without which a point always reads."""
    if contains(cells, ","):
        return True
    return bool(pc.any(pc.greater(pc.count_substring(cells, "."), 1)).as_py())


def currency_signs(cells: pa.Array, rows: np.ndarray) -> set[str]:
    """Return the currencies that the numbers in some rows are written with."""
    if cells.type != pa.string():
        return set()
    cells = cells if len(rows) == len(cells) else cells.take(rows)
    codes = text_bytes(cells)[0]
    # Each sign has a dollar, a letter other than an exponent's, or a character beyond ASCII.
    if not ((codes == ord("$")) | ((codes > ord("9")) & (codes != ord("e")))).any():
        return set()
    worded = cells.filter(pa.array(~is_plain_number(cells)))
    found = pc.extract_regex(worded, f"(?P<sign>{_CURRENCY})").drop_null()
    return set(found.field("sign").unique().to_pylist())


def depends_on_mark(cells: pa.Array) -> np.ndarray:
    """Return which numbers, like 1.234, change with the decimal mark."""
    return matches(cells, "[.,]") & ~matches(cells, rf"[\d.,]{_EXPONENT}")


def to_floats(cells: pa.Array, decimal: str) -> np.ndarray:
    """Convert numbers, with NaN for those with the other mark. A percent sign divides by 100."""
    if not contains(cells, "," if decimal == "." else "."):
        with suppress(pa.ArrowInvalid):
            pointed = cells if decimal == "." else pc.replace_substring(cells, ",", ".")
            return pc.cast(pointed, pa.float64()).to_numpy()
    values = np.full(len(cells), np.nan)
    readable = is_number(cells, decimal)
    values[readable] = _convert(cells.filter(pa.array(readable)), decimal)
    return values


def _convert(cells: pa.Array, decimal: str) -> np.ndarray:
    bare = pc.replace_substring_regex(cells, rf"{_CURRENCY}|[ '’%)]", "")
    bare = pc.replace_substring_regex(bare, r"^[(−–][-+]?", "-")
    bare = pc.replace_substring_regex(bare, r"^(.*)-$", r"-\1")
    grouped = pc.replace_substring(bare, "," if decimal == "." else ".", "")
    bare = pc.if_else(matches(bare, _EXPONENT), bare, grouped)
    values = pc.cast(pc.replace_substring(bare, ",", "."), pa.float64()).to_numpy()
    return np.where(matches(cells, "%"), values / 100, values)
