"""The limits hold for what a small file unpacks to."""

import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from chanceopt import InputError
from chanceopt.files import size_limits
from chanceopt.files.tables.reader import read_table

LONG = "x" * 5000
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (pa.string(), {}),
        (pa.string(), {"use_dictionary": False}),
        (pa.string(), {"use_dictionary": False, "column_encoding": {"memo": "DELTA_BYTE_ARRAY"}}),
        (pa.dictionary(pa.int32(), pa.string()), {}),
        (pa.binary(len(LONG)), {}),
    ],
)
def test_repeated_text_in_parquet(tmp_path, monkeypatch, kind, options):
    table = pa.table({"memo": pa.array([LONG] * 400, kind), "load": np.arange(400.0)})
    pq.write_table(table, path := tmp_path / "table", compression="zstd", **options)
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 2_100_000)
    assert len(read_table(path).lines) == 400
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 1_900_000)
    with pytest.raises(InputError, match=r"bytes .*, and the limit is 1,900,000"):
        read_table(path)


@pytest.mark.parametrize("cell", [[1.5, 2.5], {"low": 1.5}])
def test_a_nested_column(tmp_path, cell):
    pq.write_table(pa.table({"load": [1.0], "range": [cell]}), tmp_path / "table")
    with pytest.raises(InputError, match="lists or records in the column 'range'"):
        read_table(tmp_path / "table")


@pytest.mark.parametrize(
    ("limit", "size", "place", "unit"),
    [
        ("MAX_FILE_BYTES", 50_000, "A1", "bytes or more"),
        ("MAX_CELLS", 1000, "ZZ1", "cells or more"),
        ("MAX_ROWS", 1000, "A2000", "rows or more"),
    ],
)
def test_an_xlsx_file_counts_its_gaps_and_texts_on_all_sheets(
    tmp_path, monkeypatch, limit, size, place, unit
):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet()):
        sheet[place] = LONG * 6
    book.save(tmp_path / "table.xlsx")
    # Unpacking the archive has a check of its own, which would come first.
    monkeypatch.setattr("chanceopt.files.tables.reader.read_bytes", lambda path: path.read_bytes())
    monkeypatch.setattr(size_limits, limit, size)
    with pytest.raises(InputError, match=unit):
        read_table(tmp_path / "table.xlsx")


@linux_only
@pytest.mark.parametrize("n_columns", [90, 16_000])
def test_a_far_cell_in_an_ods_file(tmp_path, monkeypatch, n_columns):
    number = '<table:table-cell office:value-type="float" office:value="3"/>'
    gap = f'<table:table-cell table:number-columns-repeated="{n_columns}"/>'
    rows = "".join(
        f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'
        for times, cells in ((1, number), (700_000, "<table:table-cell/>"), (1, gap + number))
    )
    with zipfile.ZipFile(tmp_path / "table.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Far">{rows}</table:table>')
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 10**8)
    with pytest.raises(InputError, match="unpacks to more than the limit of 100,000,000 bytes"):
        read_table(tmp_path / "table.ods")


@linux_only
def test_a_far_cell_in_an_xls_file(tmp_path, monkeypatch):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Far")
    sheet.write(0, 0, 3)
    sheet.write(60_000, 250, 3)
    book.save(tmp_path / "table.xls")
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 10**8)
    with pytest.raises(InputError, match="Delete any cell that lies far from the table"):
        read_table(tmp_path / "table.xls")
