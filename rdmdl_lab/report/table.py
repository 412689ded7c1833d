"""The tables of a report, and their export as Markdown."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from ..results.metrics import USUAL_METRICS, MetricInfo
from .entry import Estimate
from .marks import explain

Emphasis = Literal["", "bold", "underlined", "better", "worse"]
Item = TypeVar("Item")

_SHARE = USUAL_METRICS["auroc"]


@dataclass(frozen=True)
class Cell:
    """A number in a table. Text is a plain string.

    ``detail``, such as an interval, is set smaller beside it, and may break at a newline. The page
    colours the background by ``shade``, a share from 0 to 1.
    """

    text: str
    detail: str = ""
    emphasis: Emphasis = ""
    shade: float | None = None
    marks: str = ""


Row = list[Cell | str]


@dataclass(frozen=True)
class ReportTable:
    """A table in no particular format.

    The page shows the tables of one ``group`` side by side, and may truncate a ranked one. In a
    table that is not ranked, a row with an empty first cell continues the row above. LaTeX of a
    given width leaves out the ``redundant_column``.
    """

    title: str
    header: list[str]
    rows: list[Row]
    note: str = ""
    group: str = ""
    is_ranked: bool = True
    redundant_column: str | None = None

    @property
    def footnote(self) -> str:
        cells = [cell for row in self.rows for cell in row if isinstance(cell, Cell)]
        notes = [self.note]
        if any("±" in cell.text for cell in cells):
            notes.append("Scores are means over seeds, ± their standard deviation.")
        notes += explain("".join(cell.marks for cell in cells))
        return " ".join(notes).strip()

    @property
    def is_wide(self) -> bool:
        """Whether the page should put each cell's detail on a second line."""
        cells = [cell for row in self.rows[:1] for cell in row if isinstance(cell, Cell)]
        return sum(len(cell.text) + len(cell.detail) + 3 for cell in cells) > 130

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Cell) for row in self.rows)


@dataclass(frozen=True)
class Section:
    """A part of the report: tables to read, and the same numbers unrounded for ``NAME.csv``.

    ``findings`` are conclusions in plain sentences.
    """

    name: str
    title: str
    note: str
    tables: list[ReportTable] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)


def truncate(ranked: list[Item]) -> list[Item]:
    """A list of up to 60 items whole, and the first 25 of a longer one."""
    return ranked if len(ranked) <= 60 else ranked[:25]


def percent(share: float, signed: bool = False) -> str:
    return _SHARE.format(share, signed)


def format_p(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def file_name(text: str, separator: str) -> str:
    """A text in lower-case ASCII letters and digits, for a file's name or a LaTeX label."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub("[^a-z0-9]+", separator, "".join(letters).lower())


def signed_points(share: float) -> str:
    """A difference in whole percentage points."""
    points = round(100 * share)
    return f"{points:+d}" if points else "0"


def units_note(metrics: Iterable[MetricInfo]) -> str:
    """Such as " in % (chance is 50)", as far as it holds for the shares among these metrics."""
    chances = {metric.chance for metric in metrics if metric.is_share}
    if not chances:
        return ""
    return " in % (chance is 50)" if chances == {0.5} else " in %"


def estimate_cell(
    estimate: Estimate | None,
    emphasis: Emphasis = "",
    marks: str = "",
    spread: float | None = None,
    metric: MetricInfo = _SHARE,
) -> Cell:
    """A score with its interval and, if it is a mean over seeds, their standard deviation."""
    if estimate is None:
        return Cell("failed")
    if math.isnan(estimate.value):
        return Cell("–")
    value = metric.format(estimate.value)
    if spread is not None:
        value += f" ± {metric.format(spread)}"
    return Cell(value, _format_interval(estimate, metric), emphasis, marks=marks)


def difference_cell(
    difference: Estimate | None, marks: str = "", metric: MetricInfo = _SHARE
) -> Cell:
    """A signed difference, emphasised if its interval excludes 0."""
    if difference is None:
        return Cell("failed")
    if math.isnan(difference.value):
        return Cell("–")
    emphasis: Emphasis = ""
    noise = 1e-12 if metric.is_share else 0
    if difference.low > noise or difference.high < -noise:
        emphasis = "better" if metric.sign * difference.low > 0 else "worse"
    value = metric.format(difference.value, signed=True)
    return Cell(value, _format_interval(difference, metric, True), emphasis, marks=marks)


def _format_interval(estimate: Estimate, metric: MetricInfo, signed: bool = False) -> str:
    if math.isnan(estimate.low):
        return ""
    return f"[{metric.format(estimate.low, signed)}, {metric.format(estimate.high, signed)}]"


def estimate_record(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    keys = (name, f"{name}_low", f"{name}_high")
    return dict(zip(keys, map(defined, estimate or (None, None, None)), strict=True))


def defined(value: float | None) -> float | None:
    """A value for a CSV file, in which an undefined one is an empty cell."""
    return None if value is None or math.isnan(value) else value


def to_markdown(section: Section, context: str = "") -> str:
    """The section as Markdown, with users' text escaped. ``context`` follows its note."""
    parts = [f"# {section.title}", _escape_markdown(f"{section.note} {context}")]
    parts += [f"- {_escape_markdown(text)}" for text in section.findings]
    for table in section.tables:
        parts += [f"## {_escape_markdown(table.title)}", _markdown_table(table)]
        if table.footnote:
            parts.append(_escape_markdown(table.footnote))
    return "\n\n".join(parts) + "\n"


def _escape_markdown(text: str) -> str:
    # An underscore within a word is plain text already.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _markdown_cell(cell: Cell | str) -> str:
    if isinstance(cell, str):
        return _escape_markdown(cell)
    text = cell.text
    if cell.emphasis:
        text = f"<ins>{text}</ins>" if cell.emphasis == "underlined" else f"**{text}**"
    return f"{text}{cell.marks} {' '.join(cell.detail.split())}".strip()


def _markdown_table(table: ReportTable) -> str:
    rule = ["---:" if table.is_numeric(i) else "---" for i in range(len(table.header))]
    header = list(map(_markdown_cell, table.header))
    rows = [list(map(_markdown_cell, row)) for row in table.rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *rows))
