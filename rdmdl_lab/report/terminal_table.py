"""The table that a run or a sweep ends with."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from .._support.terminal import count, output
from ..results.metrics import METRIC_NAMES
from ..results.run import Run
from .comparison import Block, Comparison, Entry, Estimate, columns_of, mean_of
from .curse import Curse, curse_of
from .probabilities import bits_text
from .provenance import cautions
from .published import published_for
from .rankings import COUNTS, SCATTERED_NOTE, lies_sideways, total
from .table import FITTED, FITTED_NOTE, leading, percent

_MOST_LONG_ROWS = 16
# What a table takes for each column of a matrix, and leaves for the labels.
_COLUMN_WIDTH, _LABEL_WIDTH = 7, 16
_FIGURE_WIDTH = len("100.0")

_PICKING = "↳ picking earns"
_PICKING_NOTE = "↳ The best row, chosen on some sources and scored on the others."


def print_comparison(comparison: Comparison) -> None:
    console = output()
    if comparison.is_scattered:
        console.print(_long_table(comparison.best_first, {}, console.width, SCATTERED_NOTE))
    for block in () if comparison.is_scattered else comparison.blocks:
        if len(block.datasets) == 1 or len(block.runs) <= _MOST_LONG_ROWS:
            entries = [entry for dataset in block.datasets for entry in block.entries(dataset)]
            curses = {d: curse for d in block.datasets if (curse := _curse(block, [d]))}
            console.print(_long_table(entries, curses, console.width))
        else:
            console.print(*_matrices(block, console.width))
    for caution in cautions(comparison):
        console.print(Text(caution, "dim"))


def _curse(block: Block, datasets: Sequence[str]) -> Curse | None:
    curse = curse_of(block, datasets)
    return curse if curse and curse.earned else None


def _table(title: str, labels: list[str], figures: list[str], notes: list[str]) -> Table:
    notes = [note for note in notes if note]
    table = Table(
        title=Text(title, "bold"),
        caption=Text("\n".join(notes), "dim"),
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 1, 0, 0),
        min_width=min(72, max(map(len, [title, *notes])) + 1),
    )
    for name in labels:
        table.add_column(Text(name), overflow="fold")
    for name in figures:
        table.add_column(Text(name), justify="right", no_wrap=True)
    return table


def _notes(runs: Sequence[Run], curses: Sequence[Curse], shown: int, rows: int) -> list[str]:
    """What the marks in a table mean, and what it leaves out."""
    unseen = any(curse.fitted_rows for curse in curses)
    return [
        f"The first {shown} of {rows:,} rows; the report has them all." * (shown < rows),
        (_PICKING_NOTE + f" Rows with {FITTED} are left out." * unseen) * bool(curses),
        FITTED_NOTE * any(run.info.in_sample for run in runs),
    ]


def _long_table(
    everyone: list[Entry], curses: dict[str, Curse], width: int, note: str = ""
) -> Table:
    """A row for each run, and under each data set's best what picking earns."""
    entries, runs = leading(everyone), [entry.run for entry in everyone]
    papers = [published_for(entry.run.info) for entry in entries]
    published = [
        " / ".join(map(str, p.figures.values())) if p and not p.differs else "" for p in papers
    ]
    several = len({entry.dataset for entry in everyone}) > 1
    losses = [bits_text(r) if r.info.log_odds and not r.failed else "" for _, _, r in entries]
    show_counts = [name for name in COUNTS if any(run.metrics.get(name) for run in runs)]
    others = 21 * any(published) + 10 * (len(show_counts) + any(losses))
    with_intervals = width - others - _LABEL_WIDTH * (1 + several) >= 38
    units = "In %, with 95% bootstrap intervals." if with_intervals else "In %."
    units += " Log loss is in bits." * any(losses)
    units += " No pair failed or was undecided." * (
        not show_counts and not any(run.failed for run in runs)
    )
    table = _table(
        "" if several else _extent(everyone),
        ["data set"] * several + ["method"],
        [*METRIC_NAMES.values(), *["log loss"] * any(losses), *show_counts]
        + ["published"] * any(published),
        [units, *_notes(runs, list(curses.values()), len(entries), len(everyone)), note],
    )
    # Figures then stand under each other, whether or not an interval follows them.
    for column in table.columns[1 + several :][: len(METRIC_NAMES)]:
        column.justify = "left"
    for (method, dataset, run), paper, loss in zip(entries, published, losses, strict=True):
        cells: list[Text | str] = [_figure(run, m, with_intervals) for m in METRIC_NAMES]
        cells += [loss] * any(losses) + [str(run.metrics.get(name, "")) for name in show_counts]
        label = f"{method} {FITTED}" if run.info.in_sample else method
        table.add_row(*[dataset] * several, label, *cells, *[paper] * any(published))
        if (curse := curses.get(dataset)) and curse.best == method:
            earned = [percent(share).rjust(_FIGURE_WIDTH) for share in curse.earned.values()]
            table.add_row(*[""] * several, _PICKING, *earned, style="italic")
    return table


