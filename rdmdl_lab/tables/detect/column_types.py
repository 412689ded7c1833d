"""What a table's rows look like, learnt from a sample, and whether another row is one of them."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..cells import DATE, EMPTY, NUMBER, STATUS, TEXT, is_summary_label, kind_of, value_of
from ..columns import is_numeric
from ..model import check_width
from ..rows import Cells, is_blank
from .splitting import WHITE_SPACE, Span, cut, spans_of


@dataclass(frozen=True, eq=False)
class Shape:
    """``rows`` are the sample, at one width. ``spans`` are the columns' places, if aligned.

    With ``by_place``, counting a line's words does not tell its columns.
    """

    rows: Sequence[list[str]]
    delimiter: str | None
    missing: Collection[str] = ()
    spans: tuple[Span, ...] = ()
    by_place: bool = False

    @cached_property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def kinds(self) -> list[str]:
        return [_column_kind(cells, self.missing) for cells in zip(*self.rows, strict=True)]

    @cached_property
    def numeric(self) -> list[int]:
        return [i for i, kind in enumerate(self.kinds) if kind == NUMBER]

    @cached_property
    def typed(self) -> list[int]:
        """The columns in which text is out of place."""
        return [i for i, kind in enumerate(self.kinds) if kind in (NUMBER, DATE)]

    @cached_property
    def markers(self) -> frozenset[str]:
        """Text that stands for a missing number, such as MM."""
        cells = (row[i] for row in self.rows for i in self.numeric)
        texts = Counter(cell.strip() for cell in cells if kind_of(cell) == TEXT)
        repeated = (text for text, n in texts.items() if n > 2 and not is_summary_label(text))
        return frozenset((*repeated, *self.missing))

    def is_stray(self, cell: str) -> bool:
        return kind_of(cell) == TEXT and cell.strip() not in self.markers

    def clashes(self, cells: list[str]) -> int:
        """How many cells hold text where numbers or dates belong."""
        dates = sum(kind_of(cells[i]) == DATE for i in self.numeric)
        return dates + sum(self.is_stray(cells[i]) for i in self.typed)

    def numbers(self, cells: list[str]) -> int:
        return sum(kind_of(cells[i]) == NUMBER for i in self.numeric)

    def fitted(self, cells: list[str]) -> list[str] | None:
        """The row at the table's width, or None if there is no telling which cell goes where."""
        spare = len(cells) - self.width
        if self.spans and isinstance(cells, Cells) and (spare or self.by_place):
            placed = cut(cells.text, self.spans)
            if placed and (not self.clashes(placed) or (spare and self.by_place)):
                return placed
        if spare <= 0:
            is_open = self.delimiter == WHITE_SPACE and NUMBER in self.kinds[len(cells) :]
            return None if is_open else cells + [""] * -spare if spare else cells
        sound = [row for row in self._narrowed(cells) if self._is_sound(row)]
        readings = {tuple(row[i] for i in self.numeric) for row in sound}
        return sound[0] if len(readings) == 1 else None

    def _narrowed(self, cells: list[str]) -> Iterator[list[str]]:
        """Without a remark at the end, with a text cell made whole, or with marks attached."""
        spare = len(cells) - self.width
        if kind_of(cells[self.width]) == TEXT or is_blank([cells[self.width]]):
            yield cells[: self.width]
        for i, kind in enumerate(self.kinds):
            parts = cells[i : i + spare + 1] if kind in (TEXT, EMPTY) else ["0"]
            counted = parts[:1] if i == self.width - 1 else parts
            if all(part.strip() and kind_of(part) != NUMBER for part in counted):
                yield [*cells[:i], " ".join(parts), *cells[i + spare + 1 :]]
        if self.delimiter == WHITE_SPACE:
            joined = cells[:1]
            for cell in cells[1:]:
                if STATUS.fullmatch(cell) and kind_of(joined[-1]) == NUMBER:
                    cell = f"{joined.pop()} {cell}"
                joined.append(cell)
            if len(joined) == self.width:
                yield joined

    def _is_sound(self, cells: list[str]) -> bool:
        texts = (cell for cell, kind in zip(cells, self.kinds, strict=True) if kind == TEXT)
        return not self.clashes(cells) and all(kind_of(cell) != NUMBER for cell in texts)

    @cached_property
    def _values(self) -> dict[int, list[float]]:
        """Filled on demand: few of a wide table's columns are asked for, but those often."""
        return {}

    def values(self, column: int) -> list[float]:
        if column not in self._values:
            readings = (value_of(row[column]) for row in self.rows)
            self._values[column] = list(filter(math.isfinite, readings))
        return self._values[column]

    def resembles(self, cells: list[str], neighbour: list[str] | None = None) -> bool:
        """Whether the row fits, with most of its numbers near the sample's or a neighbour's."""
        row = self.fitted(cells)
        if row is None or self.clashes(row) or len(cells) < self.width - 1:
            return False
        near = []
        for i in self.numeric[:20]:
            known = self.values(i)
            if known and math.isfinite(value := value_of(row[i])):
                low, high = min(known), max(known)
                beside = value_of(neighbour[i]) if neighbour else math.nan
                apart = min(max(low - value, value - high), abs(value - beside))
                near.append(apart <= (high - low) / 2)
        return sum(near) >= len(near) / 2


