"""A section's tables as LaTeX that can go into a paper unedited.

Each table has a caption, a label, and its notes under it. One that is too wide gets its intervals
on a second line, and one that is still too wide or too long is split, so that it is never scaled
down by much.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from string import ascii_uppercase

from .table import Cell, ReportTable, Row, Section, file_name

# In characters: tables up to the first width stay as they are, and none exceeds the second.
_ONE_LINE_WIDTH, _MAX_WIDTH = 100, 112
_MAX_LINES = 34
# For a given width: the digits of 8-point type in an inch, and the inches of the widest column of
# a page that has two.
_CHARACTERS_PER_INCH, _MAX_COLUMN_INCHES = 17, 4.5
# The width of characters that differ much from a digit's, in digits.
_WIDTHS = dict.fromkeys(" .,:;[]il", 0.58) | dict.fromkeys(f"+-±=<%&@mw{ascii_uppercase}", 1.55)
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
    | {"‡": r"\ddag{}", "§": r"\S{}"}
    # After a line break, these would be read as its arguments.
    | {"[": "{[}", "*": "{*}"}
)
# What pdfLaTeX sets in its default font encoding, besides ASCII.
_LETTERS = "ßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝćčěłńőœřśšűźżžČŁŠŽ°²³‘’“”"


@dataclass(frozen=True)
class _Layout:
    """How a table is set.

    ``inches`` is its given width, ``stacked`` puts details on lines of their own, and labels wrap
    at ``text_width`` characters.
    """

    inches: float | None
    stacked: bool = False
    text_width: int = 38

    @classmethod
    def for_table(cls, table: ReportTable, inches: float | None) -> "_Layout":
        layout = cls(inches)
        if sum(_column_widths(table, layout)) <= (layout.max_width if inches else _ONE_LINE_WIDTH):
            return layout
        # Stacked rows have two lines anyway. Labels give way to numbers if that saves a split.
        layouts = [cls(inches, True, width) for width in range(26, 8 if inches else 25, -1)]
        return min(layouts, key=lambda own: (len(_blocks(table, own)), _overflow(table, own)))

    @property
    def gap(self) -> float:
        """The space between two columns, in characters."""
        return 1.42 if self.inches else 2

    @property
    def max_width(self) -> float:
        """In characters. The outer columns of a table with a given width have no margin."""
        return _CHARACTERS_PER_INCH * self.inches + self.gap if self.inches else _MAX_WIDTH


def to_latex(section: Section, context: str = "", width: float | None = None) -> str:
    """All the tables as floats, within ``width`` inches if given.

    A caption has the first sentence of the section's note, and ends with ``context``.
    """
    floats = [f"% {section.title}. Needs \\usepackage{{booktabs,adjustbox}}."]
    labels: set[str] = set()
    summary, *details = re.split(r"(?<=\.) ", section.note, maxsplit=1)
    for table in section.tables:
        if width:
            kept = [i for i, name in enumerate(table.header) if name != table.redundant_column]
            table = _select_columns(table, kept)
        table = _without_empty_columns(table)
        title = f"{section.title} ({table.title})"
        caption, notes = (
            f"{title}. {summary} {context}",
            " ".join([*details, table.footnote]).strip(),
        )
        stem = "tab:" + file_name(f"{section.name} {table.title}", "-")[:60]
        layout = _Layout.for_table(table, width)
        for part in _split(table, layout):
            label = stem.strip("-")
            if label in labels:
                label += f"-{len(labels) + 1}"
            labels.add(label)
            floats.append(_float(part, caption, notes, label, layout))
            caption, notes = f"{title}, continued.", ""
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


def _heading_width(name: str, layout: _Layout) -> int:
    """The number of characters at which a heading wraps."""
    longest_word = max(map(_length, name.split()), default=0)
    return min(max(9 if layout.inches else 12, math.ceil(longest_word)), 20)


@lru_cache(maxsize=4096)
def _length(text: str) -> float:
    """An estimate of a text's width, in digits."""
    return sum(_WIDTHS.get(character, 1) for character in text)


def _column_widths(table: ReportTable, layout: _Layout) -> list[float]:
    """Estimates in characters, with the space between columns."""
    widths = []
    for index, name in enumerate(table.header):
        width = min(_length(name), _heading_width(name, layout))
        for cell in (row[index] for row in table.rows):
            if isinstance(cell, str):
                width = max(width, min(_length(cell), layout.text_width))
            else:
                # Bold type is wider, and that of details is smaller.
                parts = [(1.15 if cell.emphasis else 1) * _length(cell.text + cell.marks)]
                parts += [0.94 * _length(detail) for detail in _details(cell)]
                width = max(width, max(parts) if _is_stacked(cell, layout) else sum(parts) + 1)
        widths.append(width + layout.gap)
    return widths


