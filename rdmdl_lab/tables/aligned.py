"""Columns that are told by their place on the line, as in fixed-width text."""

import re
from collections.abc import Sequence

import numpy as np

from .cells import NUMBER, kind_of

# Where a column starts, and where it ends.
Span = tuple[int, int]

# A minus sign starts a new word where numbers fill their fields, as in 12.5-99.9 or 31-9999.
_WORD = re.compile(r"-?\d*\.\d+(?=-\d*\.\d)|-?\d+(?=-999)|\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")


def _words(line: str, pattern: re.Pattern[str] = _WORD) -> list[re.Match[str]]:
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
