"""Which character separates a text file's cells, and which ones start a comment."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..cells import NUMBER, is_date, is_number, kind_of
from ..model import check_width
from ..rows import COMMENT_STARTS

WHITE_SPACE = " "

_SIGNS = ("\t", ";", ",", "|")
_WORD = re.compile(r'"([^"]*(?:""[^"]*)*)"|([^ \t\r\n]+)')
_JUDGED_CELLS = 200


def split_line(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        if delimiter != WHITE_SPACE:
            return line.rstrip("\n").split(delimiter)
        if line.isascii():
            return line.split()
    if delimiter == WHITE_SPACE:
        return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def uncommented(line: str) -> str:
    return line.lstrip("".join(COMMENT_STARTS) + " ")


def detect_comment_starts(head: list[str]) -> tuple[str, ...]:
    """The usual ones, but not one that begins nearly every row, as in #1001 or #ff8800."""
    lines = [line for line in head if line.strip()][-60:]
    return tuple(
        start
        for start in COMMENT_STARTS
        if sum(bool(re.match(rf"{start}\w.*\d", line)) for line in lines) <= 0.8 * len(lines)
    )


def detect_delimiter(head: list[str], comment_starts: tuple[str, ...]) -> str:
    """Of those that suit a header, the one that best splits the lines into numbers and dates."""
    lines = [line for line in head if line.strip() and not line.lstrip().startswith(comment_starts)]
    comments = [line for line in head if line.lstrip().startswith(comment_starts)]
    for sign in _SIGNS:
        check_width(max((line.count(sign) for line in lines[:5]), default=0))
    enough = max(10, min(60, 50_000 // max(map(len, lines), default=1)))  # Wide lines need fewer.
    above, lines = _telling_lines(lines, enough)
    headers = [uncommented(line) for line in comments[-1:]] + above

    options = [*_SIGNS, WHITE_SPACE]
    options = [option for option in options if _suits_header(headers, lines, option)] or options
    best, *others = sorted(options, key=lambda option: -_merit(lines, option))
    # Cutting up text such as "Flat 12" finds more numbers, so a sign that suffices comes first.
    for sign in ("\t", *others[:1]) if best == WHITE_SPACE else ("\t",):
        if sign in others and sum(_suffices(line, sign) for line in lines) > len(lines) / 2:
            return sign
    return best


def _telling_lines(lines: list[str], enough: int) -> tuple[list[str], list[str]]:
    """Lines that may be the header, and lines that are neither preamble nor closing prose."""

    def parted_by(delimiters: tuple[str, ...]) -> list[int]:
        parted = (
            i
            for i, line in reversed(list(enumerate(lines)))
            if any(sign in line and _parts_numbers(line, sign) for sign in delimiters)
        )
        return sorted(islice(parted, enough))

    places = parted_by(_SIGNS)
    if len(places) < 10:
        places = parted_by((*_SIGNS, WHITE_SPACE))
    if len(places) < 10:
        return lines[:10], lines[-enough:]
    return lines[:10] + lines[max(0, places[0] - 5) : places[0]], [lines[i] for i in places]


def _is_bare_number(cell: str) -> bool:
    """Not the "12," that is left of a list with its comma."""
    return kind_of(cell) == NUMBER and not cell.rstrip().endswith(",")


def _suits_header(headers: list[str], lines: list[str], delimiter: str) -> bool:
    """Whether some line has as many names as most lines have cells."""
    titles = (split_line(line, delimiter) for line in headers)
    widths = {len(cells) for cells in titles if not any(map(is_number, cells[:_JUDGED_CELLS]))}
    fitting = [line for line in lines if len(split_line(line, delimiter)) in widths]
    return sum(_parts_numbers(line, delimiter) for line in fitting) > len(lines) / 2


def _merit(lines: list[str], delimiter: str) -> int:
    rows = [row for line in lines if len(row := split_line(line, delimiter)) > 1]
    if not rows:
        return 0
    digits = sum(
        sum(map(str.isdigit, cell))
        for row in rows
        for cell in row[:_JUDGED_CELLS]
        if _is_bare_number(cell) or is_date(cell)
    )
    return (digits + 1) * (len(lines) + Counter(map(len, rows)).most_common(1)[0][1])


def _parts_numbers(line: str, delimiter: str) -> bool:
    """Whether it sets two numbers apart, other than by cutting at decimal commas."""
    if sum(map(_is_bare_number, split_line(line, delimiter)[:_JUDGED_CELLS])) < 2:
        return False
    words = re.split(r"[\s;|]+", line)
    return delimiter != "," or not all(_is_bare_number(word) for word in words if "," in word)


def _suffices(line: str, sign: str) -> bool:
    return _parts_numbers(line, sign) and not (sign == "\t" and _mixes_tabs_and_spaces(line))


def _mixes_tabs_and_spaces(line: str) -> bool:
    """Whether a cell between tabs holds several numbers and nothing else."""
    cells = split_line(line, "\t")[:_JUDGED_CELLS]
    unread = [cell.split() for cell in cells if kind_of(cell) != NUMBER]
    return any(words and all(map(is_number, words)) for words in unread)


# Where a column starts, and where it ends.
Span = tuple[int, int]

# A minus sign starts a new word where numbers fill their fields, as in 12.5-99.9 or 31-9999.
_ALIGNED_WORD = re.compile(r"-?\d*\.\d+(?=-\d*\.\d)|-?\d+(?=-999)|\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")


def _words(line: str, pattern: re.Pattern[str] = _ALIGNED_WORD) -> list[re.Match[str]]:
    return list(pattern.finditer(line.expandtabs()))


def spans_of(lines: Sequence[str]) -> tuple[Span, ...]:
    """The stretches between the places that nearly every line leaves blank. None unless aligned."""
    rows = [_words(line) for line in lines]
    filled = np.zeros(max(row[-1].end() for row in rows) + 2, dtype=int)
    for word in (word for row in rows for word in row):
        is_negative = word[0][0] == "-" and kind_of(word[0]) == NUMBER
        filled[1 + word.start() + is_negative : 1 + word.end()] += 1
    edges = np.flatnonzero(np.diff(filled > len(rows) // 25)).tolist()
    spans = tuple(zip(edges[::2], edges[1::2], strict=True))
    cuts = [cut(line, spans) for line in lines]
    sound = sum(cells is not None and not any(map(_hides_a_column, cells)) for cells in cuts)
    return spans if len(spans) > 1 and sound >= 0.9 * len(lines) else ()


def _hides_a_column(cell: str) -> bool:
    words = cell.split()
    numbers = [word for word in words if kind_of(word) == NUMBER]
    return len(words) > 1 and (len(numbers) > 1 or not all(map(str.isdecimal, numbers)))


def _overlaps(word: re.Match[str], spans: Sequence[Span]) -> list[int]:
    """With each span: positive for the places shared, and else less the further apart they are."""
    return [min(word.end(), end) - max(word.start(), start) for start, end in spans]


def cut(line: str, spans: Sequence[Span]) -> list[str] | None:
    """A cell for each span, or None if the line is out of step. Stray words are left out."""
    cells, at = [""] * len(spans), 0
    for word in _words(line):
        while at < len(spans) and spans[at][1] <= word.start():
            at += 1
        if at + 1 < len(spans) and spans[at + 1][0] < word.end():
            return None
        if at < len(spans) and spans[at][0] < word.end():
            cells[at] = f"{cells[at]} {word[0]}".lstrip()
        elif kind_of(word[0]) == NUMBER:
            return None
    return cells


def titles_over(line: str, spans: Sequence[Span]) -> list[str] | None:
    """The words that stand over each span, or None if they are spaced like prose."""
    if "  " not in line.expandtabs().rstrip():
        return None
    titles = [""] * len(spans)
    for phrase in _words(line, _PHRASE):
        words = [word for word in _words(line) if phrase.start() <= word.start() < phrase.end()]
        shared = _overlaps(phrase, spans)
        is_one_title = sum(places > 1 for places in shared) < 2
        if is_one_title and max(shared) < -3 and phrase.start() > spans[-1][1]:
            continue  # It heads a column of rare remarks.
        for word in [phrase] if is_one_title else words:
            shared = _overlaps(word, spans)
            at = shared.index(max(shared))
            if max(shared) <= 0 and titles[at] and at + 1 < len(spans) and is_one_title:
                at += 1
            titles[at] = f"{titles[at]} {word[0]}".lstrip()
    return titles if max(len(title.split()) for title in titles) <= 4 else None
