"""Finds how a table's rows relate in time, in order to give advice that works on that table."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import LabError
from ..tables import Column
from .artefacts import find_identifier, name_words
from .checks import MIN_ROWS
from .inputs import MAX_REPEATED_TIMES, TimeColumn, Variable

_TIME_WORDS = {"year", "yr", "date", "time", "timestamp", "period", "wave", "t"}
_WITHIN_YEAR_WORDS = {"quarter", "qtr", "month", "mon", "week", "day", "hour"}


@dataclass(frozen=True, eq=False)
class RowOrder:
    """What is known of the order of a table's rows.

    Attributes
    ----------
    advice
        What to do about autocorrelated rows.
    position
        Each row's place in time, within its group if there are groups. None if unknown.
    time
        The times, if the table is one series.
    may_be_series
        False if the rows are known not to be one series.
    time_names
        The columns that hold times, which nothing in the table can cause.
    """

    advice: str = (
        "if the rows are one series, give their times: --time COLUMN (add the column if there is "
        "none), or time= in Python"
    )
    position: np.ndarray | None = None
    time: TimeColumn | None = None
    may_be_series: bool = True
    time_names: tuple[str, ...] = ()

    def is_axis_in(self, names: Sequence[str]) -> bool:
        """Whether one of these columns orders the rows, so that --time cannot be advised."""
        return self.position is not None and not set(names).isdisjoint(self.time_names)


def combine_times(columns: Sequence[Column]) -> TimeColumn:
    """Order rows by one column, or by several such as year and month."""
    if len(columns) == 1:
        return TimeColumn(columns[0].name, columns[0].times)
    position = _joint_codes(*(column.times for column in columns))
    return TimeColumn(" and ".join(column.name for column in columns), position)


def order_from_index(values: Any) -> RowOrder:
    """Take the order in time from a pandas index of dates or periods, if there is one."""
    index = getattr(values, "index", None)
    if type(index).__name__ not in ("DatetimeIndex", "PeriodIndex"):
        return RowOrder()
    time = TimeColumn.parse(index, "the index")
    if not _is_nearly_unique(time.times):
        return RowOrder("the index repeats its times; give one series", may_be_series=False)
    return RowOrder("to ask which variable leads, give the index as time=", time.times, time)


def find_row_order(columns: Sequence[Column]) -> RowOrder:
    """Recognise one series, several series such as countries by years, or rows sorted by group."""
    axes = list(_time_axes(columns))
    years = tuple(
        column.name
        for column in columns
        if {"year", "yr"} & set(name_words(column.name)) and _holds_years(column)
    )
    for axis in axes:
        time = combine_times(axis)
        if _is_nearly_unique(time.times):
            advice = f"the rows are a series, so ask which variable leads: {_time_flags(axis)}"
            return RowOrder(advice, time.times, time, time_names=(*years, *(c.name for c in axis)))

    groups = sorted(_groupings(columns), key=lambda group: len(np.unique(group[1])))
    for axis in axes:
        times = combine_times(axis).times
        for group, codes in groups:
            position = _joint_codes(codes, times)
            if group not in axis and _is_nearly_unique(position):
                advice = _panel_advice(group, codes, axis, times)
                names = (*years, *(column.name for column in axis))
                return RowOrder(advice, position, may_be_series=False, time_names=names)
    for group, codes in groups:
        if np.count_nonzero(np.diff(codes)) < len(np.unique(codes)):
            advice = f"the rows are sorted by {group.name}, which may drive both variables"
            if row := _row_of_large_group(codes):
                advice += f"; ask within one group: {_where_flags([group], row[0])}"
            return RowOrder(advice, may_be_series=False, time_names=years)
    if not axes and (dates := [column.name for column in columns if column.kind == "dates"]):
        advice = f"{dates[0]} cannot order the rows; give each row a date, written as 2024-01-31"
        return RowOrder(advice, may_be_series=False, time_names=years)
    if axes:
        advice = f"{axes[0][0].name} repeats its times; keep one series, with a row for each time"
        return RowOrder(advice, may_be_series=False, time_names=years)
    return RowOrder(time_names=years)


def _time_axes(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """Yield each column that may hold times, and then each year with a month or the like."""
    dates, coarse, fine = [], [], []
    for column in columns:
        if column.kind == "dates":
            with suppress(LabError):  # Dates that cannot be read are of no use to --time either.
                if len(np.unique(column.times)) > 1:
                    dates.append(column)
        elif column.kind == "numeric" and _is_evenly_spaced(column.values):
            words = set(name_words(column.name))
            if words & _WITHIN_YEAR_WORDS:
                fine.append(column)
            elif words & _TIME_WORDS or _holds_years(column):
                coarse.append(column)
    yield from ([column] for column in (*dates, *coarse, *fine))
    yield from ([year, part] for year in (*coarse, *dates) for part in fine)
    if len(fine) > 1:
        yield [
            *coarse[:1],
            *sorted(fine, key=lambda column: np.count_nonzero(np.diff(column.values))),
        ]


def _holds_years(column: Column) -> bool:
    known = column.values[np.isfinite(column.values)]
    return len(known) > 0 and 1700 <= known.min() < known.max() <= 2100


def _is_evenly_spaced(values: np.ndarray) -> bool:
    steps = np.diff(np.unique(values[np.isfinite(values)]))
    return len(steps) > 0 and np.mean(np.abs(steps / np.median(steps) - 1) < 0.25) >= 0.8


def _groupings(columns: Sequence[Column]) -> Iterator[tuple[Column, np.ndarray]]:
    """Yield the columns that may say which unit a row belongs to, with a code for each row."""
    for column in columns:
        if column.kind not in ("numeric", "text"):
            continue
        variable = Variable.from_column(column)
        distinct, codes = np.unique(variable.values, return_inverse=True)
        is_in_blocks = np.count_nonzero(np.diff(codes)) < len(distinct)
        is_label = variable.levels or find_identifier(variable)
        is_block_number = is_in_blocks and len(np.unique(np.bincount(codes))) <= 3
        if 1 < len(distinct) <= len(codes) / 2 and (is_label or is_block_number):
            yield column, np.where(np.isfinite(variable.values), codes, -1)


def _joint_codes(*keys: np.ndarray) -> np.ndarray:
    """Number the combinations of several keys in sorted order. NaN in any key gives NaN."""
    known = np.logical_and.reduce([np.isfinite(key) for key in keys])
    joint = np.zeros(np.count_nonzero(known), dtype=np.int64)
    for key in keys:
        codes = np.unique(key[known], return_inverse=True)[1]
        joint = np.unique(joint * len(joint) + codes, return_inverse=True)[1]
    position = np.full(len(known), np.nan)
    position[known] = joint
    return position


def _is_nearly_unique(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    is_mostly_known = len(known) > len(values) / 2
    return is_mostly_known and len(np.unique(known)) >= len(known) * (1 - MAX_REPEATED_TIMES)


def _panel_advice(group: Column, codes: np.ndarray, axis: list[Column], times: np.ndarray) -> str:
    """Advise one cross-section or one series, where it would have enough rows."""
    time_name = " and ".join(column.name for column in axis)
    options = []
    if row := _row_of_large_group(times):
        options.append(f"one {time_name} ({_where_flags(axis, row[0])})")
    if row := _row_of_large_group(codes):
        options.append(f"one {group.name} ({_where_flags([group], row[0])} {_time_flags(axis)})")
    text = f"the table holds a series for each {group.name}, by {time_name}"
    if options:
        return f"{text}; ask about {' or '.join(options)}"
    return f"{text}, and no single {group.name} or {time_name} has the {MIN_ROWS} rows needed"


def _row_of_large_group(keys: np.ndarray) -> list[int]:
    """Return a row of the largest group (the last of equals), if that is enough for an answer."""
    rows = np.flatnonzero(np.isfinite(keys) & (keys != -1))
    _, first, sizes = np.unique(keys[rows], return_index=True, return_counts=True)
    return [int(rows[first[sizes == sizes.max()][-1]])] if sizes.max() >= MIN_ROWS else []


def _time_flags(axis: list[Column]) -> str:
    return " ".join(f"--time {shlex.quote(column.name)}" for column in axis)


def _where_flags(columns: list[Column], row: int) -> str:
    conditions = (f"{column.name}={column.labels[row]}" for column in columns)
    return " ".join(f"--where {shlex.quote(text.removesuffix('.0'))}" for text in conditions)