def _extent(entries: list[Entry]) -> str:
    metrics = max((entry.run.metrics for entry in entries), key=lambda m: m.get("pairs", 0))
    pairs = int(metrics.get("pairs", 0))
    extent = entries[0].dataset + f", {count(pairs, 'pair')}" * bool(pairs)
    if any(entry.run.named_sources for entry in entries if not entry.run.failed):
        extent += f" from {count(int(metrics.get('sources', pairs)), 'source')}"
    return extent


def _figure(run: Run, metric: str, with_interval: bool) -> Text:
    if run.failed:
        return Text("failed", "red")
    value, low, high = Estimate.of(run, metric)
    bounds = f" {abs(100 * low):2.0f}–{abs(100 * high):2.0f}" * with_interval
    return Text.assemble(percent(value).rjust(_FIGURE_WIDTH), (bounds, "dim"))


def _matrices(block: Block, width: int) -> Iterator[Table]:
    """Methods × data sets, or the other way round, in as many slices as the width needs."""
    datasets, methods = columns_of(block), leading(block.methods)
    curses = {name: curse for name, on in datasets.items() if (curse := _curse(block, on))}
    grid = {m: {name: _means(block, m, on) for name, on in datasets.items()} for m in methods}
    if curses:
        earned = {name: list(map(percent, c.earned.values())) for name, c in curses.items()}
        grid[_PICKING] = {name: earned.get(name, [""]) for name in datasets}
    corner, shown, rows = "method", len(methods), len(block.methods)
    if lies_sideways(block):
        names = [*leading(block.datasets), list(datasets)[-1]]
        grid = {name: {method: grid[method][name] for method in grid} for name in names}
        corner, shown, rows = "data set", len(names) - 1, len(block.datasets)

    failed, undecided = (
        sum(total(block, method, block.datasets, name) for method in block.methods)
        for name in COUNTS
    )
    notes = [f"In all, {failed:,} failed and {undecided:,} undecided pairs."]
    notes += _notes(list(block.runs.values()), list(curses.values()), shown, rows)
    columns = list(next(iter(grid.values())))
    slices = _slices(columns, width - min(max(map(len, grid)), _LABEL_WIDTH) - 4)
    joint = "\n" if width < 14 * len(columns) + _LABEL_WIDTH else " /"
    for part in slices:
        table = _table("AUROC / accuracy, in %", [corner], part, notes * (part is slices[-1]))
        for name, row in grid.items():
            cells = [
                Text.assemble(first, *((f"{joint}{second:>5}", "dim") for second in rest))
                for first, *rest in (row[column] for column in part)
            ]
            table.add_row(name, *cells, style="italic" if name == _PICKING else None)
        yield table


def _means(block: Block, method: str, datasets: list[str]) -> list[str]:
    if not (runs := block.finished(method, datasets)):
        return ["failed"]
    mark = FITTED * block.is_fitted(method, datasets)
    return [mark + percent(mean_of(runs, "auroc")), percent(mean_of(runs, "accuracy"))]


def _slices(columns: list[str], room: int) -> list[list[str]]:
    slices: list[list[str]] = [[]]
    for name in columns:
        if slices[-1] and sum(max(len(n) + 2, _COLUMN_WIDTH) for n in [*slices[-1], name]) > room:
            slices.append([])
        slices[-1].append(name)
    return slices
