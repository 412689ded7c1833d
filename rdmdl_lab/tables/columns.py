"""Turns a column's cells into numbers, a batch of rows at a time."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from .._support.wording import count
from ..samples import EXACT_INTEGERS
from .cells import MISSING, is_date, number
from .model import Column

_STRAYS_SHOWN = 3


@dataclass
class ColumnReader:
    """``unit`` is the word for where a cell is, and ``missing`` the user's own spellings."""

    name: str
    decimal: str
    missing: frozenset[str] = frozenset()
    unit: str = "line"
    keeps_dates: bool = False
    _cells: list[str] = field(default_factory=list)
    _batches: list[np.ndarray] = field(default_factory=list)
    _strays: list[tuple[int, str]] = field(default_factory=list)
    _stray_count: int = 0
    _origin: int | None = None

    def add(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        if self.keeps_dates:
            self._cells += cells
        values = self._plain_values(cells)
        if values is None:
            readings = [
                MISSING if cell.strip() in self.missing else number(cell, self.decimal)
                for cell in cells
            ]
            strays = [(lines[i], cells[i]) for i, text in enumerate(readings) if text is None]
            self._stray_count += len(strays)
            self._strays += strays[: 20 - len(self._strays)]
            cells = [text or MISSING for text in readings]
            values = np.array(cells, dtype=float)
        self._batches.append(self._exact(values, cells))

    def _plain_values(self, cells: Sequence[str]) -> np.ndarray | None:
        """The fast way, for a batch of bare numbers and the commonest missing values."""
        text = "\n".join(cells)
        if self.missing or "_" in text or (self.decimal == "," and "." in text):
            return None
        if self.decimal == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        with suppress(ValueError):
            return np.array(
                [MISSING if cell in ("", "NA") else cell for cell in cells], dtype=float
            )
        return None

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

    def finish(self, notices: list[str]) -> Column:
        """The column is numeric unless text outnumbers its numbers."""
        values = np.concatenate([np.empty(0), *self._batches])
        self._batches.clear()
        numbers = int(np.count_nonzero(~np.isnan(values)))
        if not numbers and not self._stray_count:
            return Column(self.name, "empty")
        is_numeric = numbers >= self._stray_count
        if numbers and self._strays:
            places = [f"{cell[:30]!r} on {self.unit} {line}" for line, cell in self._strays]
            notices.append(
                f"{self.name} has {count(self._stray_count, 'text cell')} among "
                f"{count(numbers, 'number')}{', read as missing' * is_numeric}: "
                + ", ".join(places[:_STRAYS_SHOWN] + ["…"] * (len(places) > _STRAYS_SHOWN))
            )
        if is_numeric:
            return Column(self.name, "numeric", values)
        dates = sum(is_date(cell) for _, cell in self._strays)
        if dates <= len(self._strays) / 2:
            return Column(self.name, "text")
        return Column(self.name, "dates", read_times=self._times if self.keeps_dates else None)

    def _times(self) -> np.ndarray:
        from .times import seconds_of

        return seconds_of(self.name, self._cells)
