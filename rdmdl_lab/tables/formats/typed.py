"""Tables whose columns have types: Parquet files, Stata files and pandas DataFrames."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ...errors import LabError, one_line
from ...samples import as_floats
from ..columns import build_table, parse_column
from ..missing import missing_numbers
from ..model import Column, ReadOptions, Table


def read_parquet(file: BinaryIO, options: ReadOptions) -> Table:
    notices: list[str] = []
    try:
        source = parquet.ParquetFile(file)
        # Columns are read by position, since two may have one name.
        fields = enumerate(source.schema_arrow.names)
        stored = {i: name for i, name in fields if not name.startswith("__index_level_")}

        def read(i: int, name: str, options: ReadOptions) -> Column:
            return _arrow_column(name, source.reader.read_column(list(stored)[i]), options, notices)

        names, rows = list(stored.values()), source.metadata.num_rows
        return build_table("Parquet", names, rows, read, options, notices)
    except (pa.ArrowException, OSError) as error:
        raise LabError(
            f"this is not a readable Parquet file ({one_line(error)}); save it again"
        ) from None


def read_stata(file: BinaryIO, options: ReadOptions) -> Table:
    """Read a Stata file. A variable with value labels has its codes as values, and its labels."""
    notices: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = labelled = pd.read_stata(file, convert_categoricals=False)
            file.seek(0)
            with suppress(ValueError):  # pandas refuses one label for two codes.
                labelled = pd.read_stata(file)
    except Exception as error:
        raise LabError(
            f"this is not a readable Stata file ({one_line(error)}); save it again, or as CSV"
        ) from None

    def read(i: int, name: str, options: ReadOptions) -> Column:
        series, labels = frame.iloc[:, i], labelled.iloc[:, i]
        if series.dtype == np.float32:  # Stata's default. Its shortest spelling is what was typed.
            series = pd.Series(series.to_numpy().astype(str).astype(float))
        column = _series_column(name, series, options, notices)
        if labels.dtype != "category":
            return column
        text = np.where(
            np.isnan(column.values), np.array(None), labels.astype(str).to_numpy(object)
        )
        # Labels on a few codes only, such as 99 for "refused", leave the rest as amounts.
        is_labelled = np.mean([isinstance(label, str) for label in labels]) > 0.5
        return replace(column, read_labels=lambda: text, is_categorical=bool(is_labelled))

    return build_table("Stata", list(frame.columns), len(frame), read, options, notices)


def frame_to_table(frame: pd.DataFrame, options: ReadOptions) -> Table:
    notices: list[str] = []

    def read(i: int, name: str, options: ReadOptions) -> Column:
        return _series_column(name, frame.iloc[:, i], options, notices)

    return build_table("DataFrame", [*map(str, frame.columns)], len(frame), read, options, notices)


def _series_column(name: str, series: Any, options: ReadOptions, notices: list[str]) -> Column:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    try:
        array = pa.chunked_array([pa.array(series, from_pandas=True)])
        if not pa.types.is_nested(array.type) and not isinstance(array.type, pa.BaseExtensionType):
            return _arrow_column(name, array, options, notices)
    except (pa.ArrowException, OverflowError):
        pass  # Mixed types, or types such as intervals that only have a text form here.
    cells = series.astype(object).where(series.notna(), "")
    return parse_column(name, [str(cell) for cell in cells], options, notices)


def _arrow_column(name: str, array: Any, options: ReadOptions, notices: list[str]) -> Column:
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        column = _arrow_column(name, array.cast(kind.value_type), options, notices)
        return replace(column, is_categorical=True)

    def labels() -> np.ndarray:
        return np.array([None if v is None else str(v) for v in array.to_pylist()], dtype=object)

    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        return parse_column(name, [cell or "" for cell in array.to_pylist()], options, notices)
    if types.is_temporal(kind):
        return Column(name, "dates", read_times=lambda: _to_seconds(array), read_labels=labels)
    if types.is_decimal(kind):  # Arrow rounds wrongly on the direct way to a float.
        numbers = array.cast(pa.string()).cast(pa.float64())
    elif types.is_boolean(kind):
        numbers = array.cast(pa.float64())
    elif types.is_integer(kind) or types.is_floating(kind):
        numbers = array
    else:
        return Column(name, "empty" if types.is_null(kind) else "text", read_labels=labels)
    values = np.full(len(array), np.nan)
    values[array.is_valid().to_numpy()] = _to_floats(numbers.drop_null().to_numpy(), options)

    def known_labels() -> np.ndarray:
        return np.where(np.isnan(values), np.array(None), labels())

    is_boolean = types.is_boolean(kind)
    return Column(name, "numeric", values, read_labels=known_labels, is_categorical=is_boolean)


def _to_floats(numbers: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Convert to floats, with NaN for the user's codes, compared in the stored precision."""
    codes = np.array(missing_numbers(options.missing))
    with np.errstate(over="ignore"):
        codes = codes.astype(numbers.dtype) if numbers.dtype.kind == "f" else codes
    values, is_kept = np.full(len(numbers), np.nan), ~np.isin(numbers, codes)
    values[is_kept] = as_floats(numbers[is_kept])
    return values


def _to_seconds(array: pa.ChunkedArray) -> np.ndarray:
    if pa.types.is_time(array.type):
        array = array.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns"))
    stamps = array.to_numpy()
    return (stamps - np.zeros(1, stamps.dtype)) / np.timedelta64(1, "s")
