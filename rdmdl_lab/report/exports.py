"""A section's tables as CSV, Markdown and LaTeX, in which users' text stays text."""

import re
from functools import lru_cache

from .._support.files import as_csv
from .table import Cell, Section, Table

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line break, these would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
    "∞": r"$\infty$",
    "†": r"\dag{}",
}


def exports(section: Section) -> dict[str, str]:
    """File contents by suffix."""
    markdown = [f"# {section.title}", _markdown_text(section.note)]
    latex = [f"% {section.title}. Needs \\usepackage{{booktabs,adjustbox}}."]
    for table in section.tables:
        markdown += [f"## {_markdown_text(table.title)}", markdown_table(table)]
        footnote = table.footnote
        markdown += [_markdown_text(footnote)] * bool(footnote)
        caption = f"{section.title}: {table.title}. {section.note} {footnote}"
        latex.append(_latex_table(table, caption))
    return {
        "csv": as_csv(section.records),
        "md": "\n\n".join(markdown) + "\n",
        "tex": "\n\n".join(latex) + "\n",
    }


@lru_cache(maxsize=4096)
def _markdown_text(text: str) -> str:
    # An underscore within a word is plain text already.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def markdown_table(table: Table) -> str:
    def text(cell: Cell | str) -> str:
        if isinstance(cell, str):
            return _markdown_text(cell)
        return f"**{cell.text}**{cell.mark} {cell.aside}".strip() if cell.tone else str(cell)

    rule = ["---:" if table.is_numeric(i) else "---" for i in range(len(table.header))]
    lines = [list(map(text, table.header)), rule, *(list(map(text, row)) for row in table.rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


@lru_cache(maxsize=4096)
def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


@lru_cache(maxsize=4096)
def _latex_cell(cell: Cell | str) -> str:
    if isinstance(cell, str):
        return _latex_text(cell)
    text, aside = (
        _latex_text(re.sub(r"(?<!e)-(?=\d)", "−", part)) for part in (cell.text, cell.aside)
    )
    text = f"\\textbf{{{text}}}" if cell.tone else text
    text += _latex_text(cell.mark)
    return f"{text} {{\\scriptsize {aside}}}" if aside else text


def _latex_table(table: Table, caption: str) -> str:
    def line(cells: list) -> str:
        return " & ".join(map(_latex_cell, cells)) + r" \\"

    alignment = "".join("r" if table.is_numeric(i) else "l" for i in range(len(table.header)))
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            f"\\caption{{{_latex_text(caption)}}}",
            r"\adjustbox{max width=\linewidth}{%",
            f"\\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line(table.header),
            r"\midrule",
            *map(line, table.rows),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
    )
