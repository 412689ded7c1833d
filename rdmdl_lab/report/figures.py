"""Chooses the figures that a comparison calls for, and saves them. ``charts`` draws them."""

import base64
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .._support.files import write_atomically
from ..results.identity import select_settings
from ..results.labels import dataset_labels, method_labels
from ..results.metrics import METRIC_NAMES
from . import charts
from .comparison import Comparison, ScoreMatrix
from .entry import Entry, mean_metric
from .published import published_figures
from .rendering import render_all
from .stress import StressMatrix, stress_matrices
from .table import signed_points

# For each section: the figures that are saved, and those that the page shows.
_MAX_SAVED, _MAX_SHOWN = 100, 16
_MAX_CURVES = 8
_MAX_COLUMNS = 24
# Up to this many rows are all drawn. Of more, only the first are.
_MAX_ROWS, _FIRST_ROWS = 80, 25
# Limits for a figure against a setting.
_MAX_PANELS, _MAX_LINES = 12, 32
_MIN_VALUES, _MIN_DOTS = 3, 8

# Entries by cause and conditional.
_Grid = dict[tuple[str, str], list[Entry]]


class _Plot(NamedTuple):
    """A figure that is not drawn yet. Its file is named after ``section`` and ``subject``."""

    section: str
    subject: str
    caption: str
    draw: Callable[[], Figure]


@dataclass
class SectionImages:
    """The images that the page shows in a section, out of ``total`` possible ones."""

    shown: list[dict[str, str]] = field(default_factory=list)
    total: int = 0

    @property
    def omitted(self) -> str:
        if len(self.shown) == self.total:
            return ""
        saved = "them all" if self.total <= _MAX_SAVED else f"the first {_MAX_SAVED}"
        return f"These are {len(self.shown)} of {self.total:,} figures; figures/ has {saved}."


def write_figures(
    comparison: Comparison, folder: Path, track: Callable[[list], Iterable]
) -> dict[str, SectionImages]:
    """Save PNGs and PDFs in ``folder/figures``, and return the page's images by section."""
    images: dict[str, SectionImages] = defaultdict(SectionImages)
    plots: dict[str, _Plot] = {}
    for plot in _all_plots(comparison):
        images[plot.section].total += 1
        if images[plot.section].total <= _MAX_SAVED:
            words = f"{plot.section} {plot.subject}".lower()
            name = re.sub(r"[^a-z0-9]+", "_", words)[:80].strip("_")
            while name in plots:
                name += f"_{len(plots)}"
            plots[name] = plot
    rendered = render_all([plot.draw for plot in plots.values()], track)
    for (name, plot), files in zip(plots.items(), rendered, strict=True):
        write_atomically(folder / f"figures/{name}.png", files.png)
        write_atomically(folder / f"figures/{name}.pdf", files.pdf)
        if len(images[plot.section].shown) < _MAX_SHOWN:
            image = {"file": f"figures/{name}.pdf", "caption": plot.caption}
            image["png"] = base64.b64encode(files.png).decode()
            image["width"] = f"{100 * files.inches_wide:.0f}"
            images[plot.section].shown.append(image)
    return images


def _all_plots(comparison: Comparison) -> Iterator[_Plot]:
    for matrix in comparison.matrices:
        yield from _leaderboard_plots(matrix)
    for stress in stress_matrices(comparison):
        yield from _stress_plots(stress)
    yield from _cause_conditional_plots(comparison.finished)
    yield from _setting_plots(comparison.finished)
    yield from _setting_plots(
        [entry for entry in comparison.perturbed if not entry.failed], "perturbation."
    )
    for matrix in comparison.matrices:
        yield from _curve_plots(matrix)
    yield from _reliability_plots(comparison)


