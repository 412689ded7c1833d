"""``--preview``: a table as it was understood, so that a wrong guess can be seen and corrected."""

import numpy as np
from rich import box
from rich.table import Table as Shown

from .._support.terminal import notice, output
from ..tables import Column, Table
from ..tables.missing_codes import code_warnings, spelled

_END_ROWS = 3


def preview(table: Table) -> None:
    """A line for each column, so that any width of table fits the window."""
    shown = Shown(box=box.SIMPLE_HEAD)
    for title in ("name", "kind", "numbers", "missing", "least", "most", "first … last rows"):
        is_text = title in ("name", "kind", "first … last rows")
        shown.add_column(title, justify="left" if is_text else "right", overflow="fold")
    for column in table.columns:
        shown.add_row(column.name, column.kind, *_figures(column))
    output().print(shown)
    for column in table.numeric:
        for text in code_warnings(column.name, column.values):
            notice(f"warning: {text}")


def _figures(column: Column) -> list[str]:
    known = column.values[np.isfinite(column.values)]
    if not len(known):
        return []
    counts = (f"{n:,}" for n in (len(known), len(column.values) - len(known)))
    first, last = column.values[:_END_ROWS], column.values[_END_ROWS:][-_END_ROWS:]
    gap = ["…"] * (len(column.values) > 2 * _END_ROWS)
    ends = "  ".join([*map(_number, first), *gap, *map(_number, last)])
    return [*counts, _number(known.min()), _number(known.max()), ends]


def _number(value: float) -> str:
    return spelled(float(f"{value:.10g}")) if np.isfinite(value) else "–"
