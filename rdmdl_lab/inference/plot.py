"""One figure of why a verdict came out as it did."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._support.drawing import COLOURS, FAINT, house_style, rendered, shortened
from .._support.files import write_atomically
from ..catalog.assembly import assemble
from ..compose.config import resolve
from ..numerics.floats import moderated
from .inputs import Sample
from .verdict import Verdict

_MOST_POINTS = 5000
_MOST_FITTED_ROWS = 200_000


def write_plot(file: Path, verdict: Verdict, sample: Sample, method: Any) -> None:
    """Where the method has no fits or entropies to draw, the default parts stand in."""
    defaults = assemble(resolve(), "method").instance
    scaling = getattr(method, "scaling", defaults.scaling)
    own = [p for p in (method, getattr(method, "conditional", None)) if hasattr(p, "fitted")]
    cause = getattr(method, "cause", None)
    names = [shortened(name, 24) for name in sample.names]
    with house_style():
        figure = Figure(figsize=(9, 7), layout="constrained")
        (forward, backward), (entropies, bits) = figure.subplots(2, 2)
        for axes, step, key in ((forward, 1, "y_given_x"), (backward, -1, "x_given_y")):
            model = verdict.details.get(f"model_{key}", "fit") if own else "default fit, for show"
            fitter = own[0] if own else defaults.conditional
            _fit(axes, [sample.x, sample.y][::step], names[::step], fitter, scaling, step)
            axes.set_title(f"{' → '.join(names[::step])}: {model}")
        curve = cause if hasattr(cause, "entropy_curve") else defaults.cause
        _entropies(entropies, [scaling.scale(sample.x), scaling.scale(sample.y)], names, curve)
        _bits(bits, verdict, names)
        title = f"{shortened(verdict.answer, 70)}  ({verdict.method}, {verdict.n:,} rows)"
        figure.suptitle(title, fontweight="bold")
        write_atomically(file, rendered(figure, file.suffix[1:].lower()))


def _fit(
    axes: Axes, values: list[np.ndarray], names: list[str], fitter: Any, scaling: Any, step: int
) -> None:
    rows = np.random.default_rng(0).choice(
        len(values[0]), min(len(values[0]), _MOST_FITTED_ROWS), False
    )
    (x, x_power), (y, y_power) = (moderated(column[rows]) for column in values)
    scaled = scaling.scale(y)
    fitted = fitter.fitted(scaled, scaling.scale(x))
    # Back to the column's own units, which a scaling maps to its own in rising order.
    slope = np.ptp(y) / (np.ptp(scaled) or 1)
    curve = y.min() + (fitted - scaled.min()) * slope
    shown = np.argsort(x[:_MOST_POINTS])
    axes.plot(x[shown], y[shown], ".", color="#555555", alpha=0.35, markersize=4, rasterized=True)
    axes.plot(x[shown], curve[shown], color=COLOURS[step < 0], linewidth=2)
    labels = [
        name + f" / 2^{p}" * bool(p) for name, p in zip(names, (x_power, y_power), strict=True)
    ]
    axes.set(xlabel=labels[0], ylabel=labels[1])


def _entropies(axes: Axes, values: list[np.ndarray], names: list[str], cause: Any) -> None:
    handles, labels = [], []
    for column, name, colour in zip(values, names, COLOURS, strict=False):
        scales, entropy = cause.entropy_curve(column)
        depth, dimension = -np.log2(scales), cause.dimension(column)
        entropy = entropy / math.log(2)
        offset = np.mean(entropy - dimension * depth) * cause.intercept
        handles += axes.plot(depth, entropy, color=colour)
        axes.plot(depth, dimension * depth + offset, "--", color=colour, linewidth=1)
        labels.append(f"{name}: slope {dimension:.2f}")
    axes.legend(handles, labels)
    axes.set(xlabel="log2(1/ε), finer to the right", ylabel="entropy (bits)")
    axes.set_title("Entropy against scale; the slope is the dimension")


def _bits(axes: Axes, verdict: Verdict, names: list[str]) -> None:
    lengths = {key: bits / verdict.n for key, bits in verdict.lengths.items()}
    if not lengths or not all(map(math.isfinite, lengths.values())):
        axes.set_axis_off()
        note = (
            f"{verdict.method} has no finite lengths to show.\nIts score is {verdict.score:+.4g}."
        )
        axes.text(0.5, 0.5, note, ha="center", va="center")
        return
    handles = []
    for side, keys in enumerate((("x", "y_given_x"), ("y", "x_given_y"))):
        parts = [lengths.get(key, 0.0) for key in keys]
        places = np.arange(3) + 0.38 * side - 0.19
        handles.append(axes.bar(places, [*parts, sum(parts)], 0.36, color=COLOURS[side]))
        axes.bar_label(handles[-1], fmt="{:.2f}", padding=2)
    axes.axhline(0, color=FAINT, linewidth=1)
    axes.set_xticks(range(3), ["L(cause)", "L(effect | cause)", "total"])
    axes.set(ylabel="bits per row", title="Where the bits go; the lower total wins")
    axes.margins(y=0.25)
    axes.grid(False, axis="x")
    axes.legend(handles, [" → ".join(names), " → ".join(names[::-1])])
