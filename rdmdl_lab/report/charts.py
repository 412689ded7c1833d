"""Draws the kinds of chart in a report, from numbers and labels alone.

With a ``width``, a chart is exactly that many inches wide, and has type of 7 points or more.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from .._support.drawing import COLOURS, FAINT, shorten_label
from ..results.metrics import decision_rate_curve, log_loss, reliability_curve, roc_curve
from .entry import Estimate
from .panels import (
    LINE_HEIGHT,
    PRINT_TYPE,
    SMALL_TYPE,
    chart_style,
    columns_that_fit,
    finish,
    fitted_grid,
    lay_out,
    line_count,
    natural_grid,
    printed_width,
    text_width,
    wrap,
)

_MAX_TICKS = 8
_RELIABILITY_BINS = 5
# With more lines than this, bands would hide each other, so intervals are bars.
_MAX_BANDS = 2
_MAX_MARKED_POINTS = 30
# Lines must be told apart in black and white too.
_MARKERS = "os^Dv<>p"
_RING: dict = {"marker": "o", "markersize": 8, "mfc": "none", "color": "black", "linestyle": ""}


class Scale(NamedTuple):
    """How a metric is drawn: its axis label, what its values are multiplied by, and chance."""

    label: str
    factor: float
    chance: float | None


class HeatCell(NamedTuple):
    """A cell of a heat map: its colour from 0 to 1, its text, and a second line."""

    shade: float
    text: str
    detail: str = ""


HeatCells = dict[tuple[str, str], HeatCell]
# Each method's margins and weights, by its label.
Scores = Mapping[str, tuple[np.ndarray, np.ndarray]]
# Points (value of a setting, estimate). A method without the setting has one, at None.
Line = Sequence[tuple[float | None, Estimate]]
# Lines by metric, then by data set, then by method.
Panels = Mapping[Scale, Mapping[str, Mapping[str, Line]]]


def _line_styles(names: Sequence[str]) -> dict[str, dict]:
    styles = {}
    for index, name in enumerate(names):
        dashes, colour = divmod(index, len(COLOURS))
        styles[name] = {"color": COLOURS[colour], "linestyle": ("-", "--", ":", "-.")[dashes % 4]}
    return styles


def _fit(text: str, axes: Axes, width: float | None, most: int = 48) -> str:
    """A panel's title or the label of its x axis, short enough for the panel."""
    grid = axes.get_gridspec()
    if not width or not grid:
        return shorten_label(text, most)
    return wrap(text, (width - 0.4) / grid.ncols - 0.15, PRINT_TYPE)


def interval_chart(
    methods: Sequence[str],
    panels: Mapping[Scale, Sequence[Estimate]],
    published: Mapping[Scale, Sequence[float]],
    width: float | None = None,
) -> Figure:
    """A dot with its interval for each method. NaN stands for a figure that is missing."""
    with chart_style(width):
        rows, across = np.arange(len(methods)), len(panels)
        if width:
            names = [wrap(method, 0.4 * width) for method in methods]
            across = columns_that_fit(across, width - max(map(printed_width, names)), 0.9)
            height = len(methods) * (LINE_HEIGHT * line_count(names) + 0.06) + 0.45
            figure, grid = fitted_grid(math.ceil(len(panels) / across), across, width, height)
        else:
            names, size = list(map(shorten_label, methods)), (2.3, 0.25 * len(methods) + 0.3)
            figure, grid = natural_grid(1, across, size, left=text_width(methods) + 0.3)
        dot: dict = {"marker": "o", "color": COLOURS[0], "markersize": 5, "linestyle": ""}
        mark: dict = dot | {"marker": "|", "color": COLOURS[1], "markersize": 11, "mew": 1.6}
        keys = {"result, with 95% interval": dot}
        for axes, (scale, estimates) in zip(grid, panels.items(), strict=False):
            value, low, high = scale.factor * np.transpose(estimates)
            if scale.chance is not None:
                axes.axvline(scale.factor * scale.chance, color=FAINT, linewidth=1)
            axes.hlines(rows, low, high, color=COLOURS[0], alpha=0.45, linewidth=3)
            axes.plot(value, rows, label=next(iter(keys)), **dot)
            if not np.isnan(published[scale]).all():
                axes.plot(published[scale], rows, label="published", **mark)
                keys["published"] = mark
            label = wrap(scale.label, 0.6 * width / across, PRINT_TYPE) if width else scale.label
            axes.set(xlabel=label, ylim=(len(methods) - 0.4, -0.6))
            along = axes.get_yaxis_transform()
            axes.hlines(rows, 0, 1, rcParams["grid.color"], lw=0.8, zorder=0, transform=along)
            axes.set_yticks([])
        for axes in grid[len(panels) :]:
            axes.set_visible(False)
        if width:
            for axes in grid[::across]:
                axes.set_yticks(rows, names)
                axes.tick_params(left=False)
            return finish(figure, grid[0], keys, width)
        # Plain texts draw several times faster than tick labels.
        along = grid[0].get_yaxis_transform()
        for row, name in enumerate(names):
            grid[0].text(-0.03, row, name, ha="right", va="center", transform=along)
        grid[0].legend(loc="lower left", bbox_to_anchor=(-0.05, 1), ncols=2, borderaxespad=0)
        return figure


