"""Columns out of formats that name them and know their types, and so need no layout."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._support.terminal import count
from ...errors import LabError
from ...samples import as_floats
from ..columns import ColumnReader, decimal_marks
from ..missing import missing_numbers
from ..model import Column, ReadOptions, Table, check_cells, check_width, find, tidy_names


def typed_table(
    kind: str,
    titles: Sequence[str],
    rows: int,
    read: Callable[[int, str], Column],
    options: ReadOptions,
    notices: list[str],
) -> Table:
    """``read`` gives the column at an index, under a name."""
    check_width(len(titles))
    names = tidy_names(titles)
    wanted = [find("column", names, name) for name in options.columns] or range(len(names))
    columns = {i: read(i, names[i]) for i in dict.fromkeys(wanted)}
    summary = f"{kind} with {count(rows, 'row')} and {count(len(names), 'column')}"
    return Table([columns[i] for i in wanted], notices, summary, options.columns)


def text_column(
    name: str, cells: Sequence[str], options: ReadOptions, notices: list[str]
) -> Column:
    rows = range(1, len(cells) + 1)
    sample = {0: list(zip(rows[:10_000], cells, strict=False))}
    decimal = options.decimal or decimal_marks(sample, [0], None)[0]
    reader = ColumnReader(name, decimal, frozenset(options.missing), "row", bool(options.times))
    for start in range(0, len(cells), 10_000):
        reader.add(rows[start : start + 10_000], cells[start : start + 10_000])
    return reader.finish(notices)


def floats_of(numbers: np.ndarray, options: ReadOptions) -> np.ndarray:
    """With NaN for the user's missing values, compared in the precision that is stored."""
    codes = np.array(missing_numbers(options.missing))
    with np.errstate(over="ignore"):
        codes = codes.astype(numbers.dtype) if numbers.dtype.kind == "f" else codes
    values, is_kept = np.full(len(numbers), np.nan), ~np.isin(numbers, codes)
    values[is_kept] = as_floats(numbers[is_kept])
    return values


def dates_column(name: str, read: Callable[[], np.ndarray]) -> Column:
    """``read`` gives NumPy's dates or durations."""

    def read_times() -> np.ndarray:
        stamps = read()
        return (stamps - np.zeros(1, stamps.dtype)) / np.timedelta64(1, "s")

    return Column(name, "dates", read_times=read_times)


_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
_SPARSE_CELL = re.compile(rf"(\d+)\s+({_QUOTED}|[^,}}\s]+)")


def is_arff(start: str) -> bool:
    lines = (line.strip().lower() for line in start.splitlines())
    return next((line for line in lines if line[:1] not in ("", "%")), "").startswith("@relation")


def read_arff(lines: Iterator[str], options: ReadOptions, notices: list[str]) -> Table:
    stripped = ((number, line.strip()) for number, line in enumerate(lines, 1))
    content = (row for row in stripped if row[1][:1] not in ("", "%"))
    names, zeros = [], []
    for _, line in content:
        if line.lower().startswith("@data"):
            break
        if match := _ATTRIBUTE.match(line):
            names.append(match[1].strip("'\""))
            # What a sparse row leaves out is zero, or the first of the listed values.
            zeros.append(re.split("[,}]", match[2][1:])[0] if match[2][:1] == "{" else "0")
            check_width(len(names))
    rows = []
    for number, line in content:
        rows.append(_cells(line, zeros))
        check_cells(len(rows) * len(names))
        if len(rows[-1]) != len(names):
            raise LabError(
                f"line {number} has {len(rows[-1])} values for {len(names)} attributes; mend it"
            )

    def read(i: int, name: str) -> Column:
        return text_column(name, [row[i] for row in rows], options, notices)

    return typed_table("ARFF", names, len(rows), read, options, notices)


def _cells(line: str, zeros: list[str]) -> list[str]:
    if line.startswith("{"):
        given = {int(place): cell for place, cell in _SPARSE_CELL.findall(line)}
        return [given.pop(i, zero) for i, zero in enumerate(zeros)] + list(given.values())
    line = re.sub(r",\s*(\{[\d. ]*\})?$|\s*%[^'\"]*$", "", line)  # A weight or a comment.
    quote = '"' if re.search(r'(^|,)\s*"', line) else "'"
    sign = "," if "," in line else "\t" if "\t" in line else " "
    dialect = {"quotechar": quote, "escapechar": "\\", "skipinitialspace": True}
    try:
        return next(csv.reader([line], delimiter=sign, **dialect))  # type: ignore[arg-type]
    except csv.Error:
        return [line]
