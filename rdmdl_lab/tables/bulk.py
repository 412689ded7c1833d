"""The quick way through a table's body: blocks of plain rows, whole columns at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .model import Row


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
