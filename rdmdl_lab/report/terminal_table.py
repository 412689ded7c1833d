"""The table that a run or a sweep prints when it ends."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from .._support.terminal import count, output
from ..results.metrics import METRIC_NAMES
from .comparison import Comparison, Entry, ScoreMatrix, mean_metric
from .diagnostics import format_log_loss
from .published import published_figures
from .rankings import COUNTERS, IRREGULAR_NOTE, BestRow, cross_validate_best, is_transposed
from .table import IN_SAMPLE, IN_SAMPLE_NOTE, percent, truncate

# More results than this, on several data sets, are printed as a matrix and not as a list.
_MAX_LIST_ROWS = 16
# Widths in characters.
_LABEL_WIDTH = 16
_MATRIX_COLUMN_WIDTH = 7
_NUMBER_WIDTH = len("100.0")
_INTERVALS_WIDTH = 38

_VALIDATED = "↳ cross-validated"
_VALIDATED_NOTE = "↳ The best row's score when it is selected on some pairs and tested on others."


def print_comparison(comparison: Comparison) -> None:
    console = output()
    for table in _leaderboards(comparison, console.width):
        console.print(table)
    for warning in comparison.interval_warnings():
        console.print(Text(warning, "dim"))


def _leaderboards(comparison: Comparison, width: int) -> Iterator[Table]:
    if comparison.is_irregular:
        yield _list_table(comparison.best_first, {}, width, IRREGULAR_NOTE)
        return
    for matrix in comparison.matrices:
        if len(matrix.datasets) == 1 or len(matrix.cells) <= _MAX_LIST_ROWS:
            entries = [entry for dataset in matrix.datasets for entry in matrix.entries(dataset)]
            best = _validated_rows(matrix, {dataset: [dataset] for dataset in matrix.datasets})
            yield _list_table(entries, best, width)
        else:
            yield from _matrix_tables(matrix, width)


def _validated_rows(matrix: ScoreMatrix, columns: dict[str, list[str]]) -> dict[str, BestRow]:
    rows = {name: cross_validate_best(matrix, datasets) for name, datasets in columns.items()}
    return {name: best for name, best in rows.items() if best and best.validated}


def _validated_scores(best: BestRow) -> list[str]:
    assert best.validated
    return [percent(best.validated.auroc), percent(best.validated.accuracy)]


def _new_table(title: str, labels: list[str], numbers: list[str], notes: list[str]) -> Table:
    """An empty table with these label columns and number columns."""
    table = Table(
        title=Text(title, "bold"),
        caption=Text("\n".join(notes), "dim"),
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 1, 0, 0),
        min_width=min(80, max(map(len, [title, *notes])) + 1),
    )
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
    if any(row.in_sample_rows for row in best.values()):
        notes.append(f"{_VALIDATED_NOTE} Rows with {IN_SAMPLE} are left out.")
    elif best:
        notes.append(_VALIDATED_NOTE)
    if any(entry.info.in_sample for entry in entries):
        notes.append(IN_SAMPLE_NOTE)
    return notes


def _list_table(everyone: list[Entry], best: dict[str, BestRow], width: int, *notes: str) -> Table:
    """A row for each result, and the cross-validated score under each data set's best."""
    entries = truncate(everyone)
    several_datasets = len({entry.dataset for entry in everyone}) > 1
    labels = ["data set", "method"] if several_datasets else ["method"]
    extra = _extra_columns(entries, everyone)
    extra_width = sum(21 if name == "published" else 10 for name in extra)
    with_intervals = width - extra_width - _LABEL_WIDTH * len(labels) >= _INTERVALS_WIDTH

    units = "In %, with 95% bootstrap intervals." if with_intervals else "In %."
    if "log loss" in extra:
        units += " Log loss is in bits."
    if extra.keys().isdisjoint(COUNTERS) and not any(entry.failed for entry in everyone):
        units += " No pair failed or was undecided."
    footnotes = [units, *_footnotes(everyone, best, len(entries), len(everyone)), *notes]
    title = "" if several_datasets else _describe_dataset(everyone)
    table = _new_table(title, labels, [*METRIC_NAMES.values(), *extra], footnotes)
    # Numbers then line up whether or not an interval follows them.
    for column in table.columns[len(labels) :][: len(METRIC_NAMES)]:
        column.justify = "left"

    for index, entry in enumerate(entries):
        method = f"{entry.method} {IN_SAMPLE}" if entry.info.in_sample else entry.method
        table.add_row(
            *([entry.dataset, method] if several_datasets else [method]),
            *(_metric_text(entry, metric, with_intervals) for metric in METRIC_NAMES),
            *(column[index] for column in extra.values()),
        )
        if entry.dataset in best and best[entry.dataset].method == entry.method:
            scores = [text.rjust(_NUMBER_WIDTH) for text in _validated_scores(best[entry.dataset])]
            names = ["", _VALIDATED] if several_datasets else [_VALIDATED]
            table.add_row(*names, *scores, style="italic")
    return table


