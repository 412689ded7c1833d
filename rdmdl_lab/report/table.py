"""A table that knows nothing of its format."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from .comparison import Estimate

Tone = Literal["", "best", "better", "worse"]

Item = TypeVar("Item")

# A list of up to this many is shown whole, and a longer one by its leaders.
_WHOLE, _LEADERS = 60, 25

FITTED = "†"
FITTED_NOTE = f"{FITTED} Fitted on this data, which flatters the figure."


@dataclass(frozen=True)
class Cell:
    """A figure, with ``aside`` set smaller beside it. A cell that is a plain string is text.

    A page colours a cell by its ``share``, around chance. ``fitted`` marks an in-sample figure.
    """

    text: str
    aside: str = ""
    tone: Tone = ""
    share: float | None = None
    fitted: bool = False

    @property
    def mark(self) -> str:
        return FITTED * self.fitted

    def __str__(self) -> str:
        return f"{self.text}{self.mark} {self.aside}".strip()


@dataclass(frozen=True)
class Table:
    """A page shows the tables of one ``group`` together, and may cut a ranked one short.

    In a table that is not ranked, a row with an empty first cell belongs with the one above.
    """

    title: str
    header: list[str]
    rows: list[list[Cell | str]]
    note: str = ""
    group: str = ""
    is_ranked: bool = True

    @property
    def footnote(self) -> str:
        fitted = any(isinstance(cell, Cell) and cell.fitted for row in self.rows for cell in row)
        return f"{self.note} {FITTED_NOTE * fitted}".strip()

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Cell) for row in self.rows)


@dataclass(frozen=True)
class Section:
    """Tables to read, and the same content as unrounded records for a CSV file."""

    name: str
    title: str
    note: str
    tables: list[Table] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)


def leading(ranked: list[Item]) -> list[Item]:
    """As many as a person will read."""
    return ranked if len(ranked) <= _WHOLE else ranked[:_LEADERS]


def percent(share: float, signed: bool = False) -> str:
    # Adding 0.0 turns a rounded −0.0 into 0.0.
    return f"{round(100 * share, 1) + 0.0:{'+' if signed else ''}.1f}"


def estimate_cell(
    estimate: Estimate | None, tone: Tone = "", signed: bool = False, fitted: bool = False
) -> Cell:
    if estimate is None:
        return Cell("failed")
    value, low, high = (percent(share, signed) for share in estimate)
    return Cell(value, f"[{low}, {high}]", tone, fitted=fitted)


def estimate_record(metric: str, estimate: Estimate | None) -> dict[str, float | None]:
    names = (metric, f"{metric}_low", f"{metric}_high")
    return dict(zip(names, estimate or [None] * 3, strict=True))