def _two_panels(names: Sequence[str], width: float | None) -> tuple[Figure, list[Axes]]:
    if not width:
        return natural_grid(1, 2, (3.1, 2.8), right=text_width(names) + 0.8)
    across = columns_that_fit(2, width, 2.2)
    return fitted_grid(2 // across, across, width, max(2, 0.7 * width / across))


def curve_chart(dataset: str, scores: Scores, width: float | None = None) -> Figure:
    """Each method's decision-rate curve and ROC curve."""
    with chart_style(width):
        figure, (decisions, roc) = _two_panels(list(scores), width)
        styles = _line_styles(list(scores))
        decisions.axhline(50, color=FAINT, linewidth=1)
        roc.plot([0, 100], [0, 100], color=FAINT, linewidth=1)
        for name, (margins, weights) in scores.items():
            rate, correct = decision_rate_curve(margins, weights)
            decisions.step(100 * np.r_[0, rate], 100 * np.r_[correct[0], correct], **styles[name])
            roc.plot(*100 * np.array(roc_curve(margins, weights)), **styles[name])
        ticks = range(0, 101, 25)
        for axes in (decisions, roc):
            axes.tick_params(bottom=False, left=False, pad=1)
            axes.set_xticks(ticks, map(str, ticks))
            axes.set_yticks(ticks, map(str, ticks))
        decisions.set_title(_fit(f"Decision rate on {dataset}", decisions, width), y=1)
        decisions.set_xlabel(_fit("pairs decided, most confident first (%)", decisions, width))
        decisions.set(ylabel="accuracy (%)", xlim=(0, 100), ylim=(-1, 101))
        roc.set_title("ROC", y=1)
        roc.set(xlabel="false positive rate (%)", xlim=(-1, 100))
        roc.set(ylabel="true positive rate (%)", ylim=(0, 101))
        return finish(figure, roc, styles, width)


def reliability_chart(scores: Scores, width: float | None = None) -> Figure:
    """Accuracy against predicted probability, and a histogram of the probabilities.

    The margins are natural log-odds. Save the figure within ``figure_style``.
    """
    with chart_style(width):
        names = [
            f"{shorten_label(name, 46)}: {log_loss(*own):.2f} bits" for name, own in scores.items()
        ]
        figure, (curves, histogram) = _two_panels(names, width)
        styles = _line_styles(names)
        curves.plot([50, 100], [50, 100], color=FAINT, linewidth=1)
        step = 50 / _RELIABILITY_BINS
        bar = 0.8 * step / len(scores)
        lowest = 0.5
        for index, (margins, weights) in enumerate(scores.values()):
            predicted, correct, shares = reliability_curve(margins, weights, _RELIABILITY_BINS)
            filled = shares > 0
            points = 100 * predicted[filled], 100 * correct[filled]
            style = styles[names[index]]
            curves.plot(*points, **style)
            curves.scatter(*points, s=8 + 200 * shares[filled], color=style["color"], clip_on=False)
            lefts = 50 + step * (np.arange(_RELIABILITY_BINS) + 0.1) + index * bar
            histogram.bar(lefts, 100 * shares, bar, align="edge", color=style["color"])
            lowest = min(lowest, correct[filled].min())
        curves.set(title="Reliability", ylabel="accuracy (%)", ylim=(100 * lowest - 3, 101))
        histogram.set_title(_fit("Distribution of the predictions", histogram, width), y=1)
        histogram.set_ylabel("weighted share of pairs (%)")
        for axes in (curves, histogram):
            label = _fit("predicted probability of the chosen direction (%)", axes, width, 60)
            axes.set(xlabel=label, xlim=(50, 100))
        return finish(figure, histogram, styles, width)


def heat_map(
    title: str,
    cells: HeatCells,
    axis_names: tuple[str, str] = ("", ""),
    width: float | None = None,
) -> Figure:
    """Coloured cells with their figures, keyed (row, column). What is too wide goes on below."""
    with chart_style(width):
        rows, columns = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
        has_details = any(cell.detail for cell in cells.values())
        texts = [text for cell in cells.values() for text in cell[1:] if text]
        points = rcParams["font.size"]
        cell_width = max(printed_width(text, SMALL_TYPE) for text in texts) + 0.07
        longest_word = max(printed_width(w, points) for name in columns for w in name.split())
        across, row_names = len(columns), list(map(shorten_label, rows))
        if width:
            row_names = [wrap(row, 0.35 * width) for row in rows]
            room = width - max(map(printed_width, row_names)) - (0.35 if axis_names[0] else 0.2)
            across = columns_that_fit(across, room, cell_width)
            cell_width = room / across
            cell_height = LINE_HEIGHT * max(line_count(row_names), 1 + has_details) + 0.08
            title = wrap(title, width - 0.1, PRINT_TYPE)
        else:
            cell_width = max(
                cell_width + 0.15, 0.62, longest_word + 0.1 if longest_word < 1.1 else 0
            )
            cell_height = 0.46 if has_details else 0.32
            title = shorten_label(title, 80)
            width = max(cell_width * across + 0.6, 1.2 * text_width([title])) + text_width(rows)
        is_upright = longest_word > cell_width - 0.04
        names = [wrap(name, 1.3 if is_upright else cell_width - 0.04, points) for name in columns]
        below = 0.15 * line_count(names)
        if is_upright:
            below = max(printed_width(name, points) for name in names)
        blocks = math.ceil(len(columns) / across)
        above = (0.15 * line_count([title]) + (0.35 if axis_names[1] else 0.15)) / blocks
        height = cell_height * len(rows) + below + 0.15 + above
        figure, grid = fitted_grid(blocks, 1, width, height)
        for block, axes in enumerate(grid):
            shown = slice(block * across, (block + 1) * across)
            _draw_cells(axes, cells, rows, columns[shown])
            own = names[shown]
            axes.set_xticks(np.arange(len(own)) + 0.5, own, rotation=90 if is_upright else 0)
            axes.set_yticks(np.arange(len(rows)) + 0.5, row_names)
            axes.set(xlim=(0, across), ylim=(len(rows), 0), ylabel=axis_names[0])
        figure.suptitle(title, fontsize=rcParams["axes.titlesize"])
        if axis_names[1]:
            size = rcParams["axes.labelsize"]
            figure.supxlabel(wrap(axis_names[1], width - 0.1, points + 1), fontsize=size)
        return lay_out(figure)


def _draw_cells(axes: Axes, cells: HeatCells, rows: list[str], columns: list[str]) -> None:
    shades = np.array([[cells.get((r, c), [np.nan])[0] for c in columns] for r in rows])
    # A mesh is vector graphics in a PDF, where an image would be pixels.
    axes.pcolormesh(shades, cmap="RdBu", vmin=0, vmax=1, edgecolors="white", linewidth=0.5)
    for (row, column), cell in cells.items():
        if column not in columns:
            continue
        ink = "white" if abs(cell.shade - 0.5) > 0.25 else "#222222"
        x, y = columns.index(column) + 0.5, rows.index(row) + 0.5
        style: dict = {"ha": "center", "va": "center", "color": ink, "in_layout": False}
        axes.text(x, y - 0.18 if cell.detail else y, cell.text, **style)
        if cell.detail:
            axes.text(x, y + 0.22, cell.detail, fontsize=SMALL_TYPE, **style)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)


