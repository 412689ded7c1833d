"""Infer the type of each column from a sample of rows, and test other rows against them."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..cells import (
    DATE,
    EMPTY,
    NUMBER,
    STATUS_MARK,
    TEXT,
    approximate_value,
    cell_kind,
    is_summary_label,
)
from ..columns import is_numeric
from ..model import check_width
from ..rows import LineCells, is_blank
from .splitting import WHITE_SPACE, Span, find_column_spans, split_at_spans


@dataclass(frozen=True, eq=False)
class ColumnTypes:
    """The width and the column types of a table.

    ``rows`` is the sample, padded to one width. ``spans`` are the columns' character positions if
    the text is aligned. With ``is_fixed_width``, only the spans can split a line, since cells may
    be blank or hold spaces. ``delimiter`` is None for a sheet.
    """

    rows: Sequence[list[str]]
    delimiter: str | None
    missing: Collection[str] = ()
    spans: tuple[Span, ...] = ()
    is_fixed_width: bool = False

    @cached_property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def kinds(self) -> list[str]:
        return [_column_kind(cells, self.missing) for cells in zip(*self.rows, strict=True)]

    @cached_property
    def numeric(self) -> list[int]:
        """The indices of the numeric columns."""
        return [i for i, kind in enumerate(self.kinds) if kind == NUMBER]

    @cached_property
    def typed(self) -> list[int]:
        """The indices of the columns of numbers or dates."""
        return [i for i, kind in enumerate(self.kinds) if kind in (NUMBER, DATE)]

    @cached_property
    def markers(self) -> frozenset[str]:
        """Words that recur in numeric columns and so stand for a missing value, such as MM."""
        cells = (row[i] for row in self.rows for i in self.numeric)
        texts = Counter(cell.strip() for cell in cells if cell_kind(cell) == TEXT)
        repeated = (text for text, n in texts.items() if n > 2 and not is_summary_label(text))
        return frozenset((*repeated, *self.missing))

    def is_unexpected_text(self, cell: str) -> bool:
        return cell_kind(cell) == TEXT and cell.strip() not in self.markers

    @cached_property
    def _label_patterns(self) -> Counter[str]:
        return Counter(_label_pattern(row[0]) for row in self.rows)

    def has_data_label(self, cells: list[str]) -> bool:
        """Whether the first cell is like the data's, as P90 is like P12, and so not a name."""
        if cell_kind(cells[0]) != self.kinds[0] or self.kinds[0] == EMPTY:
            return False
        if self.kinds[0] == NUMBER:
            return not any(cell_kind(cell) == NUMBER for cell in cells[1:])
        return self.kinds[0] == DATE or self._label_patterns[_label_pattern(cells[0])] > 2

    def count_mismatches(self, cells: list[str]) -> int:
        """Count the cells with text where numbers or dates belong, or a date among numbers."""
        dates = sum(cell_kind(cells[i]) == DATE for i in self.numeric)
        return dates + sum(self.is_unexpected_text(cells[i]) for i in self.typed)

    def count_numbers(self, cells: list[str]) -> int:
        return sum(cell_kind(cells[i]) == NUMBER for i in self.numeric)

    def fit_row(self, cells: list[str]) -> list[str] | None:
        """Fit a row to the table's width, or return None if its cells cannot be assigned."""
        extra = len(cells) - self.width
        if self.spans and isinstance(cells, LineCells) and (extra or self.is_fixed_width):
            aligned = split_at_spans(cells.text, self.spans)
            if aligned and (not self.count_mismatches(aligned) or (extra and self.is_fixed_width)):
                return aligned
        if extra <= 0:
            is_ambiguous = self.delimiter == WHITE_SPACE and NUMBER in self.kinds[len(cells) :]
            if is_ambiguous:  # White space does not show which of the numbers is absent.
                return None
            return cells + [""] * -extra if extra else cells
        matching = [row for row in self._shortened_rows(cells) if self._matches_types(row)]
        readings = {tuple(row[i] for i in self.numeric) for row in matching}
        return matching[0] if len(readings) == 1 else None

    def _shortened_rows(self, cells: list[str]) -> Iterator[list[str]]:
        """Yield ways to shorten a row: drop a last remark, rejoin text, attach status marks."""
        extra = len(cells) - self.width
        if cell_kind(cells[self.width]) == TEXT or is_blank([cells[self.width]]):
            yield cells[: self.width]
        for i, kind in enumerate(self.kinds):
            parts = cells[i : i + extra + 1] if kind in (TEXT, EMPTY) else ["0"]
            counted = parts[:1] if i == self.width - 1 else parts
            if all(part.strip() and cell_kind(part) != NUMBER for part in counted):
                yield [*cells[:i], " ".join(parts), *cells[i + extra + 1 :]]
        if self.delimiter == WHITE_SPACE:
            joined = cells[:1]
            for cell in cells[1:]:
                if STATUS_MARK.fullmatch(cell) and cell_kind(joined[-1]) == NUMBER:
                    cell = f"{joined.pop()} {cell}"
                joined.append(cell)
            if len(joined) == self.width:
                yield joined

    def _matches_types(self, cells: list[str]) -> bool:
        texts = (cell for cell, kind in zip(cells, self.kinds, strict=True) if kind == TEXT)
        return not self.count_mismatches(cells) and all(cell_kind(cell) != NUMBER for cell in texts)

    @cached_property
    def _values(self) -> dict[int, list[float]]:
        """The cache of ``values``. Few columns of a wide table are asked for, but often."""
        return {}

    def values(self, column: int) -> list[float]:
        """The sample's finite numbers in a column."""
        if column not in self._values:
            readings = (approximate_value(row[column]) for row in self.rows)
            self._values[column] = list(filter(math.isfinite, readings))
        return self._values[column]

    def resembles(
        self, cells: list[str], neighbour: list[str] | None = None, share: float = 0.5
    ) -> bool:
        """Whether the row fits, with this share of its numbers near the sample or a neighbour."""
        row = self.fit_row(cells)
        if row is None or self.count_mismatches(row) or len(cells) < self.width - 1:
            return False
        near = []
        for i in self.numeric[:20]:
            known = self.values(i)
            if known and math.isfinite(value := approximate_value(row[i])):
                low, high = min(known), max(known)
                beside = approximate_value(neighbour[i]) if neighbour else math.nan
                apart = min(max(low - value, value - high), abs(value - beside))
                near.append(apart <= (high - low) / 2)
        return sum(near) >= share * len(near)


