"""The table that a run or a sweep prints when it ends."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from .._support.terminal import count, output
from ..results.grouping import metric_infos
from ..results.metrics import USUAL_METRICS, MetricInfo
from .best_row import BestRow, cross_validate_best
from .comparison import Comparison, ScoreMatrix
from .entry import Entry, mean_metric, seed_spread
from .marks import explain, symbols
from .published import published_figures
from .rankings import COUNTERS, IRREGULAR_NOTE, is_transposed
from .stress import UNPERTURBED, StressMatrix, findings, stress_matrices
from .table import percent, signed_points, truncate

Column = TypeVar("Column")

# More results than this, on several data sets, are printed as a matrix and not as a list.
_MAX_LIST_ROWS = 16
# Widths in characters.
_LABEL_WIDTH = 19
_NUMBER_WIDTH = len("100.0")
_SCORES_WIDTH = 26
_INTERVAL_WIDTH = len("100.0 10–20  ")
_SPREAD_WIDTH = len(" ±10.0")

_VALIDATED = "best, cross-validated"
_VALIDATED_NOTE = (
    "Best, cross-validated: of {} above, the best is selected on some pairs and tested on others."
)


def print_comparison(comparison: Comparison) -> None:
    console = output()
    for table in _leaderboards(comparison, console.width):
        console.print(table)
    for matrix in stress_matrices(comparison):
        if comparison.entries:
            console.print()
        for table in _stress_tables(matrix, console.width):
            console.print(table)
        for metric in comparison.metrics.values():
            if metric.name not in USUAL_METRICS:
                console.print(*_stress_metric_tables(matrix, metric, console.width))
        for text in truncate(findings(matrix)):
            console.print(Text(f"• {text}"), width=min(console.width, 100))
    for warning in [*comparison.notes, *comparison.warnings, *comparison.interval_warnings()]:
        console.print(Text(warning, "dim"))


def _leaderboards(comparison: Comparison, width: int) -> Iterator[Group]:
    # Unless a spec chooses the metrics, there are also those that have no interval.
    metrics = comparison.metrics if comparison.spec.metrics else metric_infos(comparison.runs)
    is_selected = comparison.selects_best
    if comparison.is_irregular:
        yield _list_table(comparison.best_first, metrics, {}, width, IRREGULAR_NOTE)
        return
    for matrix in comparison.matrices:
        if len(matrix.datasets) == 1 or len(matrix.cells) <= _MAX_LIST_ROWS:
            entries = [entry for dataset in matrix.datasets for entry in matrix.entries(dataset)]
            columns = {dataset: [dataset] for dataset in matrix.datasets}
            best = _validated_rows(matrix, columns) if is_selected else {}
            yield _list_table(entries, metrics, best, width)
        elif comparison.spec.metrics:
            for metric in metrics.values():
                yield from _metric_tables(matrix, metric, width)
        else:
            yield from _matrix_tables(matrix, is_selected, width)
            for metric in _plugin_metrics(metrics):
                yield from _metric_tables(matrix, metric, width)


def _validated_rows(matrix: ScoreMatrix, columns: dict[str, list[str]]) -> dict[str, BestRow]:
    rows = {name: cross_validate_best(matrix, datasets) for name, datasets in columns.items()}
    return {name: best for name, best in rows.items() if best and best.validated}


def _validated_scores(best: BestRow) -> dict[str, str]:
    assert best.validated
    return {"auroc": percent(best.validated.auroc), "accuracy": percent(best.validated.accuracy)}


def _framed(title: str, table: Table | Group, notes: list[str]) -> Group:
    """The table under its title and above its notes, which may be wider than it."""
    above = [Text(title, "bold")] if title else []
    return Group(*above, table, *(Text(note, "dim") for note in notes))


def _new_table(labels: list[str], numbers: list[str]) -> Table:
    """An empty table with these label columns and number columns."""
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    for name in labels:
        table.add_column(Text(name), overflow="fold")
    for name in numbers:
        table.add_column(Text(name), justify="right", no_wrap=True)
    return table


def _footnotes(
    entries: Sequence[Entry], best: dict[str, BestRow], shown: int, rows: int
) -> list[str]:
    """What the marks in a table mean, and what it leaves out."""
    notes = []
    if shown < rows:
        notes.append(f"The first {shown} of {rows:,} rows; the report has them all.")
    if best:
        sizes = {row.rows for row in best.values()}
        among = f"the {min(sizes):,} rows" if len(sizes) == 1 else "the rows"
        notes.append(_VALIDATED_NOTE.format(among))
        if any(row.in_sample_rows for row in best.values()):
            notes[-1] += " Rows that were fitted on the data are left out."
    seeds = sorted({len(entry.runs) for entry in entries})
    if seeds[-1] > 1:
        how_many = seeds[-1] if len(seeds) == 1 else f"up to {seeds[-1]}"
        notes.append(f"Scores are means over {how_many} seeds, ± their standard deviation.")
    return notes + explain(symbols(entries))


def _list_table(
    everyone: list[Entry],
    metrics: dict[str, MetricInfo],
    best: dict[str, BestRow],
    width: int,
    *notes: str,
) -> Group:
    """A row for each result, and after each data set's the cross-validated score of their best."""
    usual = [name for name in metrics if name in USUAL_METRICS]
    entries = truncate(everyone)
    several_datasets = len({entry.dataset for entry in everyone}) > 1
    heading, methods = _shorten_methods([entry.method for entry in entries], entries)
    labels = ["data set", heading] if several_datasets else [heading]
    extra = _extra_columns(entries, everyone, metrics)
    room = width - _LABEL_WIDTH * len(labels)
    if any(len(entry.runs) > 1 for entry in entries):
        room -= len(usual) * _SPREAD_WIDTH
    widths = {name: 2 + max(map(len, [name, *cells])) for name, cells in extra.items()}
    extra_width = sum(widths.values())
    # Columns that do not fit go into further tables, since a number must never be cut.
    beside = extra if room - extra_width >= _SCORES_WIDTH else {}
    with_intervals = room - (extra_width if beside else 0) >= _INTERVAL_WIDTH * len(usual) - 1

    units = "In %, with 95% bootstrap intervals." if with_intervals else "In %."
    units += "".join(f" {metric.note}" for metric in _plugin_metrics(metrics) if metric.note)
    if extra.keys().isdisjoint(COUNTERS) and not any(entry.failed for entry in everyone):
        units += " No pair failed or was undecided."
    footnotes = [units, *_footnotes(everyone, best, len(entries), len(everyone)), *notes]
    title = "" if several_datasets else _describe_dataset(everyone)
    table = _new_table(labels, [*(metrics[name].title for name in usual), *beside])
    parts = _split_columns(widths, width - _LABEL_WIDTH * len(labels) - 4)
    below = [_new_table(labels, part) for part in parts]
    # Numbers then line up whether or not an interval follows them.
    for column in table.columns[len(labels) :][: len(usual)]:
        column.justify = "left"

    for index, entry in enumerate(entries):
        method = f"{methods[entry.method]} {symbols([entry])}".strip()
        names = [entry.dataset, method] if several_datasets else [method]
        for other, part in zip(below, parts, strict=True):
            other.add_row(*names, *(extra[name][index] for name in part))
        table.add_row(
            *names,
            *(_metric_text(entry, metric, with_intervals) for metric in usual),
            *(column[index] for column in beside.values()),
        )
        is_last = all(other.dataset != entry.dataset for other in entries[index + 1 :])
        if is_last and entry.dataset in best:
            own = _validated_scores(best[entry.dataset])
            scores = [own.get(name, "").rjust(_NUMBER_WIDTH) for name in usual]
            names = [entry.dataset, _VALIDATED] if several_datasets else [_VALIDATED]
            table.add_row(*names, *scores, style="italic")
    return _framed(title, table if beside == extra else Group(table, *below), footnotes)


