"""Columns out of formats that name them and know their types, and so need no layout."""

from collections.abc import Callable, Sequence

import numpy as np

from .._support.terminal import count
from ..samples import as_floats
from .columns import ColumnReader, missing_numbers
from .decimals import decimal_marks
from .model import Column, ReadOptions, Table, check_width, find, tidy_names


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
