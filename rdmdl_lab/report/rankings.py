"""The tables that rank methods: the leaderboard, and paired differences from a baseline."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.terminal import list_or_count
from ..results.metrics import RESAMPLES, MetricInfo
from ..results.significance import ALPHA, p_values_against_baseline, p_values_against_best
from .best_row import cross_validate_best
from .comparison import Comparison, ScoreMatrix
from .entry import (
    MIN_SOURCES,
    Entry,
    Estimate,
    mean_metric,
    paired_replicates,
    row_fields,
    seed_spread,
)
from .marks import flags, symbols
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
    format_p,
    units_note,
)

COUNTERS = ("failed", "undecided")
IRREGULAR_NOTE = "These runs differ in their data too, so they are not compared pair by pair."
_HALF_CORRECT = "A failed or undecided pair counts as half correct."
_MAX_COLUMNS = 16
_MAX_ROWS_NAMED = 5
_TWO_TESTS = (
    "This test asks whether a row differs from a baseline that was fixed in advance; the "
    "leaderboard's asks whether it is worse than whichever row is the best, which takes more "
    "evidence, so the two can disagree."
)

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


def _metric_notes(metrics: Iterable[MetricInfo]) -> list[str]:
    """How to read AUDRC, and the metrics that are no shares or are better when lower."""
    audrc = "AUDRC: area under the decision-rate curve."
    return [audrc if m.name == "audrc" else m.note for m in metrics if m.note or m.name == "audrc"]


def _layout_notes(matrix: ScoreMatrix, layout: dict[str, tuple[str, str]]) -> list[str]:
    return _metric_notes(dict.fromkeys(matrix.metrics[name] for name, _ in layout.values()))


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
        f"Weighted scores{units_note(comparison.metrics.values())}, with 95% intervals from "
        f"{RESAMPLES:,} bootstrap resamples of groups of related pairs.",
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
            section.tables.extend(_leaderboard_tables(comparison, matrix, estimates, tests))
            # The mean speaks for all data sets, unless a row was chosen on some of them.
            fair = [c for c, own in matrix.columns.items() if not matrix.was_used_for_choice(own)]
            if fair and matrix.columns[fair[-1]] == matrix.datasets:
                fair = fair[-1:]
            section.findings.extend(_describe_test(matrix, c, tests[c]) for c in fair if tests[c])
        for method in matrix.methods:
            for column, datasets in matrix.columns.items():
                entries = matrix.row(method, datasets)
                p_value = tests[column].get(method)
                section.records.append(
                    {"method": method, "dataset": column}
                    | _metric_fields(matrix, estimates, method, column)
                    | {name: matrix.total(method, datasets, name) for name in ("pairs", *COUNTERS)}
                    | row_fields(entries)
                    | _test_fields(p_value)
                    | seed_fields(entries, matrix.metrics)
                )
                if len(entries) == 1:
                    section.records.extend(single_run_records(entries[0], matrix.metrics))
    return section


def _test_fields(p_value: float | None) -> dict[str, Any]:
    """The CSV fields of the test against the best. The last is kept for earlier programs."""
    if p_value is None:
        return dict.fromkeys(["p_against_best", "worse_than_best", "tied_with_best"])
    is_worse = p_value <= ALPHA
    return {"p_against_best": p_value, "worse_than_best": is_worse, "tied_with_best": not is_worse}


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
        | row_fields([replace(entry, runs=(run,))])
        for run in entry.runs
    ]


def _test_rows(
    rows: dict[str, list[Entry]], metric: MetricInfo, baseline: str | None = None
) -> dict[str, float]:
    """The adjusted p-value of each row that can be tested, against the baseline or the best."""
    if len(rows) < 2:
        return {}
    sources = min(entry.effective_sources for row in rows.values() for entry in row)
    if sources < MIN_SOURCES:
        return {}
    scores = metric.sign * np.array([mean_metric(row, metric.name) for row in rows.values()])
    replicates = metric.sign * paired_replicates(list(rows.values()), metric.name)
    if metric.is_share and not metric.higher_is_better:
        scores, replicates = 1 + scores, 1 + replicates
    if baseline is None:
        p_values = p_values_against_best(scores, replicates, sources, metric.is_share)
    else:
        index = list(rows).index(baseline)
        p_values = p_values_against_baseline(scores, replicates, sources, index, metric.is_share)
    return {m: p for m, p in zip(rows, p_values.tolist(), strict=True) if not math.isnan(p)}


def compare_with_best(matrix: ScoreMatrix, datasets: Sequence[str]) -> dict[str, float]:
    """Each competing row's p-value against the best, best first. Empty without a test."""
    rows, metric = matrix.competitors(datasets), matrix.first_metric
    p_values = _test_rows(rows, metric)
    order = sorted(p_values, key=lambda m: -metric.sign * mean_metric(rows[m], metric.name))
    return {method: p_values[method] for method in order}