def _shorten_methods(methods: list[str], entries: Iterable[Entry]) -> tuple[str, dict[str, str]]:
    """The heading and the rows' labels. If all are variants of one method, it is the heading."""
    parts = {method: method.partition(", ") for method in methods}
    names = {name for name, _, _ in parts.values()}
    are_variants = len(parts) > 1 and len(names) == 1 and all(rest for *_, rest in parts.values())
    if are_variants and not any(entry.settings for entry in entries):
        return f"{names.pop()} with", {method: rest for method, (_, _, rest) in parts.items()}
    return "method", {method: method for method in methods}


def _extra_columns(
    entries: list[Entry], everyone: list[Entry], metrics: dict[str, MetricInfo]
) -> dict[str, list[str]]:
    """The columns that are shown only if they have something to say."""
    columns = {
        metric.title: [_plugin_metric_text(entry, metric) for entry in entries]
        for metric in _plugin_metrics(metrics)
    }
    if len({len(entry.runs) for entry in entries}) > 1:
        columns["seeds"] = [str(len(entry.runs)) for entry in entries]
    for counter in COUNTERS:
        if any(entry.metrics.get(counter) for entry in everyone):
            columns[counter] = [str(entry.metrics.get(counter, "")) for entry in entries]
    papers = [published_figures(entry.info) for entry in entries]
    columns["published"] = [
        " / ".join(str(paper[name]) for name in metrics if name in paper) for paper in papers
    ]
    return {name: cells for name, cells in columns.items() if any(cells)}


def _plugin_metrics(metrics: dict[str, MetricInfo]) -> list[MetricInfo]:
    return [metric for name, metric in metrics.items() if name not in USUAL_METRICS]