def _split(table: ReportTable, layout: _Layout) -> Iterator[ReportTable]:
    """Parts that each fit a page."""
    for columns in _blocks(table, layout):
        part = _select_columns(table, columns)
        rows: list[Row] = []
        lines = 0
        group: Cell | str = ""
        for row in part.rows:
            group = row[0] or group
            height = max(_height(cell, layout) for cell in row)
            if rows and lines + height > _MAX_LINES:
                yield replace(part, rows=rows)
                rows, lines = [], 0
                row = [group, *row[1:]]
            rows.append(row)
            lines += height
        yield replace(part, rows=rows)


def _blocks(table: ReportTable, layout: _Layout) -> list[list[int]]:
    """The fewest runs of columns, of similar length, that fit. Each repeats the leading texts."""
    widths = _column_widths(table, layout)
    first = next((i for i in range(len(widths)) if table.is_numeric(i)), 1)
    labels, rest = list(range(first)), list(range(first, len(widths)))
    blocks = [labels]
    for count in range(1, len(rest) + 1):
        size = math.ceil(len(rest) / count)
        blocks = [labels + rest[i : i + size] for i in range(0, len(rest), size)]
        if all(sum(widths[i] for i in own) <= layout.max_width for own in blocks):
            break
    return blocks


def _overflow(table: ReportTable, layout: _Layout) -> float:
    """By how many characters the widest part is too wide."""
    widths = _column_widths(table, layout)
    return max(
        0, *(sum(widths[i] for i in own) - layout.max_width for own in _blocks(table, layout))
    )


def _details(cell: Cell) -> list[str]:
    return cell.detail.splitlines()


def _is_stacked(cell: Cell, layout: _Layout) -> bool:
    """Whether the detail goes on a second line. For a single number, that would gain little."""
    return layout.stacked and " " in cell.detail


def _height(cell: Cell | str, layout: _Layout) -> int:
    if isinstance(cell, str):
        return math.ceil(_length(cell) / layout.text_width)
    return 1 + len(_details(cell)) if _is_stacked(cell, layout) else 1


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
    if _length(text) <= width:
        return _escape(text)
    # A word that is too long for a line, such as a path, is cut into pieces.
    words = " ".join(
        r"\allowbreak{}".join(map(_escape, _cut(word, width))) for word in text.split()
    )
    return f"\\parbox[{position}]{{{width / 2:g}em}}{{\\{alignment}\\strut {words}\\strut}}"


def _cut(word: str, width: int) -> list[str]:
    return textwrap.wrap(word, max(1, int(width * len(word) / _length(word))))


def _stack(lines: list[str], position: str) -> str:
    if len(lines) == 1:
        return lines[0]
    body = r"\\[-1pt]".join(lines)
    return f"\\begin{{tabular}}[{position}]{{@{{}}r@{{}}}}{body}\\end{{tabular}}"


def _heading(name: str, is_numeric: bool, layout: _Layout) -> str:
    alignment = "raggedleft" if is_numeric else "raggedright"
    return _stack(
        [_text(line, _heading_width(name, layout), "b", alignment) for line in name.split("\n")],
        "b",
    )


def _cell(cell: Cell | str, layout: _Layout) -> str:
    if isinstance(cell, str):
        return _text(cell, layout.text_width, "t", "raggedright")
    parts = [cell.text, *_details(cell)]
    text, *details = (_escape(re.sub(r"(?<!e)-(?=\d)", "−", part)) for part in parts)
    if cell.emphasis:
        # An underline must not move the line below it.
        is_underlined = cell.emphasis == "underlined"
        text = rf"\smash{{\underline{{{text}}}}}" if is_underlined else rf"\textbf{{{text}}}"
    text += _escape(cell.marks)
    lines = [text, *(f"{{\\scriptsize {detail}}}" for detail in details)]
    return _stack(lines, "t") if _is_stacked(cell, layout) else " ".join(lines)


def _float(table: ReportTable, caption: str, notes: str, label: str, layout: _Layout) -> str:
    numeric = [table.is_numeric(i) for i in range(len(table.header))]
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric)
    # Rows of several lines need space between them.
    is_tall = any(_height(cell, layout) > 1 for row in table.rows for cell in row)
    row_end = r" \\ \addlinespace[3pt]" if is_tall else r" \\"
    environment, size = "table", r"\small\setlength{\tabcolsep}{4pt}"
    if layout.inches:
        environment = "table*" if layout.inches > _MAX_COLUMN_INCHES else "table"
        size, alignment = r"\footnotesize\setlength{\tabcolsep}{3pt}", f"@{{}}{alignment}@{{}}"
    lines = [
        f"\\begin{{{environment}}}[htbp]",
        r"\centering",
        f"\\caption{{{_escape(caption)}}}",
        f"\\label{{{label}}}",
        rf"\smallskip{size}",
        r"\adjustbox{max width=\linewidth, max totalheight=0.75\textheight}{%",
        f"\\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(map(partial(_heading, layout=layout), table.header, numeric)) + r" \\",
        r"\midrule",
        *(" & ".join(_cell(cell, layout) for cell in row) + row_end for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    if notes:
        lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_escape(notes)}}}")
    return "\n".join([*lines, f"\\end{{{environment}}}"])
