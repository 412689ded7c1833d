"""Chooses the figures that a comparison calls for, and saves them. ``charts`` draws them."""

import base64
import json
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .._support.files import write_atomically
from ..results.identity import Role, role, select_settings
from ..results.labels import dataset_labels, method_labels
from ..results.leaderboard import split_perturbed
from ..results.metrics import USUAL_METRICS, MetricInfo
from . import charts
from .comparison import Comparison, ScoreMatrix
from .entry import Entry, Estimate, mean_metric
from .marks import legend, symbols
from .published import published_figures
from .rendering import render_all
from .stress import StressMatrix, stress_matrices
from .table import file_name, signed_points

# For each section: the figures that are saved, and those that the page shows.
_MAX_SAVED, _MAX_SHOWN = 100, 16
_MAX_CURVES = 8
_MAX_COLUMNS = 24
# Up to this many rows are all drawn. Of more, only the first are.
_MAX_ROWS, _FIRST_ROWS = 80, 25
# Limits for a figure against a setting.
_MAX_PANELS, _MAX_LINES, _MAX_HORIZONTAL = 12, 32, 6
_MIN_VALUES, _MIN_DOTS = 3, 8

# Entries by cause and conditional.
_Grid = dict[tuple[str, str], list[Entry]]


class _Plot(NamedTuple):
    """A figure that is not drawn yet. Its file is named after ``section`` and ``subject``.

    ``draw`` takes the ``width``.
    """

    section: str
    subject: str
    caption: str
    draw: Callable[..., Figure]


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
    plots, totals = _named_plots(comparison)
    images: dict[str, SectionImages] = defaultdict(SectionImages)
    images |= {section: SectionImages(total=total) for section, total in totals.items()}
    draws = [partial(plot.draw, width=comparison.spec.width) for plot in plots.values()]
    rendered = render_all(list(draws), track)
    pixels_per_inch = 130 if comparison.spec.width else 100  # Type for print is smaller.
    for (name, plot), files in zip(plots.items(), rendered, strict=True):
        write_atomically(folder / f"figures/{name}.png", files.png)
        write_atomically(folder / f"figures/{name}.pdf", files.pdf)
        if len(images[plot.section].shown) < _MAX_SHOWN:
            image = {"file": f"figures/{name}.pdf", "caption": plot.caption}
            image["png"] = base64.b64encode(files.png).decode()
            image["width"] = f"{pixels_per_inch * files.inches_wide:.0f}"
            images[plot.section].shown.append(image)
    return images


def draw_figures(comparison: Comparison) -> dict[str, Figure]:
    """The figures by the names of their files, without a suffix."""
    plots, _ = _named_plots(comparison)
    return {name: plot.draw(width=comparison.spec.width) for name, plot in plots.items()}


def _named_plots(comparison: Comparison) -> tuple[dict[str, _Plot], Counter[str]]:
    """The plots that are saved, by name, and the number of possible ones in each section."""
    plots: dict[str, _Plot] = {}
    totals: Counter[str] = Counter()
    for plot in _all_plots(comparison):
        totals[plot.section] += 1
        if totals[plot.section] <= _MAX_SAVED:
            name = file_name(f"{plot.section} {plot.subject}", "_")[:80].strip("_")
            while name in plots:
                name += f"_{len(plots)}"
            plots[name] = plot
    return plots, totals


def _all_plots(comparison: Comparison) -> Iterator[_Plot]:
    for matrix in comparison.matrices:
        yield from _leaderboard_plots(matrix)
    for stress in stress_matrices(comparison):
        yield from _stress_plots(stress)
    yield from _cause_conditional_plots(comparison.finished)
    ranked, perturbed = split_perturbed([e for e in comparison.candidates if not e.failed])
    yield from _setting_plots(comparison, [*comparison.tuning, *ranked])
    yield from _setting_plots(comparison, perturbed, "perturbation.")
    for matrix in comparison.matrices:
        yield from _curve_plots(matrix)
    yield from _reliability_plots(comparison)


def _scale(metric: MetricInfo) -> charts.Scale:
    unit = "%" if metric.is_share else metric.unit
    label = f"{metric.title} ({unit})" if unit else metric.title
    return charts.Scale(label, metric.scale, metric.chance)


