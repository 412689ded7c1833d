"""Which figures a comparison calls for."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..results.metrics import METRIC_NAMES, decision_rate_curve, roc_curve
from . import charts
from .comparison import Block, Comparison, Entry, Estimate
from .labels import labels, settings_of
from .published import published_for
from .rankings import columns_of

_MOST_CURVES = 8
_MOST_PANELS = 12
_MOST_LINES = 32
_MOST_ROWS = 80


class Drawn(NamedTuple):
    """A figure, with the section that shows it and what its file is named after."""

    section: str
    subject: str
    caption: str
    figure: Figure


def figures(comparison: Comparison) -> Iterator[Drawn]:
    for block in comparison.blocks:
        yield from _overview(block)
    yield from _part_grids(comparison.finished)
    yield from _trends(comparison.finished)
    for block in comparison.blocks:
        for dataset in block.datasets:
            yield from _curves(block, dataset)


def _overview(block: Block) -> Iterator[Drawn]:
    methods = [m for m in block.methods if block.finished(m, block.datasets)][:_MOST_ROWS]
    if len(methods) < 2:
        return
    if len(block.datasets) > 1:
        columns = columns_of(block)
        shares = np.array(
            [
                [
                    np.mean([block.runs[m, d].metrics["auroc"] for d in on])
                    for on in columns.values()
                ]
                for m in methods
            ]
        )
        if len(columns) <= 2 * _MOST_PANELS:
            figure = charts.heat_map("AUROC (%)", methods, list(columns), shares)
            yield Drawn("leaderboard", "auroc", "AUROC. Blue is above chance, red below.", figure)
        return
    runs = [block.runs[method, block.datasets[0]] for method in methods]
    papers = [published_for(run.info) for run in runs]
    exact = [paper.figures if paper and not paper.differs else {} for paper in papers]
    figure = charts.interval_chart(
        methods,
        {name: [Estimate.of(run, m) for run in runs] for m, name in METRIC_NAMES.items()},
        {name: [row.get(m, np.nan) for row in exact] for m, name in METRIC_NAMES.items()},
    )
    caption = f"Each method on {block.datasets[0]}. The grey line is chance."
    yield Drawn("leaderboard", block.datasets[0], caption, figure)


def _curves(block: Block, dataset: str) -> Iterator[Drawn]:
    runs = {m: block.runs[m, dataset] for m in block.methods if block.finished(m, [dataset])}
    shown = sorted(runs, key=lambda method: method != block.baseline)[:_MOST_CURVES]
    curves = {
        method: (decision_rate_curve(run.margins, run.weights), roc_curve(run.margins, run.weights))
        for method, run in runs.items()
        if method in shown
    }
    if curves:
        cut = f": the baseline and the best {len(shown) - 1} others" * (len(runs) > len(shown))
        yield Drawn("curves", dataset, f"{dataset}{cut}", charts.curve_chart(dataset, curves))


def _part_grids(entries: list[Entry]) -> Iterator[Drawn]:
    """A heat map wherever causes and conditionals are crossed with all else the same."""
    parts = ("cause", "conditional")
    grids: dict[str, dict[str, dict[tuple[str, str], float]]] = defaultdict(dict)
    for _, dataset, run in entries:
        settings = settings_of(run.info, "method")
        if settings.keys() >= set(parts):
            others = [
                f"{k}={v}" for k, v in settings.items() if k in set(run.info.changed) - {*parts}
            ]
            cells = grids[", ".join(others)].setdefault(dataset, {})
            cells[settings["cause"], settings["conditional"]] = run.metrics["auroc"]
    for rest, by_dataset in grids.items():
        crossed = {name: cells for name, cells in by_dataset.items() if _is_crossed(cells)}
        if len(crossed) > 2:
            shared = set.intersection(*(set(cells) for cells in crossed.values()))
            mean = {
                cell: float(np.mean([cells[cell] for cells in crossed.values()]))
                for cell in next(iter(crossed.values()))
                if cell in shared
            }
            crossed = ({f"mean of {len(crossed)} data sets": mean} if mean else {}) | crossed
        for dataset, cells in crossed.items():
            causes, conditionals = (list(dict.fromkeys(side)) for side in zip(*cells, strict=True))
            shares = np.array([[cells.get((a, b), np.nan) for b in conditionals] for a in causes])
            subject = f"{dataset} ({rest})" if rest else dataset
            figure = charts.heat_map(f"AUROC (%): {subject}", causes, conditionals, shares)
            figure.axes[0].set(xlabel="conditional", ylabel="cause")
            yield Drawn("cause_x_conditional", subject, subject, figure)


def _is_crossed(cells: dict[tuple[str, str], float]) -> bool:
    causes, conditionals = (len(set(side)) for side in zip(*cells, strict=True))
    return min(causes, conditionals) > 1 and len(cells) >= 0.75 * causes * conditionals


def _trends(entries: list[Entry]) -> Iterator[Drawn]:
    """Lines for each numeric setting that takes three values or more with all else the same."""
    numeric = [
        key
        for entry in entries
        for key, value in entry.run.info.settings.items()
        if type(value) in (int, float)
        and key in entry.run.info.changed
        and not key.endswith("seed")
    ]
    for key in dict.fromkeys(numeric):
        lines: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            if type(entry.run.info.settings.get(key)) in (int, float):
                rest = [settings_of(entry.run.info, side, [key]) for side in ("method", "dataset")]
                lines[json.dumps(rest, sort_keys=True)].append(entry)
        runs = [entry.run for line in lines.values() if len(line) >= 3 for entry in line]
        infos = [run.info for run in runs]
        methods, datasets = labels(infos, "method", [key]), labels(infos, "dataset", [key])
        if runs and len(set(datasets)) <= _MOST_PANELS and len(set(methods)) <= _MOST_LINES:
            panels: dict[str, dict[str, dict[str, dict[float, Estimate]]]] = {}
            for metric in ("auroc", "accuracy"):
                panel = panels[METRIC_NAMES[metric]] = defaultdict(lambda: defaultdict(dict))
                for run, method, dataset in zip(runs, methods, datasets, strict=True):
                    panel[dataset][method][run.info.settings[key]] = Estimate.of(run, metric)
            yield Drawn("settings", key, f"Against {key}", charts.trend_chart(key, panels))
