"""A table, its columns, the options for reading one, and the size limits."""

import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ..errors import LabError, unknown

MAX_BYTES = 4 * 2**30
MAX_COLUMNS = 10_000
# Applies to sheets, JSON and ARFF, in which a small file can describe a vast table.
MAX_CELLS = 30_000_000


# A line's number and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. An option that is None is detected.

    Parameters
    ----------
    columns
        The columns to read, in this order, by name or position from 1. By default all.
    delimiter
        One character, or ``"tab"`` or ``"space"``.
    decimal
        The decimal mark, ``"."`` or ``","``.
    encoding
        The text encoding, such as ``"cp1251"``.
    header
        Whether a row holds the column names.
    sheet
        A workbook's sheet, by name or position from 1.
    missing
        Further spellings of a missing value, such as ``"-999"``. ``"dose=0"`` applies to the
        column ``dose`` only.
    header_line
        The line of the column names, counted from 1.
    data_lines
        The lines of the data, such as ``"5-120"`` or ``"5-"``.
    times
        Columns that must exist, for use as a time axis. Every column of dates has its ``times``.
    member
        The file to read from an archive.
    """

    columns: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    header_line: int | None = None
    data_lines: str | None = None
    times: tuple[str, ...] = ()
    member: str | None = None

    @property
    def data_range(self) -> range | None:
        """The line numbers in ``data_lines``, or None if they are to be detected."""
        if self.data_lines is None:
            return None
        if match := re.fullmatch(r" *(\d*) *[-–:] *(\d*) *", str(self.data_lines)):
            first, last = int(match[1] or 1), int(match[2] or sys.maxsize - 1)
            if 1 <= first <= last:
                return range(first, last + 1)
        raise LabError(f"{self.data_lines!r} is not a line range; write it as 5-120 or 5-")


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    Attributes
    ----------
    name
        Unique within the table.
    kind
        ``"numeric"``, ``"text"``, ``"dates"`` or ``"empty"``.
    values
        A float for each row, NaN where the cell is missing. Empty unless the column is numeric.
    has_leading_zeros
        Whether some cell is written like the ZIP code 02134. ``labels`` keeps the zeros.
    is_categorical
        Whether the source marks the column as categories: true and false, a pandas Categorical,
        Stata value labels or an ARFF nominal attribute. Text may be categories without it.
    """

    name: str
    kind: Literal["numeric", "text", "dates", "empty"]
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    read_times: Callable[[], np.ndarray] | None = field(default=None, repr=False)
    read_labels: Callable[[], np.ndarray] | None = field(default=None, repr=False)
    has_leading_zeros: bool = False
    is_categorical: bool = False

    @cached_property
    def labels(self) -> np.ndarray:
        """Each row's cell as text, or None if it is missing, for a column of any kind."""
        if self.read_labels:
            return self.read_labels()
        return np.array([None if np.isnan(v) else str(v) for v in self.values.tolist()], object)

    @cached_property
    def times(self) -> np.ndarray:
        """The column as a time axis: its numbers, or its dates in seconds since the epoch."""
        if self.kind == "numeric":
            return self.values
        if self.read_times is None:
            raise LabError(
                f"{self.name} holds neither numbers nor dates ({self.kind}); choose another column"
            )
        return self.read_times()


@dataclass(frozen=True)
class Table:
    """The columns read from a file, and an account of how they were read.

    Attributes
    ----------
    columns
        In the order of the file, or of ``ReadOptions.columns``.
    notices
        What was unusual or assumed, one sentence each.
    summary
        One line that says where the header and the data were found.
    asked
        The names or positions in ``ReadOptions.columns``.
    """

    columns: list[Column]
    notices: list[str]
    summary: str = ""
    asked: tuple[str, ...] = ()

    def column(self, wanted: str) -> Column:
        """Look up a column.

        Parameters
        ----------
        wanted
            Its name in any letter case, its position from 1, or its entry in ``asked``.

        Returns
        -------
        Column
        """
        if wanted in self.asked:
            return self.columns[self.asked.index(wanted)]
        return self.columns[find_index("column", [column.name for column in self.columns], wanted)]

    @property
    def numeric(self) -> list[Column]:
        """The numeric columns."""
        return [column for column in self.columns if column.kind == "numeric"]


def check_width(width: int) -> None:
    """Refuse a table with more than ``MAX_COLUMNS`` columns."""
    if width > MAX_COLUMNS:
        raise LabError(
            f"{width:,} columns are over the limit of {MAX_COLUMNS:,}; save the ones you need, "
            "with one row for each observation"
        )


def check_cell_count(cells: int) -> None:
    """Refuse a table with more than ``MAX_CELLS`` cells."""
    if cells > MAX_CELLS:
        raise LabError(
            f"the table is over the limit of {MAX_CELLS:,} cells; save it as CSV or Parquet"
        )


def unique_names(header: Sequence[str]) -> list[str]:
    """Make column names printable and distinct. A blank one becomes ``column 3``."""
    names: dict[str, None] = {}
    for position, text in enumerate(header, 1):
        name = "".join(filter(str.isprintable, " ".join(text.split()))) or f"column {position}"
        names[f"{name} (column {position})" if name in names else name] = None
    return list(names)


def _normalize_name(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def find_index(what: str, names: Sequence[str], wanted: str) -> int:
    """Find a name, in any letter case and spacing, or a position counted from 1.

    Parameters
    ----------
    what
        What the names are of, such as ``"sheet"``, for the error message.
    names
        The names to search.
    wanted
        The name or position that the user gave.

    Returns
    -------
    int
        The index in ``names``.
    """
    if wanted in names:
        return names.index(wanted)
    matches = [
        i for i, name in enumerate(names) if _normalize_name(name) == _normalize_name(wanted)
    ]
    if not matches and wanted.strip("#% "):  # In a header, these may be a comment mark or not.
        bare = _normalize_name(wanted.lstrip("#%"))
        matches = [i for i, name in enumerate(names) if _normalize_name(name.lstrip("#%")) == bare]
    if len(matches) > 1:
        spellings = " or ".join(repr(names[i]) for i in matches)
        raise LabError(f"the {what} {wanted!r} could be {spellings}; write it exactly")
    if matches:
        return matches[0]
    if wanted.strip().isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    listed = names if len(names) <= 60 else [*names[:60], "…"]
    raise unknown(what, wanted, [*listed, f"or a position from 1 to {len(names)}"])
