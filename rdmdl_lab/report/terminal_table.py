"""The table that a run or a sweep ends with."""

from collections.abc import Iterator

from rich import box
from rich.table import Table
from rich.text import Text

from .._support.terminal import output
from ..results.metrics import METRIC_NAMES
from .comparison import Block, Comparison, Entry
from .published import published_for
from .rankings import COUNTS, columns_of, total
from .table import percent

_MOST_LONG_ROWS = 16
# What a table takes for each column of a matrix, and leaves for the labels.
_COLUMN_WIDTH, _LABEL_WIDTH = 7, 16


def print_comparison(comparison: Comparison) -> None:
    console = output()
    for block in comparison.blocks:
        if len(block.datasets) == 1 or len(block.runs) <= _MOST_LONG_ROWS:
            console.print(_long_table(block, console.width))
        else:
            console.print(*_matrices(block, console.width))


def _table(title: str, labels: list[str], figures: list[str], caption: str) -> Table:
    table = Table(
        title=Text(title, "bold"),
        caption=Text(caption, "dim"),
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 1, 0, 0),
        min_width=min(72, max(len(title), len(caption)) + 1),
    )
    for name in labels:
        table.add_column(name, overflow="fold")
    for name in figures:
        table.add_column(name, justify="right", no_wrap=True)
    return table


def _long_table(block: Block, width: int) -> Table:
    """A row for each run."""
    entries = [Entry(m, d, block.runs[m, d]) for d in block.datasets for m in block.methods]
    papers = [published_for(entry.run.info) for entry in entries]
    published = [
        " / ".join(map(str, p.figures.values())) if p and not p.differs else "" for p in papers
    ]
    several = len(block.datasets) > 1
    title = "" if several else block.datasets[0]
    if not several and (pairs := max(entry.run.metrics.get("pairs", 0) for entry in entries)):
        title += f", {pairs:,} pairs"
    show_counts = [count for count in COUNTS if any(e.run.metrics.get(count) for e in entries)]
    others = 21 * any(published) + 10 * len(show_counts) + _LABEL_WIDTH * (1 + several)
    with_intervals = width - others >= 38
    table = _table(
        title,
        ["data set"] * several + ["method"],
        [*METRIC_NAMES.values(), *show_counts] + ["published"] * any(published),
        ("In %, with 95% bootstrap intervals." if with_intervals else "In %.")
        + " No pair failed or was undecided." * (not show_counts and not _any_failed(block)),
    )
    for (method, dataset, run), paper in zip(entries, published, strict=True):
        cells: list[Text | str] = []
        for metric in METRIC_NAMES:
            estimate = block.estimate(metric, method, [dataset])
            cells.append(Text(percent(estimate.value)) if estimate else Text("failed", "red"))
            if estimate and with_intervals:
                bounds = f"{100 * estimate.low:.0f}–{100 * estimate.high:.0f}"
                cells[-1] = Text.assemble(cells[-1], (f" {bounds:>5}", "dim"))
        cells += [str(run.metrics.get(count, "")) for count in show_counts]
        table.add_row(*[dataset] * several, method, *cells, *[paper] * any(published))
    return table


def _any_failed(block: Block) -> bool:
    return any(run.failed for run in block.runs.values())


def _matrices(block: Block, width: int) -> Iterator[Table]:
    """Methods × data sets, in as many slices as the terminal's width needs."""
    columns = list(columns_of(block).items())
    room = width - min(max(map(len, block.methods)), _LABEL_WIDTH) - 4
    slices: list[dict[str, list[str]]] = [{}]
    for name, datasets in columns:
        if slices[-1] and sum(max(len(n) + 2, _COLUMN_WIDTH) for n in [*slices[-1], name]) > room:
            slices.append({})
        slices[-1][name] = datasets
    failed, undecided = (
        sum(total(block, method, block.datasets, count) for method in block.methods)
        for count in COUNTS
    )
    caption = f"In all, {failed:,} failed and {undecided:,} undecided pairs."
    joint = "\n" if width < 14 * len(columns) + _LABEL_WIDTH else " /"
    for part in slices:
        table = _table(
            "AUROC / accuracy, in %", ["method"], list(part), caption * (part is slices[-1])
        )
        for method in block.methods:
            cells = []
            for datasets in part.values():
                runs = block.finished(method, datasets)
                means = [
                    percent(sum(run.metrics[metric] for run in runs) / len(runs))
                    for metric in (("auroc", "accuracy") if runs else ())
                ]
                cells.append(
                    Text.assemble(means[0], (f"{joint}{means[1]:>5}", "dim")) if runs else "failed"
                )
            table.add_row(method, *cells)
        yield table
