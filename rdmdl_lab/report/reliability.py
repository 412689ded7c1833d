"""Whether stated probabilities hold, for scores that are natural log-odds."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from .._support.drawing import FAINT, figure_style, shorten_label
from ..results.metrics import log_loss, reliability_curve
from .charts import legend, look, panel_grid, text_width

_BINS = 5


def reliability_figure(curves: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    """Accuracy against stated probability, and how often each is stated.

    ``curves`` gives margins and weights by label. Save the figure within ``house_style``.
    """
    with figure_style():
        names = [
            f"{shorten_label(name, 46)}: {log_loss(*curve):.2f} bits"
            for name, curve in curves.items()
        ]
        figure, grid = panel_grid(1, 2, (3.1, 2.8), right=text_width(names) + 0.8)
        held, stated_often = grid[0]
        held.plot([50, 100], [50, 100], color=FAINT, linewidth=1)
        step = 50 / _BINS
        width = 0.8 * step / len(curves)
        lowest = 0.5
        for index, (margins, weights) in enumerate(curves.values()):
            stated, right, shares = reliability_curve(margins, weights, _BINS)
            filled = shares > 0
            points = 100 * stated[filled], 100 * right[filled]
            colour = look(index)["color"]
            held.plot(*points, **look(index))
            held.scatter(*points, s=8 + 200 * shares[filled], color=colour, clip_on=False)
            lefts = 50 + step * (np.arange(_BINS) + 0.1) + index * width
            stated_often.bar(lefts, 100 * shares, width, align="edge", color=colour)
            lowest = min(lowest, right[filled].min())
        held.set(title="Reliability", ylabel="right (% of weight)", ylim=(100 * lowest - 3, 101))
        stated_often.set(title="How often it is stated", ylabel="share of weight (%)")
        for axes in grid[0]:
            axes.set(xlabel="stated probability of the chosen direction (%)", xlim=(50, 100))
        legend(stated_often, names)
    return figure