def _label_pattern(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip())


def _column_kind(cells: Sequence[str], missing: Collection[str]) -> str:
    by_kind: dict[str, list[str]] = {NUMBER: [], DATE: [], TEXT: [], EMPTY: []}
    for cell in cells:
        by_kind[EMPTY if cell.strip() in missing else cell_kind(cell)].append(cell.strip())
    numbers, others = by_kind[NUMBER], by_kind[TEXT] + by_kind[DATE]
    if numbers and is_numeric(len(numbers), len(set(numbers)), len(others), len(set(others))):
        return NUMBER
    if not others:
        return EMPTY
    return DATE if len(by_kind[DATE]) > len(others) / 2 else TEXT


def types_at_width(
    width: int, sample: Sequence[list[str]], delimiter: str | None, missing: Collection[str]
) -> ColumnTypes:
    """Infer the types from the rows of this width. Delimited rows may omit empty last cells."""
    check_width(width)
    rows = [row for row in sample if len(row) == width]
    if delimiter != WHITE_SPACE and len(rows) <= len(sample) / 2:
        rows = [row for row in sample if len(row) <= width]
    rows = rows if len(rows) > len(sample) / 10 else list(sample)
    return ColumnTypes([[*row, *[""] * width][:width] for row in rows], delimiter, missing)


def candidate_types(
    sample: Sequence[list[str]], delimiter: str | None, missing: Collection[str]
) -> list[ColumnTypes]:
    """The possible readings of the sample, best first. Only white space allows several."""
    widths = Counter(map(len, sample)).most_common(3)
    candidates = [types_at_width(widths[0][0], sample, delimiter, missing)]
    if delimiter != WHITE_SPACE:
        return candidates
    lines = [row.text for row in sample if isinstance(row, LineCells) and '"' not in row.text]
    spans = find_column_spans(lines) if len(lines) == len(sample) > 2 else ()
    if widths[0][1] >= 0.96 * len(sample) and len(spans) <= candidates[0].width:
        spans = spans if len(spans) == candidates[0].width else ()
        return [ColumnTypes(candidates[0].rows, delimiter, missing, spans)]
    candidates += [types_at_width(w, sample, delimiter, missing) for w, n in widths[1:] if n > 1]
    if spans:
        rows = [row for line in lines if (row := split_at_spans(line, spans))]
        aligned = ColumnTypes(rows, delimiter, missing, spans, is_fixed_width=True)
        if len(aligned.numeric) >= min(2, len(candidates[0].numeric)):
            candidates.insert(0, aligned)
    misfits = {types: sum(types.fit_row(row) is None for row in sample) for types in candidates}
    return [
        types for types in candidates if misfits[types] <= min(misfits.values()) + len(sample) // 25
    ]
