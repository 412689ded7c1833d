"""Rows of cells from an xlsx, xls or ods workbook."""

import re
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any, BinaryIO

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...errors import LabError, one_line
from ..cells import NUMBER, is_summary_label, kind_of
from ..files import check_unpacked
from ..model import ReadOptions, Row, check_cells, find
from ..rows import Block, Coded, Order, Rows

_BLOCK_CELLS = 20_000
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*)?>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d{1,15})""")


def sheet_rows(file: BinaryIO, options: ReadOptions, notices: list[str]) -> "SheetRows":
    """Of the sheet that the options name, or else of the first that holds a table of numbers."""
    with _refusing_damage():
        if zipfile.is_zipfile(file):
            _check_size(file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if options.sheet is not None:
            names = [sheet.name for sheet in sheets]
            return SheetRows(book.get_sheet_by_name(names[find("sheet", names, options.sheet)]))
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        best, most, usable = None, -1, []
        for name in (sheet.name for sheet in sheets):
            sheet = book.get_sheet_by_name(name)
            rows = _rows_of_numbers(sheet)
            usable += [name] * (rows >= 3)
            if rows > most:
                best, most = sheet, rows
    if best is None:
        raise LabError("the workbook has no sheet of cells; give one with a table")
    if others := ", ".join(name for name in usable if name != best.name):
        notices.append(f"read the sheet {best.name}; --sheet chooses another: {others}")
    return SheetRows(best)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (LabError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the parser is no Exception.
        raise LabError(
            f"this is no readable workbook ({one_line(error)}); if it is old, encrypted or "
            "damaged, save it anew as xlsx or CSV"
        ) from None


def _rows_of_numbers(sheet: CalamineSheet) -> int:
    """Up to ten, which make a table."""
    rows = (list(map(kind_of, cells[:200])) for _, cells in islice(SheetRows(sheet), 500))
    return sum(1 for _ in islice((row for row in rows if row.count(NUMBER) > 1), 10))


def _check_size(file: BinaryIO) -> None:
    """The parser makes room for every cell up to the last, so the extent is looked at first."""
    archive = zipfile.ZipFile(file)
    members = archive.infolist()
    check_unpacked(sum(m.file_size for m in members), sum(m.compress_size for m in members))
    for name in archive.namelist():
        if name == "content.xml" or re.search(r"sheets/[^/]*\.xml$", name):
            with archive.open(name) as xml:
                check_cells((_ods_extent if name == "content.xml" else _xlsx_extent)(_pieces(xml)))


def _pieces(xml: IO[bytes]) -> Iterator[bytes]:
    """Each ends with a whole tag."""
    rest = b""
    while block := xml.read(1 << 22):
        whole, end, rest = (rest + block).rpartition(b">")
        yield whole + end


def _xlsx_extent(pieces: Iterator[bytes]) -> int:
    """Cells that are empty but for a style take no room."""
    height = width = 0
    for piece in pieces:
        if places := re.findall(rb' r="([A-Z]{1,7})(\d{1,15})"[^>]*(?<!/)>', piece):
            letters, rows = map(set, zip(*places, strict=True))
            height = max(height, *map(int, rows))
            columns = (sum((c - 64) * 26**i for i, c in enumerate(name[::-1])) for name in letters)
            width = max(width, *columns)
    return height * width


def _ods_extent(pieces: Iterator[bytes]) -> int:
    """Of all sheets, which load together. Empty cells, however repeated, take no room."""
    total = height = width = row = column = 0
    for tag, attributes in (match for piece in pieces for match in _ODS_TAG.findall(piece)):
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


class SheetRows(Rows):
    def __init__(self, sheet: CalamineSheet) -> None:
        self.name, self._number = sheet.name, 0
        self._rows: Iterator[list[Any]] = sheet.iter_rows() if sheet.height else iter(())
        self._held: deque[list[Any]] = deque()

    def __next__(self) -> Row:
        values = self._held.popleft() if self._held else next(self._rows)
        self._number += 1
        return self._number, list(map(_cell, values))

    def peek(self, order: Order) -> Block | None:
        if self._held or not order.floats:
            return None
        size = max(100, _BLOCK_CELLS // order.width)
        self._held += islice(self._rows, size)
        lines = range(self._number + 1, self._number + 1 + size)
        if len(self._held) < size or lines[-1] > order.last:
            return None
        columns = list(zip(*self._held, strict=True))
        if any(set(map(type, columns[i])) - {float, int} for i in order.floats):
            return None
        if any(
            order.header[i : i + 1] == [_cell(v)]
            for i in order.floats[-1:]
            for v in columns[i]
            if order.header[i : i + 1] and kind_of(order.header[i]) == NUMBER
        ):
            return None
        return Block(
            lines,
            {i: np.array(columns[i], dtype=float) for i in order.floats},
            {i: Coded.of(map(_cell, columns[i])) for i in order.texts},
            [
                (i, row, value)
                for i in order.labels
                for row, value in enumerate(columns[i])
                if isinstance(value, str) and is_summary_label(value)
            ],
        )

    def skip(self, block: Block) -> None:
        self._number = block.lines[-1]
        self._held.clear()


def _cell(value: Any) -> str:
    """A float is spelled without a decimal mark, so that it reads the same under either one."""
    if not isinstance(value, float):
        return str(value)
    digits, _, exponent = repr(value).removesuffix(".0").partition("e")
    whole, _, fraction = digits.partition(".")
    return (
        f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}" if fraction or exponent else whole
    )
