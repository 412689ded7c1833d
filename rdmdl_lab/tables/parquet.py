"""A table from a Parquet file."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ..errors import LabError, one_line
from ..samples import as_floats
from .columns import ColumnReader
from .decimals import decimal_marks
from .model import Column, ReadOptions, Table, check_width, find, tidy_names


def read_parquet(file: BinaryIO, options: ReadOptions) -> Table:
    notices: list[str] = []
    try:
        source = parquet.ParquetFile(file)
        stored = [
            name for name in source.schema_arrow.names if not name.startswith("__index_level_")
        ]
        check_width(len(stored))
        names = tidy_names(stored)
        wanted = [find("column", names, name) for name in options.columns] or range(len(names))
        columns = [
            _column(names[i], source.read([stored[i]]).column(0), options, notices) for i in wanted
        ]
    except (pa.ArrowException, OSError) as error:
        raise LabError(
            f"this is no readable Parquet file ({one_line(error)}); save it anew"
        ) from None
    return Table(columns, notices, f"{source.metadata.num_rows:,} rows", options.columns)


def _column(name: str, array: pa.ChunkedArray, options: ReadOptions, notices: list[str]) -> Column:
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    kind, types = array.type, pa.types
    if types.is_temporal(kind):
        return Column(name, "dates", read_times=lambda: _seconds(array))
    if types.is_string(kind) or types.is_large_string(kind):
        cells, rows = array.fill_null("").to_pylist(), range(1, len(array) + 1)
        sample = {0: list(zip(rows[:10_000], cells, strict=False))}
        decimal = options.decimal or decimal_marks(sample, [0], None)[0]
        reader = ColumnReader(name, decimal, frozenset(options.missing), "row", bool(options.times))
        reader.add(rows, cells)
        return reader.finish(notices)
    if types.is_decimal(kind):  # Arrow rounds wrongly on the direct way to a float.
        array = array.cast(pa.string()).cast(pa.float64())
    elif types.is_boolean(kind):
        array = array.cast(pa.float64())
    elif not (types.is_integer(kind) or types.is_floating(kind)):
        return Column(name, "empty" if types.is_null(kind) else "text")
    present = array.drop_null().to_numpy()
    values = np.full(len(array), np.nan)
    coded = np.isin(present.astype(str), options.missing) if options.missing else False
    values[array.is_valid().to_numpy()] = np.where(coded, np.nan, as_floats(present))
    return Column(name, "numeric", values)


def _seconds(array: pa.ChunkedArray) -> np.ndarray:
    stamps = array.to_numpy()
    return (stamps - np.zeros(1, stamps.dtype)) / np.timedelta64(1, "s")