def _leaderboard_plots(matrix: ScoreMatrix) -> Iterator[_Plot]:
    methods = [method for method in matrix.methods if matrix.finished(method, matrix.datasets)]
    note = ""
    if len(methods) > _MAX_ROWS:
        note = f" The first {_FIRST_ROWS} of {len(methods):,} rows."
        methods = methods[:_FIRST_ROWS]
    columns = matrix.columns
    if len(methods) < 2 or len(columns) > _MAX_COLUMNS:
        return
    if len(columns) > 1:
        cells = {
            (method, name): charts.HeatCell(
                mean_metric(matrix.finished(method, datasets), "auroc"),
                matrix.in_sample(method, datasets),
            )
            for method in methods
            for name, datasets in columns.items()
        }
        caption = f"AUROC. Blue is above chance, red below.{note}"
        yield _Plot("leaderboard", "auroc", caption, partial(charts.heat_map, "AUROC (%)", cells))
        return
    (dataset,) = matrix.datasets
    entries = [matrix.cells[method, dataset] for method in methods]
    papers = [published_figures(entry.info) for entry in entries]
    draw = partial(
        charts.interval_chart,
        [entry.caption for entry in entries],
        {name: [entry.estimate(m) for entry in entries] for m, name in METRIC_NAMES.items()},
        {name: [paper.get(m, np.nan) for paper in papers] for m, name in METRIC_NAMES.items()},
    )
    caption = f"Each method on {dataset}. The grey line is chance.{note}"
    yield _Plot("leaderboard", dataset, caption, draw)


def _stress_plots(matrix: StressMatrix) -> Iterator[_Plot]:
    cells: charts.HeatCells = {}
    methods = matrix.methods[:_MAX_ROWS]
    for name in matrix.perturbations[:_MAX_COLUMNS]:
        for method in methods:
            entry = matrix.cells.get((method, name))
            if entry is None or entry.failed:
                continue
            detail = ""
            if change := matrix.change(method, name, "auroc"):
                detail = "{} [{}, {}]".format(*map(signed_points, change))
            score = entry.metrics["auroc"]
            cells[method, name] = charts.HeatCell(score, matrix.in_sample(method), detail)
    caption = (
        f"AUROC on {matrix.dataset}, and under it the change from unperturbed data with its 95% "
        "interval. Blue is above chance, red below."
    )
    if len(methods) < len(matrix.methods) or len(matrix.perturbations) > _MAX_COLUMNS:
        caption += " The tables have more rows or columns."
    if cells:
        title = f"AUROC (%) on {matrix.dataset}"
        draw = partial(charts.heat_map, title, cells, ("", "perturbation"))
        yield _Plot("stress", matrix.dataset, caption, draw)


def _curve_plots(matrix: ScoreMatrix) -> Iterator[_Plot]:
    for dataset in matrix.datasets:
        entries = [entry for entry in matrix.entries(dataset) if not entry.failed]
        chosen = sorted(entries, key=lambda entry: entry.method != matrix.baseline)[:_MAX_CURVES]
        scores = {e.caption: (e.margins, e.weights) for e in entries if e in chosen}
        caption = dataset
        if len(chosen) < len(entries):
            caption += f": the baseline and the best {len(chosen) - 1} others"
        if any(len(entry.runs) > 1 for entry in chosen):
            caption += " (all seeds pooled)"
        if scores:
            yield _Plot("curves", dataset, caption, partial(charts.curve_chart, dataset, scores))


def _reliability_plots(comparison: Comparison) -> Iterator[_Plot]:
    for dataset, entries in comparison.by_dataset.items():
        entries = [entry for entry in entries if entry.info.log_odds]
        scores = {e.caption: (e.margins, e.weights) for e in entries[:_MAX_CURVES]}
        caption = dataset
        if len(scores) < len(entries):
            caption += f", the first {len(scores)} of {len(entries):,} rows"
        if scores:
            caption += ". Below the diagonal, a method is overconfident."
            yield _Plot(
                "probabilities", dataset, caption, partial(charts.reliability_chart, scores)
            )