def setting_chart(
    key: str,
    panels: Panels,
    as_lines: bool,
    width: float | None = None,
    chosen: Panels | None = None,
) -> Figure:
    """Metrics against the setting ``key``, as lines or as a dot for each run.

    A metric's panels share their y axis, as do all in % on a single data set. A method without the
    setting is a horizontal line. The ``chosen`` points get a ring.
    """
    with chart_style(width):
        datasets = next(iter(panels.values()))
        lines = {method: line for own in datasets.values() for method, line in own.items()}
        styles = _line_styles(list(lines))
        for index, (method, line) in enumerate(lines.items()):
            if _is_horizontal(line):
                styles[method]["linestyle"] = (0, (4, 1.5, *(1, 1.5) * (index % 3)))
            else:
                styles[method] |= {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 3.5}
                if not as_lines:
                    styles[method] |= {"linestyle": "", "markersize": 3, "alpha": 0.6}
        figure, grid, across = _setting_grid(len(panels), len(datasets), list(lines), width)
        per_metric = 1 if len(datasets) == 1 else len(grid) // len(panels)
        values = {x for own in datasets.values() for line in own.values() for x, _ in line}
        for axes in grid:
            axes.set_visible(False)
        keys: dict[str, dict] = {}
        first_panels: dict[Scale | None, Axes] = {}
        for start, (scale, own) in enumerate(panels.items()):
            row = grid[start * per_metric :][: len(own)]
            for index, (axes, dataset) in enumerate(zip(row, own, strict=True)):
                axes.set_visible(True)
                is_common = scale.factor == 100 and len(datasets) == 1
                first = first_panels.setdefault(None if is_common else scale, axes)
                if axes is not first:
                    axes.sharey(first)
                if axes is not grid[0]:
                    axes.sharex(grid[0])
                _draw_lines(axes, own[dataset], scale, styles, as_lines)
                _choose_scale(axes, sorted(x for x in values if x is not None), width)
                for line in (chosen or {}).get(scale, {}).get(dataset, {}).values():
                    settings, estimates = zip(*line, strict=True)
                    axes.plot(settings, scale.factor * np.transpose(estimates)[0], **_RING)
                    keys["chosen"] = _RING
                # One title serves a column of panels, or all those of a single data set.
                if start == 0 or len(own) > across:
                    axes.set_title(_fit(dataset, axes, width, 48), y=1)
                if start == len(panels) - 1 or len(own) != across:
                    axes.set_xlabel(_fit(key, axes, width, 60))
                if index % across:
                    axes.tick_params(labelleft=False)
                else:
                    axes.set_ylabel(wrap(scale.label, 1.2, PRINT_TYPE) if width else scale.label)
        if any(scale.chance is not None for scale in panels):
            keys["chance"] = {"color": FAINT, "linewidth": 1}
        if any(map(_is_horizontal, lines.values())):
            keys["95% interval"] = {"marker": "|", "markersize": 8, "color": "grey", "ls": ""}
        return finish(figure, grid[across - 1], styles | keys, width)


