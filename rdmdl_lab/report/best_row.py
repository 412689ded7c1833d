"""The best row of a leaderboard with its cross-validated score, and the table of these."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice

from .._support.terminal import count
from ..results import selection_bias
from ..results.metrics import METRIC_NAMES
from ..results.run import Run
from ..results.selection_bias import MIN_SOURCES_TO_CROSS_VALIDATE
from .comparison import Comparison, ScoreMatrix
from .entry import Entry, mean_metric
from .table import (
    Cell,
    ReportTable,
    Row,
    Section,
    percent,
)


@dataclass(frozen=True)
class BestRow:
    """The best of ``rows`` rows by AUROC, with its own scores and the cross-validated ones.

    ``validated`` is None if there are too few sources. ``in_sample_rows`` did not compete.
    ``selected`` has the share of the folds that select each row, the commonest first.
    """

    method: str
    rows: int
    datasets: int
    in_sample_rows: int
    auroc: float
    accuracy: float
    validated: selection_bias.CrossValidation | None
    selected: dict[str, float]

    @property
    def note(self) -> str:
        notes = []
        if self.in_sample_rows:
            notes.append(f"Leaves out {count(self.in_sample_rows, 'row')} fitted on this data.")
        if not self.validated:
            notes.append(
                f"Cross-validation needs {MIN_SOURCES_TO_CROSS_VALIDATE} or more common sources."
            )
        return " ".join(notes)

    @property
    def summary(self) -> str:
        if not self.validated:
            return ""
        mean = f" on average over {self.datasets:,} data sets" if self.datasets > 1 else ""
        return (
            f"The best of these {self.rows:,} rows has an AUROC of {percent(self.auroc)}{mean}. "
            "Selecting among them on some sources and scoring on the others gives a "
            f"cross-validated {percent(self.validated.auroc)}. {self.note}"
        ).strip()


def cross_validate_best(matrix: ScoreMatrix, datasets: Sequence[str]) -> BestRow | None:
    """The best row on these data sets, or None if fewer than two rows compete."""
    key = tuple(datasets)
    if key not in matrix.best_rows:
        matrix.best_rows[key] = _cross_validate(matrix, datasets)
    return matrix.best_rows[key]


def _cross_validate(matrix: ScoreMatrix, datasets: Sequence[str]) -> BestRow | None:
    rows = matrix.competitors(datasets)
    top = matrix.best(datasets)
    if top is None or len(rows) < 2:
        return None
    finished = [method for method in matrix.methods if matrix.finished(method, datasets)]
    best = top.method
    aligned = _align_runs(list(rows.values()))
    result = selection_bias.cross_validate(*aligned) if aligned else None
    shares = zip(rows, result.shares.tolist(), strict=True) if result else ()
    return BestRow(
        method=best,
        rows=len(rows),
        datasets=len(datasets),
        in_sample_rows=len(finished) - len(rows),
        auroc=top.value,
        accuracy=mean_metric(rows[best], "accuracy"),
        validated=result,
        selected={m: share for m, share in sorted(shares, key=lambda item: -item[1]) if share},
    )


def _align_runs(rows: list[list[Entry]]) -> tuple[list[list[Run]], list[float]] | None:
    """Each row's runs, so that all rows have the same pairs at each position, and their weights.

    A row with fewer seeds on the same pairs repeats its runs. None if the rows' pairs differ.
    """
    aligned: list[list[Run]] = [[] for _ in rows]
    weights: list[float] = []
    for column in zip(*rows, strict=True):
        seeds = max(len(entry.runs) for entry in column)
        weights += [1 / seeds] * seeds
        for own, entry in zip(aligned, column, strict=True):
            own += islice(cycle(entry.runs), seeds)
    for first, *others in zip(*aligned, strict=True):
        if not all(_have_same_pairs(first, run) for run in others):
            return None
    return aligned, weights


def _have_same_pairs(a: Run, b: Run) -> bool:
    """Whether two runs on one data set scored the same pairs, in either orientation."""
    if a.data_digest == b.data_digest:
        return True
    same_draw = a.info.settings.get("dataset.seed") == b.info.settings.get("dataset.seed")
    return same_draw and a.texts("pair_id") == b.texts("pair_id")


def selection(comparison: Comparison) -> Section:
    section = Section(
        "picking",
        "Selection bias",
        "The best row's score is optimistic, because the row was selected on the same pairs. The "
        "cross-validated score selects, among all the leaderboard's rows, that of highest AUROC on "
        f"some sources and scores it on the others ({selection_bias.REPEATS} repeats of up to "
        f"{selection_bias.FOLDS} folds). It is the score of that procedure, and of no single row. "
        "It is at least as uncertain as a row's own score, and still a little high after an "
        "adaptive search. Figures are in %.",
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
                "best_picked": best.selected.get(best.method, 0.0) if best.validated else None,
            }
            cells = [
                Cell("–")
                if value is None
                else Cell(percent(value), emphasis="bold" if name in METRIC_NAMES else "")
                for name, value in figures.items()
            ]
            note = best.note
            if rival := next((m for m in best.selected if m != best.method), None):
                note = f"{best.selected[rival]:.0%} of folds select “{rival}”. {note}".strip()
            rows.append([column, Cell(f"{best.rows:,}"), best.method, *cells, note])
            section.records.append(
                {"dataset": column, "rows": best.rows, "best": best.method}
                | figures
                | {"in_sample_rows_left_out": best.in_sample_rows}
            )
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]
    if rows:
        section.tables.append(ReportTable("Best row by AUROC", header, rows))
    return section