def compare_with_baseline(
    matrix: ScoreMatrix, datasets: Sequence[str], metric: MetricInfo
) -> dict[str, float]:
    """Each finished row's p-value against the baseline. Empty without a test."""
    rows = {m: row for m in matrix.methods if (row := matrix.finished(m, datasets))}
    return _test_rows(rows, metric, matrix.baseline) if matrix.baseline in rows else {}


def _describe_test(matrix: ScoreMatrix, column: str, p_values: dict[str, float]) -> str:
    best, *others = p_values
    unclear = [method for method in others if p_values[method] > ALPHA]
    datasets, metric = matrix.columns[column], matrix.first_metric
    where = column if len(datasets) == 1 else f"average over {len(datasets)} data sets"
    among = " of the rows that were tested" if len(p_values) < len(matrix.methods) else ""
    extreme = "highest" if metric.higher_is_better else "lowest"
    text = f"On {where}, “{best}” has the {extreme} {metric.title}{among}."
    if len(others) == 1 and not unclear:
        return f"{text} “{others[0]}” is significantly worse."
    if not unclear:
        return f"{text} Every other row that was tested is significantly worse."
    if worse := len(others) - len(unclear):
        verb = "is" if worse == 1 else "are"
        text += f" {worse:,} of the other {len(others):,} rows {verb} significantly worse."
    names = list_or_count([f"“{method}”" for method in unclear], "row", _MAX_ROWS_NAMED)
    if len(unclear) > _MAX_ROWS_NAMED:
        names = f"the remaining {names}"
    verb = "is" if len(unclear) == 1 else "are"
    return f"{text} The data cannot tell whether {names} {verb} worse."


def _leaderboard_tables(
    comparison: Comparison,
    matrix: ScoreMatrix,
    estimates: _Estimates,
    tests: dict[str, dict[str, float]],
) -> Iterator[ReportTable]:
    notes, first = [], matrix.first_metric.title
    if any(tests.values()):
        test = f"(step-down bootstrap test, {ALPHA:.0%} level)"
        if any(p > ALPHA for own in tests.values() for p in list(own.values())[1:]):
            notes.append(f"Underlined: the data cannot tell whether the {first} is worse {test}.")
        else:
            notes.append(f"Every other {first} that was tested is significantly worse {test}.")
    if any(not tests[c] and len(matrix.competitors(own)) > 1 for c, own in matrix.columns.items()):
        notes.append(
            f"The test against the best needs {MIN_SOURCES} independent pairs of similar weight."
        )
    if comparison.selects_best and (best := cross_validate_best(matrix, matrix.datasets)):
        notes.append(best.summary)
    p_column, all_counts = f"p against best {first}", _counts(matrix)
    for title, layout in _table_layouts(matrix):
        columns = {
            name: _ranked_cells(matrix, estimates, metric, column, tests[column])
            for name, (metric, column) in layout.items()
        }
        has_bold = any(cell.emphasis == "bold" for cells in columns.values() for cell in cells)
        notes = ["Bold: best." if has_bold else "", *notes, *_layout_notes(matrix, layout)]
        if len(tests) == 1 and (p_values := tests[title]):
            columns[p_column] = [_p_value_cell(p_values, m) for m in matrix.methods]
        for name, counts in all_counts.items():
            # A given width leaves no room for a column that a few words can replace.
            if comparison.spec.width and (text := _describe_counts(counts)):
                notes.append(f"{name.capitalize()}: {text}.")
            else:
                columns[name] = list(map(Cell, counts.values()))
        if all_counts.keys() & COUNTERS:
            notes.append(_HALF_CORRECT)
        note = " ".join(filter(None, [*notes, *comparison.notes]))
        table = _make_table(matrix, title, matrix.methods, columns, note)
        yield replace(table, redundant_column=p_column)
        notes = []  # They are about the first metric.


def _counts(matrix: ScoreMatrix) -> dict[str, dict[str, str]]:
    """Each row's seeds, failed pairs and undecided pairs, if there are any to tell of."""
    counts = {"seeds": {m: matrix.seeds(m) for m in matrix.methods}} if matrix.has_seeds else {}
    for name in COUNTERS:
        totals = {m: matrix.total(m, matrix.datasets, name) for m in matrix.methods}
        if any(totals.values()):
            counts[name] = {method: str(total) for method, total in totals.items()}
    return counts


