"""Turns a user's variables, and any column of times, into the complete rows that methods take."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support.terminal import count
from ..errors import LabError
from ..samples import as_vector, check_lengths, check_usable, index_warning
from ..tables import Column
from ..tables.missing import format_number

# The labels of a categorical variable, whose values are indices into them. Empty for numbers.
Levels = tuple[str, ...]

MAX_REPEATED_TIMES = 0.1
# Months differ by a tenth, and still count as equal steps.
_STEP_TOLERANCE = 0.25


@dataclass(frozen=True, eq=False)
class Variable:
    """A named column of numbers or of categories. ``values`` are NaN where missing."""

    name: str
    values: np.ndarray
    levels: Levels = ()
    has_leading_zeros: bool = False

    @staticmethod
    def from_column(column: Column) -> "Variable":
        """Take a table's numeric or text column."""
        if column.kind == "numeric" and not column.is_categorical:
            return Variable(column.name, column.values, (), column.has_leading_zeros)
        return Variable._from_labels(column.name, column.labels)

    @staticmethod
    def parse(values: Any, name: str) -> "Variable":
        """Read numbers, or else categories: text, booleans or a pandas Categorical."""
        values = list(values) if hasattr(values, "__next__") else values
        dtype = next(iter(values.dtypes), None) if hasattr(values, "columns") else None
        dtype = getattr(values, "dtype", dtype)
        is_declared = str(dtype) in ("category", "bool", "boolean") and not np.ma.isMA(values)
        try:
            variable = Variable(name, as_vector(values, name))
            if not is_declared:
                return variable
        except LabError:
            cells = np.asarray(values, dtype=object)
            is_column = cells.ndim > 0 and cells.size == len(cells)
            if not is_column or not (is_declared or _holds_labels(cells.ravel())):
                raise
        return Variable._from_labels(name, np.asarray(values, dtype=object).ravel())

    @staticmethod
    def _from_labels(name: str, labels: np.ndarray) -> "Variable":
        import pandas as pd

        codes, distinct = pd.factorize(labels)
        levels, sorted_codes = np.unique([str(label) for label in distinct], return_inverse=True)
        values = np.r_[sorted_codes, np.nan][codes]  # The code of a missing label is −1.
        return Variable(name, values, tuple(levels.tolist()))


def _holds_labels(cells: np.ndarray) -> bool:
    """Whether cells are categories, rather than numbers with a stray word among them."""
    import pandas as pd

    if not any(isinstance(cell, str) for cell in cells):
        return False
    distinct = pd.Series(cells).dropna().astype(str).drop_duplicates()
    numbers = pd.to_numeric(distinct, errors="coerce").notna().sum()
    return bool(numbers <= max(10, len(distinct) / 2))