def _setting_grid(
    metrics: int, datasets: int, names: list[str], width: float | None
) -> tuple[Figure, list[Axes], int]:
    """The panels, and how many are side by side. With several data sets, a metric starts a row."""
    count, groups = (metrics, 1) if datasets == 1 else (datasets, metrics)
    across = columns_that_fit(count, width - 0.4, 1.35) if width else columns_that_fit(count, 3, 1)
    rows = groups * math.ceil(count / across)
    if width:
        return *fitted_grid(rows, across, width, max(1.5, 0.6 * width / across)), across
    return *natural_grid(rows, across, (3.0, 2.3), right=text_width(names) + 0.8), across


def _is_horizontal(line: Line) -> bool:
    return line[0][0] is None


def _draw_lines(
    axes: Axes, lines: Mapping[str, Line], scale: Scale, styles: dict[str, dict], as_lines: bool
) -> None:
    if scale.chance is not None:
        axes.axhline(scale.factor * scale.chance, color=FAINT, linewidth=1)
    horizontal = [method for method, line in lines.items() if _is_horizontal(line)]
    sloped = [method for method in lines if method not in horizontal]
    for index, method in enumerate(sloped):
        settings, estimates = zip(*sorted(lines[method]), strict=True)
        value, low, high = scale.factor * np.transpose(estimates)
        style, is_dense = styles[method], len(settings) > _MAX_MARKED_POINTS
        (line,) = axes.plot(settings, value, **style)
        if is_dense:
            line.set_markersize(1.5)
        if as_lines and len(settings) > 1 and (len(sloped) <= _MAX_BANDS or is_dense):
            axes.fill_between(settings, low, high, color=style["color"], alpha=0.12, linewidth=0)
        elif as_lines:
            # Each line's bars are moved aside by a few points, so that all can be seen.
            inches = (index - (len(sloped) - 1) / 2) * min(0.025, 0.12 / len(sloped))
            shift = ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)
            bars = axes.vlines(settings, low, high, style["color"], linewidth=0.8, alpha=0.6)
            bars.set_transform(axes.transData + shift)
    # The horizontal lines' intervals stand in a margin on the right.
    axes.set_xmargin(0.06 + 0.045 * len(horizontal))
    for index, method in enumerate(horizontal):
        value, low, high = scale.factor * np.array(lines[method][0][1])
        axes.axhline(value, linewidth=1, **styles[method])
        style = {"color": styles[method]["color"], "linewidth": 0.8, "marker": "_", "ms": 3}
        place, along = 0.98 - 0.03 * index, axes.get_yaxis_transform()
        axes.plot([place, place], [low, high], transform=along, scalex=False, **style)


def _choose_scale(axes: Axes, values: list[float], width: float | None) -> None:
    """Make the x axis logarithmic if the values lie more evenly on such an axis."""
    if all(float(value).is_integer() for value in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    if values[0] <= 0 or values[-1] < 15 * values[0]:
        if len(values) <= _MAX_TICKS and 5 * min(np.diff(values)) >= values[-1] - values[0]:
            axes.set_xticks(values, [f"{value:g}" for value in values])
        return
    if len(values) > _MAX_TICKS and np.median(values) > (values[0] + values[-1]) / 3:
        return
    axes.set_xscale("log")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(lambda tick, _: f"{tick:.6g}" if tick >= 1 else f"{tick:.2g}")
    gaps = np.diff(np.log(values))
    if len(values) <= _MAX_TICKS and gaps.min() > gaps.sum() / (5 if width else 12):
        axes.set_xticks(values)
    elif values[-1] < (100 if width else 1000) * values[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