def _describe_counts(counts: dict[str, str]) -> str:
    """The rows' counts in a few words, or "" if it would take many."""
    if len(distinct := set(counts.values())) == 1:
        return f"{distinct.pop()} in each row"
    parts = [f"{number} for “{method}”" for method, number in counts.items() if number != "0"]
    return ", ".join(parts) if len(parts) <= _MAX_ROWS_NAMED else ""


def _p_value_cell(p_values: dict[str, float], method: str) -> Cell:
    if method not in p_values or method == next(iter(p_values)):
        return Cell("–")
    return Cell(format_p(p_values[method]))


def _ranked_cells(
    matrix: ScoreMatrix, estimates: _Estimates, metric: str, column: str, p_values: dict[str, float]
) -> list[Cell]:
    """One column's cells, with the best in bold among the rows that compete."""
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
        elif info == matrix.first_metric and p_values.get(method, 0) > ALPHA:
            emphasis = "underlined"
        spread = seed_spread(matrix.finished(method, datasets), metric)
        marks = matrix.marks(method, datasets)
        estimate = estimates[metric, method, column]
        cells.append(estimate_cell(estimate, emphasis, marks, spread, info))
    return cells


def _list_all_runs(comparison: Comparison) -> ReportTable:
    entries = comparison.best_first
    counters = [name for name in COUNTERS if any(entry.metrics[name] for entry in entries)]
    rows: list[Row] = []
    for entry in entries:
        cells = [
            Cell("failed")
            if entry.failed
            else estimate_cell(
                entry.estimate(m), "", symbols([entry]), seed_spread([entry], m), own
            )
            for m, own in comparison.metrics.items()
        ]
        cells += [Cell(str(entry.metrics[name])) for name in counters]
        rows.append([entry.method, entry.dataset, *cells])
    header = ["method", "data set", *(m.title for m in comparison.metrics.values()), *counters]
    notes = [*_metric_notes(comparison.metrics.values()), *comparison.notes, IRREGULAR_NOTE]
    if counters:
        notes.append(_HALF_CORRECT)
    return ReportTable("All runs", header, rows, " ".join(notes))


def differences(comparison: Comparison) -> Section:
    section = Section(
        "differences",
        "Paired differences",
        "Each method minus the baseline, with its paired 95% bootstrap interval. Only the p-values "
        f"are adjusted for the number of rows (step-down test). Bold: p ≤ {ALPHA}.",
    )
    for matrix in comparison.matrices:
        others = [method for method in matrix.methods if method != matrix.baseline]
        if not others:
            continue
        tests = {
            (name, column): compare_with_baseline(matrix, datasets, metric)
            for column, datasets in matrix.columns.items()
            for name, metric in matrix.metrics.items()
        }
        cells = {}
        for method in others:
            for column, datasets in matrix.columns.items():
                own = matrix.row(method, datasets)
                both = [*own, *matrix.row(matrix.baseline, datasets)]
                record = {"method": method, "baseline": matrix.baseline, "dataset": column}
                fields: dict[str, Any] = {}
                for name, metric in matrix.metrics.items():
                    gap = matrix.difference(name, method, datasets)
                    p_value = tests[name, column].get(method)
                    fields |= estimate_record(name, gap) | {f"{name}_p": p_value}
                    cells[name, method, column] = _tested_cell(gap, p_value, symbols(both), metric)
                section.records.append(record | fields | row_fields(own) | flags(both))
        notes = list(comparison.notes)
        if not all(tests.values()):
            notes.append(
                f"A p-value needs defined scores on {MIN_SOURCES} independent pairs of similar "
                "weight."
            )
        if any(tests.values()) and not section.findings:
            section.findings.append(_TWO_TESTS)
        for title, layout in _table_layouts(matrix):
            columns = {
                name: [cells[metric, method, column] for method in others]
                for name, (metric, column) in layout.items()
            }
            title = f"{title}, against {matrix.baseline}"
            has_shares = any(matrix.metrics[name].is_share for name, _ in layout.values())
            unit = ["In percentage points."] if has_shares else []
            note = " ".join([*unit, *_layout_notes(matrix, layout), *notes])
            section.tables.append(_make_table(matrix, title, others, columns, note))
    return section


def _tested_cell(
    gap: Estimate | None, p_value: float | None, marks: str, metric: MetricInfo
) -> Cell:
    """A difference with its adjusted p-value, which alone decides on the emphasis."""
    cell = replace(difference_cell(gap, marks, metric), emphasis="")
    if gap is None or p_value is None:
        return cell
    if p_value <= ALPHA:
        cell = replace(cell, emphasis="better" if metric.sign * gap.value > 0 else "worse")
    text = format_p(p_value)
    return replace(cell, detail=f"{cell.detail}\np {text if '<' in text else f'= {text}'}".strip())
