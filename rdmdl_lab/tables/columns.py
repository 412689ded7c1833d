"""Turns a column's cells into numbers, a batch of rows at a time."""

from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice

import numpy as np

from .._support.terminal import count
from ..errors import LabError
from ..samples import EXACT_INTEGERS
from .cells import COMMON_MISSING, DECIMAL_MARKS, MISSING, is_date, parse_number, split_status_mark
from .missing import missing_numbers
from .model import Column
from .rows import encode_cells

_STRAYS_SHOWN, _STRAYS_KEPT = 3, 20
_MAX_MARKERS = 3
# So much varied text shows what a column is, and the rest of it need not be read.
_ENOUGH_TEXT = 500


def is_numeric(numbers: int, distinct: int, texts: int, distinct_texts: int) -> bool:
    """Unless text outnumbers the numbers, and is more than a few markers such as MM."""
    return numbers >= texts or (distinct_texts <= _MAX_MARKERS and distinct > 2 * distinct_texts)


@dataclass
class ColumnReader:
    """``unit`` is the word for where a cell is, and ``missing`` the user's own spellings.

    With ``may_revise``, no cell has shown the decimal mark yet, and the first that do settle it.
    """

    name: str
    decimal: str
    missing: frozenset[str] = frozenset()
    unit: str = "line"
    keeps_dates: bool = False
    may_revise: bool = False
    _values: "array[float]" = field(default_factory=lambda: array("d"))
    _cells: list[str] = field(default_factory=list)
    _numbers: int = 0
    _strays: list[tuple[int, str]] = field(default_factory=list)
    _stray_count: int = 0
    _spellings: set[str] = field(default_factory=set)
    _marks: Counter[str] = field(default_factory=Counter)
    _origin: int | None = None
    _was_plain: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether the latest cells were bare numbers, as a parser of floats reads them."""
        return self._was_plain and self._origin == 0

    @property
    def is_text(self) -> bool:
        """Whether no further cell can make it numeric."""
        is_varied = len(self._spellings) > _MAX_MARKERS
        return is_varied and self._stray_count > _ENOUGH_TEXT + 10 * self._numbers

    def add(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        if self.keeps_dates or not self.is_text:
            self.add_coded(lines, *encode_cells(cells))

    def add_coded(self, lines: Sequence[int], cells: list[str], places: np.ndarray) -> None:
        """Distinct cells, and each row's place among them."""
        if self.keeps_dates:
            self._cells += [cells[place] for place in places.tolist()]
        if self.is_text:
            return
        if self.may_revise and any("." in cell or "," in cell for cell in cells):
            sample = [(lines[row], cells[place]) for row, place in enumerate(places.tolist())]
            self.decimal, self.may_revise = decimal_marks({0: sample}, [0], None)[0], False
        values = self._plain_values(cells)
        self._was_plain = values is not None
        if values is None:
            cells = self._readings(lines, cells, places)
            values = np.array(cells, dtype=float)
        self._append(self._exact(self._without_codes(values), cells)[places])

    def add_floats(self, values: np.ndarray) -> None:
        self.may_revise = self.may_revise and not np.any(values > np.floor(values))
        self._append(self._without_codes(values))

    def _append(self, values: np.ndarray) -> None:
        self._numbers += len(values) - int(np.count_nonzero(np.isnan(values)))
        self._values.frombytes(values.tobytes())  # It grows in place, where a join would copy.

    def _without_codes(self, values: np.ndarray) -> np.ndarray:
        codes = missing_numbers(self.missing, self.decimal)
        return np.where(np.isin(values, codes), np.nan, values) if codes else values

    def _plain_values(self, cells: Sequence[str]) -> np.ndarray | None:
        """The fast way, for bare numbers and the commonest missing values."""
        text = "\n".join(cells)
        if "_" in text or (self.decimal == "," and "." in text):
            return None
        if self.decimal == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        with suppress(ValueError):
            return np.array([MISSING if c in COMMON_MISSING else c for c in cells], dtype=float)
        return None

    def _readings(self, lines: Sequence[int], cells: list[str], places: np.ndarray) -> list[str]:
        """Each cell as ``float`` reads it. Status marks and stray text are counted."""
        readings, counts = [], np.bincount(places).tolist()
        for cell, rows in zip(cells, counts, strict=True):
            reading = MISSING if cell.strip() in self.missing else parse_number(cell, self.decimal)
            if reading is None:
                value, mark = split_status_mark(cell)
                if mark and (reading := parse_number(value, self.decimal)):
                    self._marks[mark] += rows
            if reading is None and len(self._spellings) < _STRAYS_KEPT:
                self._spellings.add(cell.strip())
            readings.append(reading)
        strays = np.flatnonzero(np.array([reading is None for reading in readings])[places])
        self._stray_count += len(strays)
        kept = strays[: _STRAYS_KEPT - len(self._strays)].tolist()
        self._strays += [(lines[row], cells[places[row]]) for row in kept]
        return [reading or MISSING for reading in readings]

    def _exact(self, values: np.ndarray, cells: Sequence[str]) -> np.ndarray:
        """Whole numbers too large for a float, such as epoch nanoseconds, count from the first."""
        finite = np.isfinite(values)
        if self._origin is None and finite.any():
            start = cells[int(finite.argmax())].strip()
            is_huge = (
                start.lstrip("-").isdecimal() and np.abs(values[finite]).min() > EXACT_INTEGERS
            )
            self._origin = int(start) if is_huge and len(start) < 25 else 0
        if self._origin:
            exact = (Decimal(cells[i].replace(",", ".")) for i in np.flatnonzero(finite).tolist())
            values[finite] = [float(value - self._origin) for value in exact]
        return values

    def values(self) -> np.ndarray | None:
        """None unless the column is numeric."""
        if self.is_text or not self._numbers:
            return None
        values = np.frombuffer(self._values)
        is_outnumbered = self._numbers < self._stray_count
        distinct = len(np.unique(values[~np.isnan(values)])) if is_outnumbered else 0
        tally = (self._numbers, distinct, self._stray_count, len(self._spellings))
        return values if is_numeric(*tally) else None

    def finish(self, notices: list[str], without: Sequence[int] = ()) -> Column:
        """The column, ``without`` the rows at these positions."""
        if not self._numbers and not self._stray_count:
            return Column(self.name, "empty")
        values = self.values()
        if self._numbers and self._strays and not self.is_text:
            places = [f"{cell[:30]!r} on {self.unit} {line}" for line, cell in self._strays]
            notices.append(
                f"{self.name} has {count(self._stray_count, 'text cell')} among "
                f"{count(self._numbers, 'number')}{', read as missing' * (values is not None)}: "
                + ", ".join(places[:_STRAYS_SHOWN] + ["…"] * (len(places) > _STRAYS_SHOWN))
            )
        if values is not None:
            if self._marks:
                marks = ", ".join(repr(mark) for mark, _ in self._marks.most_common(5))
                marked = count(self._marks.total(), "number")
                notices.append(f"{self.name} has {marked} marked {marks}, read without the mark")
            return Column(self.name, "numeric", np.delete(values, without) if without else values)
        if sum(is_date(cell) for _, cell in self._strays) <= len(self._strays) / 2:
            return Column(self.name, "text")
        name, cells = self.name, self._cells

        def read_times() -> np.ndarray:
            from .times import parse_dates

            return parse_dates(name, np.delete(np.array(cells, dtype=object), list(without)))

        return Column(name, "dates", read_times=read_times if self.keeps_dates else None)


