"""The kinds of chart in a report. They know numbers and labels, and nothing of runs."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from .._support.drawing import COLOURS, FAINT, shortened
from .comparison import Estimate

Curve = tuple[np.ndarray, np.ndarray]
# A line's estimates, by the value of the setting that varies.
Series = Mapping[float, Estimate]

_INCHES_PER_LETTER = 0.075


def text_width(texts: Sequence[str]) -> float:
    return _INCHES_PER_LETTER * max(len(shortened(text)) for text in texts)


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
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)


def look(index: int) -> dict:
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": ("-", "--", ":", "-.")[turn % 4]}


def legend(axes: Axes, names: Sequence[str]) -> None:
    handles = [Line2D([], [], **look(index)) for index in range(len(names))]
    axes.legend(handles, map(shortened, names), loc="upper left", bbox_to_anchor=(1.02, 1.02))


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
        axes.set_yticks(rows, [shortened(m) if axes is grid[0, 0] else "" for m in methods])
        axes.tick_params(axis="y", length=0)
    grid[0, 0].legend(loc="lower left", bbox_to_anchor=(-0.05, 1), ncols=2, borderaxespad=0)
    return figure


def curve_chart(dataset: str, curves: Mapping[str, tuple[Curve, Curve]]) -> Figure:
    """Each method's decision-rate curve, and its ROC curve."""
    figure, grid = panel_grid(1, 2, (3.1, 2.8), right=text_width(list(curves)) + 0.8)
    decisions, roc = grid[0]
    decisions.axhline(50, color=FAINT, linewidth=1)
    roc.plot([0, 100], [0, 100], color=FAINT, linewidth=1)
    for index, ((rate, right), (false, true)) in enumerate(curves.values()):
        decisions.step(100 * np.r_[0, rate], 100 * np.r_[right[0], right], **look(index))
        roc.plot(100 * false, 100 * true, **look(index))
    decisions.set(xlabel="decided, most confident first (% of weight)", ylabel="accuracy (%)")
    decisions.set(title=shortened(f"Decision rate on {dataset}", 48), xlim=(0, 100), ylim=(-1, 101))
    roc.set(xlabel="false positive rate (%)", ylabel="true positive rate (%)")
    roc.set(title="ROC", xlim=(-1, 100), ylim=(0, 101))
    legend(roc, list(curves))
    return figure


def heat_map(title: str, rows: Sequence[str], columns: Sequence[str], shares: np.ndarray) -> Figure:
    """Shares around chance, written out in their cells. NaN leaves a cell empty."""
    size = (0.62 * len(columns) + 1.2 + text_width(rows), 0.32 * len(rows) + 1.1)
    size = (max(size[0], text_width([title]) * 1.2 + text_width(rows)), size[1])
    figure = Figure(figsize=(size[0], size[1] + text_width(columns) / 2), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(100 * shares, cmap="RdBu", vmin=0, vmax=100, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        if not np.isnan(share):
            ink = "white" if abs(share - 0.5) > 0.3 else "#222222"
            axes.text(column, row, f"{100 * share:.1f}", ha="center", va="center", color=ink)
    slanted: dict = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(columns)), map(shortened, columns), **slanted)
    axes.set_yticks(range(len(rows)), map(shortened, rows))
    axes.set_title(shortened(title, 80))
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    figure.colorbar(image, ticks=[0, 50, 100], aspect=3 * len(rows) + 6).outline.set_visible(False)
    return figure


def trend_chart(key: str, panels: Mapping[str, Mapping[str, Mapping[str, Series]]]) -> Figure:
    """Lines against a setting, given by metric, then by data set, then by method."""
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
            for method, series in lines.items():
                _trend(axes, series, look(methods.index(method)), band=len(lines) <= 2)
            _setting_axis(axes, sorted({value for series in lines.values() for value in series}))
            axes.set(title=shortened(dataset, 40), xlabel=key, ylabel=f"{metric} (%)")
        for axes in row[len(by_dataset) :]:
            axes.set_visible(False)
    legend(grid[0, -1], methods)
    return figure


def _trend(axes: Axes, series: Series, style: dict, band: bool) -> None:
    settings = sorted(series)
    value, low, high = 100 * np.transpose([series[setting] for setting in settings])
    axes.plot(settings, value, marker="o", markersize=3.5, **style)
    if band:
        axes.fill_between(settings, low, high, color=style["color"], alpha=0.1, linewidth=0)


def _setting_axis(axes: Axes, values: list[float]) -> None:
    if values[0] > 0 and values[-1] >= 15 * values[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        ticks = values[:: -(-len(values) // 8)]
        axes.set_xticks(ticks, [f"{tick:.6g}" if tick >= 1 else f"{tick:.2g}" for tick in ticks])
