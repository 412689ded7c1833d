"""Delimited and fixed-width text: decode a file and split it into rows of cells."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO

from ...errors import LabError
from ..cells import NUMBER, cell_kind, is_quantity
from ..detect.splitting import WHITE_SPACE, detect_comment_starts, detect_delimiter, split_line
from ..model import ReadOptions, Row
from ..rows import BlockRequest, BlockSource, LineCells, RowBlock

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITE_SPACE, "comma": ",", "semicolon": ";"}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_DATA_LINES, _SNIFFED_LINES, _SNIFFED_CHARACTERS = 300, 20_000, 1 << 22
_MAX_LINE_LENGTH, _MAX_LINES_IN_CELL = 1 << 24, 200
_SPREADSHEET_ERROR = re.compile("(?i)#(N/?A|NV|[A-Z/0]+[!?])")
# A smaller file is read faster than Arrow loads. The tail may hold notes, so it is read by row.
_MIN_BYTES_FOR_ARROW, _BLOCK_CHARACTERS, _TAIL_BYTES = 1 << 18, 1 << 18, 1 << 14


def open_text(file: BinaryIO, options: ReadOptions, notices: list[str]) -> io.TextIOWrapper:
    """Open a binary file as text, in the given or the detected encoding."""
    encoding = options.encoding or _detect_encoding(file, notices)
    try:
        stream = io.TextIOWrapper(file, encoding, errors="replace", newline=None)
    except LookupError:
        raise LabError(f"unknown encoding {encoding!r}; give one such as cp1252") from None
    start = stream.read(25_000)
    if len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", start)) > len(start) / 100:
        raise LabError("this is a binary file of no known format; give a table as CSV or xlsx")
    stream.seek(0)
    return stream


def read_lines(stream: io.TextIOWrapper) -> Iterator[str]:
    """Yield the lines from the start of the stream."""
    stream.seek(0)
    line = _read_line(stream).lstrip("\ufeff")
    while line:
        yield line
        line = _read_line(stream)


def _read_line(stream: io.TextIOWrapper) -> str:
    line = stream.readline(_MAX_LINE_LENGTH)
    if len(line) == _MAX_LINE_LENGTH:
        raise LabError(f"a line is over the limit of {_MAX_LINE_LENGTH >> 20} MiB; give a table")
    return line


class TextRows(BlockSource):
    """The rows of a text file. A comment line is a row of one cell."""

    def __init__(self, stream: "io.TextIOWrapper[Any]", options: ReadOptions) -> None:
        delimiter = _DELIMITER_NAMES.get(options.delimiter or "", options.delimiter)
        declared = re.fullmatch(r'"?sep=(.)"?\n', next(read_lines(stream), ""), re.IGNORECASE)
        delimiter = delimiter or (declared[1] if declared else None)
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise LabError(f"{delimiter!r} is not a delimiter; give one character, tab or space")
        self._size = stream.buffer.seek(0, io.SEEK_END)
        head = _sample_lines(read_lines(stream), options)
        self._comment_starts = detect_comment_starts(head)
        self.delimiter = delimiter or detect_delimiter(head, self._comment_starts)

        first = next(read_lines(stream), "")
        self._stream, self._line_number = stream, 0
        # Read from the stream and not yet handed on: single lines, and then a block.
        self._lines, self._block = deque(["\n" if declared else first]), ""
        self._rows = self._split_rows()
        # The lines that open a quotation which is really part of the text.
        self.stray_quotes: list[int] = []
        mark = re.escape(self.delimiter)
        self._open_quote = re.compile(
            rf'(?:(?: *"(?:[^"]|"")*"(?!")[^{mark}]*|(?! *")[^{mark}]*){mark})*+ *"(?:[^"]|"")*+'
        )

    def __next__(self) -> Row:
        return next(self._rows)

    def _next_line(self) -> str:
        if self._block:
            self._lines, self._block = deque(io.StringIO(self._block)), ""
        self._line_number += 1
        return self._lines.popleft() if self._lines else _read_line(self._stream)

    def _split_rows(self) -> Iterator[Row]:
        delimiter, cells = self.delimiter, list[str]()
        while line := self._next_line():
            number, is_quoted = self._line_number, '"' in line
            if delimiter != WHITE_SPACE and line[0] in "-.0123456789" and not is_quoted:
                cells = line.rstrip("\n").split(delimiter)  # The fast path, for nearly every line.
                yield number, cells
                continue
            is_open = is_quoted and delimiter != WHITE_SPACE and self._open_quote.fullmatch(line)
            start = line.lstrip()
            if start.startswith(self._comment_starts) and not _SPREADSHEET_ERROR.match(start):
                if is_open:
                    line = self._complete_comment(line, len(cells))
                cells = cells or split_line(line, delimiter)  # It may be a header such as % fat.
                yield number, LineCells([line.lstrip()], line)
                continue
            if is_open:
                cells = self._complete_row(line, len(cells))
            elif is_quoted or delimiter == WHITE_SPACE:
                cells = LineCells(split_line(line, delimiter), line)
            else:
                cells = split_line(line, delimiter)
            yield number, cells

    def _read_to_closing_quote(self, line: str) -> tuple[list[str], bool]:
        """Return the lines that follow an open quotation, and whether the last one closes it."""
        following: list[str] = []
        while len(following) < _MAX_LINES_IN_CELL:
            following.append(self._next_line())
            if not following[-1]:
                break
            line += following[-1]
            if '"' in following[-1] and not self._open_quote.fullmatch(line):
                return following, True
        return following, False

    def _put_back(self, lines: list[str]) -> None:
        self._lines.extendleft(reversed(lines))
        self._line_number -= len(lines)

    def _complete_row(self, line: str, width: int) -> list[str]:
        """Join a quoted cell's lines, unless they are rows themselves and the quote is stray."""
        number, cells = self._line_number, line.rstrip("\n").split(self.delimiter)
        following, is_closed = self._read_to_closing_quote(line)
        numeric = [i for i, cell in enumerate(cells) if '"' not in cell and is_quantity(cell)]
        rows = [more.rstrip("\n").split(self.delimiter) for more in following if more.strip()]
        alike = sum(
            len(row) == len(cells) and any(is_quantity(row[i]) for i in numeric) for row in rows
        )
        if len(cells) >= width and alike > len(rows) / 2:
            self._put_back(following)
            self.stray_quotes.append(number)
            return cells
        if not is_closed:
            raise LabError(f"line {number}: a quotation mark is never closed; close or remove it")
        line += "".join(following)
        return LineCells(split_line(line, self.delimiter), line)

    def _complete_comment(self, line: str, width: int) -> str:
        """Join the lines of a row that starts like a comment, such as ``#tag,1,"two``."""
        following, is_closed = self._read_to_closing_quote(line)
        joined = line + "".join(following)
        cells = split_line(joined, self.delimiter)
        if is_closed and len(cells) == width > 1 and any(map(is_quantity, cells)):
            return joined
        self._put_back(following)
        return line

    def peek(self, request: BlockRequest) -> RowBlock | None:
        left = self._size - self._stream.buffer.tell() - _TAIL_BYTES
        if self._lines or self._size < _MIN_BYTES_FOR_ARROW or left < _TAIL_BYTES:
            return None
        size = min(left // 2, max(_BLOCK_CHARACTERS, 2000 * request.width))
        self._block = text = self._stream.read(size) + _read_line(self._stream)
        lines = range(self._line_number + 1, self._line_number + 1 + text.count("\n"))
        if not lines or lines[-1] > request.last_line or not self._is_plain(text, request.header):
            return None
        from .fast_csv import parse_block

        return parse_block(text, lines, self.delimiter, request)

    def _is_plain(self, text: str, header: list[str]) -> bool:
        """Whether the block has no comment, unclosed quote or repeated header of numbers."""
        starts = [start for start in self._comment_starts if start[0] in text]
        if text.count('"') % 2 or any(text.startswith(s) or f"\n{s}" in text for s in starts):
            return False
        if sum(cell_kind(title) == NUMBER for title in header[:50]) < 2:
            return True
        return not re.search(r"\W+".join(re.escape(t.strip()) for t in header[:50]), text)

    def skip(self, block: RowBlock) -> None:
        self._line_number, self._block = block.lines[-1], ""


def _sample_lines(lines: Iterator[str], options: ReadOptions) -> list[str]:
    """The lines to detect the delimiter from: the header, if given, and the first data."""
    given, header = options.data_range or range(1, 1 << 62), options.header_line or 0
    first = given.start if options.data_range else header
    wanted = (
        line
        for number, line in enumerate(islice(lines, given[-1]), 1)
        if number >= first or number == header
    )
    head, data, size = [], 0, 0
    for line in islice(wanted, _SNIFFED_LINES):
        head.append(line)
        size += len(line)
        data += bool(re.match(r"(?!\s*[#%]).{0,500}?\d[^a-zA-Z\d.]+\d", line))
        if data >= _SNIFFED_DATA_LINES or (size > _SNIFFED_CHARACTERS and len(head) > 20):
            break
    return head


def _detect_encoding(file: BinaryIO, notices: list[str]) -> str:
    """Detect UTF-8, UTF-16 or UTF-32, and fall back to Windows-1252."""
    start = file.read(4096)
    file.seek(0)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3 > start.count(0) - high_bytes.count(0):
            return encoding
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := file.read(1 << 22):
            decoder.decode(block)
    except UnicodeDecodeError:
        text = block.decode(errors="replace")
        if len(re.findall("[\x80-\ufffc]", text)) >= text.count("\ufffd"):
            return "utf-8"  # With a stray byte.
        notices.append("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
        return "cp1252"
    finally:
        file.seek(0)
    return "utf-8"
