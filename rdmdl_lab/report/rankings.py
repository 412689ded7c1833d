"""The tables that rank methods: the leaderboard, and paired differences from a baseline."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..results.metrics import RESAMPLES
from ..results.significance import ALPHA, p_values_against_best
from .best_row import cross_validate_best
from .comparison import Comparison, ScoreMatrix
from .entry import MIN_SOURCES, Entry, Estimate, mean_metric, paired_replicates, seed_spread
from .table import (
    Cell,
    Emphasis,
    ReportTable,
    Row,
    Section,
    defined,
    difference_cell,
    estimate_cell,
    estimate_record,
)

COUNTERS = ("failed", "undecided")
IRREGULAR_NOTE = "These runs differ in their data too, so they are not compared pair by pair."
_MAX_COLUMNS = 16
_MAX_ROWS_NAMED = 5

# An estimate for each metric, method and column of a matrix.
_Estimates = dict[tuple[str, str, str], Estimate | None]


def is_transposed(matrix: ScoreMatrix) -> bool:
    """Whether there are so many data sets that they are the rows, and the methods the columns."""
    return len(matrix.datasets) > max(_MAX_COLUMNS, len(matrix.methods))


def _table_layouts(matrix: ScoreMatrix) -> Iterator[tuple[str, dict[str, tuple[str, str]]]]:
    """Each table's title, and the metric and matrix column under each of its headings."""
    if len(matrix.datasets) == 1:
        (dataset,) = matrix.datasets
        yield dataset, {own.title: (name, dataset) for name, own in matrix.metrics.items()}
        return
    for name, metric in matrix.metrics.items():
        yield metric.heading, {column: (name, column) for column in matrix.columns}


def _make_table(
    matrix: ScoreMatrix, title: str, methods: list[str], columns: dict[str, list[Cell]], note: str
) -> ReportTable:
    if is_transposed(matrix):
        rows: list[Row] = [[name, *cells] for name, cells in columns.items()]
        return ReportTable(title, ["data set", *methods], rows, note)
    rows = [list(row) for row in zip(methods, *columns.values(), strict=True)]
    return ReportTable(title, ["method", *columns], rows, note)


def _metric_notes(comparison: Comparison) -> str:
    """How to read the metrics that are no shares, or are better when lower."""
    return "".join(f" {metric.note}" for metric in comparison.metrics.values() if metric.note)


