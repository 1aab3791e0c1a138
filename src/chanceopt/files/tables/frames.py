"""A DataFrame or a Parquet file as a table."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from chanceopt.errors import InputError
from chanceopt.files import size_limits
from chanceopt.files.notices import quoted
from chanceopt.files.tables.cells import Kind, classify, truths_as_numbers
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import clean

_FEW_ROWS = 256


def parquet_frame(data: bytes, source: str) -> pd.DataFrame:
    """Return the table in the content of a Parquet file."""
    try:
        file = pq.ParquetFile(io.BytesIO(data))
        for field in file.schema_arrow:
            if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
                raise _nested(source, field.name)
        _check_size(data, file.metadata, source)
        return file.read().to_pandas()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{source} is a damaged Parquet file ({cause}). Save it again.") from None


def _check_size(data: bytes, about: pq.FileMetaData, source: str) -> None:
    size_limits.check_limit(source, about.num_rows, "rows", size_limits.MAX_ROWS)
    n_cells = about.num_rows * about.num_columns
    size_limits.check_limit(source, n_cells, "cells", size_limits.MAX_CELLS)
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    size = sum(group.total_byte_size for group in groups)
    size_limits.check_limit(source, size, "bytes once unpacked", size_limits.MAX_FILE_BYTES)
    # That counts a repeated text once. So measure texts: by their dictionary, or a few at a time.
    texts = {j: each for j, each in enumerate(about.schema) if "BYTE_ARRAY" in each.physical_type}
    coded = [j for j in texts if all(group.column(j).has_dictionary_page for group in groups)]
    file = pq.ParquetFile(io.BytesIO(data), read_dictionary=coded)
    size = 0
    for j, column in texts.items():
        n_rows = size_limits.MAX_ROWS if j in coded and not column.length else _FEW_ROWS
        for batch in file.iter_batches(n_rows, columns=[column.name]):
            cells = batch.column(0)
            if pa.types.is_dictionary(cells.type):
                size += pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
            else:
                size += cells.nbytes
            size_limits.check_limit(source, size, "bytes or more", size_limits.MAX_FILE_BYTES)


def _nested(source: str, heading: str) -> InputError:
    return InputError(
        f"{source} has lists or records in the column {quoted(heading)}. Give each number a "
        "column of its own, or delete the column."
    )


def frame_table(frame: pd.DataFrame, source: str, truths: bool = False) -> Table:
    """Return a frame's cells, after those of its index unless that only numbers the rows."""
    index, levels = frame.index, range(frame.columns.nlevels)
    numbered = index.names == [None] and pd.api.types.is_integer_dtype(index)
    labels = [] if numbered else [index.get_level_values(j) for j in range(index.nlevels)]
    header = [
        [clean(str(label.name or "")) if level == 0 else "" for label in labels]
        + [clean(str(name)) for name in frame.columns.get_level_values(level)]
        for level in levels
    ]
    columns = []
    kinds = np.empty((len(frame), len(header[0])), dtype=np.uint8, order="F")
    for position, series in enumerate([*labels, *(each for _, each in frame.items())]):
        if series.dtype.kind in "fiu":
            dense = series.to_numpy() if isinstance(series.dtype, pd.SparseDtype) else series
            columns.append(pa.array(dense, from_pandas=True))
            kinds[:, position] = np.where(np.asarray(series.isna()), Kind.EMPTY, Kind.NUMBER)
        else:
            try:
                codes, values = pd.factorize(series)
            except (TypeError, pa.ArrowNotImplementedError):
                raise _nested(source, header[0][position]) from None
            texts = pa.array([*_spelt(values), ""], pa.string())
            text_kinds = classify(texts)
            texts = truths_as_numbers(texts, text_kinds) if truths else texts
            columns.append(texts.take(codes % len(texts)))
            kinds[:, position] = text_kinds[codes]
    return Table(source, header, columns, kinds, np.arange(1, len(frame) + 1))


def _spelt(values: pd.Index) -> list[str]:
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp(how="end").normalize()
    if isinstance(values, pd.DatetimeIndex):
        return list(values.tz_localize(None).astype(str))
    return [clean(str(value)) for value in values]
