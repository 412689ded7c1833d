"""Versioned JSON files and CSV files, read with a one-line error if they are damaged."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from .._support.files import read_json, write_json
from ..errors import LabError, one_line

FORMAT_VERSION = 1


def write_versioned(file: Path, values: dict[str, Any]) -> None:
    write_json(file, {"format_version": FORMAT_VERSION, **values})


def read_versioned(file: Path) -> dict[str, Any]:
    try:
        values = read_json(file)
        is_newer = values["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(file, error) from None
    if is_newer:
        raise LabError(f"{file} was written by a newer rdmdl-lab; upgrade to read it")
    return values


def read_csv_columns(file: Path) -> dict[str, np.ndarray]:
    """A CSV file's columns as arrays of text, which take far less memory than its rows would."""
    limit = csv.field_size_limit()
    try:
        text = file.read_bytes().decode("utf-8-sig")
        # A plugin's message can be longer than the cells that the reader takes by default.
        csv.field_size_limit(max(limit, len(text)))
        lines = [line for line in csv.reader(io.StringIO(text, newline=""), strict=True) if line]
    except (OSError, ValueError, csv.Error) as error:
        raise damaged(file, error) from None
    finally:
        csv.field_size_limit(limit)
    if len(lines) < 2 or not text.endswith(("\n", "\r")):
        raise damaged(file, "it is cut short")
    header, *rows = lines
    if any(len(row) != len(header) for row in rows):
        raise damaged(file, "a row does not fit the header")
    return dict(zip(header, np.array(rows, np.dtypes.StringDType()).T, strict=True))


def check_types(file: Path, values: dict[str, Any], types: dict[str, Any]) -> None:
    for key, expected in types.items():
        if not isinstance(values.get(key), expected):
            raise damaged(file, f"its {key} is missing or damaged")


def damaged(file: Path, problem: Exception | str) -> LabError:
    """The error for a stored file that cannot be read."""
    cause = problem if isinstance(problem, str) else one_line(problem)
    return LabError(f"cannot read {file} ({cause}); launch its command again")