def _metric_fields(
    matrix: ScoreMatrix, estimates: _Estimates, method: str, column: str
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for metric in matrix.metrics:
        fields |= estimate_record(metric, estimates[metric, method, column])
    return fields


def leaderboard(comparison: Comparison) -> Section:
    section = Section(
        "leaderboard",
        "Leaderboard",
        "Weighted metrics in %, where chance is 50 and the best is in bold. AUDRC is the area "
        "under the decision-rate curve. A failed or undecided pair counts as half correct. "
        f"Brackets are 95% intervals from {RESAMPLES:,} bootstrap resamples of the sources (groups "
        f"of related pairs).{_metric_notes(comparison)}",
    )
    if comparison.is_irregular:
        section.tables.append(_list_all_runs(comparison))
    for matrix in comparison.matrices:
        estimates: _Estimates = {
            (metric, method, column): matrix.estimate(metric, method, datasets)
            for column, datasets in matrix.columns.items()
            for method in matrix.methods
            for metric in matrix.metrics
        }
        tests = {name: compare_with_best(matrix, own) for name, own in matrix.columns.items()}
        if not comparison.is_irregular:
            section.tables.extend(_leaderboard_tables(matrix, estimates, tests))
            column = list(tests)[-1]
            if tests[column]:
                section.findings.append(_describe_ties(matrix.datasets, tests[column]))
        for method in matrix.methods:
            for column, datasets in matrix.columns.items():
                entries = [matrix.cells[method, dataset] for dataset in datasets]
                p_value = tests[column].get(method)
                section.records.append(
                    {"method": method, "dataset": column}
                    | _metric_fields(matrix, estimates, method, column)
                    | {name: matrix.total(method, datasets, name) for name in ("pairs", *COUNTERS)}
                    | {"in_sample": matrix.in_sample(method, datasets), "p_against_best": p_value}
                    | {"tied_with_best": None if p_value is None else p_value > ALPHA}
                    | seed_fields(entries, matrix.metrics)
                )
                if len(entries) == 1:
                    section.records.extend(single_run_records(entries[0], matrix.metrics))
    return section


def seed_fields(entries: Sequence[Entry], metrics: Iterable[str]) -> dict[str, Any]:
    """The CSV fields that mark a row as a mean over seeds, if it is one."""
    if all(len(entry.runs) == 1 for entry in entries):
        return {}
    fields: dict[str, Any] = {"seed": "mean", "seeds": min(len(entry.runs) for entry in entries)}
    if not any(entry.failed for entry in entries):
        fields |= {f"{metric}_sd": seed_spread(entries, metric) for metric in metrics}
    return fields


def single_run_records(entry: Entry, metrics: Iterable[str]) -> list[dict[str, Any]]:
    """A CSV row for each run of an entry that has several."""
    if len(entry.runs) == 1:
        return []
    keys = [metric + end for metric in metrics for end in ("", "_low", "_high")]
    return [
        entry.record(run)
        | {key: defined(run.metrics.get(key)) for key in (*keys, "pairs", *COUNTERS)}
        | {"in_sample": run.info.in_sample}
        for run in entry.runs
    ]


def compare_with_best(matrix: ScoreMatrix, datasets: Sequence[str]) -> dict[str, float]:
    """Each competing row's p-value against the best AUROC, best first. Empty without a test."""
    rows = matrix.competitors(datasets)
    if len(rows) < 2:
        return {}
    sources = min(entry.effective_sources for row in rows.values() for entry in row)
    if sources < MIN_SOURCES:
        return {}
    rows = dict(sorted(rows.items(), key=lambda item: -mean_metric(item[1], "auroc")))
    scores = np.array([mean_metric(row, "auroc") for row in rows.values()])
    replicates = paired_replicates(list(rows.values()), "auroc")
    return dict(zip(rows, p_values_against_best(scores, replicates, sources).tolist(), strict=True))


def _describe_ties(datasets: list[str], p_values: dict[str, float]) -> str:
    best, *others = p_values
    tied = [method for method in others if p_values[method] > ALPHA]
    where = datasets[0] if len(datasets) == 1 else f"average over {len(datasets)} data sets"
    text = f"On {where}, “{best}” has the highest AUROC."
    if len(others) == 1:
        verdict = "cannot be told apart from it" if tied else "is significantly worse"
        return f"{text} “{others[0]}” {verdict}."
    if not tied:
        return f"{text} Every other row that was tested is significantly worse."
    if len(tied) == len(others):
        return f"{text} No other row can be told apart from it."
    text += f" {len(tied):,} of the other {len(others):,} rows cannot be told apart from it"
    names = ", ".join(f"“{method}”" for method in tied)
    return f"{text}: {names}." if len(tied) <= _MAX_ROWS_NAMED else f"{text}."


def _leaderboard_tables(
    matrix: ScoreMatrix, estimates: _Estimates, tests: dict[str, dict[str, float]]
) -> Iterator[ReportTable]:
    notes = []
    if any(tests.values()):
        notes.append(
            "An underlined AUROC is not significantly below the best (paired "
            f"bootstrap test at the {ALPHA:.0%} level, corrected for multiple comparisons)."
        )
    if not all(tests.values()) and len(matrix.competitors(matrix.datasets)) > 1:
        notes.append(
            f"The test against the best needs {MIN_SOURCES} independent pairs of similar weight."
        )
    if best := cross_validate_best(matrix, matrix.datasets):
        notes.append(best.summary)
    for title, layout in _table_layouts(matrix):
        columns = {
            name: _ranked_cells(matrix, estimates, metric, column, tests[column])
            for name, (metric, column) in layout.items()
        }
        if len(tests) == 1 and (p_values := tests[title]):
            columns["p against best"] = [_p_value_cell(p_values, m) for m in matrix.methods]
        if matrix.has_seeds:
            columns["seeds"] = [Cell(matrix.seeds(method)) for method in matrix.methods]
        for counter in COUNTERS:
            totals = [matrix.total(method, matrix.datasets, counter) for method in matrix.methods]
            if any(totals):
                columns[counter] = [Cell(str(total)) for total in totals]
        yield _make_table(matrix, title, matrix.methods, columns, " ".join(notes).strip())
        notes = []  # They are about AUROC, which comes first.


def _p_value_cell(p_values: dict[str, float], method: str) -> Cell:
    if method not in p_values or method == next(iter(p_values)):
        return Cell("–")
    return Cell("< 0.001" if p_values[method] < 0.001 else f"{p_values[method]:.3f}")


def _ranked_cells(
    matrix: ScoreMatrix, estimates: _Estimates, metric: str, column: str, p_values: dict[str, float]
) -> list[Cell]:
    """One column's cells, with the best in bold among the methods not fitted on this data."""
    datasets = matrix.columns[column]
    rows = matrix.competitors(datasets)
    info = matrix.metrics[metric]
    values = {method: mean_metric(row, metric) for method, row in rows.items()}
    scores = {method: info.format(v) for method, v in values.items() if not math.isnan(v)}
    top = matrix.best(datasets, metric)
    best = scores[top.method] if top and len(scores) > 1 else None
    cells = []
    for method in matrix.methods:
        emphasis: Emphasis = ""
        if method in scores and scores[method] == best:
            emphasis = "bold"
        elif metric == "auroc" and p_values.get(method, 0) > ALPHA:
            emphasis = "tied"
        spread = seed_spread(matrix.finished(method, datasets), metric)
        in_sample = matrix.in_sample(method, datasets)
        estimate = estimates[metric, method, column]
        cells.append(estimate_cell(estimate, emphasis, in_sample, spread, info))
    return cells


def _list_all_runs(comparison: Comparison) -> ReportTable:
    entries = comparison.best_first
    counters = [name for name in COUNTERS if any(entry.metrics[name] for entry in entries)]
    rows: list[Row] = []
    for entry in entries:
        cells = [
            Cell("failed")
            if entry.failed
            else estimate_cell(entry.estimate(m), "", entry.in_sample, seed_spread([entry], m), own)
            for m, own in comparison.metrics.items()
        ]
        cells += [Cell(str(entry.metrics[name])) for name in counters]
        rows.append([entry.method, entry.dataset, *cells])
    header = ["method", "data set", *(m.title for m in comparison.metrics.values()), *counters]
    return ReportTable("All runs", header, rows, IRREGULAR_NOTE)


def differences(comparison: Comparison) -> Section:
    section = Section(
        "differences",
        "Paired differences",
        "Each method minus the baseline, in percentage points, with both scored on the same "
        "bootstrap resamples. A difference is in bold if its 95% interval excludes 0. These "
        f"intervals are not corrected for the number of comparisons.{_metric_notes(comparison)}",
    )
    for matrix in comparison.matrices:
        others = [method for method in matrix.methods if method != matrix.baseline]
        if not others:
            continue
        gaps: _Estimates = {}
        in_sample = {}
        for method in others:
            for column, datasets in matrix.columns.items():
                for metric in matrix.metrics:
                    gaps[metric, method, column] = matrix.difference(metric, method, datasets)
                both = (method, matrix.baseline)
                in_sample[method, column] = any(matrix.in_sample(m, datasets) for m in both)
                section.records.append(
                    {"method": method, "baseline": matrix.baseline, "dataset": column}
                    | _metric_fields(matrix, gaps, method, column)
                    | {"in_sample": in_sample[method, column]}
                )
        for title, layout in _table_layouts(matrix):
            columns = {
                name: [
                    difference_cell(
                        gaps[metric, m, column], in_sample[m, column], matrix.metrics[metric]
                    )
                    for m in others
                ]
                for name, (metric, column) in layout.items()
            }
            title = f"{title}, against {matrix.baseline}"
            section.tables.append(_make_table(matrix, title, others, columns, ""))
    return section
