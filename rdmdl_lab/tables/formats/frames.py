"""A table from a Parquet file."""

import warnings
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ...errors import LabError, one_line
from ..model import Column, ReadOptions, Table
from .typed import dates_column, floats_of, text_column, typed_table


def read_parquet(file: BinaryIO, options: ReadOptions) -> Table:
    notices: list[str] = []
    try:
        source = parquet.ParquetFile(file)
        stored = [
            name for name in source.schema_arrow.names if not name.startswith("__index_level_")
        ]

        def read(i: int, name: str) -> Column:
            return _column(name, source.read([stored[i]]).column(0), options, notices)

        return typed_table("Parquet", stored, source.metadata.num_rows, read, options, notices)
    except (pa.ArrowException, OSError) as error:
        raise LabError(
            f"this is no readable Parquet file ({one_line(error)}); save it anew"
        ) from None


def _column(name: str, array: pa.ChunkedArray, options: ReadOptions, notices: list[str]) -> Column:
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    kind, types = array.type, pa.types
    if types.is_time(kind):
        array = array.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    if types.is_temporal(kind):
        return dates_column(name, array.to_numpy)
    if types.is_string(kind) or types.is_large_string(kind):
        return text_column(name, array.fill_null("").to_pylist(), options, notices)
    if types.is_decimal(kind):  # Arrow rounds wrongly on the direct way to a float.
        array = array.cast(pa.string()).cast(pa.float64())
    elif types.is_boolean(kind):
        array = array.cast(pa.float64())
    elif not (types.is_integer(kind) or types.is_floating(kind)):
        return Column(name, "empty" if types.is_null(kind) else "text")
    values = np.full(len(array), np.nan)
    values[array.is_valid().to_numpy()] = floats_of(array.drop_null().to_numpy(), options)
    return Column(name, "numeric", values)


def read_stata(file: BinaryIO, options: ReadOptions) -> Table:
    """A variable with value labels is read as its codes."""
    notices: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_stata(file, convert_categoricals=False)
    except Exception as error:
        raise LabError(
            f"this is no readable Stata file ({one_line(error)}); save it anew, or as CSV"
        ) from None

    def read(i: int, name: str) -> Column:
        values = frame.iloc[:, i].to_numpy()
        if values.dtype.kind == "M":
            return dates_column(name, lambda: values)
        if values.dtype.kind not in "biuf":
            return text_column(name, [str(value) for value in values], options, notices)
        if values.dtype == np.float32:  # Stata's default. Its shortest spelling is what was typed.
            values = values.astype(str).astype(float)
        return Column(name, "numeric", floats_of(values, options))

    return typed_table("Stata", list(frame.columns), len(frame), read, options, notices)
