"""Lays out a chart's panels and legend, at their natural size or within a given width."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from .._support.drawing import figure_style, shorten_label

# In points: the smallest type that publishers accept, and that of titles and axis labels in print.
SMALL_TYPE, PRINT_TYPE = 7, 8
# In inches: the height of a line of small type, and the length of a legend's key with its gaps.
LINE_HEIGHT, _KEY_WIDTH = 0.125, 0.45
_INCHES_PER_LETTER = 0.075

_PRINT_STYLE: dict[Any, Any] = {
    "font.size": SMALL_TYPE,
    "axes.titlesize": PRINT_TYPE,
    "axes.labelsize": PRINT_TYPE,
    "xtick.labelsize": SMALL_TYPE,
    "ytick.labelsize": SMALL_TYPE,
    "legend.fontsize": SMALL_TYPE,
    "axes.labelpad": 2,
    "axes.titlepad": 4,
    "lines.linewidth": 1.2,
}


@contextmanager
def chart_style(width: float | None) -> Iterator[None]:
    """The lab's style, with type for print if the chart has a given width."""
    with figure_style(), matplotlib.rc_context(_PRINT_STYLE if width else {}):
        yield


def text_width(texts: Sequence[str]) -> float:
    """The inches that the longest text needs, at a chart's natural size."""
    return _INCHES_PER_LETTER * max(len(shorten_label(text)) for text in texts)


def printed_width(text: str, points: float = SMALL_TYPE) -> float:
    """The inches that a text's longest line takes."""
    font = FontProperties(size=points)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n")) / 72


def wrap(text: str, inches: float, points: float = SMALL_TYPE) -> str:
    """A label broken into lines that fit."""
    lines = text = shorten_label(text, 80)
    letters = len(text)
    while letters > 1 and printed_width(lines, points) > inches:
        letters = max(1, min(letters, max(map(len, lines.split("\n")))) - 1)
        lines = textwrap.fill(text, letters)
    return lines


def line_count(texts: Sequence[str]) -> int:
    """The number of lines of the tallest text."""
    return 1 + max(text.count("\n") for text in texts)


def natural_grid(
    rows: int, columns: int, size: tuple[float, float], left: float = 0.65, right: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """A grid of panels, with sizes in inches. Fixed margins halve the time to draw it."""
    gap, top, bottom = 0.7, 0.35, 0.55
    width = left + columns * (size[0] + gap) - gap + right
    height = top + rows * (size[1] + gap) - gap + bottom
    figure = Figure(figsize=(width, height))
    margins = {"left": left / width, "right": 1 - right / width}
    margins |= {"bottom": bottom / height, "top": 1 - top / height}
    margins |= {"wspace": gap / size[0], "hspace": gap / size[1]}
    panels = list(figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins).flat)
    for axes in panels:
        # Fixed positions spare matplotlib from measuring every tick label.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, -0.26 / size[1])
        axes.yaxis.set_label_coords(-0.42 / size[0], 0.5)
    return figure, panels


def fitted_grid(rows: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """A grid of this width, and this height for each row, in inches. ``finish`` lays it out."""
    figure = Figure(figsize=(width, rows * height))
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def columns_that_fit(panels: int, room: float, least: float) -> int:
    """How many panels of at least ``least`` inches go side by side, in rows of similar length."""
    rows = math.ceil(panels / max(1, int(room / least)))
    return math.ceil(panels / rows)


def finish(figure: Figure, beside: Axes, keys: Mapping[str, dict], width: float | None) -> Figure:
    """Add a legend of line styles: beside a panel, or under a figure that has a given width."""
    handles = [Line2D([], [], **style) for style in keys.values()]
    if not width:
        names = map(shorten_label, keys)
        beside.legend(handles, names, loc="upper left", bbox_to_anchor=(1.02, 1.02))
        return figure
    labels = [wrap(name, width - _KEY_WIDTH) for name in keys]
    columns = columns_that_fit(len(keys), width, max(map(printed_width, labels)) + _KEY_WIDTH)
    legend = figure.legend(
        handles, labels, loc="lower center", ncols=columns, columnspacing=1, borderaxespad=0
    )
    height = legend.get_window_extent().height / figure.dpi
    figure.set_figheight(figure.get_figheight() + height)
    return lay_out(figure, bottom=height / figure.get_figheight())


def lay_out(figure: Figure, bottom: float = 0) -> Figure:
    """Fit the panels to their labels once, and not again for each file format."""
    ConstrainedLayoutEngine(rect=(0, bottom, 1, 1 - bottom)).execute(figure)
    return figure
