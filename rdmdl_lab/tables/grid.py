"""From rows of cells, out of a text file or a sheet, to a table."""

from collections.abc import Iterator
from itertools import chain, islice

from .._support.wording import count
from ..errors import LabError
from .columns import ColumnReader
from .decimals import decimal_marks
from .delimiters import WHITE_SPACE
from .layout import Layout, find_layout, is_blank, is_comment
from .model import ReadOptions, Row, Table, find

# Cells whose spelling settles the decimal mark, and cells converted at a time.
_SAMPLED_CELLS, _BATCH_CELLS = 20_000, 4_000
_SUMMARY_WORDS = ("total", "totals", "grand total", "sum", "mean", "average")


def read_grid(
    rows: Iterator[Row], delimiter: str | None, options: ReadOptions, notices: list[str]
) -> Table:
    """``delimiter`` is None for a sheet."""
    lines, at = options.data_range, options.header_line
    rows = (r for r in rows if r[0] == at or (r[0] > (at or 0) and (not lines or r[0] in lines)))
    head = list(islice(rows, 1000))
    layout, skipped = find_layout(head, delimiter, True if at else options.header)
    notices = notices + skipped
    indices, names = list(layout.names), list(layout.names.values())
    wanted = [indices[find("column", names, name)] for name in options.columns] or indices

    body = _without_total(_body(chain(head, rows), layout, delimiter, notices), notices)
    batch = list(islice(body, max(200, _SAMPLED_CELLS // layout.width)))
    if options.decimal:
        marks = dict.fromkeys(wanted, options.decimal)
    else:
        samples = {i: [(line, cells[i]) for line, cells in batch] for i in indices}
        marks = decimal_marks(samples, wanted, delimiter)
    unit = "line" if delimiter else "row"
    timed = [indices[find("column", names, name)] for name in options.times]
    readers = {
        i: ColumnReader(layout.names[i], marks[i], frozenset(options.missing), unit, i in timed)
        for i in wanted
    }
    last = layout.start
    while batch:
        numbers, cells = zip(*batch, strict=True)
        last = numbers[-1]
        for i, reader in readers.items():
            reader.add(numbers, [row[i] for row in cells])
        batch = list(islice(body, max(200, _BATCH_CELLS // layout.width)))
    columns = {i: reader.finish(notices) for i, reader in readers.items()}
    summary = f"data on {unit}s {layout.start}-{last}"
    return Table([columns[i] for i in wanted], notices, summary, options.columns)


def _without_total(rows: Iterator[Row], notices: list[str]) -> Iterator[Row]:
    last = next(rows, None)
    if last is None:
        return
    for row in rows:
        yield last
        last = row
    if any(cell.strip(" :").lower() in _SUMMARY_WORDS for cell in last[1][:2]):
        notices.append(f"skipped line {last[0]}, which sums up the others")
    else:
        yield last


def _body(
    rows: Iterator[Row], layout: Layout, delimiter: str | None, notices: list[str]
) -> Iterator[Row]:
    """The rows of data, each with exactly the table's width."""
    width, start = layout.width, layout.start
    misshapen: list[int] = []
    for line, cells in rows:
        if line < start:
            continue
        if len(cells) == width > 1 and cells[0] > " ":
            yield line, cells
        elif is_blank(cells) or is_comment(cells):
            continue
        elif is_blank(cells[width:]) and (delimiter != WHITE_SPACE or len(cells) == width):
            yield line, (cells + [""] * width)[:width]
        elif cells[width:] and cells[width].startswith("#"):
            yield line, cells[:width]
        else:
            # There is no telling which of its cells belongs to which column.
            misshapen.append(line)
            yield line, [""] * width
    if len(misshapen) > max(3, (line - start) // 20):
        raise LabError(
            f"{count(len(misshapen), 'line')}, from line {misshapen[0]}, are not {width} wide; "
            "quote any cell that holds the delimiter, or name it with --delimiter"
        )
    if misshapen:
        places = ", ".join(map(str, misshapen[:5])) + ", …" * (len(misshapen) > 5)
        notices.append(f"read as missing, for not having {width} cells: line {places}")
