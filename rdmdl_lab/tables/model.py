"""A table as it was read, the options for reading one, and the limits."""

import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ..errors import LabError, unknown

MOST_BYTES = 4 * 2**30
MOST_COLUMNS = 10_000
# Of a sheet or a JSON table, where a small file can describe a vast one.
MOST_CELLS = 30_000_000


# A line's number and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class ReadOptions:
    """What is None is detected. With ``columns``, only those are read, in that order.

    ``header_line`` and ``data_lines``, such as ``"5-120"`` or ``"5-"``, count from 1.
    ``times`` names the columns whose dates are kept for ``Column.times``, and ``member`` a file
    in an archive.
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
        if self.data_lines is None:
            return None
        if match := re.fullmatch(r" *(\d*) *[-–:] *(\d*) *", str(self.data_lines)):
            first, last = int(match[1] or 1), int(match[2] or sys.maxsize - 1)
            if 1 <= first <= last:
                return range(first, last + 1)
        raise LabError(f"{self.data_lines!r} is no range of lines; give one such as 5-120 or 5-")


@dataclass(frozen=True, eq=False)
class Column:
    """``values`` has NaN where a cell is missing, and is empty unless the column is numeric."""

    name: str
    kind: Literal["numeric", "text", "dates", "empty"]
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    read_times: Callable[[], np.ndarray] | None = field(default=None, repr=False)

    @cached_property
    def times(self) -> np.ndarray:
        """What orders the rows: the numbers, or dates as seconds since the epoch."""
        if self.kind == "numeric":
            return self.values
        if self.kind != "dates":
            raise LabError(
                f"{self.name} holds neither numbers nor dates ({self.kind}); choose another column"
            )
        if self.read_times is None:
            raise LabError(f"the dates of {self.name} were not kept; name it in ReadOptions.times")
        return self.read_times()


@dataclass(frozen=True)
class Table:
    """``summary`` says in one line what was read, and ``notices`` what was odd or assumed.

    ``asked`` are the words by which the columns were chosen, if they were.
    """

    columns: list[Column]
    notices: list[str]
    summary: str = ""
    asked: tuple[str, ...] = ()

    def column(self, wanted: str) -> Column:
        """By the word that it was chosen by, or by its name or position."""
        if wanted in self.asked:
            return self.columns[self.asked.index(wanted)]
        return self.columns[find("column", [column.name for column in self.columns], wanted)]

    @property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if column.kind == "numeric"]


def check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise LabError(
            f"{width:,} columns are over the limit of {MOST_COLUMNS:,}; save the ones you need, "
            "with one row for each observation"
        )


def check_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise LabError(
            f"it spans over {MOST_CELLS:,} cells, which is the limit; save it as CSV or Parquet"
        )


def tidy_names(header: Sequence[str]) -> list[str]:
    """Printable, distinct names. A column without one is named by its position."""
    names: dict[str, None] = {}
    for position, text in enumerate(header, 1):
        name = "".join(filter(str.isprintable, " ".join(text.split()))) or f"column {position}"
        names[f"{name} (column {position})" if name in names else name] = None
    return list(names)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def find(what: str, names: Sequence[str], wanted: str) -> int:
    """The index of a name, in any letter case and spacing, or of a position from 1."""
    if wanted in names:
        return names.index(wanted)
    matches = [i for i, name in enumerate(names) if _folded(name) == _folded(wanted)]
    if len(matches) > 1:
        spellings = " or ".join(repr(names[i]) for i in matches)
        raise LabError(f"the {what} {wanted!r} could be {spellings}; write it exactly")
    if matches:
        return matches[0]
    if wanted.strip().isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    listed = [*names[:60], *["…"] * (len(names) > 60)]
    raise unknown(what, wanted, [*listed, f"or a position from 1 to {len(names)}"])
