"""A file's bytes, sheets of text cells, and what each cell looks like."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.tables.dates import ISO_DAY, looks_like_date
from chanceopt.files.tables.numbers import MISSING, is_number, is_plain_number, matches, text_bytes
from chanceopt.files.tables.text import clean

TRUTH = "(?i)^(true|false)$"
_CHUNK_CELLS = 200_000
_NumberedRows = Iterable[tuple[int, list[str]]]


class Kind(IntEnum):
    """What a cell looks like."""

    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    DATE = 3
    WORD = 4


@dataclass(frozen=True)
class Sheet:
    """Rows of any length, end to end: row i is ``cells[starts[i] : starts[i + 1]]``.

    ``hides_percent`` says that a cell which the user sees as 5% has arrived as 0.05.
    """

    name: str
    cells: pa.Array
    starts: np.ndarray
    lines: np.ndarray
    separator: str
    hides_percent: bool = False

    def row(self, index: int) -> list[str]:
        return self.cells[self.starts[index] : self.starts[index + 1]].to_pylist()


def classify(cells: pa.Array) -> np.ndarray:
    """Return the `Kind` of each cell."""
    kinds = np.full(len(cells), Kind.NUMBER, dtype=np.uint8)
    others = np.flatnonzero(~is_plain_number(cells))
    if len(others) == 0:
        return kinds
    encoded = cells.take(others).dictionary_encode()
    texts = encoded.dictionary
    of_text = np.where(matches(texts, MISSING), Kind.MISSING, Kind.WORD).astype(np.uint8)
    of_text[matches(texts, "^$")] = Kind.EMPTY
    of_text[matches(texts, ISO_DAY)] = Kind.DATE
    if ((of_text == Kind.WORD) & matches(texts, r"\d")).any():
        of_text[is_number(texts)] = Kind.NUMBER
    unsure = np.flatnonzero((of_text == Kind.WORD) & matches(texts, r"\d\d"))
    dated = [looks_like_date(text) for text in texts.take(unsure).to_pylist()]
    of_text[unsure[np.array(dated, dtype=bool)]] = Kind.DATE
    kinds[others] = of_text[encoded.indices.to_numpy()]
    return kinds


def truths_as_numbers(cells: pa.Array, kinds: np.ndarray, least: int = 1) -> pa.Array:
    """Write True and False as 1 and 0, and update ``kinds``, if ``least`` cells hold them."""
    words = np.flatnonzero(kinds == int(Kind.WORD))
    truths = words[matches(cells.take(words), TRUTH)] if len(words) else words
    if len(truths) < least:
        return cells
    kinds[truths] = Kind.NUMBER
    cells = pc.replace_substring_regex(cells, "(?i)^true$", "1")
    return pc.replace_substring_regex(cells, "(?i)^false$", "0")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped or alone in a zip archive."""
    limit = size_limits.MAX_FILE_BYTES
    try:
        size = path.stat().st_size
        size_limits.check_limit(str(path), size, "bytes", limit)
        with path.open("rb") as file:
            data = _read_at_most(file, path, size)
        if data.startswith(b"\x1f\x8b"):
            data = _read_at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), path)
        elif data.startswith(b"PK\x03\x04"):
            data = _unzip(data, path)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Save it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not data or data.isspace():
        raise InputError(f"{path} is empty. Export or download it again.")
    return data


def _read_at_most(file: io.BufferedIOBase, path: Path, expected: int = 0) -> bytes:
    """Pipes and gzip streams do not tell their size beforehand."""
    blocks: list[bytes] = []
    size = 0
    while block := file.read(2**20 if blocks else expected + 1):
        blocks.append(block)
        size += len(block)
        size_limits.check_limit(str(path), size, "bytes or more", size_limits.MAX_FILE_BYTES)
    return b"".join(blocks)


def _unzip(data: bytes, path: Path) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    size_limits.check_limit(str(path), size, "bytes once unpacked", size_limits.MAX_FILE_BYTES)
    names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
        return data
    if len(names) != 1:
        raise InputError(
            f"{path} is neither a workbook nor one zipped table. Unpack it, or save it as "
            "xlsx or CSV."
        )
    return archive.read(names[0])


def collect(rows: _NumberedRows, source: str, name: str, separator: str) -> Sheet:
    """Gather rows into Arrow memory, a chunk at a time: Python strings take five times as much."""
    chunks: list[pa.Array] = []
    pending: list[str] = []
    starts, lines = [0], []

    def flush() -> None:
        size_limits.check_limit(source, starts[-1], "cells or more", size_limits.MAX_CELLS)
        chunks.append(cleaned(pa.array(pending, pa.string())))
        pending.clear()

    for line, row in rows:
        pending += row
        starts.append(starts[-1] + len(row))
        lines.append(line)
        if len(pending) > _CHUNK_CELLS:
            flush()
    flush()
    return Sheet(name, pa.concat_arrays(chunks), np.array(starts), np.array(lines), separator)


def cleaned(cells: pa.Array) -> pa.Array:
    """Return the cells as `clean` would, which most of them already are."""
    codes = text_bytes(cells)[0]
    lowest, highest = codes.min(initial=ord("0")), codes.max(initial=0)
    if lowest < ord(" ") or highest > ord("~"):
        odd = pc.invert(pc.ascii_is_printable(cells))
        texts = pa.array(map(clean, cells.filter(odd).to_pylist()), pa.string())
        cells = pc.replace_with_mask(cells, odd, texts)
    return pc.ascii_trim_whitespace(cells) if lowest <= ord(" ") else cells
