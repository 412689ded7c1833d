"""From the bytes of a text file to rows of cells."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, BinaryIO

from ...errors import LabError
from ..cells import NUMBER, kind_of
from ..detect.splitting import WHITE_SPACE, detect_comment_starts, detect_delimiter, split_line
from ..model import ReadOptions, Row
from ..rows import Block, Cells, Order, Rows

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITE_SPACE, "comma": ",", "semicolon": ";"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_DATA_LINES, _SNIFFED_LINES, _SNIFFED_CHARACTERS = 300, 20_000, 1 << 22
_LONGEST_LINE = 1 << 24
# A file that is smaller is read before Arrow has loaded. Its end is always read row by row.
_BULK_BYTES, _BLOCK_CHARACTERS, _END_BYTES = 1 << 18, 1 << 18, 1 << 14


def decoded(file: BinaryIO, options: ReadOptions, notices: list[str]) -> io.TextIOWrapper:
    encoding = options.encoding or _encoding(file, notices)
    try:
        stream = io.TextIOWrapper(file, encoding, errors="replace", newline=None)
    except LookupError:
        raise LabError(f"unknown encoding {encoding!r}; give one such as cp1252") from None
    start = stream.read(25_000)
    if len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", start)) > len(start) / 100:
        raise LabError("this is a binary file of no known format; give a table as CSV or xlsx")
    stream.seek(0)
    return stream


def lines_of(stream: io.TextIOWrapper) -> Iterator[str]:
    """From the start."""
    stream.seek(0)
    line = _line(stream).lstrip("\ufeff")
    while line:
        yield line
        line = _line(stream)


def _line(stream: io.TextIOWrapper) -> str:
    line = stream.readline(_LONGEST_LINE)
    if len(line) == _LONGEST_LINE:
        raise LabError(f"a line is over the limit of {_LONGEST_LINE >> 20} MiB; give a table")
    return line


def text_rows(
    file: BinaryIO, options: ReadOptions, notices: list[str]
) -> tuple[Iterator[Row], str]:
    """The rows and their delimiter. A comment is a row of one cell."""
    rows = TextRows(decoded(file, options, notices), options)
    return rows, rows.delimiter


class TextRows(Rows):
    def __init__(self, stream: "io.TextIOWrapper[Any]", options: ReadOptions) -> None:
        delimiter = _DELIMITER_NAMES.get(options.delimiter or "", options.delimiter)
        declared = re.fullmatch(r'"?sep=(.)"?\n', next(lines_of(stream), ""), re.IGNORECASE)
        delimiter = delimiter or (declared[1] if declared else None)
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise LabError(f"{delimiter!r} is no delimiter; give one character, tab or space")
        self._size = stream.buffer.seek(0, io.SEEK_END)
        head = _sniffed(lines_of(stream), options)
        self._comment_starts = detect_comment_starts(head)
        self.delimiter = delimiter or detect_delimiter(head, self._comment_starts)

        first = next(lines_of(stream), "")
        self._stream, self._number = stream, 0
        # Read from the stream and not yet handed on: single lines, and then a block.
        self._lines, self._block = deque(["\n" if declared else first]), ""
        self._rows = _split(self._numbered(), self.delimiter, self._comment_starts)

    def __next__(self) -> Row:
        return next(self._rows)

    def _numbered(self) -> Iterator[tuple[int, str]]:
        while True:
            if self._block:
                self._lines, self._block = deque(io.StringIO(self._block)), ""
            if not (line := self._lines.popleft() if self._lines else _line(self._stream)):
                return
            self._number += 1
            yield self._number, line

    def peek(self, order: Order) -> Block | None:
        left = self._size - self._stream.buffer.tell() - _END_BYTES
        if self._lines or self._size < _BULK_BYTES or left < _END_BYTES:
            return None
        size = min(left // 2, max(_BLOCK_CHARACTERS, 2000 * order.width))
        self._block = text = self._stream.read(size) + _line(self._stream)
        lines = range(self._number + 1, self._number + 1 + text.count("\n"))
        if not lines or lines[-1] > order.last or not self._is_plain(text, order.header):
            return None
        from .fast_csv import parse_block

        return parse_block(text, lines, self.delimiter, order)

    def _is_plain(self, text: str, header: list[str]) -> bool:
        """Without a comment, an open quotation, or a header of numbers, which would parse."""
        starts = [start for start in self._comment_starts if start[0] in text]
        if text.count('"') % 2 or any(text.startswith(s) or f"\n{s}" in text for s in starts):
            return False
        if sum(kind_of(title) == NUMBER for title in header[:50]) < 2:
            return True
        return not re.search(r"\W+".join(re.escape(t.strip()) for t in header[:50]), text)

    def skip(self, block: Block) -> None:
        self._number, self._block = block.lines[-1], ""


def _sniffed(lines: Iterator[str], options: ReadOptions) -> list[str]:
    """Lines that show the delimiter: the header if it is given, and some way into the data."""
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


def _encoding(file: BinaryIO, notices: list[str]) -> str:
    start = file.read(4096)
    file.seek(0)
    for mark, encoding in _MARKS.items():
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


def split_lines(
    lines: Iterable[str], delimiter: str, comment_starts: tuple[str, ...]
) -> Iterator[Row]:
    return _split(enumerate(lines, 1), delimiter, comment_starts)


def _split(
    numbered: Iterator[tuple[int, str]], delimiter: str, comment_starts: tuple[str, ...]
) -> Iterator[Row]:
    open_quote = re.compile(
        rf'(?:(?: *"(?:[^"]|"")*"(?!")[^{re.escape(delimiter)}]*|(?! *")[^{re.escape(delimiter)}]*)'
        rf'{re.escape(delimiter)})*+ *"(?:[^"]|"")*+'
    )
    for number, line in numbered:
        if (
            delimiter != WHITE_SPACE
            and "-" <= line[:1] <= "9"
            and line[0] != "/"
            and '"' not in line
        ):
            yield number, line.rstrip("\n").split(delimiter)  # Nearly every line, so kept short.
            continue
        start = line.lstrip()
        if start.startswith(comment_starts) and not re.match("(?i)#(N/?A|NV|[A-Z/0]+[!?])", start):
            yield number, Cells([start], line)
            continue
        # A quoted cell may hold line breaks.
        while '"' in line and delimiter != WHITE_SPACE and open_quote.fullmatch(line):
            more = next(numbered, None)
            if more is None or more[0] > number + 200:
                raise LabError(
                    f"line {number}: a quotation mark is never closed; close or remove it"
                )
            line += more[1]
        cells = split_line(line, delimiter)
        yield number, Cells(cells, line) if delimiter == WHITE_SPACE or '"' in line else cells
