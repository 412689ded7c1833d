"""The tables of a report, and their export as CSV, Markdown and LaTeX."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from .._support.files import as_csv
from .comparison import Estimate

Emphasis = Literal["", "best", "better", "worse"]
Item = TypeVar("Item")

IN_SAMPLE = "†"
IN_SAMPLE_NOTE = f"{IN_SAMPLE} The method was fitted on this data, so its score is optimistic."


@dataclass(frozen=True)
class Cell:
    """A number in a table. Text is a plain string.

    ``detail``, such as an interval, is set smaller beside it. The page colours the background by
    ``shade``, a share from 0 to 1.
    """

    text: str
    detail: str = ""
    emphasis: Emphasis = ""
    shade: float | None = None
    in_sample: bool = False

    @property
    def mark(self) -> str:
        return IN_SAMPLE if self.in_sample else ""


Row = list[Cell | str]


@dataclass(frozen=True)
class ReportTable:
    """A table in no particular format.

    The page shows the tables of one ``group`` side by side, and may truncate a ranked one. In a
    table that is not ranked, a row with an empty first cell continues the row above.
    """

    title: str
    header: list[str]
    rows: list[Row]
    note: str = ""
    group: str = ""
    is_ranked: bool = True

    @property
    def footnote(self) -> str:
        if any(isinstance(cell, Cell) and cell.in_sample for row in self.rows for cell in row):
            return f"{self.note} {IN_SAMPLE_NOTE}".strip()
        return self.note

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], Cell) for row in self.rows)


@dataclass(frozen=True)
class Section:
    """A part of the report: tables to read, and the same numbers unrounded for ``NAME.csv``."""

    name: str
    title: str
    note: str
    tables: list[ReportTable] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)


def truncate(ranked: list[Item]) -> list[Item]:
    """A list of up to 60 items whole, and the first 25 of a longer one."""
    return ranked if len(ranked) <= 60 else ranked[:25]


def percent(share: float, signed: bool = False) -> str:
    rounded = round(100 * share, 1) + 0.0  # Adding 0.0 turns −0.0 into 0.0.
    return f"{rounded:+.1f}" if signed else f"{rounded:.1f}"


def estimate_cell(
    estimate: Estimate | None, emphasis: Emphasis = "", in_sample: bool = False
) -> Cell:
    if estimate is None:
        return Cell("failed")
    value, low, high = map(percent, estimate)
    return Cell(value, f"[{low}, {high}]", emphasis, in_sample=in_sample)


def difference_cell(difference: Estimate | None, in_sample: bool = False) -> Cell:
    """A signed difference, emphasised if its interval excludes 0."""
    if difference is None:
        return Cell("failed")
    emphasis: Emphasis = ""
    if difference.low > 1e-12:
        emphasis = "better"
    elif difference.high < -1e-12:
        emphasis = "worse"
    value, low, high = (percent(share, signed=True) for share in difference)
    return Cell(value, f"[{low}, {high}]", emphasis, in_sample=in_sample)


def estimate_record(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    keys = (name, f"{name}_low", f"{name}_high")
    return dict(zip(keys, estimate or (None, None, None), strict=True))


def export(section: Section) -> dict[str, str]:
    """The section as the contents of files, by suffix. Users' text is escaped in each."""
    markdown = [f"# {section.title}", _escape_markdown(section.note)]
    latex = [f"% {section.title}. Needs \\usepackage{{booktabs,adjustbox}}."]
    for table in section.tables:
        markdown += [f"## {_escape_markdown(table.title)}", _markdown_table(table)]
        if table.footnote:
            markdown.append(_escape_markdown(table.footnote))
        caption = f"{section.title}: {table.title}. {section.note} {table.footnote}"
        latex.append(_latex_table(table, caption))
    return {
        "csv": as_csv(section.records),
        "md": "\n\n".join(markdown) + "\n",
        "tex": "\n\n".join(latex) + "\n",
    }


def _escape_markdown(text: str) -> str:
    # An underscore within a word is plain text already.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _markdown_cell(cell: Cell | str) -> str:
    if isinstance(cell, str):
        return _escape_markdown(cell)
    text = f"**{cell.text}**" if cell.emphasis else cell.text
    return f"{text}{cell.mark} {cell.detail}".strip()


def _markdown_table(table: ReportTable) -> str:
    rule = ["---:" if table.is_numeric(i) else "---" for i in range(len(table.header))]
    header = list(map(_markdown_cell, table.header))
    rows = [list(map(_markdown_cell, row)) for row in table.rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *rows))


_LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"−": "$-$", "∞": r"$\infty$", "†": r"\dag{}"}
    # After a line break, these would be read as its arguments.
    | {"[": "{[}", "*": "{*}"}
)


def _escape_latex(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX_ESCAPES)


def _latex_cell(cell: Cell | str) -> str:
    if isinstance(cell, str):
        return _escape_latex(cell)
    text, detail = (
        _escape_latex(re.sub(r"(?<!e)-(?=\d)", "−", part)) for part in (cell.text, cell.detail)
    )
    if cell.emphasis:
        text = f"\\textbf{{{text}}}"
    text += _escape_latex(cell.mark)
    return f"{text} {{\\scriptsize {detail}}}" if detail else text


def _latex_table(table: ReportTable, caption: str) -> str:
    cells: list[Row] = [[*table.header], *table.rows]
    header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in cells)
    alignment = "".join("r" if table.is_numeric(i) else "l" for i in range(len(table.header)))
    lines = [r"\begin{table}[htbp]", r"\centering", f"\\caption{{{_escape_latex(caption)}}}"]
    lines += [r"\adjustbox{max width=\linewidth}{%", f"\\begin{{tabular}}{{{alignment}}}"]
    lines += [r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}}", r"\end{table}"])
