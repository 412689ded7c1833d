"""The figure that explains the result for one pair."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._support.drawing import COLOURS, FAINT, figure_style, render_figure, shorten_label
from .._support.files import write_atomically
from ..catalog.build import build_from_spec
from ..catalog.spec import default_choices
from ..ensemble import central_rows
from ..errors import LabError, located
from ..numerics.floats import rescaled, standardized
from .answer import Answer, Vote, format_odds, read_votes
from .inputs import Sample, distinct_names
from .verdict import Verdict

_MAX_POINTS = 5000
_MAX_FITTED_ROWS = 200_000
_MAX_STEPS = 300
_MAX_CATEGORIES = 30


def write_plot(file: Path, draw: Callable[[], Figure]) -> None:
    """Draw a figure in the lab's style, and save it in the format that the file's name gives."""
    with figure_style():
        try:
            content = render_figure(draw(), file.suffix[1:].lower())
        except MemoryError:
            raise
        except Exception as error:
            raise LabError(f"cannot draw {file} ({located(error)}); leave out --plot") from error
    write_atomically(file, content)


def pair_figure(verdict: Verdict, sample: Sample, method: Any) -> Figure:
    """Draw both fits and the evidence. Where the method has no fits, the default ones are shown."""
    categories = sample.with_binary_as_categories()
    if isinstance(verdict, Answer) and any(categories.levels) and not _has_savings(verdict):
        return _categorical_figure(verdict, categories)
    defaults = build_from_spec("method", default_choices()["method"], 0).instance
    scaling = getattr(method, "scaling", defaults.scaling)
    members = getattr(getattr(method, "member_methods", None), "methods", {})
    parts = [("fit", method), ("fit", getattr(method, "conditional", None))]
    parts += [(f"fit of {text}", member) for text, member in members.items()]
    own = [(label, part) for label, part in parts if hasattr(part, "fitted")]
    label, fitter = own[0] if own else ("default fit, for illustration", defaults.conditional)
    names = list(distinct_names(*(shorten_label(name, 24) for name in sample.names)))

    kept = np.ones(len(sample.x), dtype=bool)
    if verdict.details.get("rows_set_aside"):
        kept = central_rows(sample.x, sample.y)

    figure = Figure(figsize=(9, 7), layout="constrained")
    (forward, backward), (left, right) = figure.subplots(2, 2)
    series = next((v for v in (verdict, verdict.second_opinion) if v and _has_savings(v)), None)
    for axes, step, key in ((forward, 1, "y_given_x"), (backward, -1, "x_given_y")):
        model = verdict.details.get(f"model_{key}", label) if label == "fit" else label
        _draw_fit(axes, [sample.x, sample.y][::step], kept, names[::step], fitter, scaling, step)
        axes.set_title(f"{' → '.join(names[::step])}: {shorten_label(str(model), 40)}")
    if series:
        _draw_series(left, sample, names)
        _draw_savings(right, series, names)
    else:
        cause = getattr(method, "cause", None)
        curve = cause if hasattr(cause, "entropy_curve") else defaults.cause
        scaled = [scaling.scale(sample.x[kept]), scaling.scale(sample.y[kept])]
        _draw_entropies(left, scaled, names, curve)
        if votes := read_votes(verdict):
            _draw_votes(right, votes, names)
        else:
            _draw_lengths(right, verdict, names)
    _add_title(figure, verdict)
    return figure


def _add_title(figure: Figure, verdict: Verdict) -> None:
    title = f"{shorten_label(verdict.headline, 100)}  ({verdict.method}, {verdict.n:,} rows)"
    if isinstance(verdict, Answer) and verdict.association:
        title += f"\nlink: {shorten_label(str(verdict.association), 100)}"
    figure.suptitle(title, fontweight="bold", wrap=True)


def _categorical_figure(answer: Answer, sample: Sample) -> Figure:
    """Draw the other variable within each of the commonest categories: boxes, or shares."""
    side = 0 if sample.levels[0] else 1
    codes, other = (sample.y, sample.x) if side else (sample.x, sample.y)
    shown = _commonest(codes)
    groups = [other[codes == code] for code in shown]
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(shown))
    name = shorten_label(sample.names[1 - side], 24)
    if other_levels := sample.levels[1 - side]:
        bottom, bars, stacked = np.zeros(len(shown)), [], _commonest(other)[: len(COLOURS)]
        for code, colour in zip(stacked, COLOURS, strict=False):
            shares = np.array([np.mean(group == code) for group in groups])
            bars.append(axes.bar(places, shares, 0.7, bottom=bottom, color=colour))
            bottom = bottom + shares
        labels = [shorten_label(other_levels[code], 24) for code in stacked]
        axes.legend(bars, labels, title=name, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set_ylabel("share of rows")
    else:
        axes.boxplot(groups, positions=places, medianprops={"color": COLOURS[1], "linewidth": 2})
        axes.set_ylabel(name)
    labels = [shorten_label(sample.levels[side][code], 24) for code in shown]
    axes.set_xticks(places, labels, rotation=90 if len(shown) > 6 else 0)
    label = shorten_label(sample.names[side], 24)
    is_cut = len(shown) < len(np.unique(codes))
    axes.set_xlabel(f"{label} (the {len(shown)} commonest)" if is_cut else label)
    axes.grid(False, axis="x")
    _add_title(figure, answer)
    return figure


def _commonest(codes: np.ndarray) -> list[int]:
    distinct, counts = np.unique(codes.astype(int), return_counts=True)
    return distinct[np.argsort(-counts, kind="stable")[:_MAX_CATEGORIES]].tolist()


def _has_savings(verdict: Verdict) -> bool:
    return {"saving_y_given_x", "saving_x_given_y"} <= verdict.details.keys()


def _draw_fit(
    axes: Axes,
    values: list[np.ndarray],
    kept: np.ndarray,
    names: list[str],
    fitter: Any,
    scaling: Any,
    step: int,
) -> None:
    """Draw the fit to the rows that are ``kept``, and mark the others."""
    (x, x_power), (y, y_power) = (rescaled(column) for column in values)
    if not kept.all():
        aside = np.flatnonzero(~kept)[:_MAX_POINTS]
        axes.plot(x[aside], y[aside], "x", color="black", label="set aside")
        axes.legend(frameon=True)
    rows = np.flatnonzero(kept)
    rows = np.random.default_rng(0).choice(rows, min(len(rows), _MAX_FITTED_ROWS), False)
    x, y = x[rows], y[rows]
    scaled = scaling.scale(y)
    fitted = fitter.fitted(scaled, scaling.scale(x))
    # Undo the scaling, which is linear and increasing.
    slope = np.ptp(y) / (np.ptp(scaled) or 1)
    curve = y.min() + (fitted - scaled.min()) * slope
    shown = np.argsort(x[:_MAX_POINTS])
    axes.plot(x[shown], y[shown], ".", color="#555555", alpha=0.35, markersize=4, rasterized=True)
    axes.plot(x[shown], curve[shown], color=COLOURS[step < 0], linewidth=2)
    axes.set_xlabel(f"{names[0]} / 2^{x_power}" if x_power else names[0])
    axes.set_ylabel(f"{names[1]} / 2^{y_power}" if y_power else names[1])


def _draw_entropies(axes: Axes, values: list[np.ndarray], names: list[str], cause: Any) -> None:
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


def _draw_lengths(axes: Axes, verdict: Verdict, names: list[str]) -> None:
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
    axes.set(ylabel="bits per row", title="Code lengths; the lower total wins")
    axes.margins(y=0.25)
    axes.grid(False, axis="x")
    axes.legend(handles, [" → ".join(names), " → ".join(names[::-1])])


def _draw_votes(axes: Axes, votes: tuple[Vote, ...], names: list[str]) -> None:
    sizes = [*(vote.log_odds for vote in votes), sum(vote.log_odds for vote in votes)]
    places = -np.arange(len(sizes))
    bars = axes.barh(places, sizes, 0.6, color=[COLOURS[size < 0] for size in sizes])
    axes.bar_label(bars, [format_odds(size) if size else "no effect" for size in sizes], padding=2)
    axes.set_yticks(
        places, [*(shorten_label(vote.member, 28).replace(" ", "\n", 1) for vote in votes), "total"]
    )
    limit = 2 * max(map(abs, sizes)) or 1
    axes.axvline(0, color=FAINT, linewidth=1)
    sides = [f"for {first} →\n{second}" for first, second in (names[::-1], names)]
    axes.set_xticks([-limit / 2, limit / 2], sides)
    axes.tick_params(axis="x", length=0)
    axes.set(xlim=(-limit, limit), title="The votes")
    axes.grid(False)


def _draw_series(axes: Axes, sample: Sample, names: list[str]) -> None:
    handles = []
    for values, colour in zip((sample.x, sample.y), COLOURS, strict=False):
        handles += axes.plot(standardized(values[:_MAX_STEPS]), color=colour, linewidth=1)
    axes.legend(handles, names, ncols=2, loc="upper left")
    axes.margins(y=0.15)
    axes.set(xlabel="row", ylabel="standard deviations")
    axes.set_title(f"The first {min(len(sample.x), _MAX_STEPS)} rows, in order")


def _draw_savings(axes: Axes, verdict: Verdict, names: list[str]) -> None:
    keys = ("y_given_x", "x_given_y")
    savings = [float(verdict.details[f"saving_{key}"]) for key in keys]
    bars = axes.bar([0, 1], savings, 0.5, color=COLOURS[:2])
    models = [verdict.details.get(f"model_{key}") for key in keys]
    labels = [f"{s:.3g}\n{m or ''}".strip() for s, m in zip(savings, models, strict=True)]
    axes.bar_label(bars, labels, padding=2)
    axes.set_xticks([0, 1], [f"past of {a}\non {b}" for a, b in (names, names[::-1])])
    axes.set(ylim=(0, 1.25 * max(savings) or 1), ylabel="bits saved per row")
    axes.set_title("What each one's past saves on the other")
    axes.grid(False, axis="x")
