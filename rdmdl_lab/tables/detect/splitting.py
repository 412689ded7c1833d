"""Split a line into cells: detect the delimiter, the comment marks and fixed-width columns."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..cells import NUMBER, cell_kind, is_date, is_number, split_unit
from ..model import check_width
from ..rows import COMMENT_STARTS

WHITE_SPACE = " "

_DELIMITERS = ("\t", ";", ",", "|")
_WORD = re.compile(r'"([^"]*(?:""[^"]*)*)"|([^ \t\r\n]+)')
_CHECKED_CELLS = 200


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


def strip_comment_mark(line: str) -> str:
    return line.lstrip("".join(COMMENT_STARTS) + " ")


def detect_comment_starts(head: list[str]) -> tuple[str, ...]:
    """The comment marks, except one that starts nearly every row, as in #1001 or #ff8800."""
    lines = [line for line in head if line.strip()][-60:]
    return tuple(
        start
        for start in COMMENT_STARTS
        if sum(bool(re.match(rf"{start}\w.*\d", line)) for line in lines) <= 0.8 * len(lines)
    )


def detect_delimiter(head: list[str], comment_starts: tuple[str, ...]) -> str:
    """The delimiter that best splits the lines into numbers and dates, under a fitting header."""
    lines = [line for line in head if line.strip() and not line.lstrip().startswith(comment_starts)]
    comments = [line for line in head if line.lstrip().startswith(comment_starts)]
    for mark in _DELIMITERS:
        check_width(max((line.count(mark) for line in lines[:5]), default=0))
    enough = max(10, min(60, 50_000 // max(map(len, lines), default=1)))  # Wide lines need fewer.
    above, lines = _choose_sample(lines, enough)
    headers = [strip_comment_mark(line) for line in comments[-1:]] + above

    candidates = [*_DELIMITERS, WHITE_SPACE]
    candidates = [
        candidate for candidate in candidates if _matches_header(headers, lines, candidate)
    ] or candidates
    best, *others = sorted(candidates, key=lambda candidate: -_score_delimiter(lines, candidate))
    # Cutting up text such as "Flat 12" finds more numbers, so prefer a delimiter that works.
    for mark in ("\t", *others[:1]) if best == WHITE_SPACE else ("\t",):
        if mark in others and sum(_splits_cleanly(line, mark) for line in lines) > len(lines) / 2:
            return mark
    return best


def _choose_sample(lines: list[str], enough: int) -> tuple[list[str], list[str]]:
    """Return the lines that may be the header, and the lines that look like data."""

    def lines_split_by(delimiters: tuple[str, ...]) -> list[int]:
        found = (
            i
            for i, line in reversed(list(enumerate(lines)))
            if any(mark in line and _separates_numbers(line, mark) for mark in delimiters)
        )
        return sorted(islice(found, enough))

    places = lines_split_by(_DELIMITERS)
    if len(places) < 10:
        places = lines_split_by((*_DELIMITERS, WHITE_SPACE))
    if len(places) < 10:
        return lines[:10], lines[-enough:]
    return lines[:10] + lines[max(0, places[0] - 5) : places[0]], [lines[i] for i in places]


def _is_bare_number(cell: str) -> bool:
    """Whether the cell is a number such as 12 or "12 kg", and not the "12," from a list."""
    is_numeric = cell_kind(cell) == NUMBER or (" " in cell.strip() and bool(split_unit(cell)[1]))
    return is_numeric and not cell.rstrip().endswith(",")


def _matches_header(headers: list[str], lines: list[str], delimiter: str) -> bool:
    """Whether some header line has as many names as most lines have cells."""
    titles = (split_line(line, delimiter) for line in headers)
    widths = {len(cells) for cells in titles if not any(map(is_number, cells[:_CHECKED_CELLS]))}
    fitting = [line for line in lines if len(split_line(line, delimiter)) in widths]
    return sum(_separates_numbers(line, delimiter) for line in fitting) > len(lines) / 2


def _score_delimiter(lines: list[str], delimiter: str) -> int:
    """Score by the digits that end up in numbers and dates, and by how even the rows are."""
    rows = [row for line in lines if len(row := split_line(line, delimiter)) > 1]
    if not rows:
        return 0
    digits = sum(
        sum(map(str.isdigit, cell))
        for row in rows
        for cell in row[:_CHECKED_CELLS]
        if _is_bare_number(cell) or is_date(cell)
    )
    return (digits + 1) * (len(lines) + Counter(map(len, rows)).most_common(1)[0][1])


def _separates_numbers(line: str, delimiter: str) -> bool:
    """Whether the delimiter yields two numbers, other than by cutting at decimal commas."""
    if sum(map(_is_bare_number, split_line(line, delimiter)[:_CHECKED_CELLS])) < 2:
        return False
    words = re.split(r"[\s;|]+", line)
    return delimiter != "," or not all(_is_bare_number(word) for word in words if "," in word)


def _splits_cleanly(line: str, mark: str) -> bool:
    return _separates_numbers(line, mark) and not (mark == "\t" and _mixes_tabs_and_spaces(line))


def _mixes_tabs_and_spaces(line: str) -> bool:
    """Whether a cell between tabs holds several numbers and nothing else."""
    cells = split_line(line, "\t")[:_CHECKED_CELLS]
    unread = [cell.split() for cell in cells if cell_kind(cell) != NUMBER]
    return any(words and all(map(is_number, words)) for words in unread)


# The character positions at which a fixed-width column starts and ends.
Span = tuple[int, int]

# A minus sign starts a new word where numbers fill their fields, as in 12.5-99.9 or 31-9999.
_ALIGNED_WORD = re.compile(r"-?\d*\.\d+(?=-\d*\.\d)|-?\d+(?=-999)|\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")


def _find_words(line: str, pattern: re.Pattern[str] = _ALIGNED_WORD) -> list[re.Match[str]]:
    return list(pattern.finditer(line.expandtabs()))


def find_column_spans(lines: Sequence[str]) -> tuple[Span, ...]:
    """The spans between the positions that nearly all lines leave blank. Empty if unaligned."""
    rows = [_find_words(line) for line in lines]
    filled = np.zeros(max(row[-1].end() for row in rows) + 2, dtype=int)
    for word in (word for row in rows for word in row):
        is_negative = word[0][0] == "-" and cell_kind(word[0]) == NUMBER
        filled[1 + word.start() + is_negative : 1 + word.end()] += 1
    edges = np.flatnonzero(np.diff(filled > len(rows) // 25)).tolist()
    spans = tuple(zip(edges[::2], edges[1::2], strict=True))
    splits = [split_at_spans(line, spans) for line in lines]
    aligned = sum(cells is not None and not any(map(_holds_two_values, cells)) for cells in splits)
    return spans if len(spans) > 1 and aligned >= 0.9 * len(lines) else ()


def _holds_two_values(cell: str) -> bool:
    words = cell.split()
    numbers = [word for word in words if cell_kind(word) == NUMBER]
    return len(words) > 1 and (len(numbers) > 1 or not all(map(str.isdecimal, numbers)))


def _overlaps(word: re.Match[str], spans: Sequence[Span]) -> list[int]:
    """The word's overlap with each span, in characters. It is negative for a gap."""
    return [min(word.end(), end) - max(word.start(), start) for start, end in spans]


def split_at_spans(line: str, spans: Sequence[Span]) -> list[str] | None:
    """Split a line into a cell for each span, or return None if it is not aligned with them."""
    cells, at = [""] * len(spans), 0
    for word in _find_words(line):
        while at < len(spans) and spans[at][1] <= word.start():
            at += 1
        if at + 1 < len(spans) and spans[at + 1][0] < word.end():
            return None
        if at < len(spans) and spans[at][0] < word.end():
            cells[at] = f"{cells[at]} {word[0]}".lstrip()
        elif cell_kind(word[0]) == NUMBER:
            return None
    return cells


def names_over_spans(line: str, spans: Sequence[Span]) -> list[str] | None:
    """The words above each span, or None if the line is spaced like prose."""
    if "  " not in line.expandtabs().rstrip():
        return None
    titles = [""] * len(spans)
    for phrase in _find_words(line, _PHRASE):
        words = [
            word for word in _find_words(line) if phrase.start() <= word.start() < phrase.end()
        ]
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
