"""Draws the kinds of chart in a report, from numbers and labels alone."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from .._support.drawing import COLOURS, FAINT, figure_style, shorten_label
from ..results.metrics import decision_rate_curve, log_loss, reliability_curve, roc_curve
from .entry import Estimate
from .table import IN_SAMPLE

# Each method's margins and weights, by its label.
Scores = Mapping[str, tuple[np.ndarray, np.ndarray]]
# Points (value of a setting, estimate), by metric, then by data set, then by method.
Panels = Mapping[str, Mapping[str, Mapping[str, Sequence[tuple[float, Estimate]]]]]

_INCHES_PER_LETTER = 0.075
_MAX_TICKS = 8
_RELIABILITY_BINS = 5


class HeatCell(NamedTuple):
    """A cell of a heat map: a score from 0 to 1, whether it is in-sample, and a second line."""

    share: float
    in_sample: bool
    detail: str = ""


HeatCells = dict[tuple[str, str], HeatCell]


def _text_width(texts: Sequence[str]) -> float:
    return _INCHES_PER_LETTER * max(len(shorten_label(text)) for text in texts)


def _panel_grid(
    rows: int, columns: int, size: tuple[float, float], left: float = 0.65, right: float = 0.2
) -> tuple[Figure, np.ndarray]:
    """A grid of panels, with sizes in inches. Fixed margins halve the time to draw it."""
    gap, top, bottom = 0.7, 0.35, 0.55
    width = left + columns * (size[0] + gap) - gap + right
    height = top + rows * (size[1] + gap) - gap + bottom
    figure = Figure(figsize=(width, height))
    margins = {"left": left / width, "right": 1 - right / width}
    margins |= {"bottom": bottom / height, "top": 1 - top / height}
    margins |= {"wspace": gap / size[0], "hspace": gap / size[1]}
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)
    for axes in grid.flat:
        # Fixed positions spare matplotlib from measuring every tick label.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, -0.26 / size[1])
        axes.yaxis.set_label_coords(-0.42 / size[0], 0.5)
    return figure, grid


def _line_style(index: int) -> dict:
    dashes, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": ("-", "--", ":", "-.")[dashes % 4]}


def _add_legend(axes: Axes, names: Sequence[str]) -> None:
    handles = [Line2D([], [], **_line_style(index)) for index in range(len(names))]
    axes.legend(handles, map(shorten_label, names), loc="upper left", bbox_to_anchor=(1.02, 1.02))


def interval_chart(
    methods: Sequence[str],
    panels: Mapping[str, Sequence[Estimate]],
    published: Mapping[str, Sequence[float]],
) -> Figure:
    """A dot with its interval for each method. ``published`` has NaN where there is no figure."""
    size = (2.3, 0.25 * len(methods) + 0.3)
    figure, grid = _panel_grid(1, len(panels), size, left=_text_width(methods) + 0.3)
    rows = np.arange(len(methods))
    for axes, (name, estimates) in zip(grid[0], panels.items(), strict=True):
        value, low, high = 100 * np.transpose(estimates)
        axes.axvline(50, color=FAINT, linewidth=1)
        axes.hlines(rows, low, high, color=COLOURS[0], alpha=0.45, linewidth=3)
        axes.plot(
            value, rows, "o", color=COLOURS[0], markersize=5, label="result, with 95% interval"
        )
        if not np.isnan(published[name]).all():
            mark = {"color": COLOURS[1], "markersize": 11, "markeredgewidth": 1.6}
            axes.plot(published[name], rows, "|", label="published", **mark)
        axes.set(xlabel=f"{name} (%)", ylim=(len(methods) - 0.4, -0.6))
        across = axes.get_yaxis_transform()
        axes.hlines(rows, 0, 1, rcParams["grid.color"], linewidth=0.8, zorder=0, transform=across)
        axes.set_yticks([])
    first = grid[0, 0]
    # Plain texts draw several times faster than tick labels.
    for row, name in enumerate(map(shorten_label, methods)):
        first.text(-0.03, row, name, ha="right", va="center", transform=first.get_yaxis_transform())
    first.legend(loc="lower left", bbox_to_anchor=(-0.05, 1), ncols=2, borderaxespad=0)
    return figure


def curve_chart(dataset: str, scores: Scores) -> Figure:
    """Each method's decision-rate curve and ROC curve."""
    figure, grid = _panel_grid(1, 2, (3.1, 2.8), right=_text_width(list(scores)) + 0.8)
    decisions, roc = grid[0]
    decisions.axhline(50, color=FAINT, linewidth=1)
    roc.plot([0, 100], [0, 100], color=FAINT, linewidth=1)
    for index, (margins, weights) in enumerate(scores.values()):
        rate, correct = decision_rate_curve(margins, weights)
        decisions.step(100 * np.r_[0, rate], 100 * np.r_[correct[0], correct], **_line_style(index))
        roc.plot(*100 * np.array(roc_curve(margins, weights)), **_line_style(index))
    ticks = range(0, 101, 25)
    for axes in grid[0]:
        axes.tick_params(bottom=False, left=False, pad=1)
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_yticks(ticks, map(str, ticks))
    decisions.set_title(shorten_label(f"Decision rate on {dataset}", 48), y=1)
    decisions.set(xlabel="pairs decided, most confident first (%)", xlim=(0, 100))
    decisions.set(ylabel="accuracy (%)", ylim=(-1, 101))
    roc.set_title("ROC", y=1)
    roc.set(xlabel="false positive rate (%)", xlim=(-1, 100))
    roc.set(ylabel="true positive rate (%)", ylim=(0, 101))
    _add_legend(roc, list(scores))
    return figure


