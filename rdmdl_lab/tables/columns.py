"""Turn cells into columns of numbers, dates or text."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._support.terminal import count
from ..errors import LabError
from ..samples import EXACT_INTEGERS
from .cells import (
    BOOLEANS,
    COMMON_MISSING,
    MISSING,
    NUMBER,
    TEXT,
    cell_kind,
    is_date,
    is_missing,
    parse_number,
    split_status_mark,
    split_unit,
)
from .missing import format_number, missing_by_column, missing_numbers
from .model import Column, ReadOptions, Table, check_width, find_index, unique_names
from .number_format import (
    align_percentages,
    choose_decimal,
    common_unit,
    describe_ambiguity,
    gather_evidence,
    mixed_currencies,
)
from .rows import EncodedCells, encode_cells, join_first

_MAX_MARKERS = 3
# This many cells show whether a column holds numbers or text.
_ENOUGH_CELLS = 500
# This many votes fix the decimal mark.
_ENOUGH_VOTES = 9
_WHOLE_OR_COMMA = re.compile(r"^[1-9]\d{0,2}$|,", re.MULTILINE)
_LEADING_ZERO = re.compile(r"""^[ ='"]*0\d+(-\d{4})?[ "]*$""", re.MULTILINE)
# Words such as None, ND and unknown mean a missing number, but may be real categories.
_MISSING_LABELS = COMMON_MISSING - {"None"} | {"nan", "#N/A", "<NA>", "\\N"}


def is_numeric(numbers: int, distinct: int, texts: int, distinct_texts: int) -> bool:
    """Whether a column is numeric: it has more numbers than text, or only markers such as MM."""
    return numbers >= texts or (distinct_texts <= _MAX_MARKERS and distinct > 2 * distinct_texts)


class _TextBatch(NamedTuple):
    rows: slice
    lines: Sequence[int]
    load: Callable[[], EncodedCells]


@dataclass
class ColumnReader:
    """Collects a column batch by batch, and decides its type and number format at the end.

    A batch of plain numbers is kept as floats, and any other as text. ``plain_type`` is int or
    float while the next batch may be parsed as such. ``decimal`` is None until it is known, and
    ``file_mark`` is the one that the file's columns agree on. ``unit`` is "line" or "row".
    """

    name: str
    decimal: str | None
    missing: Sequence[str]
    unit: str = "row"
    delimiter: str | None = None
    file_mark: str | None = None
    plain_type: type | None = None
    _floats: "array[float]" = field(default_factory=lambda: array("d"))
    _batches: list[_TextBatch] = field(default_factory=list)
    _has_leading_zeros: bool = False
    _assumed_from: str = ""  # A cell such as 1.234, if the point was fixed without proof.
    _has_whole_numbers: bool = False
    _notices: list[str] = field(default_factory=list)

    def add_floats(self, values: np.ndarray) -> None:
        if self._assumed_from and np.mean(values == np.floor(values)) > 0.5:
            self._has_whole_numbers = True
        self._floats.frombytes(values.tobytes())  # Grows in place, where concatenating copies.

    def add_text(self, lines: Sequence[int], load: Callable[[], EncodedCells]) -> None:
        """Add a batch that stays undecoded until it is needed."""
        start = len(self._floats)
        self._batches.append(_TextBatch(slice(start, start + len(lines)), lines, load))
        self.add_floats(np.full(len(lines), np.nan))

    def add(self, lines: Sequence[int], cells: EncodedCells) -> None:
        """Add a batch that may hold numbers."""
        text = "\n".join(cell for cell in cells.distinct if cell not in COMMON_MISSING)
        has_marks = "." in text or "," in text
        self._has_leading_zeros |= bool(_LEADING_ZERO.search(text))
        if self._assumed_from and {*_WHOLE_OR_COMMA.findall(text)} - {*self.missing}:
            self._has_whole_numbers = True
        if has_marks and not self.decimal:
            self._try_to_fix_decimal(cells.distinct)
        values = None
        if (self.decimal or not has_marks) and not self._has_leading_zeros:
            values = _parse_plain(cells.distinct, self.decimal or ".")
        is_integer = not has_marks and "e" not in text.lower()
        if values is None or (is_integer and np.any(np.abs(values) >= EXACT_INTEGERS)):
            self.plain_type = None
            self.add_text(lines, lambda: cells)
        else:
            self.plain_type = int if is_integer and not self.decimal else float
            self.add_floats(values[cells.indices])

    def _try_to_fix_decimal(self, cells: list[str]) -> None:
        """Fix the mark early if the first cells allow, so that the rest can be parsed in blocks."""
        marked = list(islice((cell for cell in cells if "." in cell or "," in cell), 200))
        evidence = gather_evidence(marked[:20])
        if evidence.votes.total() < _ENOUGH_VOTES and (evidence.votes or evidence.ambiguous):
            evidence = gather_evidence(marked)
        if len(evidence.votes) == 1 and evidence.votes.total() >= _ENOUGH_VOTES:
            self.decimal, notice = choose_decimal(evidence, self.delimiter, self.file_mark)
            self._note(notice)
            return
        is_uniform = len(evidence.ambiguous) > 100 and not _WHOLE_OR_COMMA.search("\n".join(cells))
        if is_uniform and self.file_mark != "," and not self._floats:  # Probably three decimals.
            self.decimal, self._assumed_from = ".", evidence.ambiguous[0]

    def _question_decimal(self) -> None:
        """Refuse or report a column that began like 1.234 and goes on like 987."""
        doubt = describe_ambiguity(self._assumed_from)
        if self.delimiter in (";", "\t") and self.file_mark != ".":
            raise LabError(f"column {self.name}: {doubt}")
        self._note(f"is read with decimal points, but {doubt}")

    def _note(self, notice: str | None) -> None:
        if notice:
            self._notices.append(f"{self.name} {notice}")

    def _count_cells(self, batches: Sequence[_TextBatch]) -> Counter[str]:
        """The number of rows that hold each cell, apart from the user's missing values."""
        counts: Counter[str] = Counter()
        for batch in batches:
            distinct, indices = batch.load()
            counts.update(dict(zip(distinct, np.bincount(indices).tolist(), strict=True)))
        for cell in [cell for cell in counts if cell.strip() in self.missing]:
            del counts[cell]
        return counts

    @cached_property
    def _first_cells(self) -> Counter[str]:
        """A sample of the cells that were kept as text and are not missing."""
        counts: Counter[str] = Counter()
        for batch in self._batches:
            cells = self._count_cells([batch]).items()
            counts.update(dict(islice((c for c in cells if not is_missing(c[0])), 1000)))
            if counts.total() > _ENOUGH_CELLS:
                break
        return counts

    @cached_property
    def values(self) -> np.ndarray | None:
        """The numbers, or None if the column is not numeric. No batch can be added afterwards."""
        values, sample = np.frombuffer(self._floats), self._first_cells
        unit = common_unit(sample)
        texts = [rows for cell, rows in sample.items() if cell_kind(cell) != NUMBER]
        numbers = sample.total() - sum(texts) + np.count_nonzero(~np.isnan(values))
        if not unit and len(texts) > _MAX_MARKERS and sum(texts) > _ENOUGH_CELLS + 10 * numbers:
            return None
        if self._has_whole_numbers:
            self._question_decimal()
        counts = self._count_cells(self._batches)
        if not self.decimal:
            self.decimal = self._choose_decimal(counts, values, unit)
        readings = self._parse_cells(counts, self.decimal, unit)
        has_percent = np.zeros(len(values), dtype=bool)
        for batch in self._batches:
            distinct, indices = batch.load()
            parsed = np.array([readings.get(cell) or MISSING for cell in distinct], dtype=float)
            values[batch.rows] = parsed[indices]
            has_percent[batch.rows] = np.array(["%" in cell for cell in distinct])[indices]
        if codes := missing_numbers(self.missing, self.decimal):
            values[np.isin(values, codes)] = np.nan
        if not self._check_text(values, {c: n for c, n in counts.items() if not readings[c]}):
            return None
        if has_percent.any():
            self._note(align_percentages(values, has_percent))
        self._note(mixed_currencies(cell for cell in counts if readings[cell] not in (None, cell)))
        self._offset_huge_integers(values, readings)
        return values

    def _choose_decimal(self, cells: Counter[str], plain: np.ndarray, unit: str | None) -> str:
        evidence = gather_evidence(cells)
        if evidence.ambiguous:
            evidence.whole.update(map(format_number, np.unique(plain[plain > 0]).tolist()))
            evidence.whole -= set(self.missing)
        try:
            mark, notice = choose_decimal(evidence, self.delimiter, self.file_mark)
        except LabError as error:
            if not unit and sum(cell_kind(cell) == TEXT for cell in cells) > len(cells) / 2:
                return "."  # The column is text anyway.
            line = self._locate(lambda cell: evidence.ambiguous[0] in cell)[0][0]
            raise LabError(f"{self.unit} {line}, column {self.name}: {error}") from None
        self._note(notice)
        return mark

    def _parse_cells(
        self, counts: Counter[str], decimal: str, unit: str | None
    ) -> dict[str, str | None]:
        """Map each cell to the text of its number, without its unit or status mark, or to None."""
        readings = {cell: parse_number(cell, decimal) for cell in counts}
        marks: Counter[str] = Counter()
        for cell in [cell for cell, reading in readings.items() if reading is None]:
            value, suffix = split_unit(cell)
            if suffix != unit:
                value, suffix = split_status_mark(cell)
            readings[cell] = parse_number(value, decimal)
            if readings[cell]:
                marks[suffix] += counts[cell]
        if unit and (rows := marks.pop(unit, 0)):
            self._note(f"has the unit {unit!r} on {count(rows, 'number')}, read without it")
        if marks:
            shown = ", ".join(repr(mark) for mark, _ in marks.most_common(5))
            marked = count(marks.total(), "number")
            self._note(f"has {marked} marked {shown}, read without the mark")
        return readings

    def _check_text(self, values: np.ndarray, texts: dict[str, int]) -> bool:
        """Report any text among the numbers, and tell whether the column is numeric."""
        is_known, text_rows = ~np.isnan(values), sum(texts.values())
        numbers = int(np.count_nonzero(is_known))
        if not numbers or not texts:
            return bool(numbers)
        distinct = len(np.unique(values[is_known])) if numbers < text_rows else 0
        numeric = is_numeric(numbers, distinct, text_rows, len({text.strip() for text in texts}))
        if not numeric:
            self._notices.clear()
        found = self._locate(texts.__contains__)
        examples = join_first([f"{cell[:30]!r} on {self.unit} {line}" for line, cell in found], 3)
        outcome = ", read as missing" if numeric else ""
        among = f"{count(text_rows, 'text cell')} among {count(numbers, 'number')}"
        self._note(f"has {among}{outcome}: {examples}")
        return numeric

    def _locate(self, is_wanted: Callable[[str], bool]) -> list[tuple[int, str]]:
        """The line and the text of the first few such cells."""
        found: list[tuple[int, str]] = []
        for batch in self._batches:
            distinct, indices = batch.load()
            rows = np.flatnonzero(np.array([is_wanted(cell) for cell in distinct])[indices])
            found += [(batch.lines[row], distinct[indices[row]]) for row in rows[:4].tolist()]
            if len(found) > 3:
                break
        return found

    def _offset_huge_integers(self, values: np.ndarray, readings: dict[str, str | None]) -> None:
        """Count integers too large for a float, such as epoch nanoseconds, from the first one."""
        first = next((r for r in readings.values() if r and r != MISSING), "")
        if len(first) >= 25 or not first.lstrip("-").isdecimal():
            return
        if np.nanmin(np.abs(values)) > EXACT_INTEGERS:
            cells = self._cells()
            for row in np.flatnonzero(np.isfinite(values)).tolist():
                exact = Decimal(readings.get(cells[row]) or values[row])
                values[row] = float(exact - int(first))

    def _cells(self) -> np.ndarray:
        """Each row's cell as it was written. A plain number is written anew from its value."""
        values = np.frombuffer(self._floats)
        cells, is_plain = np.empty(len(values), dtype=object), np.ones(len(values), dtype=bool)
        for batch in self._batches:
            distinct, indices = batch.load()
            cells[batch.rows], is_plain[batch.rows] = np.array(distinct, object)[indices], False
        cells[is_plain] = [repr(value).removesuffix(".0") for value in values[is_plain].tolist()]
        return cells

    def _labels(self, dropped: Sequence[int]) -> np.ndarray:
        distinct, indices = encode_cells(self._cells())
        absent = {*_MISSING_LABELS, *self.missing}
        labels = np.array([None if c.strip() in absent else c.strip() for c in distinct], object)
        labels = labels[indices]
        if self.values is not None:
            labels[np.isnan(self.values)] = None
        return np.delete(labels, list(dropped))

    def finish(self, notices: list[str], dropped: Sequence[int] = ()) -> Column:
        """Build the column without the ``dropped`` rows, and add to the notices."""
        values, sample = self.values, self._first_cells
        notices += self._notices
        labels = partial(self._labels, dropped)
        column = partial(Column, read_labels=labels, has_leading_zeros=self._has_leading_zeros)
        if values is not None:
            is_boolean = bool(sample) and all(c.strip().lower() in BOOLEANS for c in sample)
            values = np.delete(values, dropped) if dropped else values
            return column(self.name, "numeric", values, is_categorical=is_boolean)
        if not sample:
            return column(self.name, "empty")
        first = dict(islice(sample.items(), 20))
        if sum(rows for cell, rows in first.items() if is_date(cell)) <= sum(first.values()) / 2:
            return column(self.name, "text")

        def read_times() -> np.ndarray:
            from .times import parse_dates  # Loads pandas.

            return parse_dates(self.name, np.array([c or "" for c in labels()], dtype=object))

        return column(self.name, "dates", read_times=read_times)


def _parse_plain(cells: Sequence[str], decimal: str) -> np.ndarray | None:
    """Parse bare numbers and the common missing values at once. None if there is anything else."""
    text = "\n".join(cells)
    if "_" in text or (decimal == "," and "." in text):
        return None
    if decimal == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    with suppress(ValueError):
        return np.array([MISSING if c in COMMON_MISSING else c for c in cells], dtype=float)
    return None


def parse_column(
    name: str, cells: Sequence[str], options: ReadOptions, notices: list[str]
) -> Column:
    """Parse a column of text cells, which may turn out to be numbers or dates."""
    reader = ColumnReader(name, options.decimal, options.missing)
    rows = range(1, len(cells) + 1)
    for start in range(0, len(cells), 10_000):
        reader.add(rows[start : start + 10_000], encode_cells(cells[start : start + 10_000]))
    return reader.finish(notices)


def build_table(
    kind: str,
    titles: Sequence[str],
    rows: int,
    read: Callable[[int, str, ReadOptions], Column],
    options: ReadOptions,
    notices: list[str],
) -> Table:
    """Build a table from a format that names its columns, and so needs no layout detection.

    ``read(index, name, options)`` reads one column, with the missing values that apply to it.
    """
    check_width(len(titles))
    names = unique_names(titles)
    missing = missing_by_column(options.missing, names)
    wanted = [find_index("column", names, name) for name in options.columns] or range(len(names))
    columns = {
        i: read(i, names[i], replace(options, missing=missing[i])) for i in dict.fromkeys(wanted)
    }
    summary = f"{kind} with {count(rows, 'row')} and {count(len(names), 'column')}"
    return Table([columns[i] for i in wanted], notices, summary, options.columns)