def _cause_conditional_plots(entries: list[Entry]) -> Iterator[_Plot]:
    """A heat map wherever causes and conditionals are crossed with all other settings equal."""
    parts = ("cause", "conditional")
    # The entries in each cell, by the other settings and then by data set.
    grids: dict[str, dict[str, _Grid]] = defaultdict(dict)
    for entry in entries:
        settings = select_settings(entry.info, "method")
        if settings.keys() >= set(parts):
            changed = set(entry.info.changed) - set(parts)
            words = [f"{key}={settings[key]}" for key in settings if key in changed]
            if entry.info.label:
                words.insert(0, entry.info.label)
            grid = grids[", ".join(words)].setdefault(entry.dataset, defaultdict(list))
            grid[settings["cause"], settings["conditional"]].append(entry)
    for others, by_dataset in grids.items():
        crossed = {dataset: grid for dataset, grid in by_dataset.items() if _is_crossed(grid)}
        if len(crossed) > 2:
            first, *rest = each = list(crossed.values())
            common = [key for key in first if all(key in grid for grid in rest)]
            mean = {key: [entry for grid in each for entry in grid[key]] for key in common}
            crossed = {f"mean of {len(each)} data sets": mean} | crossed
        for dataset, grid in crossed.items():
            # A cell cannot show two versions of a plugin's code.
            if not grid or any(len({entry.method for entry in own}) > 1 for own in grid.values()):
                continue
            cells = {
                key: charts.HeatCell(mean_metric(own, "auroc"), any(e.in_sample for e in own))
                for key, own in grid.items()
            }
            subject = f"{dataset} ({others})" if others else dataset
            draw = partial(charts.heat_map, f"AUROC (%): {subject}", cells, parts)
            yield _Plot("cause_x_conditional", subject, subject, draw)


def _is_crossed(grid: _Grid) -> bool:
    causes, conditionals = (len(set(side)) for side in zip(*grid, strict=True))
    return min(causes, conditionals) > 1 and len(grid) >= 0.75 * causes * conditionals


def _setting_plots(entries: list[Entry], prefix: str = "") -> Iterator[_Plot]:
    """AUROC and accuracy against each numeric setting that varies and starts with ``prefix``.

    A setting gets lines where it takes three values or more with all else equal. A search varies
    several settings at once and leaves few such lines, so it gets a scatter plot.
    """
    changed = (key for entry in entries for key in entry.info.changed if _is_number(entry, key))
    keys = [key for key in dict.fromkeys(changed) if not key.endswith("seed")]
    for key in keys:
        if not key.startswith(prefix):
            continue
        having = [entry for entry in entries if _is_number(entry, key)]
        on_lines = _entries_on_lines(having, key)
        values = {entry.info.settings[key] for entry in having}
        off_lines = values - {entry.info.settings[key] for entry in on_lines}
        lines = _setting_panels(on_lines, key, [key])
        lines_suffice = bool(lines) and len(off_lines) < _MIN_DOTS
        enough_dots = len(values) >= _MIN_VALUES and len(having) >= _MIN_DOTS
        if enough_dots and not lines_suffice and (dots := _setting_panels(having, key, keys)):
            caption = f"Against {key}: a dot for each run, while other settings vary too"
            yield _Plot("settings", key, caption, partial(charts.setting_chart, key, dots, False))
        elif lines:
            draw = partial(charts.setting_chart, key, lines, True)
            yield _Plot("settings", key, f"Against {key}", draw)


def _is_number(entry: Entry, key: str) -> bool:
    return type(entry.info.settings.get(key)) in (int, float)


def _entries_on_lines(entries: list[Entry], key: str) -> list[Entry]:
    lines: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        others = [select_settings(entry.info, side, [key]) for side in ("method", "dataset")]
        lines[
            json.dumps([others, entry.info.label, entry.info.code_version], sort_keys=True)
        ].append(entry)
    return [entry for line in lines.values() if len(line) >= _MIN_VALUES for entry in line]


def _setting_panels(entries: list[Entry], key: str, without: list[str]) -> charts.Panels:
    """The points by metric, data set and method, or nothing if there are too many to draw."""
    infos = [entry.info for entry in entries]
    methods = method_labels(infos, without)
    datasets = dataset_labels(infos, without)
    if len(set(datasets)) > _MAX_PANELS or len(set(methods)) > _MAX_LINES:
        return {}
    panels: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for entry, method, dataset in zip(entries, methods, datasets, strict=True):
        if entry.in_sample:
            method += " (fitted on this data)"
        for metric in ("auroc", "accuracy"):
            point = entry.info.settings[key], entry.estimate(metric)
            panels[METRIC_NAMES[metric]][dataset][method].append(point)
    return panels
