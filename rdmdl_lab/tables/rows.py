"""Rows of text cells, which the file formats hand to layout detection singly or in blocks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .model import Row

COMMENT_STARTS = ("#", "//", "%")

_SHOWN_RANGES = 5


class LineCells(list[str]):
    """The cells of a line, with the line's ``text`` for its spacing and quotation marks."""

    __slots__ = ("text",)

    def __init__(self, cells: list[str], text: str) -> None:
        super().__init__(cells)
        self.text = text


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip("\ufeff\x1a \t\n\f\xa0")


def is_comment(cells: Sequence[str]) -> bool:
    """Whether the row is a comment line, which the formats leave unsplit."""
    return len(cells) == 1 and cells[0].startswith(COMMENT_STARTS)


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    return max((i for i, cell in enumerate(cells, 1) if cell.strip()), default=0)


def format_lines(unit: str, lines: Sequence[int]) -> str:
    """Format ascending line numbers as ``line 7`` or ``lines 1-4, 9``, shortening a long list."""
    ranges: list[list[int]] = []
    for line in lines:
        if ranges and line == ranges[-1][1] + 1:
            ranges[-1][1] = line
        elif len(ranges) == _SHOWN_RANGES:
            break
        else:
            ranges.append([line, line])
    text = ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in ranges)
    if ranges[-1][1] != lines[-1]:
        text += f", … ({len(lines):,} in all)"
    return f"{unit}s {text}" if len(lines) > 1 else f"{unit} {text}"


def join_first(items: Sequence[str], limit: int) -> str:
    """Join the first items with commas, and end with an ellipsis if there are more."""
    return ", ".join(items if len(items) <= limit else [*items[:limit], "…"])


class EncodedCells(NamedTuple):
    """A column's cells in dictionary encoding: row i holds ``distinct[indices[i]]``."""

    distinct: list[str]
    indices: np.ndarray


def encode_cells(cells: Iterable[str]) -> EncodedCells:
    distinct: dict[str, int] = {}
    indices = [distinct.setdefault(cell, len(distinct)) for cell in cells]
    return EncodedCells(list(distinct), np.array(indices, dtype=int))


class BlockRequest(NamedTuple):
    """What to read from a block of rows. Columns are given by index."""

    width: int
    floats: list[int]  # Columns to parse as floats.
    integers: list[int]  # Columns to parse as whole numbers, since 1.234 may be 1234 in them.
    texts: list[int]  # Columns to return as text.
    labels: list[int]  # Columns to search for labels such as Total.
    decimal: str
    header: list[str]  # A block that repeats this row is not plain data.
    last_line: int


class RowBlock(NamedTuple):
    """Consecutive rows of plain data, read column by column."""

    lines: range
    floats: dict[int, np.ndarray]
    texts: dict[int, Callable[[], EncodedCells]]  # Decoded only when needed.
    labels: list[tuple[int, int, str]]  # The column, row and text of each label such as Total.


class BlockSource(Iterator[Row]):
    """An iterator over rows that can also read many at once, which is much faster."""

    def peek(self, request: BlockRequest) -> RowBlock | None:
        """Return the next rows without consuming them, or None unless all are plain data."""
        raise NotImplementedError

    def skip(self, block: RowBlock) -> None:
        """Consume the block that ``peek`` returned."""
        raise NotImplementedError