def _column_kind(cells: Sequence[str], missing: Collection[str]) -> str:
    by_kind: dict[str, list[str]] = {NUMBER: [], DATE: [], TEXT: [], EMPTY: []}
    for cell in cells:
        by_kind[EMPTY if cell.strip() in missing else kind_of(cell)].append(cell.strip())
    numbers, others = by_kind[NUMBER], by_kind[TEXT] + by_kind[DATE]
    if numbers and is_numeric(len(numbers), len(set(numbers)), len(others), len(set(others))):
        return NUMBER
    return EMPTY if not others else DATE if len(by_kind[DATE]) > len(others) / 2 else TEXT


def shape_at(
    width: int, sample: Sequence[list[str]], delimiter: str | None, missing: Collection[str]
) -> Shape:
    """Of the rows that are so wide. Delimited ones may leave out empty cells at their end."""
    check_width(width)
    rows = [row for row in sample if len(row) == width]
    if delimiter != WHITE_SPACE and len(rows) <= len(sample) / 2:
        rows = [row for row in sample if len(row) <= width]
    rows = rows if len(rows) > len(sample) / 10 else list(sample)
    return Shape([[*row, *[""] * width][:width] for row in rows], delimiter, missing)


def shapes_of(
    sample: Sequence[list[str]], delimiter: str | None, missing: Collection[str]
) -> list[Shape]:
    """The ways to read the sample, best first. Only white space leaves a choice."""
    widths = Counter(map(len, sample)).most_common(3)
    shapes = [shape_at(widths[0][0], sample, delimiter, missing)]
    if delimiter != WHITE_SPACE:
        return shapes
    lines = [row.text for row in sample if isinstance(row, Cells) and '"' not in row.text]
    spans = spans_of(lines) if len(lines) == len(sample) > 2 else ()
    if widths[0][1] >= 0.96 * len(sample) and len(spans) <= shapes[0].width:
        spans = spans if len(spans) == shapes[0].width else ()
        return [Shape(shapes[0].rows, delimiter, missing, spans)]
    shapes += [shape_at(w, sample, delimiter, missing) for w, n in widths[1:] if n > 1]
    if spans:
        rows = [row for line in lines if (row := cut(line, spans))]
        placed = Shape(rows, delimiter, missing, spans, by_place=True)
        if len(placed.numeric) >= min(2, len(shapes[0].numeric)):
            shapes.insert(0, placed)
    unfit = {shape: sum(shape.fitted(row) is None for row in sample) for shape in shapes}
    return [shape for shape in shapes if unfit[shape] <= min(unfit.values()) + len(sample) // 25]
