"""The kinds of chart in a report. They know numbers and labels, and nothing of runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from .._support.drawing import COLOURS, FAINT, Backdrop, shorten_label
from .comparison import Estimate
from .table import FITTED

Curve = tuple[np.ndarray, np.ndarray]
# A line's estimates, by the value of the setting that varies.
Series = Mapping[float, Estimate]
# The same as a list, in which a value may recur.
Dots = Sequence[tuple[float, Estimate]]

_INCHES_PER_LETTER = 0.075
_MOST_TICKS = 8


def text_width(texts: Sequence[str]) -> float:
    return _INCHES_PER_LETTER * max(len(shorten_label(text)) for text in texts)


def panel_grid(
    rows: int, columns: int, size: tuple[float, float], left: float = 0.65, right: float = 0.2
) -> tuple[Figure, np.ndarray]:
    """Panels of a size, and margins, in inches. Fixed margins draw in half the time."""
    gap, top, bottom = 0.7, 0.35, 0.55
    width = left + columns * (size[0] + gap) - gap + right
    height = top + rows * (size[1] + gap) - gap + bottom
    figure = Figure(figsize=(width, height))
    margins = {"left": left / width, "right": 1 - right / width}
    margins |= {"bottom": bottom / height, "top": 1 - top / height}
    margins |= {"wspace": gap / size[0], "hspace": gap / size[1]}
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)
    for axes in grid.flat:
        # To find these places, Matplotlib would measure every tick's label, again and again.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, -0.26 / size[1])
        axes.yaxis.set_label_coords(-0.42 / size[0], 0.5)
    return figure, grid


def look(index: int) -> dict:
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": ("-", "--", ":", "-.")[turn % 4]}


def legend(axes: Axes, names: Sequence[str]) -> None:
    handles = [Line2D([], [], **look(index)) for index in range(len(names))]
    axes.legend(handles, map(shorten_label, names), loc="upper left", bbox_to_anchor=(1.02, 1.02))


def interval_chart(
    methods: Sequence[str],
    panels: Mapping[str, Sequence[Estimate]],
    published: Mapping[str, Sequence[float]],
) -> Figure:
    """A dot with its interval for each method. ``published`` has NaN where there is no figure."""
    size = (2.3, 0.25 * len(methods) + 0.3)
    figure, grid = panel_grid(1, len(panels), size, left=text_width(methods) + 0.3)
    rows = np.arange(len(methods))
    for axes, (name, estimates) in zip(grid[0], panels.items(), strict=True):
        value, low, high = 100 * np.transpose(estimates)
        axes.axvline(50, color=FAINT, linewidth=1)
        axes.hlines(rows, low, high, color=COLOURS[0], alpha=0.45, linewidth=3)
        axes.plot(value, rows, "o", color=COLOURS[0], markersize=5, label="ours, 95% interval")
        if not np.isnan(published[name]).all():
            mark = {"color": COLOURS[1], "markersize": 11, "markeredgewidth": 1.6}
            axes.plot(published[name], rows, "|", label="published", **mark)
        axes.set(xlabel=f"{name} (%)", ylim=(len(methods) - 0.4, -0.6))
        across = axes.get_yaxis_transform()
        axes.hlines(rows, 0, 1, rcParams["grid.color"], linewidth=0.8, zorder=0, transform=across)
        axes.set_yticks([])
    _row_names(grid[0, 0], methods)
    grid[0, 0].legend(loc="lower left", bbox_to_anchor=(-0.05, 1), ncols=2, borderaxespad=0)
    return figure


def _row_names(axes: Axes, names: Sequence[str]) -> None:
    """Plain texts, which draw several times faster than ticks."""
    for row, name in enumerate(names):
        axes.text(
            -0.03,
            row,
            shorten_label(name),
            ha="right",
            va="center",
            transform=axes.get_yaxis_transform(),
        )


class CurveChart:
    """Some methods' decision-rate and ROC curves, on one data set after another."""

    def __init__(self, methods: Sequence[str]) -> None:
        self.figure, grid = panel_grid(1, 2, (3.1, 2.8), right=text_width(methods) + 0.8)
        decisions, roc = grid[0]
        decisions.axhline(50, color=FAINT, linewidth=1)
        roc.plot([0, 100], [0, 100], color=FAINT, linewidth=1)
        self._lines = [
            (*decisions.step([], [], **look(index)), *roc.plot([], [], **look(index)))
            for index in range(len(methods))
        ]
        ticks = range(0, 101, 25)
        for axes in grid[0]:
            axes.tick_params(bottom=False, left=False, pad=1)
            axes.set_xticks(ticks, map(str, ticks))
            axes.set_yticks(ticks, map(str, ticks))
        decisions.set(xlabel="decided, most confident first (% of weight)", ylabel="accuracy (%)")
        decisions.set(xlim=(0, 100), ylim=(-1, 101))
        roc.set(xlabel="false positive rate (%)", ylabel="true positive rate (%)")
        roc.set(xlim=(-1, 100), ylim=(0, 101))
        roc.set_title("ROC", y=1)
        self._title = decisions.set_title("", y=1)
        legend(roc, methods)
        self._backdrop: Backdrop | None = None

    def show(self, dataset: str, curves: Iterable[tuple[Curve, Curve]]) -> Figure:
        self._title.set_text(shorten_label(f"Decision rate on {dataset}", 48))
        for (decisions, roc), ((rate, right), rates) in zip(self._lines, curves, strict=True):
            decisions.set_data(100 * np.r_[0, rate], 100 * np.r_[right[0], right])
            roc.set_data(100 * np.array(rates))
        return self.figure

    def png(self) -> bytes:
        if self._backdrop is None:
            self._backdrop = Backdrop(self.figure, [*chain(*self._lines), self._title])
        return self._backdrop.png()