def reliability_chart(scores: Scores) -> Figure:
    """Accuracy against predicted probability, and a histogram of the probabilities.

    The margins are natural log-odds. Save the figure within ``figure_style``.
    """
    with figure_style():
        names = [
            f"{shorten_label(name, 46)}: {log_loss(*own):.2f} bits" for name, own in scores.items()
        ]
        figure, grid = _panel_grid(1, 2, (3.1, 2.8), right=_text_width(names) + 0.8)
        curves, histogram = grid[0]
        curves.plot([50, 100], [50, 100], color=FAINT, linewidth=1)
        step = 50 / _RELIABILITY_BINS
        width = 0.8 * step / len(scores)
        lowest = 0.5
        for index, (margins, weights) in enumerate(scores.values()):
            predicted, correct, shares = reliability_curve(margins, weights, _RELIABILITY_BINS)
            filled = shares > 0
            points = 100 * predicted[filled], 100 * correct[filled]
            colour = _line_style(index)["color"]
            curves.plot(*points, **_line_style(index))
            curves.scatter(*points, s=8 + 200 * shares[filled], color=colour, clip_on=False)
            lefts = 50 + step * (np.arange(_RELIABILITY_BINS) + 0.1) + index * width
            histogram.bar(lefts, 100 * shares, width, align="edge", color=colour)
            lowest = min(lowest, correct[filled].min())
        curves.set(title="Reliability", ylabel="accuracy (%)", ylim=(100 * lowest - 3, 101))
        histogram.set(title="Distribution of the predictions", ylabel="weighted share of pairs (%)")
        for axes in grid[0]:
            axes.set(xlabel="predicted probability of the chosen direction (%)", xlim=(50, 100))
        _add_legend(histogram, names)
    return figure