def _drawable(entry: Entry, metric: str) -> Estimate:
    """An estimate with NaN, which is not drawn, in place of infinity."""
    return Estimate(*(v if math.isfinite(v) else math.nan for v in entry.estimate(metric)))


def _heat_cell(
    entries: list[Entry], metric: MetricInfo = USUAL_METRICS["auroc"], detail: str = ""
) -> charts.HeatCell:
    """The mean of some entries. Only a share with a chance level of a half is coloured."""
    value, shade = mean_metric(entries, metric.name), 0.5
    if metric.is_share and metric.chance == 0.5 and not math.isnan(value):
        shade += metric.sign * (value - 0.5)
    return charts.HeatCell(shade, metric.format(value) + symbols(entries), detail)


def _heat_map(
    title: str, cells: charts.HeatCells, axis_names: tuple[str, str] = ("", "")
) -> Callable[..., Figure]:
    """A heat map with its marks explained under it."""
    marks = legend("".join(cell.text for cell in cells.values()))
    below = f"{axis_names[1]}  ({marks})".strip() if marks else axis_names[1]
    return partial(charts.heat_map, title, cells, (axis_names[0], below))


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
        metric = matrix.first_metric
        cells = {
            (method, name): _heat_cell(matrix.finished(method, datasets), metric)
            for method in methods
            for name, datasets in columns.items()
        }
        is_coloured = any(cell.shade != 0.5 for cell in cells.values())
        colours = " Blue is better than chance, red worse." if is_coloured else ""
        draw = _heat_map(_scale(metric).label, cells)
        yield _Plot("leaderboard", metric.name, f"{metric.heading}.{colours}{note}", draw)
        return
    (dataset,) = matrix.datasets
    entries = [matrix.cells[method, dataset] for method in methods]
    papers = [published_figures(entry.info) for entry in entries]
    scales = {name: _scale(metric) for name, metric in matrix.metrics.items()}
    draw = partial(
        charts.interval_chart,
        [entry.caption for entry in entries],
        {scale: [_drawable(entry, m) for entry in entries] for m, scale in scales.items()},
        {scale: [paper.get(m, np.nan) for paper in papers] for m, scale in scales.items()},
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
            cells[method, name] = _heat_cell([entry], detail=detail)
    caption = (
        f"AUROC on {matrix.dataset}, and under it the change from unperturbed data with its 95% "
        "interval. Blue is above chance, red below."
    )
    if len(methods) < len(matrix.methods) or len(matrix.perturbations) > _MAX_COLUMNS:
        caption += " The tables have more rows or columns."
    if cells:
        draw = _heat_map(f"AUROC (%) on {matrix.dataset}", cells, ("", "perturbation"))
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
            cells = {key: _heat_cell(own) for key, own in grid.items()}
            subject = f"{dataset} ({others})" if others else dataset
            draw = _heat_map(f"AUROC (%): {subject}", cells, parts)
            yield _Plot("cause_x_conditional", subject, subject, draw)


def _is_crossed(grid: _Grid) -> bool:
    causes, conditionals = (len(set(side)) for side in zip(*grid, strict=True))
    return min(causes, conditionals) > 1 and len(grid) >= 0.75 * causes * conditionals


def _setting_plots(
    comparison: Comparison, entries: list[Entry], prefix: str = ""
) -> Iterator[_Plot]:
    """The metrics against each numeric setting that varies and starts with ``prefix``.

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
        lines = _labelled(on_lines, key, [key])
        lines_suffice = bool(lines) and len(off_lines) < _MIN_DOTS
        enough_dots = len(values) >= _MIN_VALUES and len(having) >= _MIN_DOTS
        dots = _labelled(having, key, keys) if enough_dots and not lines_suffice else []
        if not (points := dots or lines):
            continue
        caption = f"Against {key}"
        if dots:
            caption += ": a dot for each run, while other settings vary too"
        horizontal, left_out = _horizontal_lines(comparison, points, key)
        if horizontal:
            caption += (
                ". A horizontal line is a method for which it does not vary, with its interval on "
                "the right"
            )
            caption += f"; {left_out:,} more are left out." if left_out else "."
        panels = _setting_panels(comparison, [*points, *horizontal])
        chosen = _setting_panels(comparison, [point for point in points if point.entry.is_chosen])
        draw = partial(charts.setting_chart, key, panels, not dots, chosen=chosen)
        yield _Plot("settings", key, caption, draw)


def _is_number(entry: Entry, key: str) -> bool:
    """Whether the entry has a number for a setting. A mean over data sets has only its method's."""
    if entry.mean_of and role(key) != "method":
        return False
    return type(entry.info.settings.get(key)) in (int, float)


def _entries_on_lines(entries: list[Entry], key: str) -> list[Entry]:
    lines: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        # A spec's row is one line in all panels, as only its chosen setting may have been tested.
        sides: list[Role] = ["method"]
        if not entry.settings or role(key) != "method":
            sides.append("dataset")
        others = [select_settings(entry.info, side, [key]) for side in sides]
        row = entry.method if entry.settings else entry.info.label
        lines[json.dumps([others, row, entry.info.code_version], sort_keys=True)].append(entry)
    return [
        entry
        for line in lines.values()
        if len({entry.info.settings[key] for entry in line}) >= _MIN_VALUES
        for entry in line
    ]


class _Point(NamedTuple):
    """An entry in a figure against a setting. ``value`` is None for a horizontal line."""

    entry: Entry
    line: str
    panel: str
    value: float | None


def _labelled(entries: list[Entry], key: str, without: list[str]) -> list[_Point]:
    """The entries with their lines and panels, or none if there are too many to draw."""
    infos = [entry.info for entry in entries]
    labels = method_labels(infos, without)
    panels = [entry.dataset for entry in entries]
    if any(role(name) == "dataset" for name in without):
        labelled = zip(entries, dataset_labels(infos, without), strict=True)
        panels = [entry.dataset if entry.mean_of else label for entry, label in labelled]
    lines_of_row = Counter(
        row for row, _ in {(e.method, own) for e, own in zip(entries, labels, strict=True)}
    )
    points = []
    for entry, line, panel in zip(entries, labels, panels, strict=True):
        if entry.settings:
            line = entry.method if lines_of_row[entry.method] == 1 else f"{entry.method}: {line}"
        line += entry.caption.removeprefix(entry.method)
        points.append(_Point(entry, line, panel, entry.info.settings[key]))
    if len(set(panels)) > _MAX_PANELS or len({point.line for point in points}) > _MAX_LINES:
        return []
    return points


def _horizontal_lines(
    comparison: Comparison, points: list[_Point], key: str
) -> tuple[list[_Point], int]:
    """The first of the rows that are on no line, and the number of the others."""
    panels = {point.entry.dataset: point.panel for point in points}
    if role(key) != "method" or len(panels) != len(set(panels.values())):
        return [], 0
    drawn, lines = {p.entry.method for p in points}, {p.line for p in points}
    shown = {(entry.method, entry.settings) for entry in comparison.entries}
    # The panel's title says where a choice was made, so that a row keeps one name and colour.
    entries = [
        replace(e, used_for_choice=False)
        for e in [*comparison.best_first, *comparison.tuning]
        if not e.failed and e.dataset in panels and (e.method, e.settings) in shown
    ]
    rows = list(dict.fromkeys(entry.method for entry in entries if entry.method not in drawn))
    horizontal = [
        _Point(
            e,
            f"{e.caption} (no {key})" if e.caption in lines else e.caption,
            panels[e.dataset],
            None,
        )
        for e in entries
        if e.method in rows[:_MAX_HORIZONTAL]
    ]
    return horizontal, len(rows[_MAX_HORIZONTAL:])


def _setting_panels(comparison: Comparison, points: list[_Point]) -> charts.Panels:
    """The lines by metric, data set and method. AUDRC is drawn only if a spec asks for it."""
    used = {entry.dataset for entry in comparison.entries if entry.used_for_choice}
    panels: Any = {}
    for name, metric in comparison.metrics.items():
        if name != "audrc" or comparison.spec.metrics:
            panels[_scale(metric)] = defaultdict(lambda: defaultdict(list))
            lines = panels[_scale(metric)]
            for entry, line, panel, value in points:
                if entry.mean_of or (entry.dataset in used and entry.dataset == panel):
                    panel += " (used for the choice)"
                lines[panel][line].append((value, _drawable(entry, name)))
    return panels
