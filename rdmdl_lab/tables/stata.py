"""A table from a Stata file."""

import warnings
from typing import BinaryIO

import numpy as np
import pandas as pd

from ..errors import LabError, one_line
from .model import Column, ReadOptions, Table
from .typed import dates_column, floats_of, text_column, typed_table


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