# A line's number, and the column's cell on it.
Sample = Sequence[tuple[int, str]]

# Enough to outvote a few stray cells, and quick on thousands of columns.
_VOTES = 9


def decimal_marks(
    samples: Mapping[int, Sample], wanted: list[int], delimiter: str | None
) -> dict[int, str]:
    """Each wanted column's mark: by its own cells, else by others', else by the delimiter."""
    votes = {index: _votes(sample) for index, sample in samples.items()}
    own = {index: tally.most_common(1)[0][0] for index, tally in votes.items() if tally}
    agreed = set(own.values())
    shared = agreed.pop() if len(agreed) == 1 else None
    return {i: own.get(i) or shared or _without_votes(samples[i], delimiter) for i in wanted}


def _votes(sample: Sample) -> Counter[str]:
    """The first cells, such as 1.5 or 1.234,5, that are numbers under one mark only."""
    readable = (
        [mark for mark in DECIMAL_MARKS if parse_number(cell, mark)] for _, cell in _marked(sample)
    )
    return Counter(islice((marks[0] for marks in readable if len(marks) == 1), _VOTES))


def _marked(sample: Sample) -> Iterator[tuple[int, str]]:
    return ((line, split_status_mark(c)[0]) for line, c in sample if "." in c or "," in c)


def _without_votes(sample: Sample, delimiter: str | None) -> str:
    """Every cell is whole, or is like 1,234 or 1.234."""
    doubtful = [
        (line, c) for line, c in _marked(sample) if parse_number(c, ".") != parse_number(c, ",")
    ]
    if not doubtful or delimiter == ",":
        return "."
    line, cell = doubtful[0]
    mark = "," if "," in cell else "."
    # Without whole numbers among them, the two readings differ only in their unit.
    mixed = any(
        parse_number(c, ".") == parse_number(c, ",") not in (None, MISSING, "0") for _, c in sample
    )
    if mixed and (mark == "," or delimiter == ";"):
        raise LabError(
            f"line {line}: the {mark!r} in {cell.strip()!r} may mark decimals or thousands; "
            "name the decimal mark with --decimal . or --decimal ,"
        )
    return mark
