"""The cells of a workbook's visible sheets."""

import io
import pickle
import re
import subprocess
import sys
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.tables.cells import Sheet, collect
from chanceopt.files.tables.text import clean

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# How a workbook's content starts, once `read_bytes` has returned it.
WORKBOOK_STARTS = (_ZIP, _COMPOUND_FILE)


def workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    """Return the sheets of an xlsx, xls, xlsb or ods file."""
    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(_ZIP) else []
        if "xl/workbook.xml" in parts:
            return _xlsx_sheets(data, source)
        # Without the ending, calamine reports any fault of an ods file as an unknown format.
        return _other_sheets(data, source, "book.ods" if "content.xml" in parts else "book")
    except (InputError, MemoryError, ImportError):
        raise
    # openpyxl passes on whatever its XML reader raises.
    except Exception as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{source} is a damaged, very old or locked Excel or ods file ({cause}). Save it as "
            "plain xlsx or CSV."
        ) from None


def _xlsx_sheets(data: bytes, source: str) -> list[Sheet]:
    """openpyxl is slower than calamine, but tells which cells are shown as percentages."""
    import openpyxl

    used: Counter[str] = Counter()
    with warnings.catch_warnings():
        # Its warnings are about styles and extensions, which hold no values.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [
            collect(_xlsx_rows(sheet, source, used), source, clean(sheet.title), "")
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        ]


def _xlsx_rows(sheet: Any, source: str, used: Counter[str]) -> Iterator[tuple[int, list[str]]]:
    """``used`` counts for all sheets, with the gaps and repeated texts that the file leaves out."""
    # Some programs record a wrong size for the sheet, which would cut it short.
    sheet.reset_dimensions()
    for line, row in enumerate(sheet.iter_rows(), 1):
        size_limits.check_limit(source, line, "rows or more", size_limits.MAX_ROWS)
        if not row:
            continue
        texts = ["" if c.value is None else _text(c.value, "%" in c.number_format) for c in row]
        used.update(cells=len(texts), bytes=sum(map(len, filter(None, texts))))
        size_limits.check_limit(source, used["cells"], "cells or more", size_limits.MAX_CELLS)
        size_limits.check_limit(source, used["bytes"], "bytes or more", size_limits.MAX_FILE_BYTES)
        if any(texts):
            yield line, texts


def _other_sheets(data: bytes, source: str, file_name: str) -> list[Sheet]:
    """calamine aborts its process if the rectangle around a sheet's cells is too large."""
    limit = size_limits.MAX_FILE_BYTES
    script = Path(__file__).with_name("calamine_rows.py")
    with TemporaryDirectory() as folder:
        Path(folder, file_name).write_bytes(data)
        command = [sys.executable, "-P", str(script), str(Path(folder, file_name)), str(limit)]
        child = subprocess.run(command, capture_output=True)
    failure = child.stderr.decode(errors="replace").strip()
    if re.search("memory allocation|MemoryError|(?i:cell limit)", failure):
        raise InputError(
            f"{source} unpacks to more than the limit of {limit:,} bytes, with its empty cells. "
            "Delete any cell that lies far from the table, or save the table as CSV."
        )
    if child.returncode:
        raise RuntimeError(failure.rpartition("\n")[2].split(": ", 1)[-1])
    sheets = []
    for name, rows in pickle.loads(child.stdout).items():
        texts = ((line, list(map(_text, row))) for line, row in rows.items())
        sheets.append(replace(collect(texts, source, clean(name), ""), hides_percent=True))
    return sheets


def _text(value: Any, percent: bool = False) -> str:
    if type(value) not in (int, float):
        return str(value)
    number = Decimal(repr(value)).scaleb(2 * percent)
    # An exponent keeps a true number from being read by the decimal mark of the text cells.
    return (f"{number:.0f}" if number == int(number) else f"{number:f}e0") + "%" * percent