def heat_map(title: str, cells: HeatCells, axis_names: tuple[str, str] = ("", "")) -> Figure:
    """Shares coloured around chance and written in their cells, which are keyed (row, column)."""
    rows, columns = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    shares = np.array([[cells.get((r, c), [np.nan])[0] for c in columns] for r in rows])
    has_details = any(cell.detail for cell in cells.values())
    width, height = (0.95, 0.46) if has_details else (0.62, 0.32)
    size = (width * len(columns) + 1.2 + _text_width(rows), height * len(rows) + 1.1)
    size = (max(size[0], _text_width([title]) * 1.2 + _text_width(rows)), size[1])
    figure = Figure(figsize=(size[0], size[1] + _text_width(columns) / 2), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(100 * shares, cmap="RdBu", vmin=0, vmax=100, aspect="auto")
    for (row, column), cell in cells.items():
        text = f"{100 * cell.share:.1f}"
        if cell.in_sample:
            text += IN_SAMPLE
        ink = "white" if abs(cell.share - 0.5) > 0.25 else "#222222"
        x, y = columns.index(column), rows.index(row)
        style: dict = {"ha": "center", "va": "center", "color": ink, "in_layout": False}
        axes.text(x, y - 0.15 if has_details else y, text, **style)
        if cell.detail:
            axes.text(x, y + 0.22, cell.detail, fontsize=7, **style)
    slanted: dict = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(columns)), map(shorten_label, columns), **slanted)
    axes.set_yticks(range(len(rows)), map(shorten_label, rows))
    axes.set_title(shorten_label(title, 80))
    row_name, column_name = axis_names
    if any(cell.in_sample for cell in cells.values()):
        column_name = f"{column_name}  ({IN_SAMPLE} fitted on this data)".strip()
    axes.set(ylabel=row_name, xlabel=column_name)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    figure.colorbar(image, ticks=[0, 50, 100], aspect=3 * len(rows) + 6).outline.set_visible(False)
    # Lay the figure out once, and not again for each file format.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    return figure


def setting_chart(key: str, panels: Panels, as_lines: bool) -> Figure:
    """Metrics against the setting ``key``, as lines or as a dot for each run."""
    datasets = next(iter(panels.values()))
    methods = list(dict.fromkeys(method for lines in datasets.values() for method in lines))
    across = min(len(datasets), 3)
    down = math.ceil(len(datasets) / across)
    shape = (1, len(panels)) if len(datasets) == 1 else (len(panels) * down, across)
    figure, grid = _panel_grid(*shape, (3.0, 2.3), right=_text_width(methods) + 0.8)
    for row, metric in zip(grid.reshape(len(panels), -1), panels, strict=True):
        for axes, (dataset, lines) in zip(row, panels[metric].items(), strict=False):
            for method, points in lines.items():
                settings, estimates = zip(*sorted(points), strict=True)
                value, low, high = 100 * np.transpose(estimates)
                style = _line_style(methods.index(method))
                colour = style["color"]
                if not as_lines:
                    axes.plot(settings, value, "o", markersize=3, alpha=0.6, color=colour)
                    continue
                size = 3.5 if len(points) <= 30 else 1.5
                axes.plot(settings, value, marker="o", markersize=size, **style)
                if len(lines) <= 2:
                    axes.fill_between(settings, low, high, color=colour, alpha=0.1, linewidth=0)
            _choose_scale(axes, sorted({x for points in lines.values() for x, _ in points}))
            axes.set_title(shorten_label(dataset, 40), y=1)
            axes.set(xlabel=key, ylabel=f"{metric} (%)")
        for axes in row[len(datasets) :]:
            axes.set_visible(False)
    _add_legend(grid[0, -1], methods)
    return figure


def _choose_scale(axes: Axes, values: list[float]) -> None:
    """Make the x axis logarithmic if the values lie more evenly on such an axis."""
    if values[0] <= 0 or values[-1] < 15 * values[0]:
        return
    if len(values) > _MAX_TICKS and np.median(values) > (values[0] + values[-1]) / 3:
        return
    axes.set_xscale("log")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(lambda tick, _: f"{tick:.6g}" if tick >= 1 else f"{tick:.2g}")
    gaps = np.diff(np.log(values))
    if len(values) <= _MAX_TICKS and gaps.min() > gaps.sum() / 12:
        axes.set_xticks(values)
    elif values[-1] < 1000 * values[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