def _plugin_metric_text(entry: Entry, metric: MetricInfo) -> str:
    if entry.failed or metric.name not in entry.run.metrics:
        return ""
    text = metric.format(entry.mean(metric.name))
    if metric.is_chosen:
        text += _spread_text([entry], metric.name)
        _, low, high = entry.estimate(metric.name)
        if metric.is_share and not math.isnan(low):
            text += f" {100 * low:2.0f}–{100 * high:2.0f}"
        elif not math.isnan(low):
            text += f" [{metric.format(low)}, {metric.format(high)}]"
    return text


def _describe_dataset(entries: list[Entry]) -> str:
    metrics = max((entry.run.metrics for entry in entries), key=lambda own: own.get("pairs", 0))
    text = entries[0].dataset
    if pairs := int(metrics.get("pairs", 0)):
        text += f", {count(pairs, 'pair')}"
    if any(entry.run.named_sources for entry in entries if not entry.failed):
        text += f" from {count(int(metrics.get('sources', pairs)), 'source')}"
    return text


def _spread_text(entries: list[Entry], metric: str) -> str:
    spread = seed_spread(entries, metric)
    return "" if spread is None else f" ±{entries[0].run.metric_infos[metric].format(spread)}"


def _metric_text(entry: Entry, metric: str, with_interval: bool) -> Text:
    if entry.failed:
        return Text("failed", "red")
    text = Text(percent(entry.metrics[metric]).rjust(_NUMBER_WIDTH))
    text.append(_spread_text([entry], metric))
    if with_interval:
        _, low, high = entry.estimate(metric)
        text.append(f" {abs(100 * low):2.0f}–{abs(100 * high):2.0f}", "dim")
    return text


def _matrix_tables(matrix: ScoreMatrix, is_selected: bool, width: int) -> Iterator[Group]:
    """Methods × data sets, or the transpose, split into as many tables as the width needs."""
    columns = matrix.columns
    corner, methods = _shorten_methods(truncate(matrix.methods), matrix.cells.values())
    best = _validated_rows(matrix, columns) if is_selected else {}
    cells = {
        label: {name: _mean_scores(matrix, method, datasets) for name, datasets in columns.items()}
        for method, label in methods.items()
    }
    if best:
        scores = {name: list(_validated_scores(row).values()) for name, row in best.items()}
        cells[_VALIDATED] = {name: scores.get(name, [""]) for name in columns}
    title, shown, rows = "AUROC / accuracy, in %", len(methods), len(matrix.methods)
    if is_transposed(matrix):
        names = [*truncate(matrix.datasets), list(columns)[-1]]
        cells = {name: {method: cells[method][name] for method in cells} for name in names}
        if corner != "method":
            title = f"{corner.removesuffix(' with')}: {title}"
        corner, shown, rows = "data set", len(names) - 1, len(matrix.datasets)

    failed, undecided = (
        sum(matrix.total(method, matrix.datasets, counter) for method in matrix.methods)
        for counter in COUNTERS
    )
    notes = [f"In all, {failed:,} pairs failed and {undecided:,} were undecided."]
    notes += _footnotes(list(matrix.cells.values()), best, shown, rows)
    headings = list(next(iter(cells.values())))

    def join(separator: str) -> dict[str, list[Text]]:
        return {
            name: [
                Text.assemble(first, *((f"{separator}{second:>5}", "dim") for second in rest))
                for first, *rest in row.values()
            ]
            for name, row in cells.items()
        }

    tables = _fit_width(title, corner, headings, join(" /"), notes, width)
    if len(tables) > 1:
        tables = _fit_width(title, corner, headings, join("\n"), notes, width)
    yield from tables


def _metric_tables(matrix: ScoreMatrix, metric: MetricInfo, width: int) -> list[Group]:
    """Methods × data sets for a metric plugin, without the data sets on which it is undefined."""
    if not metric.is_chosen:
        return []
    corner, methods = _shorten_methods(truncate(matrix.methods), matrix.cells.values())
    columns = {}
    for name, datasets in matrix.columns.items():
        if name not in truncate(matrix.datasets) and datasets != matrix.datasets:
            continue
        cells, is_defined = [], False
        for method in methods:
            entries = matrix.finished(method, datasets)
            value = mean_metric(entries, metric.name) if entries else math.nan
            is_defined |= not math.isnan(value)
            text = metric.format(value) + _spread_text(entries, metric.name)
            cells.append(Text(matrix.marks(method, datasets) + text if entries else "failed"))
        if is_defined:
            columns[name] = cells
    if not columns:
        return []
    rows = {
        label: list(row) for label, *row in zip(methods.values(), *columns.values(), strict=True)
    }
    title = f"{metric.heading}, in %" if metric.is_share else metric.heading
    notes = _footnotes(list(matrix.cells.values()), {}, len(methods), len(matrix.methods))
    notes = [metric.note, *notes] if metric.note else notes
    return _fit_width(title, corner, list(columns), rows, notes, width)