@dataclass(frozen=True, eq=False)
class Sample:
    """The complete rows of two variables.

    ``dropped`` counts the rows with a missing or infinite value. ``warnings`` are about how the
    rows were put together, and ``time`` names the column that ordered them. ``rows`` are their
    places in the input. ``column_warnings`` replace the sample's own checks of each variable.
    """

    x: np.ndarray
    y: np.ndarray
    names: tuple[str, str]
    dropped: int
    warnings: tuple[str, ...] = ()
    time: str | None = None
    rows: np.ndarray | slice = field(default_factory=lambda: slice(None))
    levels: tuple[Levels, Levels] = ((), ())
    column_warnings: tuple[str, ...] | None = None

    def with_binary_as_categories(self) -> "Sample":
        """Return the sample with each numeric variable of two values read as two categories."""
        values, levels = [self.x, self.y], list(self.levels)
        for side, own in enumerate((self.x, self.y)):
            low, high = own.min(), own.max()
            if not levels[side] and np.all((own == low) | (own == high)):
                values[side] = (own == high).astype(float)
                levels[side] = (format_number(float(low)), format_number(float(high)))
        return replace(self, x=values[0], y=values[1], levels=(levels[0], levels[1]))


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """The column that orders the rows. ``times`` rise with time, and are NaN where unknown."""

    name: str
    times: np.ndarray

    @staticmethod
    def parse(values: Any, name: str) -> "TimeColumn":
        """Read numbers, dates, durations, periods or ISO 8601 text."""
        values = list(values) if hasattr(values, "__next__") else values
        try:
            return TimeColumn(name, as_vector(values, name))
        except LabError:
            if np.ndim(values) == 0 or np.size(values) != len(values):
                raise
        return TimeColumn(name, _to_seconds(np.ravel(values), name))

    def order(self, usable: np.ndarray) -> np.ndarray:
        """Return the usable rows that have a time, oldest first."""
        rows = np.flatnonzero(usable & np.isfinite(self.times))
        rows = rows[np.argsort(self.times[rows], kind="stable")]
        repeats = int(np.count_nonzero(np.diff(self.times[rows]) == 0))
        # Several series in one table would be read as one, in which any of them can lead.
        if repeats > len(rows) * MAX_REPEATED_TIMES:
            raise LabError(
                f"{self.name} repeats an earlier time in {count(repeats, 'row')}; give one "
                "series, with one row for each time"
            )
        return rows

    def gap_warning(self, rows: np.ndarray) -> str | None:
        """Return a warning if these ordered rows are not equally spaced in time."""
        steps = np.diff(self.times[rows])
        usual = np.median(steps) if len(steps) else 0.0
        uneven = np.count_nonzero(np.abs(steps - usual) > _STEP_TOLERANCE * usual)
        if not uneven:
            return None
        return (
            f"{self.name} has a gap or a repeat in {uneven:,} of {count(len(steps), 'step')}; "
            "all steps count as equal, which blurs a delay"
        )


def make_sample(
    x: Any, y: Any, names: tuple[str, str] | None = None, time: TimeColumn | None = None
) -> Sample:
    """Match two variables by position, drop incomplete rows, and sort by ``time`` if given."""
    names = distinct_names(*(names or (get_name(x) or "x", get_name(y) or "y")))
    warnings = [index_warning(x, y)]
    x, y = as_vector(x, names[0]), as_vector(y, names[1])
    check_lengths(x, y, names)
    given, complete = len(x), np.isfinite(x) & np.isfinite(y)
    rows: np.ndarray | slice = slice(None)
    if time:
        check_lengths(x, time.times, (names[0], time.name))
        rows = time.order(complete)
        warnings.append(time.gap_warning(rows))
    elif not complete.all():
        rows = complete
    x, y = x[rows], y[rows]
    check_usable(x, y, names)
    time_name = time.name if time else None
    return Sample(x, y, names, given - len(x), tuple(filter(None, warnings)), time_name, rows)


def distinct_names(first: str, second: str) -> tuple[str, str]:
    """Return the two names, numbered if they are equal."""
    return (first, second) if first != second else (f"{first} (first)", f"{second} (second)")


def get_name(values: Any) -> str | None:
    """Return the name of a pandas column, or None."""
    columns = getattr(values, "columns", None)
    name = columns[0] if columns is not None and len(columns) else getattr(values, "name", None)
    return name if isinstance(name, str) else None


def _to_seconds(values: np.ndarray, name: str) -> np.ndarray:
    import pandas as pd

    try:
        times = pd.Series(values)
        if isinstance(times.dtype, pd.PeriodDtype):
            times = times.dt.to_timestamp()
        elif not any(isinstance(value, datetime.timedelta) for value in times.dropna()[:1]):
            times = pd.to_datetime(times, utc=True, format="ISO8601")
        return (times - times.min()).dt.total_seconds().to_numpy(dtype=float)
    except (ValueError, TypeError, OverflowError):
        raise LabError(
            f"{name} holds neither numbers nor dates; convert it, as with pandas.to_datetime"
        ) from None
