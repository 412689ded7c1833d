"""The leaderboard, the paired differences, and our figures beside the published ones."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

from ..results.metrics import METRIC_NAMES, RESAMPLES
from .comparison import Block, Comparison, Estimate, columns_of
from .curse import curse_of
from .published import published_for
from .table import Cell, Section, Table, Tone, estimate_cell, estimate_record, percent

COUNTS = ("failed", "undecided")

SCATTERED_NOTE = "The runs differ in their data too, so they are not compared pair by pair."
_MOST_COLUMNS = 16

Measure = Callable[[str, str, Sequence[str]], Estimate | None]


def total(block: Block, method: str, datasets: Sequence[str], count: str) -> int:
    return int(sum(block.runs[method, dataset].metrics.get(count, 0) for dataset in datasets))


def _layout(block: Block) -> Iterator[tuple[str, dict[str, tuple[str, list[str]]]]]:
    """Each table's title, and its columns as (metric, data sets)."""
    if len(block.datasets) == 1:
        yield block.datasets[0], {name: (m, block.datasets) for m, name in METRIC_NAMES.items()}
        return
    for metric, name in METRIC_NAMES.items():
        title = name[0].upper() + name[1:]
        yield title, {column: (metric, sets) for column, sets in columns_of(block).items()}


def lies_sideways(block: Block) -> bool:
    """Whether the data sets are so many that they make the better rows."""
    return len(block.datasets) > max(_MOST_COLUMNS, len(block.methods))


def _table(block: Block, title: str, rows: list[str], columns: dict, note: str = "") -> Table:
    """``columns`` has the cells under each heading."""
    if lies_sideways(block):
        return Table(
            title, ["data set", *rows], [[d, *cells] for d, cells in columns.items()], note
        )
    lines = [list(line) for line in zip(rows, *columns.values(), strict=True)]
    return Table(title, ["method", *columns], lines, note)


def _record(measure: Measure, method: str, datasets: Sequence[str]) -> dict[str, Any]:
    records = (estimate_record(m, measure(m, method, datasets)) for m in METRIC_NAMES)
    return {key: value for record in records for key, value in record.items()}


def _remembered(measure: Measure) -> Measure:
    """The tables and the records ask for the same figures."""
    known = cache(measure)
    return lambda metric, method, datasets: known(metric, method, tuple(datasets))


def leaderboard(comparison: Comparison) -> Section:
    section = Section(
        "leaderboard",
        "Leaderboard",
        f"Weighted metrics in %, with 95% intervals from {RESAMPLES:,} bootstrap resamples of the "
        "sources, or of the pairs where none are known. Chance is 50. A failed or undecided pair "
        "counts as half right.",
    )
    if comparison.is_scattered:
        section.tables.append(_every_run(comparison))
    for block in comparison.blocks:
        estimate = _remembered(block.estimate)
        for title, columns in () if comparison.is_scattered else _layout(block):
            cells = {name: _ranked(block, estimate, *column) for name, column in columns.items()}
            cells |= {
                count: [Cell(str(total(block, m, block.datasets, count))) for m in block.methods]
                for count in COUNTS
            }
            by_auroc = next(iter(columns.values()))[0] == "auroc"
            curse = curse_of(block, block.datasets) if by_auroc else None
            section.tables.append(_table(block, title, block.methods, cells, str(curse or "")))
        section.records.extend(
            {"method": method, "dataset": column}
            | _record(estimate, method, datasets)
            | {count: total(block, method, datasets, count) for count in ("pairs", *COUNTS)}
            | {"in_sample": block.is_fitted(method, datasets)}
            for method in block.methods
            for column, datasets in columns_of(block).items()
        )
    return section