def _extra_columns(entries: list[Entry], everyone: list[Entry]) -> dict[str, list[str]]:
    """The columns that are shown only if they have something to say."""
    columns = {
        "log loss": [
            format_log_loss(entry) if entry.info.log_odds and not entry.failed else ""
            for entry in entries
        ]
    }
    for counter in COUNTERS:
        if any(entry.metrics.get(counter) for entry in everyone):
            columns[counter] = [str(entry.metrics.get(counter, "")) for entry in entries]
    papers = [published_figures(entry.info) for entry in entries]
    columns["published"] = [" / ".join(map(str, paper.values())) for paper in papers]
    return {name: cells for name, cells in columns.items() if any(cells)}


def _describe_dataset(entries: list[Entry]) -> str:
    metrics = max((entry.run.metrics for entry in entries), key=lambda own: own.get("pairs", 0))
    text = entries[0].dataset
    if pairs := int(metrics.get("pairs", 0)):
        text += f", {count(pairs, 'pair')}"
    if any(entry.run.named_sources for entry in entries if not entry.failed):
        text += f" from {count(int(metrics.get('sources', pairs)), 'source')}"
    return text


def _metric_text(entry: Entry, metric: str, with_interval: bool) -> Text:
    if entry.failed:
        return Text("failed", "red")
    text = Text(percent(entry.metrics[metric]).rjust(_NUMBER_WIDTH))
    if with_interval:
        _, low, high = entry.estimate(metric)
        text.append(f" {abs(100 * low):2.0f}–{abs(100 * high):2.0f}", "dim")
    return text


def _matrix_tables(matrix: ScoreMatrix, width: int) -> Iterator[Table]:
    """Methods × data sets, or the transpose, split into as many tables as the width needs."""
    columns, methods = matrix.columns, truncate(matrix.methods)
    best = _validated_rows(matrix, columns)
    cells = {
        method: {name: _mean_scores(matrix, method, datasets) for name, datasets in columns.items()}
        for method in methods
    }
    if best:
        scores = {name: _validated_scores(row) for name, row in best.items()}
        cells[_VALIDATED] = {name: scores.get(name, [""]) for name in columns}
    corner, shown, rows = "method", len(methods), len(matrix.methods)
    if is_transposed(matrix):
        names = [*truncate(matrix.datasets), list(columns)[-1]]
        cells = {name: {method: cells[method][name] for method in cells} for name in names}
        corner, shown, rows = "data set", len(names) - 1, len(matrix.datasets)

    failed, undecided = (
        sum(matrix.total(method, matrix.datasets, counter) for method in matrix.methods)
        for counter in COUNTERS
    )
    notes = [f"In all, {failed:,} pairs failed and {undecided:,} were undecided."]
    notes += _footnotes(list(matrix.cells.values()), best, shown, rows)
    headings = list(next(iter(cells.values())))
    parts = _split_columns(headings, width - min(max(map(len, cells)), _LABEL_WIDTH) - 4)
    fits_on_one_line = width >= 2 * _MATRIX_COLUMN_WIDTH * len(headings) + _LABEL_WIDTH
    separator = " /" if fits_on_one_line else "\n"
    for part in parts:
        table = _new_table(
            "AUROC / accuracy, in %", [corner], part, notes if part is parts[-1] else []
        )
        for name, row in cells.items():
            texts = [
                Text.assemble(first, *((f"{separator}{second:>5}", "dim") for second in rest))
                for first, *rest in (row[heading] for heading in part)
            ]
            table.add_row(name, *texts, style="italic" if name == _VALIDATED else None)
        yield table


def _mean_scores(matrix: ScoreMatrix, method: str, datasets: list[str]) -> list[str]:
    entries = matrix.finished(method, datasets)
    if not entries:
        return ["failed"]
    mark = IN_SAMPLE if matrix.in_sample(method, datasets) else ""
    return [
        mark + percent(mean_metric(entries, "auroc")),
        percent(mean_metric(entries, "accuracy")),
    ]


def _split_columns(headings: list[str], room: int) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for heading in headings:
        needed = sum(max(len(name) + 2, _MATRIX_COLUMN_WIDTH) for name in [*parts[-1], heading])
        if parts[-1] and needed > room:
            parts.append([])
        parts[-1].append(heading)
    return parts
