"""The leaderboard, the paired differences, and our figures beside the published ones."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..results.metrics import METRIC_NAMES, RESAMPLES
from .comparison import Block, Comparison, Estimate
from .published import published_for
from .table import Cell, Section, Table, Tone, estimate_cell, estimate_record, percent

COUNTS = ("failed", "undecided")

Measure = Callable[[str, str, Sequence[str]], Estimate | None]


def columns_of(block: Block) -> dict[str, list[str]]:
    """Each column's data sets: one apiece, and all of them for the mean."""
    columns = {dataset: [dataset] for dataset in block.datasets}
    return columns | ({f"mean of {len(columns)}": block.datasets} if len(columns) > 1 else {})


def total(block: Block, method: str, datasets: Sequence[str], count: str) -> int:
    return int(sum(block.runs[method, dataset].metrics.get(count, 0) for dataset in datasets))


def _layout(block: Block) -> Iterator[tuple[str, dict[str, tuple[str, list[str]]]]]:
    """Each table's title, and its columns as (metric, data sets)."""
    if len(block.datasets) == 1:
        yield block.datasets[0], {name: (m, block.datasets) for m, name in METRIC_NAMES.items()}
        return
    for metric, name in METRIC_NAMES.items():
        yield name, {column: (metric, sets) for column, sets in columns_of(block).items()}


def _record(measure: Measure, method: str, datasets: list[str]) -> dict[str, Any]:
    records = (estimate_record(m, measure(m, method, datasets)) for m in METRIC_NAMES)
    return {key: value for record in records for key, value in record.items()}


def leaderboard(comparison: Comparison) -> Section:
    section = Section(
        "leaderboard",
        "Leaderboard",
        f"Weighted metrics in %, with 95% intervals from {RESAMPLES:,} bootstrap resamples of the "
        "pairs. Chance is 50. A failed or undecided pair counts as half right.",
    )
    for block in comparison.blocks:
        for title, columns in _layout(block):
            cells = [_ranked(block, *column) for column in columns.values()]
            cells += [
                [Cell(str(total(block, method, block.datasets, count))) for method in block.methods]
                for count in COUNTS
            ]
            rows = [list(row) for row in zip(block.methods, *cells, strict=True)]
            section.tables.append(Table(title, ["method", *columns, *COUNTS], rows))
        section.records.extend(
            {"method": method, "dataset": column}
            | _record(block.estimate, method, datasets)
            | {count: total(block, method, datasets, count) for count in ("pairs", *COUNTS)}
            for method in block.methods
            for column, datasets in columns_of(block).items()
        )
    return section


def _ranked(block: Block, metric: str, datasets: list[str]) -> list[Cell]:
    estimates = [block.estimate(metric, method, datasets) for method in block.methods]
    values = [round(estimate.value, 3) if estimate else -1 for estimate in estimates]
    best = max(values) if len(set(values)) > 1 else None
    return [
        estimate_cell(estimate, "best" if value == best else "")
        for estimate, value in zip(estimates, values, strict=True)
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
        for title, columns in _layout(block) if rivals else ():
            rows: list[list[Cell | str]] = [
                [rival, *(_signed(block.difference(m, rival, on)) for m, on in columns.values())]
                for rival in rivals
            ]
            heading = f"{title}, against {block.baseline}"
            section.tables.append(Table(heading, ["method", *columns], rows))
        section.records.extend(
            {"method": rival, "baseline": block.baseline, "dataset": column}
            | _record(block.difference, rival, datasets)
            for rival in rivals
            for column, datasets in columns_of(block).items()
        )
    return section


def _signed(difference: Estimate | None) -> Cell:
    tone: Tone = ""
    if difference and not difference.low - 1e-12 <= 0 <= difference.high + 1e-12:
        tone = "better" if difference.low > 0 else "worse"
    return estimate_cell(difference, tone, signed=True)


def beside_published(comparison: Comparison) -> Section:
    section = Section(
        "published",
        "Beside the published figures",
        "Each cell has our figure in %, and then the published one, from Brogueira and Figueiredo. "
        "The published figures are quoted, not recomputed.",
    )
    rows: dict[str, list[list[Cell | str]]] = {}
    for method, dataset, run in comparison.finished:
        if paper := published_for(run.info):
            cells = [
                Cell(percent(run.metrics[m]), f"published {paper.figures[m]}")
                if m in paper.figures
                else Cell(percent(run.metrics[m]))
                for m in METRIC_NAMES
            ]
            name = f"{paper.name}, run with {paper.differs}" if paper.differs else paper.name
            rows.setdefault(dataset, []).append([method, *cells, name])
            section.records.append(
                {"method": method, "dataset": dataset, "published_as": name}
                | {m: run.metrics[m] for m in METRIC_NAMES}
                | {f"published_{m}": round(value / 100, 3) for m, value in paper.figures.items()}
            )
    header = ["method", *METRIC_NAMES.values(), "published as"]
    section.tables.extend(Table(dataset, header, table) for dataset, table in rows.items())
    return section
