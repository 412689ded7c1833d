"""Which figures a comparison calls for. None is drawn until it is asked for."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .._support.drawing import render_figure
from ..results.metrics import METRIC_NAMES, decision_rate_curve, roc_curve
from . import charts
from .comparison import Block, Comparison, Entry, Estimate, columns_of, mean_of
from .labels import settings_of
from .published import published_for
from .reliability import reliability_figure
from .trends import trends

_MOST_CURVES = 8
_MOST_COLUMNS = 24
# Up to this many rows are all drawn. Of more, the leaders are.
_MOST_ROWS, _LEADING_ROWS = 80, 25


class Drawn(NamedTuple):
    """A figure, with the section that shows it and what its file is named after."""

    section: str
    subject: str
    caption: str
    figure: Figure


class Planned(NamedTuple):
    """Like ``Drawn``, before the drawing. Save its figure before the next one is drawn."""

    section: str
    subject: str
    caption: str
    draw: Callable[[], Figure]
    png: Callable[[Figure], bytes] = partial(render_figure, suffix="png")


def figures(comparison: Comparison) -> Iterator[Drawn]:
    """Figures to keep: no two share a frame."""
    for section, subject, caption, draw, _ in planned(comparison, share_frames=False):
        yield Drawn(section, subject, caption, draw())


def planned(comparison: Comparison, share_frames: bool = True) -> Iterator[Planned]:
    for block in comparison.blocks:
        yield from _overview(block)
    yield from _part_grids(comparison.finished)
    for key, caption, draw in trends(comparison.finished):
        yield Planned("settings", key, caption, draw)
    frame = cache(charts.CurveChart) if share_frames else charts.CurveChart
    for block in comparison.blocks:
        for dataset in block.datasets:
            yield from _curves(block, dataset, frame)
    for dataset, entries in comparison.ranked.items():
        yield from _reliability(dataset, entries)


def _overview(block: Block) -> Iterator[Planned]:
    finished = [method for method in block.methods if block.finished(method, block.datasets)]
    methods = finished if len(finished) <= _MOST_ROWS else finished[:_LEADING_ROWS]
    cut = f" The first {len(methods)} of {len(finished):,} rows." * (methods != finished)
    if len(methods) < 2:
        return
    if len(block.datasets) > 1:
        columns = columns_of(block)
        shares, fitted = np.array(
            [
                [(mean_of(block.finished(m, on), "auroc"), block.is_fitted(m, on)) for m in methods]
                for on in columns.values()
            ]
        ).T
        if len(columns) <= _MOST_COLUMNS:
            draw = partial(charts.heat_map, "AUROC (%)", methods, list(columns), shares, fitted)
            caption = f"AUROC. Blue is above chance, red below.{cut}"
            yield Planned("leaderboard", "auroc", caption, draw)
        return
    dataset = block.datasets[0]
    entries = [Entry(method, dataset, block.runs[method, dataset]) for method in methods]
    papers = [published_for(entry.run.info) for entry in entries]
    exact = [paper.figures if paper and not paper.differs else {} for paper in papers]
    draw = partial(
        charts.interval_chart,
        [entry.marked for entry in entries],
        {name: [Estimate.of(e.run, m) for e in entries] for m, name in METRIC_NAMES.items()},
        {name: [row.get(m, np.nan) for row in exact] for m, name in METRIC_NAMES.items()},
    )
    caption = f"Each method on {dataset}. The grey line is chance.{cut}"
    yield Planned("leaderboard", dataset, caption, draw)


def _curves(
    block: Block, dataset: str, frame: Callable[[Any], charts.CurveChart]
) -> Iterator[Planned]:
    entries = [entry for entry in block.entries(dataset) if not entry.run.failed]
    chosen = sorted(entries, key=lambda entry: entry.method != block.baseline)[:_MOST_CURVES]
    shown = [entry for entry in entries if entry in chosen]
    chart = cache(lambda: frame(tuple(entry.marked for entry in shown)))

    def draw() -> Figure:
        scores = [(entry.run.margins, entry.run.weights) for entry in shown]
        return chart().show(dataset, [(decision_rate_curve(*s), roc_curve(*s)) for s in scores])

    if shown:
        cut = f": the baseline and the best {len(shown) - 1} others" * (len(entries) > len(shown))
        yield Planned("curves", dataset, f"{dataset}{cut}", draw, lambda _: chart().png())


def _reliability(dataset: str, entries: list[Entry]) -> Iterator[Planned]:
    stating = [entry for entry in entries if entry.run.info.log_odds]
    curves = {e.marked: (e.run.margins, e.run.weights) for e in stating[:_MOST_CURVES]}
    if curves:
        cut = f", the first {len(curves)} of {len(stating):,} rows" * (len(stating) > len(curves))
        caption = f"{dataset}{cut}. Below the diagonal, a method claims more than it delivers."
        yield Planned("probabilities", dataset, caption, partial(reliability_figure, curves))


def _part_grids(entries: list[Entry]) -> Iterator[Planned]:
    """A heat map wherever causes and conditionals are crossed with all else the same."""
    parts = ("cause", "conditional")
    # Each cell has its AUROC, and 1 if it was fitted on the data.
    grids: dict[str, dict[str, dict[tuple[str, str], Any]]] = defaultdict(dict)
    for _, dataset, run in entries:
        settings = settings_of(run.info, "method")
        if settings.keys() >= set(parts):
            changed = set(run.info.changed) - set(parts)
            others = [f"{key}={value}" for key, value in settings.items() if key in changed]
            cells = grids[", ".join(others)].setdefault(dataset, {})
            cell = settings["cause"], settings["conditional"]
            cells[cell] = run.metrics["auroc"], run.info.in_sample
    for rest, by_dataset in grids.items():
        crossed = {name: cells for name, cells in by_dataset.items() if _is_crossed(cells)}
        if len(crossed) > 2:
            shared = set.intersection(*(set(cells) for cells in crossed.values()))
            mean = {
                cell: np.mean([cells[cell] for cells in crossed.values()], axis=0)
                for cell in next(iter(crossed.values()))
                if cell in shared
            }
            crossed = ({f"mean of {len(crossed)} data sets": mean} if mean else {}) | crossed
        for dataset, cells in crossed.items():
            causes, conditionals = (list(dict.fromkeys(side)) for side in zip(*cells, strict=True))
            shares, fitted = np.array(
                [[cells.get((a, b), (np.nan, 0)) for a in causes] for b in conditionals]
            ).T
            subject = f"{dataset} ({rest})" if rest else dataset
            title = f"AUROC (%): {subject}"
            draw = partial(charts.heat_map, title, causes, conditionals, shares, fitted, parts)
            yield Planned("cause_x_conditional", subject, subject, draw)


def _is_crossed(cells: dict[tuple[str, str], Any]) -> bool:
    causes, conditionals = (len(set(side)) for side in zip(*cells, strict=True))
    return min(causes, conditionals) > 1 and len(cells) >= 0.75 * causes * conditionals
