"""Build a table from the rows of a text file or a sheet: find the layout, then read the data."""

import sys
from array import array
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, takewhile

import numpy as np

from ..._support.terminal import count
from ...errors import LabError
from ..cells import DATE, NUMBER, SUM_OR_MEAN, is_number, is_summary_label
from ..columns import ColumnReader
from ..missing import declared_code_notices, missing_by_column, split_missing
from ..model import ReadOptions, Row, Table, find_index
from ..number_format import gather_evidence
from ..rows import BlockRequest, BlockSource, RowBlock, encode_cells, format_lines
from .data_rows import DataRowFilter
from .table_start import Layout, find_layout, read_head
from .totals import find_summary_rows

_BATCH_CELLS = 4_000
_ROWS_ABOVE = 1000
_SMALL_TABLE_CELLS = 200_000


def read_grid(
    rows: Iterator[Row], delimiter: str | None, options: ReadOptions, notices: list[str]
) -> Table:
    """Read a table from rows of cells. ``delimiter`` is None for a sheet."""
    given, unit = options.data_range, "line" if delimiter else "row"
    source, last = rows, given[-1] if given else sys.maxsize
    rows = takewhile(lambda row: row[0] <= max(last, options.header_line or 0), source)
    head = _read_head_and_preamble(rows, options)
    # A number that is missing in one column is still a number to the layout.
    entries = map(split_missing, options.missing)
    markers = [value for column, value in entries if not (column and is_number(value))]
    layout, assumed = find_layout(
        head, delimiter, options.header, options.header_line, given, markers
    )
    row_filter = DataRowFilter(layout, unit, lines_given=bool(given))
    first = list(row_filter.filter(row for row in head if layout.start <= row[0] <= last))
    columns = _TableBuilder(layout, first, options, unit)
    columns.add_rows(first)
    while not row_filter.has_ended:
        if isinstance(source, BlockSource) and row_filter.no_pending_rows:
            block = source.peek(columns.request(last))
            if block and columns.add_block(block):
                source.skip(block)
                continue
        if not (batch := list(islice(rows, max(200, _BATCH_CELLS // layout.width)))):
            break
        columns.add_rows(list(row_filter.filter(batch)))
    columns.add_rows(list(row_filter.finish()))

    notices = [*notices, *assumed, *row_filter.notices(columns.length)]
    summaries = [] if given else columns.summaries(unit, notices)
    left_out = dict(row_filter.left_out)
    if lines := sorted([*left_out.get("summary", []), *map(columns.line_number, summaries)]):
        left_out["summary"] = lines
        cause = "totals or averages of other rows; --data-lines reads them as data"
        notices.append(f"left out {format_lines(unit, lines)}: {cause}")
    read = {i: reader.finish(notices, summaries) for i, reader in columns.readers.items()}
    notices += declared_code_notices([*layout.above, *row_filter.prose], list(read.values()), unit)
    summary = _describe(layout, columns.extent(summaries), left_out, row_filter.next_table, unit)
    return Table([read[i] for i in columns.wanted], notices, summary, options.columns)


def _read_head_and_preamble(rows: Iterator[Row], options: ReadOptions) -> list[Row]:
    """Read the first rows of the data, wherever the options put it, and those before them."""
    given, header = options.data_range, options.header_line
    start = given.start if given else (header or 0) + 1
    top: list[Row] = []
    near: deque[Row] = deque(maxlen=_ROWS_ABOVE)
    for row in rows:
        if row[0] >= start:
            return [*top, *near, *read_head(chain([row], rows))]
        (top if len(top) < _ROWS_ABOVE or row[0] <= (header or 0) else near).append(row)
        del top[_ROWS_ABOVE:-1]
    return [*top, *near]


def _shared_decimal(rows: list[Row], columns: list[int]) -> str | None:
    """The decimal mark that the first rows of these columns show, if they agree."""
    marks = set()
    for i in columns:
        marked = (cells[i] for _, cells in rows if "." in cells[i] or "," in cells[i])
        marks.add(gather_evidence(islice(marked, 20)).mark)
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


class _TableBuilder:
    """Feeds rows to a reader for each wanted column, and keeps their line numbers and labels."""

    def __init__(self, layout: Layout, first: list[Row], options: ReadOptions, unit: str) -> None:
        indices, names, types = list(layout.names), list(layout.names.values()), layout.types
        try:
            chosen = [find_index("column", names, name) for name in options.columns]
            for name in options.times:
                find_index("column", names, name)
            missing = missing_by_column(options.missing, names)
        except LabError as error:
            header = f"{unit} {layout.header} is" if layout.header else f"no {unit} is"
            raise LabError(f"{error} ({header} taken for the header; see --preview)") from None
        self.wanted = [indices[position] for position in chosen] or indices
        context = (unit, types.delimiter, _shared_decimal(first, types.numeric))
        readers = {
            i: ColumnReader(name, options.decimal, codes, *context)
            for i, name, codes in zip(indices, names, missing, strict=True)
        }
        self.readers = {i: readers[i] for i in self.wanted}
        # In a small table, columns that were not asked for also show whether a row is a total.
        self._other_readers = {
            i: readers[i] for i in types.numeric[:20] if i in readers.keys() - self.readers.keys()
        }
        self.length, self._layout = 0, layout
        self._labels = [i for i in range(types.width)[:3] if types.kinds[i] != NUMBER]
        self._labelled: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._lines: list[Sequence[int]] = []

    def add_rows(self, rows: list[Row]) -> None:
        if not rows:
            return
        lines, cells = zip(*rows, strict=True)
        if self.length * self._layout.width > _SMALL_TABLE_CELLS:
            self._other_readers = {}
        for i, reader in (self.readers | self._other_readers).items():
            reader.add(lines, encode_cells(row[i] for row in cells))
        labels = ((n, row[i]) for i in self._labels for n, row in enumerate(cells))
        self._record_rows(lines, (label for label in labels if is_summary_label(label[1])))

    def request(self, last: int) -> BlockRequest:
        """Ask for the wanted columns and the first three, which show whether a row is data."""
        layout, readers = self._layout, self.readers
        marks = {i: r.decimal or "." for i, r in readers.items() if r.plain_type is float}
        decimal = next(iter(marks.values()), ".")
        floats = [i for i, mark in marks.items() if mark == decimal]
        integers = [i for i, reader in readers.items() if reader.plain_type is int]
        texts = sorted({*readers} - {*floats, *integers})
        floats += [i for i in layout.types.numeric if i < 3 and i not in readers]
        header = next((cells for line, cells in layout.above if line == layout.header), [])
        labels = self._labels
        return BlockRequest(layout.width, floats, integers, texts, labels, decimal, header, last)

    def add_block(self, block: RowBlock) -> bool:
        """Add a block, or return False if it has unexpected text and must be read row by row."""
        types = self._layout.types
        numeric = {i: block.texts[i]() for i in types.numeric if i in block.texts}
        if any(types.is_unexpected_text(c) for cells in numeric.values() for c in cells.distinct):
            return False
        if any(types.kinds[i] == DATE for i, *_ in block.labels):
            return False
        self._other_readers = {}
        for i, reader in self.readers.items():
            if i in block.floats:
                reader.add_floats(block.floats[i])
            elif i in numeric:
                reader.add(block.lines, numeric[i])
            else:
                reader.add_text(block.lines, block.texts[i])
        self._record_rows(block.lines, ((row, label) for _, row, label in block.labels))
        return True

    def _record_rows(self, lines: Sequence[int], labels: Iterable[tuple[int, str]]) -> None:
        for row, label in labels:
            self._labelled[label.strip()].append(self.length + row)
        is_unbroken = lines[-1] - lines[0] == len(lines) - 1
        self._lines.append(range(lines[0], lines[-1] + 1) if is_unbroken else array("q", lines))
        self.length += len(lines)

    def line_number(self, row: int) -> int:
        for lines in self._lines:
            if row < len(lines):
                break
            row -= len(lines)
        return lines[row]

    def summaries(self, unit: str, notices: list[str]) -> list[int]:
        """Find the summary rows, and report those that are kept despite their label."""
        numeric = [v for reader in self.readers.values() if (v := reader.values) is not None]
        for reader in self._other_readers.values():
            with suppress(LabError):  # Its number format is ambiguous.
                if reader.values is not None:
                    numeric.append(reader.values)
        found = find_summary_rows(self._labelled, numeric, self.length)
        kept = {label: sorted({*rows} - {*found}) for label, rows in self._labelled.items()}
        for label, rows in islice(((k, v) for k, v in kept.items() if 0 < len(v) < self.length), 5):
            match = SUM_OR_MEAN.fullmatch(label)
            if (match and (match[1] or len(rows) == 1)) or rows == [self.length - 1]:
                notices.append(
                    f"{count(len(rows), 'row')} labelled {label!r} kept as data, from {unit} "
                    f"{self.line_number(rows[0])}: the numbers do not show a summary of others; "
                    "--data-lines chooses the lines to read"
                )
        return found

    def extent(self, without: list[int]) -> tuple[int, int, int]:
        """The number of rows, and the lines of the first and the last."""
        near = min(self.length, len(without) + 1)
        ends = np.setdiff1d([*range(near), *range(self.length - near, self.length)], without)
        if not len(ends):
            return 0, 0, 0
        return self.length - len(without), self.line_number(ends[0]), self.line_number(ends[-1])


def _describe(
    layout: Layout,
    extent: tuple[int, int, int],
    left_out: dict[str, list[int]],
    next_table: int | None,
    unit: str,
) -> str:
    """The table's one-line summary: its header, its data, and the lines left out."""
    rows, first, last = extent
    header = layout.header or layout.start
    lines = [line for line, _ in layout.above]
    above = [line for line in lines if line < header]
    parts = {
        "above the table": range(1, above[-1] + 1) if above else [],
        "under the header": [line for line in lines if line > header],
        **left_out,
    }
    omitted = [
        f"{format_lines(unit, lines)} ({reason})" for reason, lines in parts.items() if lines
    ]
    if next_table:
        omitted.append(f"{unit}s from {next_table} (another table)")
    return (
        (f"header on {unit} {layout.header}; " if layout.header else "no header; ")
        + (f"{count(rows, 'row')} of data on {unit}s {first}-{last}; " if rows else "no data; ")
        + (f"left out {', '.join(omitted)}" if omitted else "nothing left out")
    )