def curve_chart(dataset: str, curves: Mapping[str, tuple[Curve, Curve]]) -> Figure:
    """Each method's decision-rate curve, and its ROC curve."""
    return CurveChart(list(curves)).show(dataset, curves.values())


def heat_map(
    title: str,
    rows: Sequence[str],
    columns: Sequence[str],
    shares: np.ndarray,
    fitted: np.ndarray | None = None,
    axis_names: tuple[str, str] = ("", ""),
) -> Figure:
    """Shares around chance, written out in their cells. NaN leaves a cell empty.

    ``fitted`` is true for the cells to mark as in-sample.
    """
    fitted = np.zeros(shares.shape, bool) if fitted is None else fitted
    size = (0.62 * len(columns) + 1.2 + text_width(rows), 0.32 * len(rows) + 1.1)
    size = (max(size[0], text_width([title]) * 1.2 + text_width(rows)), size[1])
    figure = Figure(figsize=(size[0], size[1] + text_width(columns) / 2), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(100 * shares, cmap="RdBu", vmin=0, vmax=100, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        if not np.isnan(share):
            ink = "white" if abs(share - 0.5) > 0.3 else "#222222"
            text = f"{100 * share:.1f}{FITTED * bool(fitted[row, column])}"
            axes.text(column, row, text, ha="center", va="center", color=ink, in_layout=False)
    slanted: dict = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(columns)), map(shorten_label, columns), **slanted)
    axes.set_yticks(range(len(rows)), map(shorten_label, rows))
    axes.set_title(shorten_label(title, 80))
    note = f"{FITTED} fitted on this data" * bool(fitted.any())
    axes.set(ylabel=axis_names[0], xlabel="; ".join(filter(None, [axis_names[1], note])))
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    figure.colorbar(image, ticks=[0, 50, 100], aspect=3 * len(rows) + 6).outline.set_visible(False)
    # Laid out once, and not again for each format.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    return figure


def trend_chart(
    key: str, panels: Mapping[str, Mapping[str, Mapping[str, Series | Dots]]]
) -> Figure:
    """Lines against a setting, given by metric, then by data set, then by method."""
    return _against(key, panels, _trend)


def search_chart(key: str, panels: Mapping[str, Mapping[str, Mapping[str, Dots]]]) -> Figure:
    """Like ``trend_chart``, with a dot for each run, where other settings vary as well."""
    return _against(key, panels, _scatter)


def _against(
    key: str,
    panels: Mapping[str, Mapping[str, Mapping[str, Any]]],
    draw: Callable[..., Iterable[float]],
) -> Figure:
    first = next(iter(panels.values()))
    methods = list(dict.fromkeys(method for lines in first.values() for method in lines))
    across = min(len(first), 3)
    down = -(-len(first) // across)
    shape = (1, len(panels)) if len(first) == 1 else (len(panels) * down, across)
    figure, grid = panel_grid(*shape, (3.0, 2.3), right=text_width(methods) + 0.8)
    for row, (metric, by_dataset) in zip(
        grid.reshape(len(panels), -1), panels.items(), strict=True
    ):
        for axes, (dataset, lines) in zip(row, by_dataset.items(), strict=False):
            values: set[float] = set()
            for method, series in lines.items():
                values.update(draw(axes, series, look(methods.index(method)), len(lines)))
            _setting_axis(axes, sorted(values))
            axes.set_title(shorten_label(dataset, 40), y=1)
            axes.set(xlabel=key, ylabel=f"{metric} (%)")
        for axes in row[len(by_dataset) :]:
            axes.set_visible(False)
    legend(grid[0, -1], methods)
    return figure


def _trend(axes: Axes, points: Series | Dots, style: dict, lines: int) -> list[float]:
    series = dict(points)
    settings = sorted(series)
    value, low, high = 100 * np.transpose([series[setting] for setting in settings])
    axes.plot(settings, value, marker="o", markersize=3.5 if len(series) <= 30 else 1.5, **style)
    if lines <= 2:
        axes.fill_between(settings, low, high, color=style["color"], alpha=0.1, linewidth=0)
    return settings


def _scatter(axes: Axes, dots: Dots, style: dict, _: int) -> list[float]:
    settings, shares = np.transpose([(setting, estimate.value) for setting, estimate in dots])
    axes.plot(settings, 100 * shares, "o", markersize=3, alpha=0.6, color=style["color"])
    return settings.tolist()


def _setting_axis(axes: Axes, values: list[float]) -> None:
    """Logarithmic, if the values lie more evenly on such an axis."""
    if values[0] <= 0 or values[-1] < 15 * values[0]:
        return
    if len(values) > _MOST_TICKS and np.median(values) > (values[0] + values[-1]) / 3:
        return
    axes.set_xscale("log")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(lambda tick, _: f"{tick:.6g}" if tick >= 1 else f"{tick:.2g}")
    gaps = np.diff(np.log(values))
    if len(values) <= _MOST_TICKS and gaps.min() > gaps.sum() / 12:
        axes.set_xticks(values)
    elif values[-1] < 1000 * values[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
