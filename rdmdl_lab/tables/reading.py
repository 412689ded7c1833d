"""The entry points of the table reader, which recognise a file's format by its content."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import LabError
from .detect.table import read_grid
from .files import open_unpacked
from .formats.arff import is_arff, read_arff
from .formats.json import is_json, read_json
from .formats.text import TextRows, open_text, read_lines
from .model import ReadOptions, Row, Table
from .rows import format_lines, is_blank, is_comment

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# The tag of newer files, or the release, byte order and file type of older ones.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00")
_UNSUPPORTED_FORMATS = {
    rb"\$FL[23]": "an SPSS file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"%PDF-": "a PDF document",
    rb"ARROW1": "a Feather file",
    rb"RD[AX]\d\n|X\n\0\0\0": "an R data file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "a web page or XML",
}
# The options that only some formats have a use for.
_TEXT_OPTIONS = ("encoding", "delimiter")
_LAYOUT_OPTIONS = ("header", "header_line", "data_lines")


def read_table(source: str | Path, options: ReadOptions | None = None) -> Table:
    """Read a table from a text, Excel, Parquet, Stata, ARFF or JSON file, packed or not.

    Parameters
    ----------
    source
        A path, or ``"-"`` for standard input.
    options
        What to use in place of detection.

    Returns
    -------
    Table

    Raises
    ------
    LabError
        If the file cannot be read, or has two readings that an option must choose between.

    Examples
    --------
    ``read_table("air.csv", ReadOptions(missing=("-999",))).column("temp").values``
    """
    options, notices = options or ReadOptions(), list[str]()
    if options.header_line is not None and (options.header_line < 1 or options.header is False):
        raise LabError("--header-line counts from 1, and cannot be used with --no-header")
    with open_unpacked(source, options.member, notices) as (file, member):
        table, used = _read_format(file, options)
    if member:
        used = (*used, "member")
    notices += [
        f"--{name.replace('_', '-')} has no effect on this file's format"
        for name in (*_TEXT_OPTIONS, *_LAYOUT_OPTIONS, "sheet", "member")
        if getattr(options, name) is not None and name not in used
    ]
    summary = f"{member!r} in the archive; {table.summary}" if member else table.summary
    return replace(table, notices=notices + table.notices, summary=summary)


def read_frame(frame: Any, options: ReadOptions | None = None) -> Table:
    """Convert a DataFrame to a table, as if it had been read from a Parquet file.

    Parameters
    ----------
    frame
        A pandas DataFrame, or anything that its constructor takes, such as a dict of columns.
    options
        Of these, ``columns``, ``missing`` and ``decimal`` apply.

    Returns
    -------
    Table
    """
    import pandas as pd

    from .formats.typed import frame_to_table

    return frame_to_table(pd.DataFrame(frame), options or ReadOptions())


def read_cells(source: Path) -> list[Row]:
    """Read a small text table or workbook as text, without detecting its layout.

    Parameters
    ----------
    source
        The file.

    Returns
    -------
    list of (int, list of str)
        The line number and the cells of each row that is neither blank nor a comment.
    """
    rows: Iterator[Row]
    with open_unpacked(source, None, []) as (file, _):
        if _first_bytes(file).startswith(_WORKBOOKS):
            from .formats.excel import open_sheet

            rows = open_sheet(file, ReadOptions(), [])
        else:
            rows = TextRows(open_text(file, ReadOptions(), []), ReadOptions())
        return [(line, cells) for line, cells in rows if not (is_blank(cells) or is_comment(cells))]


def _first_bytes(file: BinaryIO) -> bytes:
    start = file.read(100)
    file.seek(0)
    return start


def _read_format(file: BinaryIO, options: ReadOptions) -> tuple[Table, tuple[str, ...]]:
    """Return the table, and the names of the options that apply to its format."""
    start, notices = _first_bytes(file), list[str]()
    if start.startswith(b"PAR1"):
        from .formats.typed import read_parquet

        return read_parquet(file, options), ()
    if _STATA.match(start):
        from .formats.typed import read_stata

        return read_stata(file, options), ()
    if start.startswith(_WORKBOOKS):
        from .formats.excel import open_sheet

        sheet = open_sheet(file, options, notices)
        table = read_grid(sheet, None, options, notices)
        return replace(table, summary=f"sheet {sheet.name}; {table.summary}"), (
            "sheet",
            *_LAYOUT_OPTIONS,
        )
    for magic, kind in _UNSUPPORTED_FORMATS.items():
        if re.match(magic, start):
            raise LabError(f"this is {kind}, which is not supported; save the table as CSV")
    stream = open_text(file, options, notices)
    text = stream.read(1 << 18).lstrip("\ufeff")
    if is_arff(text):
        return read_arff(read_lines(stream), options, notices), ("encoding",)
    if is_json(text) and not options.delimiter:
        return read_json(stream, options, notices), ("encoding",)
    rows = TextRows(stream, options)
    table = read_grid(rows, rows.delimiter, options, notices)
    if rows.stray_quotes:
        lines = format_lines("line", rows.stray_quotes)
        table.notices.append(f"{lines}: a quotation mark is read as text, since rows follow it")
    return table, (*_TEXT_OPTIONS, *_LAYOUT_OPTIONS)