def _every_run(comparison: Comparison) -> Table:
    rows: list[list[Cell | str]] = []
    for method, dataset, run in comparison.best_first:
        estimates = [None if run.failed else Estimate.of(run, m) for m in METRIC_NAMES]
        cells = [estimate_cell(estimate, fitted=run.info.in_sample) for estimate in estimates]
        rows.append([method, dataset, *cells, *(Cell(str(run.metrics.get(c, 0))) for c in COUNTS)])
    header = ["method", "data set", *METRIC_NAMES.values(), *COUNTS]
    return Table("Every run", header, rows, SCATTERED_NOTE)


def _ranked(block: Block, estimate: Measure, metric: str, datasets: list[str]) -> list[Cell]:
    """The best is in bold, among those that were not fitted on this data."""
    estimates = [estimate(metric, method, datasets) for method in block.methods]
    fitted = [block.is_fitted(method, datasets) for method in block.methods]
    values = [round(e.value, 3) if e else -1 for e in estimates]
    fair = {value for value, is_fitted in zip(values, fitted, strict=True) if not is_fitted}
    best = max(fair) if len(fair) > 1 else None
    return [
        estimate_cell(e, "best" if value == best and not is_fitted else "", fitted=is_fitted)
        for e, value, is_fitted in zip(estimates, values, fitted, strict=True)
    ]


def differences(comparison: Comparison) -> Section:
    section = Section(
        "differences",
        "Paired differences",
        "Each method less the baseline, in points, with both scored on the same resamples. Only "
        "where the 95% interval leaves out 0 is a figure in bold; any other win may be noise. "
        "The intervals are not corrected for the number of comparisons.",
    )
    for block in comparison.blocks:
        rivals = [method for method in block.methods if method != block.baseline]
        difference, is_fitted = _remembered(block.difference), partial(_either_fitted, block)
        for title, columns in _layout(block) if rivals else ():
            cells = {
                name: [_signed(difference(m, rival, on), is_fitted(rival, on)) for rival in rivals]
                for name, (m, on) in columns.items()
            }
            section.tables.append(
                _table(block, f"{title}, against {block.baseline}", rivals, cells)
            )
        section.records.extend(
            {"method": rival, "baseline": block.baseline, "dataset": column}
            | _record(difference, rival, datasets)
            | {"in_sample": is_fitted(rival, datasets)}
            for rival in rivals
            for column, datasets in columns_of(block).items()
        )
    return section


def _either_fitted(block: Block, rival: str, datasets: list[str]) -> bool:
    return block.is_fitted(rival, datasets) or block.is_fitted(block.baseline, datasets)


def _signed(difference: Estimate | None, fitted: bool) -> Cell:
    tone: Tone = ""
    if difference and not difference.low - 1e-12 <= 0 <= difference.high + 1e-12:
        tone = "better" if difference.low > 0 else "worse"
    return estimate_cell(difference, tone, signed=True, fitted=fitted)


def beside_published(comparison: Comparison) -> Section:
    section = Section(
        "published",
        "Beside the published figures",
        "Each cell has our figure in %, and then the published one, from Brogueira and Figueiredo. "
        "The published figures are quoted, not recomputed.",
    )
    rows: dict[str, list[list[Cell | str]]] = {}
    for entry in comparison.finished:
        method, dataset, run = entry
        if paper := published_for(run.info):
            cells = [
                Cell(percent(run.metrics[m]), f"published {paper.figures[m]}")
                if m in paper.figures
                else Cell(percent(run.metrics[m]))
                for m in METRIC_NAMES
            ]
            name = f"{paper.name}, run with {paper.differs}" if paper.differs else paper.name
            rows.setdefault(dataset, []).append([entry.marked, *cells, name])
            section.records.append(
                {"method": method, "dataset": dataset, "published_as": name}
                | {m: run.metrics[m] for m in METRIC_NAMES}
                | {f"published_{m}": round(value / 100, 3) for m, value in paper.figures.items()}
                | {"in_sample": run.info.in_sample}
            )
    header = ["method", *METRIC_NAMES.values(), "published as"]
    section.tables.extend(Table(dataset, header, table) for dataset, table in rows.items())
    return section
