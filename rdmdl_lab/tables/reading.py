"""Opens a file or standard input, and tells its format by its content."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..errors import LabError
from .detect.table import read_grid
from .files import open_unpacked
from .formats.json import is_json, read_json
from .formats.text import TextRows, decoded, lines_of, text_rows
from .formats.typed import is_arff, read_arff
from .model import ReadOptions, Row, Table
from .rows import is_blank, is_comment

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# The tag of newer files, or the release, byte order and file type of older ones.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")
_OTHER_FORMATS = {
    rb"\$FL[23]": "an SPSS file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"%PDF-": "a PDF document",
    rb"ARROW1": "a Feather file",
    rb"RD[AX]\d\n|X\n\0\0\0": "an R data file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "a web page or XML",
}
# The options that only some formats have a use for.
_TEXT = ("encoding", "delimiter")
_GRID = ("header", "header_line", "data_lines")


def read_table(source: str | Path, options: ReadOptions | None = None) -> Table:
    """Read a table in any known format, packed or not. ``"-"`` is standard input."""
    options, notices = options or ReadOptions(), list[str]()
    if options.header_line is not None and (options.header_line < 1 or options.header is False):
        raise LabError("--header-line counts from 1, and does not go with --no-header; mend it")
    with open_unpacked(source, options.member, notices) as (file, member):
        table, used = _read(file, options)
    notices += [
        f"--{name.replace('_', '-')} has no effect on this file's format"
        for name in (*_TEXT, *_GRID, "sheet", "member")
        if getattr(options, name) is not None and name not in (*used, "member" * bool(member))
    ]
    summary = f"{member!r} in the archive; {table.summary}" if member else table.summary
    return replace(table, notices=notices + table.notices, summary=summary)


def read_cells(source: Path) -> list[Row]:
    """The rows of a small text table or workbook, unconverted."""
    rows: Iterator[Row]
    with open_unpacked(source, None, []) as (file, _):
        if _start(file).startswith(_WORKBOOKS):
            from .formats.excel import sheet_rows

            rows = sheet_rows(file, ReadOptions(), [])
        else:
            rows = text_rows(file, ReadOptions(), [])[0]
        return [(line, cells) for line, cells in rows if not (is_blank(cells) or is_comment(cells))]


def _start(file: BinaryIO) -> bytes:
    start = file.read(100)
    file.seek(0)
    return start


def _read(file: BinaryIO, options: ReadOptions) -> tuple[Table, tuple[str, ...]]:
    """The table, and the options that its format has a use for."""
    start, notices = _start(file), list[str]()
    if start.startswith(b"PAR1"):
        from .formats.frames import read_parquet

        return read_parquet(file, options), ()
    if _STATA.match(start):
        from .formats.frames import read_stata

        return read_stata(file, options), ()
    if start.startswith(_WORKBOOKS):
        from .formats.excel import sheet_rows

        sheet = sheet_rows(file, options, notices)
        table = read_grid(sheet, None, options, notices)
        return replace(table, summary=f"sheet {sheet.name}; {table.summary}"), ("sheet", *_GRID)
    for magic, kind in _OTHER_FORMATS.items():
        if re.match(magic, start):
            raise LabError(f"this is {kind}, which is not read; save the table as CSV")
    stream = decoded(file, options, notices)
    text = stream.read(1 << 18).lstrip("\ufeff")
    if is_arff(text):
        return read_arff(lines_of(stream), options, notices), ("encoding",)
    if is_json(text) and not options.delimiter:
        return read_json(stream, options, notices), ("encoding",)
    rows = TextRows(stream, options)
    return read_grid(rows, rows.delimiter, options, notices), (*_TEXT, *_GRID)
