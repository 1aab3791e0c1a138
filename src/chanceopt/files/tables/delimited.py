"""Splitting delimited text into cells."""

import csv
import io
import re
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice

import numpy as np
import pyarrow as pa

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.tables.cells import TRUTH, Kind, Sheet, classify, cleaned, collect
from chanceopt.files.tables.numbers import matches

# Small enough for a block's work to stay in the processor's cache.
_BLOCK_BYTES = 2**18
_NEWLINE, _QUOTE = b'\n"'


def text_sheet(data: bytes, source: str) -> Sheet:
    """Split UTF-8 text into cells, whatever its separator or line ends."""
    if re.match(rb'\s*(<!doctype|<html|<\?xml|%PDF|\[?\s*\{\s*")', data, re.IGNORECASE):
        raise InputError(
            f"{source} holds a web page, PDF or JSON, not a table; a failed download often does. "
            "Save the table as CSV."
        )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    n_lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == _NEWLINE))
    # The slack is for the header and titles.
    size_limits.check_limit(source, n_lines, "lines", size_limits.MAX_ROWS + 1000)
    try:
        separator = _find_separator(data, source)
        if separator != " " and len(data) > size_limits.MAX_CELLS:
            n_cells = data.count(separator.encode()) + n_lines
            size_limits.check_limit(source, n_cells, "cells", size_limits.MAX_CELLS)
        return split_regular(data, separator) or split_any(data, separator, source)
    except csv.Error as error:
        raise InputError(
            f"{source} cannot be split into cells ({error}). Look for a quote that is not closed."
        ) from None


def split_any(data: bytes, separator: str, source: str) -> Sheet:
    """Split text row by row, with all that the csv module makes of quotes and spaces."""
    return collect(_rows(data, separator), source, "", separator)


def _rows(data: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        if reader.line_num > line + 20:
            raise csv.Error(f"a cell on line {line} runs on to line {reader.line_num}")
        if row and not row[0].startswith("```"):
            yield line, row
        line = reader.line_num + 1


def split_regular(data: bytes, separator: str) -> Sheet | None:
    """Do what `split_any` does at array speed, if quotes only wrap whole cells of one line."""
    if not data or separator in ' "' or not separator.isascii() or b"`" in data:
        return None
    splits = []
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        block = data[start:end] + b"\n" * (data[end - 1] != _NEWLINE)
        if (split := _split_block(block, ord(separator))) is None:
            return None
        splits.append(split)
        start = end
    chunks, lengths, blanks = zip(*splits, strict=True)
    rows = np.flatnonzero(~np.concatenate(blanks))
    starts = np.concatenate([[0], np.concatenate(lengths)[rows].cumsum()])
    return Sheet("", pa.concat_arrays(chunks), starts, rows + 1, separator)


def _split_block(block: bytes, separator: int) -> tuple[pa.Array, np.ndarray, np.ndarray] | None:
    """Return the cells of whole lines, how many each line has, and which lines are blank."""
    codes = np.frombuffer(block, np.uint8)
    is_end = (codes == separator) | (codes == _NEWLINE)
    if _QUOTE in block:
        is_quote = codes == _QUOTE
        quotes = np.flatnonzero(is_quote)
        inside = np.logical_xor.accumulate(is_quote)
        whole_cells = is_end[quotes[::2] - 1].all() and is_end[quotes[1::2] + 1].all()
        if not whole_cells or (inside & (codes == _NEWLINE)).any():
            return None
        is_end &= ~inside
        ends = np.flatnonzero(is_end)
        text = codes[~(is_end | is_quote)].tobytes()
        dropped = np.cumsum(1 + 2 * is_quote[ends - 1])
    else:
        ends = np.flatnonzero(is_end)
        text = block.translate(None, bytes([separator, _NEWLINE]))
        dropped = np.arange(1, len(ends) + 1)
    last_cells = np.flatnonzero(codes[ends] == _NEWLINE)
    blank = codes[ends[last_cells] - 1] == _NEWLINE
    offsets = np.delete(np.append(0, ends + 1 - dropped), last_cells[blank] + 1).astype(np.int32)
    cells = pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text))
    return cleaned(cells), np.diff(last_cells, prepend=-1), blank


def _find_separator(data: bytes, source: str) -> str:
    """Return the separator that yields the most numbers and dates; the rarer one in a tie."""
    if declared := re.match(rb'"?sep=([^\r\n])', data):
        return declared[1].decode(errors="replace")
    head = data[:1_000_000].decode(errors="ignore")
    lines = [line for line in islice(io.StringIO(head, newline=None), 200) if line.strip()]
    sample = "".join(lines).encode()
    scores, has_header = {}, {}
    judge = cache(partial(_judge, sample, source=source))
    for separator in "\t;|, ":
        # All the separators that do not occur give the same cells.
        if verdict := judge(separator if separator.encode() in sample else "\x1f"):
            scores[separator], has_header[separator] = verdict
    # Spaces also occur within dates and numbers, so they separate only if nothing else does.
    by_spaces = scores.pop(" ", 0)
    best = max(scores, key=lambda separator: scores[separator], default=",")
    if scores.get(best, 0) < min(by_spaces, len(lines)) / 2:
        return " "
    one_column_of_decimal_commas = best == "," and 2 * scores.get(";", 0) >= scores.get(",", 1)
    return ";" if one_column_of_decimal_commas and not has_header.get(",") else best


def _judge(text: bytes, separator: str, source: str) -> tuple[int, bool] | None:
    """Return how many values a separator yields, and whether it yields a row of headings."""
    try:
        sheet = split_regular(text, separator) or split_any(text, separator, source)
    except csv.Error:  # A wide table is one overlong cell under the wrong separator.
        return None
    kinds = classify(sheet.cells)
    is_value = (kinds == Kind.NUMBER) | (kinds == Kind.DATE)
    values = np.add.reduceat(is_value, sheet.starts[:-1]) if len(kinds) else is_value
    n_values = values.sum() + matches(sheet.cells, TRUTH).sum()
    return int(n_values), bool(((values == 0) & (np.diff(sheet.starts) > 1)).any())
