"""The tables that rank methods: the leaderboard, selection bias, and paired differences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .._support.terminal import count
from ..results import selection_bias
from ..results.metrics import METRIC_NAMES, RESAMPLES
from .comparison import Comparison, Estimate, ScoreMatrix, mean_metric
from .table import (
    Cell,
    ReportTable,
    Row,
    Section,
    difference_cell,
    estimate_cell,
    estimate_record,
    percent,
)

COUNTERS = ("failed", "undecided")
IRREGULAR_NOTE = "These runs differ in their data too, so they are not compared pair by pair."
_MAX_COLUMNS = 16

# An estimate for each metric, method and column of a matrix.
_Estimates = dict[tuple[str, str, str], Estimate | None]


def is_transposed(matrix: ScoreMatrix) -> bool:
    """Whether there are so many data sets that they are the rows, and the methods the columns."""
    return len(matrix.datasets) > max(_MAX_COLUMNS, len(matrix.methods))


def _table_layouts(matrix: ScoreMatrix) -> Iterator[tuple[str, dict[str, tuple[str, str]]]]:
    """Each table's title, and the metric and matrix column under each of its headings."""
    if len(matrix.datasets) == 1:
        (dataset,) = matrix.datasets
        yield dataset, {name: (metric, dataset) for metric, name in METRIC_NAMES.items()}
        return
    for metric, name in METRIC_NAMES.items():
        yield name[0].upper() + name[1:], {column: (metric, column) for column in matrix.columns}


def _make_table(
    matrix: ScoreMatrix, title: str, methods: list[str], columns: dict[str, list[Cell]], note: str
) -> ReportTable:
    if is_transposed(matrix):
        rows: list[Row] = [[name, *cells] for name, cells in columns.items()]
        return ReportTable(title, ["data set", *methods], rows, note)
    rows = [list(row) for row in zip(methods, *columns.values(), strict=True)]
    return ReportTable(title, ["method", *columns], rows, note)


def _metric_fields(estimates: _Estimates, method: str, column: str) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for metric in METRIC_NAMES:
        fields |= estimate_record(metric, estimates[metric, method, column])
    return fields


def leaderboard(comparison: Comparison) -> Section:
    section = Section(
        "leaderboard",
        "Leaderboard",
        "Weighted metrics in %, where chance is 50 and the best is in bold. AUDRC is the area "
        "under the decision-rate curve. A failed or undecided pair counts as half correct. "
        f"Brackets are 95% intervals from {RESAMPLES:,} bootstrap resamples of the sources (groups "
        "of related pairs).",
    )
    if comparison.is_irregular:
        section.tables.append(_list_all_runs(comparison))
    for matrix in comparison.matrices:
        estimates: _Estimates = {
            (metric, method, column): matrix.estimate(metric, method, datasets)
            for column, datasets in matrix.columns.items()
            for method in matrix.methods
            for metric in METRIC_NAMES
        }
        if not comparison.is_irregular:
            section.tables.extend(_leaderboard_tables(matrix, estimates))
        section.records.extend(
            {"method": method, "dataset": column}
            | _metric_fields(estimates, method, column)
            | {name: matrix.total(method, datasets, name) for name in ("pairs", *COUNTERS)}
            | {"in_sample": matrix.in_sample(method, datasets)}
            for method in matrix.methods
            for column, datasets in matrix.columns.items()
        )
    return section


def _leaderboard_tables(matrix: ScoreMatrix, estimates: _Estimates) -> Iterator[ReportTable]:
    best = cross_validate_best(matrix, matrix.datasets)
    note = best.summary if best else ""
    for title, layout in _table_layouts(matrix):
        columns = {name: _ranked_cells(matrix, estimates, *key) for name, key in layout.items()}
        for counter in COUNTERS:
            totals = [matrix.total(method, matrix.datasets, counter) for method in matrix.methods]
            columns[counter] = [Cell(str(total)) for total in totals]
        yield _make_table(matrix, title, matrix.methods, columns, note)
        note = ""  # It is about AUROC, which comes first.


def _ranked_cells(
    matrix: ScoreMatrix, estimates: _Estimates, metric: str, column: str
) -> list[Cell]:
    """One column's cells, with the best in bold among the methods not fitted on this data."""
    datasets = matrix.columns[column]
    own = {method: estimates[metric, method, column] for method in matrix.methods}
    eligible = {
        method: round(estimate.value, 3) if estimate else -1
        for method, estimate in own.items()
        if not matrix.in_sample(method, datasets)
    }
    values = set(eligible.values())
    best = [
        method for method, value in eligible.items() if len(values) > 1 and value == max(values)
    ]
    return [
        estimate_cell(estimate, "best" if method in best else "", method not in eligible)
        for method, estimate in own.items()
    ]


def _list_all_runs(comparison: Comparison) -> ReportTable:
    rows: list[Row] = []
    for entry in comparison.best_first:
        estimates = [None if entry.failed else entry.estimate(metric) for metric in METRIC_NAMES]
        cells = [estimate_cell(estimate, in_sample=entry.info.in_sample) for estimate in estimates]
        cells += [Cell(str(entry.metrics.get(counter, 0))) for counter in COUNTERS]
        rows.append([entry.method, entry.dataset, *cells])
    header = ["method", "data set", *METRIC_NAMES.values(), *COUNTERS]
    return ReportTable("All runs", header, rows, IRREGULAR_NOTE)


