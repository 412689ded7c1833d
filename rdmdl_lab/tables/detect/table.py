"""From rows of cells, out of a text file or a sheet, to a table."""

import sys
from array import array
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, takewhile

import numpy as np

from ..._support.terminal import count
from ...errors import LabError
from ..cells import DATE, NUMBER, is_summary_label
from ..columns import ColumnReader, decimal_marks
from ..missing import declared_code_notices
from ..model import ReadOptions, Row, Table, find
from ..rows import Block, Order, Rows, places
from .data_rows import Body, summary_rows
from .table_start import Layout, find_layout, head_of

_BATCH_CELLS = 4_000
_ROWS_ABOVE = 1000


def read_grid(
    rows: Iterator[Row], delimiter: str | None, options: ReadOptions, notices: list[str]
) -> Table:
    """``delimiter`` is None for a sheet."""
    given, unit = options.data_range, "line" if delimiter else "row"
    source, last = rows, given[-1] if given else sys.maxsize
    rows = takewhile(lambda row: row[0] <= max(last, options.header_line or 0), source)
    head = _head(rows, options)
    layout, assumed = find_layout(
        head, delimiter, options.header, options.header_line, given, options.missing
    )
    body = Body(layout, unit, is_given=bool(given))
    first = list(body.data(row for row in head if layout.start <= row[0] <= last))
    columns = _Columns(layout, first, options, unit)
    columns.add_rows(first)
    while not body.has_ended:
        if isinstance(source, Rows) and body.is_calm:
            block = source.peek(columns.order(last))
            if block and columns.add_block(block):
                source.skip(block)
                continue
        if not (batch := list(islice(rows, max(200, _BATCH_CELLS // layout.width)))):
            break
        columns.add_rows(list(body.data(batch)))
    columns.add_rows(list(body.closing()))

    notices = [*notices, *assumed, *body.notices(columns.length)]
    summaries = [] if given else columns.summaries(notices)
    left_out = dict(body.left_out)
    if summed := sorted([*left_out.get("summary", []), *map(columns.line_of, summaries)]):
        left_out["summary"] = summed
        notices.append(f"left out {places(unit, summed)}, for summing up the others")
    read = {i: reader.finish(notices, summaries) for i, reader in columns.readers.items()}
    notices += declared_code_notices([*layout.above, *body.prose], list(read.values()), unit)
    summary = _summary(layout, columns.extent(summaries), left_out, body.next_table, unit)
    return Table([read[i] for i in columns.wanted], notices, summary, options.columns)


def _head(rows: Iterator[Row], options: ReadOptions) -> list[Row]:
    """The first rows of the data, wherever the options put it, and the rows that lead to it."""
    given, header = options.data_range, options.header_line
    start = given.start if given else (header or 0) + 1
    top: list[Row] = []
    near: deque[Row] = deque(maxlen=_ROWS_ABOVE)
    for row in rows:
        if row[0] >= start:
            return [*top, *near, *head_of(chain([row], rows))]
        (top if len(top) < _ROWS_ABOVE or row[0] <= (header or 0) else near).append(row)
        del top[_ROWS_ABOVE:-1]
    return [*top, *near]


class _Columns:
    """The readers of the wanted columns, and the line and label of the rows that they hold."""

    def __init__(self, layout: Layout, first: list[Row], options: ReadOptions, unit: str) -> None:
        indices, names, shape = list(layout.names), list(layout.names.values()), layout.shape
        try:
            self.wanted = [indices[find("column", names, n)] for n in options.columns] or indices
            timed = [indices[find("column", names, name)] for name in options.times]
        except LabError as error:
            header = f"{unit} {layout.header} is" if layout.header else f"no {unit} is"
            raise LabError(f"{error} ({header} taken for the header; see --preview)") from None
        if options.decimal:
            marks, is_open = dict.fromkeys(indices, options.decimal), False
        else:
            samples = {i: [(line, cells[i]) for line, cells in first] for i in indices}
            marks = decimal_marks(samples, self.wanted, shape.delimiter)
            numbers = (cell for i in shape.numeric for _, cell in samples.get(i, ()))
            is_open = shape.delimiter != "," and not any("." in c or "," in c for c in numbers)
        missing = frozenset(text.strip() for text in options.missing)
        self.readers = {
            i: ColumnReader(layout.names[i], marks[i], missing, unit, i in timed, is_open)
            for i in self.wanted
        }
        self.length, self._layout = 0, layout
        self._labels = [i for i in range(shape.width)[:3] if shape.kinds[i] != NUMBER]
        self._labelled: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._lines: list[Sequence[int]] = []

    def add_rows(self, rows: list[Row]) -> None:
        if not rows:
            return
        lines, cells = zip(*rows, strict=True)
        for i, reader in self.readers.items():
            reader.add(lines, [row[i] for row in cells])
        labels = ((n, row[i]) for i in self._labels for n, row in enumerate(cells))
        self._count(lines, (label for label in labels if is_summary_label(label[1])))

    def order(self, last: int) -> Order:
        """Besides the wanted columns, the first ones, in which a row shows that it is no data."""
        layout, readers = self._layout, self.readers
        decimal = next((reader.decimal for reader in readers.values() if reader.is_plain), ".")
        floats = [i for i, r in readers.items() if r.is_plain and r.decimal == decimal]
        texts = [i for i, r in readers.items() if r.keeps_dates or not r.is_text]
        floats += [i for i in layout.shape.numeric if i < 3 and i not in readers]
        header = next((cells for line, cells in layout.above if line == layout.header), [])
        texts = sorted(set(texts) - set(floats))
        return Order(layout.width, floats, texts, self._labels, decimal, header, last)

    def add_block(self, block: Block) -> bool:
        """False if the block has text where numbers or dates belong, and so needs sorting."""
        shape = self._layout.shape
        cells = (c for i in shape.numeric if i in block.texts for c in block.texts[i].cells)
        if any(map(shape.is_stray, cells)) or any(shape.kinds[i] == DATE for i, *_ in block.labels):
            return False
        for i, reader in self.readers.items():
            if i in block.floats:
                reader.add_floats(block.floats[i])
            elif i in block.texts:
                reader.add_coded(block.lines, *block.texts[i])
        self._count(block.lines, ((row, label) for _, row, label in block.labels))
        return True

    def _count(self, lines: Sequence[int], labels: Iterable[tuple[int, str]]) -> None:
        for row, label in labels:
            self._labelled[label.strip()].append(self.length + row)
        is_unbroken = lines[-1] - lines[0] == len(lines) - 1
        self._lines.append(range(lines[0], lines[-1] + 1) if is_unbroken else array("q", lines))
        self.length += len(lines)

    def line_of(self, row: int) -> int:
        for lines in self._lines:
            if row < len(lines):
                break
            row -= len(lines)
        return lines[row]

    def summaries(self, notices: list[str]) -> list[int]:
        numeric = [v for reader in self.readers.values() if (v := reader.values()) is not None]
        rows, kept = summary_rows(self._labelled, numeric, self.length)
        notices += [
            f"{count(len(self._labelled[label]), 'row')} labelled {label!r} are kept as data; "
            "remove them if they sum up the others"
            for label in kept
        ]
        return rows

    def extent(self, without: list[int]) -> tuple[int, int, int]:
        """The number of rows, and the lines of the first and the last."""
        near = min(self.length, len(without) + 1)
        ends = np.setdiff1d([*range(near), *range(self.length - near, self.length)], without)
        if not len(ends):
            return 0, 0, 0
        return self.length - len(without), self.line_of(ends[0]), self.line_of(ends[-1])


def _summary(
    layout: Layout,
    extent: tuple[int, int, int],
    left_out: dict[str, list[int]],
    next_table: int | None,
    unit: str,
) -> str:
    rows, first, last = extent
    header = layout.header or layout.start
    lines = [line for line, _ in layout.above]
    above = [line for line in lines if line < header]
    parts = {
        "above the table": range(1, above[-1] + 1) if above else [],
        "under the header": [line for line in lines if line > header],
        **left_out,
    }
    omitted = [f"{places(unit, lines)} ({reason})" for reason, lines in parts.items() if lines]
    omitted += [f"{unit}s from {next_table} (another table)"] * bool(next_table)
    return (
        (f"header on {unit} {layout.header}; " if layout.header else "no header; ")
        + (f"{count(rows, 'row')} of data on {unit}s {first}-{last}; " if rows else "no data; ")
        + (f"left out {', '.join(omitted)}" if omitted else "nothing left out")
    )
