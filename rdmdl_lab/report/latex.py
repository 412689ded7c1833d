"""A section's tables as LaTeX that can go into a paper unedited.

Each table has a caption and a label. One that is too wide gets its intervals on a second line, and
one that is still too wide or too long is split, so that it is never scaled down by much.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from .table import Cell, ReportTable, Row, Section

# In characters: tables up to the first width stay as they are, and none exceeds the second.
_ONE_LINE_WIDTH, _MAX_WIDTH = 100, 112
_MAX_LINES = 34
# LaTeX holds only so many floats that wait for a page.
_MAX_FLOATS = 16

_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi"
_GREEK_AFTER_OMICRON = "pi rho varsigma sigma tau upsilon varphi chi psi omega"
_SYMBOLS = (
    dict(zip("αβγδεζηθικλμνξ", _GREEK.split(), strict=True))
    | dict(zip("πρςστυφχψω", _GREEK_AFTER_OMICRON.split(), strict=True))
    | {"Δ": "Delta", "Σ": "Sigma", "Ω": "Omega", "∞": "infty", "±": "pm", "×": "times"}
    | {"≤": "le", "≥": "ge", "→": "to", "·": "cdot"}
)
_ESCAPES = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"$\\{name}$" for character, name in _SYMBOLS.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"−": "$-$", "–": "--", "—": "---", "…": r"\ldots{}", "†": r"\dag{}"}
    # After a line break, these would be read as its arguments.
    | {"[": "{[}", "*": "{*}"}
)
# What pdfLaTeX sets in its default font encoding, besides ASCII.
_LETTERS = "ßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝćčěłńőœřśšűźżžČŁŠŽ°²³‘’“”"


def to_latex(section: Section, context: str = "") -> str:
    """All the tables as floats. ``context`` ends each caption."""
    floats = [f"% {section.title}. Needs \\usepackage{{booktabs,adjustbox}}."]
    labels: set[str] = set()
    for table in map(_without_empty_columns, section.tables):
        title = f"{section.title} ({table.title})"
        caption = f"{title}. {section.note} {table.footnote} {context}"
        stem = "tab:" + re.sub(r"[^a-z0-9]+", "-", f"{section.name} {table.title}".lower())[:60]
        stacked = sum(_column_widths(table, stacked=False)) > _ONE_LINE_WIDTH
        for part in _split(table, stacked):
            label = stem.strip("-")
            if label in labels:
                label += f"-{len(labels) + 1}"
            labels.add(label)
            floats.append(_float(part, caption, label, stacked))
            caption = f"{title}, continued."
            if len(labels) % _MAX_FLOATS == 0:
                floats.append(r"\clearpage")
    return "\n\n".join(floats) + "\n"


def _select_columns(table: ReportTable, columns: list[int]) -> ReportTable:
    rows = [[row[i] for i in columns] for row in table.rows]
    return replace(table, header=[table.header[i] for i in columns], rows=rows)


def _without_empty_columns(table: ReportTable) -> ReportTable:
    """Leave out the columns that are blank or all 0. The note names the latter."""
    kept, zeros = [], []
    for index, name in enumerate(table.header):
        cells = [row[index] for row in table.rows]
        if all(isinstance(c, Cell) and not (c.text + c.detail).strip("0.+-/[], ") for c in cells):
            zeros.append(name)
        elif any(cells):
            kept.append(index)
    if len(kept) < 2:
        return table
    note = f"{table.note} Left out because they are 0 in every row: {', '.join(zeros)}."
    return replace(_select_columns(table, kept), note=note if zeros else table.note)


def _text_width(stacked: bool) -> int:
    """The number of characters at which a label wraps. Stacked rows have two lines anyway."""
    return 26 if stacked else 38


def _heading_width(name: str) -> int:
    """The number of characters at which a heading wraps."""
    return min(max(12, *map(len, name.split()), 0), 20)


def _column_widths(table: ReportTable, stacked: bool) -> list[float]:
    """Estimates in characters, with the space between columns."""
    widths = []
    for index, name in enumerate(table.header):
        width: float = min(len(name), _heading_width(name))
        for cell in (row[index] for row in table.rows):
            if isinstance(cell, str):
                width = max(width, min(len(cell), _text_width(stacked)))
            else:
                parts = len(cell.text), 0.7 * len(cell.detail)
                width = max(width, max(parts) if _is_stacked(cell, stacked) else sum(parts) + 1)
        widths.append(width + 2)
    return widths


def _split(table: ReportTable, stacked: bool) -> Iterator[ReportTable]:
    """Parts that each fit a page. The leading text columns are repeated in each."""
    widths = _column_widths(table, stacked)
    first = next((i for i in range(len(widths)) if table.is_numeric(i)), 1)
    room = max(_MAX_WIDTH - sum(widths[:first]), max(widths))
    count = len(widths) - first
    per_part = math.ceil(count / math.ceil(sum(widths[first:]) / room))
    for start in range(first, len(widths), per_part):
        columns = [*range(first), *range(start, min(start + per_part, len(widths)))]
        part = _select_columns(table, columns)
        rows: list[Row] = []
        lines = 0
        group: Cell | str = ""
        for row in part.rows:
            group = row[0] or group
            height = max(_height(cell, stacked) for cell in row)
            if rows and lines + height > _MAX_LINES:
                yield replace(part, rows=rows)
                rows, lines = [], 0
                row = [group, *row[1:]]
            rows.append(row)
            lines += height
        yield replace(part, rows=rows)


def _is_stacked(cell: Cell, stacked: bool) -> bool:
    """Whether the detail goes on a second line. For a single number, that would gain little."""
    return stacked and " " in cell.detail


def _height(cell: Cell | str, stacked: bool) -> int:
    if isinstance(cell, str):
        return math.ceil(len(cell) / _text_width(stacked))
    return 2 if _is_stacked(cell, stacked) else 1


def _escape(text: str) -> str:
    """Any text as LaTeX. A character that pdfLaTeX cannot set is given by its code point."""
    parts = []
    for character in unicodedata.normalize("NFC", " ".join(text.split())):
        if character in _ESCAPES:
            parts.append(_ESCAPES[character])
        elif " " <= character <= "~" or character in _LETTERS:
            parts.append(character)
        else:
            parts.append(f"(U+{ord(character):04X})")
    return "".join(parts)


def _text(text: str, width: int, position: str, alignment: str) -> str:
    """Text that wraps if it is longer than ``width``."""
    if len(text) <= width:
        return _escape(text)
    # A word that is too long for a line, such as a path, is cut into pieces.
    words = " ".join(
        r"\allowbreak{}".join(map(_escape, textwrap.wrap(word, width))) for word in text.split()
    )
    return f"\\parbox[{position}]{{{width / 2:g}em}}{{\\{alignment}\\strut {words}\\strut}}"


def _stack(lines: list[str], position: str) -> str:
    if len(lines) == 1:
        return lines[0]
    body = r"\\[-2pt]".join(lines)
    return f"\\begin{{tabular}}[{position}]{{@{{}}r@{{}}}}{body}\\end{{tabular}}"


def _heading(name: str, is_numeric: bool) -> str:
    alignment = "raggedleft" if is_numeric else "raggedright"
    return _stack(
        [_text(line, _heading_width(name), "b", alignment) for line in name.split("\n")], "b"
    )


def _cell(cell: Cell | str, stacked: bool) -> str:
    if isinstance(cell, str):
        return _text(cell, _text_width(stacked), "t", "raggedright")
    text, detail = (_escape(re.sub(r"(?<!e)-(?=\d)", "−", t)) for t in (cell.text, cell.detail))
    if cell.emphasis:
        command = "underline" if cell.emphasis == "tied" else "textbf"
        text = f"\\{command}{{{text}}}"
    text += _escape(cell.mark)
    if not detail:
        return text
    lines = [text, f"{{\\scriptsize {detail}}}"]
    return _stack(lines, "t") if _is_stacked(cell, stacked) else " ".join(lines)


def _float(table: ReportTable, caption: str, label: str, stacked: bool) -> str:
    numeric = [table.is_numeric(i) for i in range(len(table.header))]
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric)
    # Rows of several lines need space between them.
    is_tall = any(_height(cell, stacked) > 1 for row in table.rows for cell in row)
    row_end = r" \\ \addlinespace[3pt]" if is_tall else r" \\"
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        f"\\caption{{{_escape(caption)}}}",
        f"\\label{{{label}}}",
        r"\smallskip\small\setlength{\tabcolsep}{4pt}",
        r"\adjustbox{max width=\linewidth, max totalheight=0.75\textheight}{%",
        f"\\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(map(_heading, table.header, numeric)) + r" \\",
        r"\midrule",
        *(" & ".join(_cell(cell, stacked) for cell in row) + row_end for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines)