def differences(comparison: Comparison) -> Section:
    section = Section(
        "differences",
        "Paired differences",
        "Each method minus the baseline, in percentage points, with both scored on the same "
        "bootstrap resamples. A difference is in bold if its 95% interval excludes 0. These "
        "intervals are not corrected for the number of comparisons.",
    )
    for matrix in comparison.matrices:
        others = [method for method in matrix.methods if method != matrix.baseline]
        if not others:
            continue
        gaps: _Estimates = {}
        in_sample = {}
        for method in others:
            for column, datasets in matrix.columns.items():
                for metric in METRIC_NAMES:
                    gaps[metric, method, column] = matrix.difference(metric, method, datasets)
                both = (method, matrix.baseline)
                in_sample[method, column] = any(matrix.in_sample(m, datasets) for m in both)
                section.records.append(
                    {"method": method, "baseline": matrix.baseline, "dataset": column}
                    | _metric_fields(gaps, method, column)
                    | {"in_sample": in_sample[method, column]}
                )
        for title, layout in _table_layouts(matrix):
            columns = {
                name: [
                    difference_cell(gaps[metric, m, column], in_sample[m, column]) for m in others
                ]
                for name, (metric, column) in layout.items()
            }
            title = f"{title}, against {matrix.baseline}"
            section.tables.append(_make_table(matrix, title, others, columns, ""))
    return section


@dataclass(frozen=True)
class BestRow:
    """The best of ``rows`` rows by AUROC, with its own scores and the cross-validated ones.

    ``validated`` is None if there are too few sources. ``in_sample_rows`` did not compete.
    """

    method: str
    rows: int
    in_sample_rows: int
    auroc: float
    accuracy: float
    validated: selection_bias.CrossValidation | None
    times_selected: float | None

    @property
    def note(self) -> str:
        notes = []
        if self.in_sample_rows:
            notes.append(f"Leaves out {count(self.in_sample_rows, 'row')} fitted on this data.")
        if not self.validated:
            notes.append(f"Cross-validation needs {selection_bias.MIN_SOURCES} sources or more.")
        return " ".join(notes)

    @property
    def summary(self) -> str:
        if not self.validated:
            return ""
        return (
            f"The best of {self.rows:,} rows has an AUROC of {percent(self.auroc)}; with its "
            f"selection cross-validated, {percent(self.validated.auroc)}. {self.note}"
        ).strip()


def cross_validate_best(matrix: ScoreMatrix, datasets: Sequence[str]) -> BestRow | None:
    """The best row on these data sets, or None if fewer than two rows compete."""
    key = tuple(datasets)
    if key not in matrix.best_rows:
        matrix.best_rows[key] = _cross_validate(matrix, datasets)
    return matrix.best_rows[key]


def _cross_validate(matrix: ScoreMatrix, datasets: Sequence[str]) -> BestRow | None:
    finished = {m: entries for m in matrix.methods if (entries := matrix.finished(m, datasets))}
    # A method that was fitted on this data has seen every fold.
    rows = {m: entries for m, entries in finished.items() if not matrix.in_sample(m, datasets)}
    if len(rows) < 2:
        return None
    best = max(rows, key=lambda method: mean_metric(rows[method], "auroc"))
    result = selection_bias.cross_validate([[e.run for e in row] for row in rows.values()])
    return BestRow(
        method=best,
        rows=len(rows),
        in_sample_rows=len(finished) - len(rows),
        auroc=mean_metric(rows[best], "auroc"),
        accuracy=mean_metric(rows[best], "accuracy"),
        validated=result,
        times_selected=float(result.shares[list(rows).index(best)]) if result else None,
    )


def selection(comparison: Comparison) -> Section:
    section = Section(
        "picking",
        "Selection bias",
        "The best row's score is optimistic, because the row was selected on the same pairs. The "
        "cross-validated score selects the row of highest AUROC on some sources and scores it on "
        f"the others ({selection_bias.REPEATS} repeats of up to {selection_bias.FOLDS} folds), "
        "and is the one to quote. It is at least as uncertain as a row's own score, and still a "
        "little high after an adaptive search. Figures are in %.",
    )
    header = ["data set", "rows", "best row", "AUROC", "cross-validated\nAUROC", "accuracy"]
    header += ["cross-validated\naccuracy", "folds that\nselect it", "note"]
    rows: list[Row] = []
    for matrix in comparison.matrices:
        for column, datasets in matrix.columns.items():
            best = cross_validate_best(matrix, datasets)
            if best is None:
                continue
            figures = {
                "best_auroc": best.auroc,
                "auroc": best.validated.auroc if best.validated else None,
                "best_accuracy": best.accuracy,
                "accuracy": best.validated.accuracy if best.validated else None,
                "best_picked": best.times_selected,
            }
            cells = [
                Cell("–")
                if value is None
                else Cell(percent(value), emphasis="best" if name in METRIC_NAMES else "")
                for name, value in figures.items()
            ]
            rows.append([column, Cell(f"{best.rows:,}"), best.method, *cells, best.note])
            section.records.append(
                {"dataset": column, "rows": best.rows, "best": best.method}
                | figures
                | {"in_sample_rows_left_out": best.in_sample_rows}
            )
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    if rows:
        section.tables.append(ReportTable("The best row by AUROC", header, rows))
    return section