def _mean_scores(matrix: ScoreMatrix, method: str, datasets: list[str]) -> list[str]:
    entries = matrix.finished(method, datasets)
    if not entries:
        return ["failed"]
    auroc, accuracy = (
        percent(mean_metric(entries, metric)) + _spread_text(entries, metric)
        for metric in ("auroc", "accuracy")
    )
    return [matrix.marks(method, datasets) + auroc, accuracy]


def _split_columns(widths: dict[Column, int], room: int) -> list[list[Column]]:
    """The columns of each of as many tables as it takes to fit them into the room."""
    parts: list[list[Column]] = [[]]
    used = 0
    for column, needed in widths.items():
        if parts[-1] and used + needed > room:
            parts.append([])
            used = 0
        parts[-1].append(column)
        used += needed
    return parts


def _fit_width(
    title: str,
    corner: str,
    headings: list[str],
    rows: dict[str, list[Text]],
    notes: list[str],
    width: int,
) -> list[Group]:
    """A table, split by columns into as many as the terminal's width needs."""
    room = width - min(max(map(len, [corner, *rows])), _LABEL_WIDTH) - 4
    widths = {}
    for index, heading in enumerate(headings):
        texts = [heading, *(row[index].plain for row in rows.values())]
        widths[index] = 2 + max(len(line) for text in texts for line in text.split("\n"))
    parts = _split_columns(widths, room)
    tables: list[Group] = []
    for part in parts:
        table = _new_table([corner], [headings[index] for index in part])
        for name, row in rows.items():
            style = "italic" if name == _VALIDATED else None
            table.add_row(name, *(row[index] for index in part), style=style)
        tables.append(_framed("" if tables else title, table, notes if part is parts[-1] else []))
    return tables


def _stress_tables(matrix: StressMatrix, width: int) -> list[Group]:
    """Methods × perturbations, with each score on a background that makes a heat map."""
    corner, methods = _shorten_methods(truncate(matrix.methods), matrix.cells.values())
    rows = {}
    for method, label in methods.items():
        label = f"{label} {matrix.marks(method)}".strip()
        rows[label] = [_stress_text(matrix, method, name) for name in matrix.perturbations]
    notes = [f"Add perturbation={UNPERTURBED} to the sweep to see each score's change."]
    if UNPERTURBED in matrix.perturbations:
        notes = [
            "Beside a score is its change from unperturbed data, and below a paired 95% interval."
        ]
    if matrix.legend:
        notes.append(matrix.legend)
    notes += _footnotes(list(matrix.cells.values()), {}, len(methods), len(matrix.methods))
    title = f"{matrix.dataset}, perturbed: AUROC in %"
    headings = [name.replace(" ", "\n") for name in matrix.perturbations]
    return _fit_width(title, corner, headings, rows, notes, width)


def _stress_metric_tables(matrix: StressMatrix, metric: MetricInfo, width: int) -> list[Group]:
    """Methods × perturbations for a metric plugin."""
    corner, methods = _shorten_methods(truncate(matrix.methods), matrix.cells.values())
    rows = {}
    for method, label in methods.items():
        entries = [matrix.cells.get((method, name)) for name in matrix.perturbations]
        rows[f"{label} {matrix.marks(method)}".strip()] = [
            Text((_plugin_metric_text(entry, metric) or "failed") if entry else "")
            for entry in entries
        ]
    title = f"{matrix.dataset}, perturbed: {metric.title}{' in %' if metric.is_share else ''}"
    headings = [name.replace(" ", "\n") for name in matrix.perturbations]
    return _fit_width(title, corner, headings, rows, [metric.note] if metric.note else [], width)


def _stress_text(matrix: StressMatrix, method: str, perturbation: str) -> Text:
    entry = matrix.cells.get((method, perturbation))
    if entry is None:
        return Text("–")
    if entry.failed:
        return Text("failed", "red")
    score = entry.metrics["auroc"]
    text = Text.assemble((percent(score), _heat_style(score)), _spread_text([entry], "auroc"))
    if change := matrix.change(method, perturbation, "auroc"):
        value, low, high = map(signed_points, change)
        text.append(f" {value:>3}", "" if change.low <= 0 <= change.high else "bold")
        text.append(f"\n[{low},{high}]", "dim")
    return text


def _heat_style(share: float) -> str:
    """Black on blue above chance and on orange below it, fading to white at chance."""
    colour = (86, 170, 233) if share > 0.5 else (240, 120, 40)
    strength = 2 * abs(share - 0.5)
    red, green, blue = (round(255 + strength * (channel - 255)) for channel in colour)
    return f"#000000 on rgb({red},{green},{blue})"
