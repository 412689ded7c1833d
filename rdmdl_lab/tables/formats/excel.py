"""Workbooks (xlsx, xls and ods): choose a sheet and read its rows."""

import re
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import IO, Any, BinaryIO

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...errors import LabError, one_line
from ..cells import NUMBER, cell_kind, is_summary_label
from ..files import check_unpacked_size
from ..model import ReadOptions, Row, check_cell_count, find_index
from ..rows import BlockRequest, BlockSource, EncodedCells, RowBlock, encode_cells

_BLOCK_CELLS = 20_000
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*)?>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d{1,15})""")


def open_sheet(file: BinaryIO, options: ReadOptions, notices: list[str]) -> "SheetRows":
    """Open the sheet that the options name, or else the first with a table of numbers."""
    with _report_damage():
        if zipfile.is_zipfile(file):
            _check_size(file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if options.sheet is not None:
            names = [sheet.name for sheet in sheets]
            return SheetRows(
                book.get_sheet_by_name(names[find_index("sheet", names, options.sheet)])
            )
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        best, best_rows, usable = None, -1, []
        for name in (sheet.name for sheet in sheets):
            sheet = book.get_sheet_by_name(name)
            rows = _count_numeric_rows(sheet)
            if rows >= 3:
                usable.append(name)
            if rows > best_rows:
                best, best_rows = sheet, rows
    if best is None:
        raise LabError("the workbook has no sheet of cells; give one with a table")
    if others := ", ".join(name for name in usable if name != best.name):
        notices.append(f"read the sheet {best.name}; --sheet chooses another: {others}")
    return SheetRows(best)


@contextmanager
def _report_damage() -> Iterator[None]:
    try:
        yield
    except (LabError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the parser is not an Exception.
        raise LabError(
            f"this is not a readable workbook ({one_line(error)}); if it is old, encrypted or "
            "damaged, save it again as xlsx or CSV"
        ) from None


def _count_numeric_rows(sheet: CalamineSheet) -> int:
    """Count rows with several numbers, stopping at ten, which is enough for a table."""
    rows = (list(map(cell_kind, cells[:200])) for _, cells in islice(SheetRows(sheet), 500))
    return sum(1 for _ in islice((row for row in rows if row.count(NUMBER) > 1), 10))


def _check_size(file: BinaryIO) -> None:
    """Refuse a vast sheet before parsing, since the parser allocates every cell up to the last."""
    archive = zipfile.ZipFile(file)
    members = archive.infolist()
    check_unpacked_size(sum(m.file_size for m in members), sum(m.compress_size for m in members))
    for name in archive.namelist():
        if name == "content.xml" or re.search(r"sheets/[^/]*\.xml$", name):
            with archive.open(name) as xml:
                count_cells = _count_ods_cells if name == "content.xml" else _count_xlsx_cells
                check_cell_count(count_cells(_xml_chunks(xml)))


def _xml_chunks(xml: IO[bytes]) -> Iterator[bytes]:
    """Yield chunks that end with a complete tag."""
    rest = b""
    while block := xml.read(1 << 22):
        whole, end, rest = (rest + block).rpartition(b">")
        yield whole + end


def _count_xlsx_cells(chunks: Iterator[bytes]) -> int:
    """The area up to the last cell with content. Cells with only a style are not allocated."""
    height = width = 0
    for chunk in chunks:
        if references := re.findall(rb' r="([A-Z]{1,7})(\d{1,15})"[^>]*(?<!/)>', chunk):
            letters, rows = map(set, zip(*references, strict=True))
            height = max(height, *map(int, rows))
            columns = (sum((c - 64) * 26**i for i, c in enumerate(name[::-1])) for name in letters)
            width = max(width, *columns)
    return height * width


def _count_ods_cells(chunks: Iterator[bytes]) -> int:
    """The area up to the last cell with content, summed over the sheets, which load together."""
    total = height = width = row = column = 0
    for tag, attributes in (match for chunk in chunks for match in _ODS_TAG.findall(chunk)):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if tag == b"table":
            total, height, width, row = total + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    return total + height * width


class SheetRows(BlockSource):
    """The rows of a sheet, as text."""

    def __init__(self, sheet: CalamineSheet) -> None:
        self.name, self._row_number = sheet.name, 0
        self._rows: Iterator[list[Any]] = sheet.iter_rows() if sheet.height else iter(())
        self._peeked: deque[list[Any]] = deque()

    def __next__(self) -> Row:
        values = self._peeked.popleft() if self._peeked else next(self._rows)
        self._row_number += 1
        return self._row_number, list(map(_cell_text, values))

    def peek(self, request: BlockRequest) -> RowBlock | None:
        numeric = [*request.integers, *request.floats]
        if self._peeked or not numeric:
            return None
        size = max(100, _BLOCK_CELLS // request.width)
        self._peeked += islice(self._rows, size)
        lines = range(self._row_number + 1, self._row_number + 1 + size)
        if len(self._peeked) < size or lines[-1] > request.last_line:
            return None
        columns = list(zip(*self._peeked, strict=True))
        if any(set(map(type, columns[i])) - {float, int} for i in numeric):
            return None
        last = max(numeric)
        name = request.header[last] if last < len(request.header) else ""
        if cell_kind(name) == NUMBER and name in map(_cell_text, columns[last]):
            return None  # A header of years may be repeated in this block.
        return RowBlock(
            lines,
            {i: np.array(columns[i], dtype=float) for i in numeric},
            {i: partial(_encode_column, columns[i]) for i in request.texts},
            [
                (i, row, value)
                for i in request.labels
                for row, value in enumerate(columns[i])
                if isinstance(value, str) and is_summary_label(value)
            ],
        )

    def skip(self, block: RowBlock) -> None:
        self._row_number = block.lines[-1]
        self._peeked.clear()


def _encode_column(values: tuple[Any, ...]) -> EncodedCells:
    return encode_cells(map(_cell_text, values))


def _cell_text(value: Any) -> str:
    """A cell as text. 1.5 becomes ``15e-1``, which reads the same under either decimal mark."""
    if not isinstance(value, float):
        return str(value)
    digits, _, exponent = repr(value).removesuffix(".0").partition("e")
    whole, _, fraction = digits.partition(".")
    return (
        f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}" if fraction or exponent else whole
    )
