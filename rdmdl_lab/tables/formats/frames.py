"""Parquet and Stata files, whose columns have types."""

import warnings
from collections.abc import Callable
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ...errors import LabError, one_line
from ...samples import as_floats
from ..missing import missing_numbers
from ..model import Column, ReadOptions, Table
from .typed import build_table, parse_column


def read_parquet(file: BinaryIO, options: ReadOptions) -> Table:
    notices: list[str] = []
    try:
        source = parquet.ParquetFile(file)
        stored = [
            name for name in source.schema_arrow.names if not name.startswith("__index_level_")
        ]

        def read(i: int, name: str) -> Column:
            return _arrow_column(name, source.read([stored[i]]).column(0), options, notices)

        return build_table("Parquet", stored, source.metadata.num_rows, read, options, notices)
    except (pa.ArrowException, OSError) as error:
        raise LabError(
            f"this is not a readable Parquet file ({one_line(error)}); save it again"
        ) from None


def _arrow_column(
    name: str, array: pa.ChunkedArray, options: ReadOptions, notices: list[str]
) -> Column:
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    kind, types = array.type, pa.types
    if types.is_time(kind):
        array = array.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    if types.is_temporal(kind):
        return _dates_column(name, array.to_numpy)
    if types.is_string(kind) or types.is_large_string(kind):
        return parse_column(name, array.fill_null("").to_pylist(), options, notices)
    if types.is_decimal(kind):  # Arrow rounds wrongly on the direct way to a float.
        array = array.cast(pa.string()).cast(pa.float64())
    elif types.is_boolean(kind):
        array = array.cast(pa.float64())
    elif not (types.is_integer(kind) or types.is_floating(kind)):
        return Column(name, "empty" if types.is_null(kind) else "text")
    values = np.full(len(array), np.nan)
    values[array.is_valid().to_numpy()] = _to_floats(array.drop_null().to_numpy(), options)
    return Column(name, "numeric", values)


def read_stata(file: BinaryIO, options: ReadOptions) -> Table:
    """Read a Stata file. A variable with value labels is read as its codes."""
    notices: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_stata(file, convert_categoricals=False)
    except Exception as error:
        raise LabError(
            f"this is not a readable Stata file ({one_line(error)}); save it again, or as CSV"
        ) from None

    def read(i: int, name: str) -> Column:
        values = frame.iloc[:, i].to_numpy()
        if values.dtype.kind == "M":
            return _dates_column(name, lambda: values)
        if values.dtype.kind not in "biuf":
            return parse_column(name, [str(value) for value in values], options, notices)
        if values.dtype == np.float32:  # Stata's default. Its shortest spelling is what was typed.
            values = values.astype(str).astype(float)
        return Column(name, "numeric", _to_floats(values, options))

    return build_table("Stata", list(frame.columns), len(frame), read, options, notices)


def _to_floats(numbers: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Convert to floats, with NaN for the user's codes, compared in the stored precision."""
    codes = np.array(missing_numbers(options.missing))
    with np.errstate(over="ignore"):
        codes = codes.astype(numbers.dtype) if numbers.dtype.kind == "f" else codes
    values, is_kept = np.full(len(numbers), np.nan), ~np.isin(numbers, codes)
    values[is_kept] = as_floats(numbers[is_kept])
    return values


def _dates_column(name: str, read: Callable[[], np.ndarray]) -> Column:
    """A column of dates or durations. ``read`` returns them as a NumPy array."""

    def read_times() -> np.ndarray:
        stamps = read()
        return (stamps - np.zeros(1, stamps.dtype)) / np.timedelta64(1, "s")

    return Column(name, "dates", read_times=read_times)
