"""How lines are named in what the reader says."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .model import Row

_SHOWN_RANGES = 5


def places(unit: str, lines: Sequence[int]) -> str:
    """Such as ``line 7`` or ``lines 1-4, 9``. Of very many, the first and their count."""
    ranges: list[list[int]] = []
    for line in lines:
        if ranges and line == ranges[-1][1] + 1:
            ranges[-1][1] = line
        elif len(ranges) == _SHOWN_RANGES:
            break
        else:
            ranges.append([line, line])
    text = ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in ranges)
    more = f", … ({len(lines):,} in all)" if ranges[-1][1] != lines[-1] else ""
    return f"{unit}{'s' * (len(lines) > 1)} {text}{more}"


COMMENT_STARTS = ("#", "//", "%")


class Cells(list[str]):
    """Cells that remember their line, whose spacing and quotation marks the split has lost."""

    __slots__ = ("text",)

    def __init__(self, cells: list[str], text: str) -> None:
        super().__init__(cells)
        self.text = text


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip("\ufeff\x1a \t\n\f\xa0")


def is_comment(cells: Sequence[str]) -> bool:
    return len(cells) == 1 and cells[0].startswith(COMMENT_STARTS)


def filled_width(cells: Sequence[str]) -> int:
    return max((i for i, cell in enumerate(cells, 1) if cell.strip()), default=0)


@dataclass(frozen=True)
class Order:
    """Which columns are wanted as floats and which as text, and where labels may be.

    ``header`` is a row that must not pass for data. No line after ``last`` is wanted.
    """

    width: int
    floats: list[int]
    texts: list[int]
    labels: list[int]
    decimal: str
    header: list[str]
    last: int


class Coded(NamedTuple):
    """Distinct cells, and for each row the place of its cell among them."""

    cells: list[str]
    places: np.ndarray

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Coded":
        distinct: dict[str, int] = {}
        places = [distinct.setdefault(cell, len(distinct)) for cell in cells]
        return cls(list(distinct), np.array(places, dtype=int))


class Block(NamedTuple):
    """``labels`` are the column, the row and the text of each cell that may label a summary."""

    lines: range
    floats: dict[int, np.ndarray]
    texts: dict[int, Coded]
    labels: list[tuple[int, int, str]]


class Rows(Iterator[Row]):
    """A source of rows that can also hand over a block of them."""

    def peek(self, order: Order) -> Block | None:
        """The next rows, if they are all plain. They stay the next unless they are skipped."""
        raise NotImplementedError

    def skip(self, block: Block) -> None:
        raise NotImplementedError
