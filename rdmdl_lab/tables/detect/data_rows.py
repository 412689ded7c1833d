"""Sorts the rows under the header into data and the rest, and keeps account of the rest."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..._support.terminal import count
from ...errors import LabError
from ..cells import DATE, NUMBER, SUM_OR_MEAN, TEXT, is_summary_label, kind_of
from ..model import Row
from ..rows import filled_width, is_blank, is_comment, places
from .header import is_names
from .splitting import WHITE_SPACE, split_line, uncommented
from .table_start import Layout, hidden_row

_LONGEST_BREAK = 5000
_KEPT_PROSE = 1000


class Body:
    """With ``is_given``, the user has said which lines are data, and no table ends early.

    A row that is not plainly data waits in a break, since what follows tells what it was: a flaw
    within the table, the start of another one, or closing text.
    """

    def __init__(self, layout: Layout, unit: str, is_given: bool) -> None:
        self.layout, self.shape, self.unit, self.is_given = layout, layout.shape, unit, is_given
        self.left_out: dict[str, list[int]] = defaultdict(list)
        self.prose: list[Row] = []
        self.has_ended = False
        self._flawed: dict[str, list[int]] = defaultdict(list)
        self._break: list[Row] = []
        self._last: Row = (layout.start - 1, [])
        self._has_gap = False
        self._gaps = self._rows = 0
        self._above = {_pattern(cells) for _, cells in layout.above}
        self._header = next((cells for line, cells in layout.above if line == layout.header), [])
        self._has_sections = any(
            line > (layout.header or line) and filled_width(cells) == 1 and not is_comment(cells)
            for line, cells in layout.above
        )

    @property
    def is_calm(self) -> bool:
        """Whether plain rows may be taken in bulk, past this sorting."""
        return not (self._break or self._has_gap or self.has_ended)

    def data(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows of data, each with exactly the table's width."""
        shape = self.shape
        numbers = shape.numeric[:2]
        dates = [i for i in shape.typed[:2] if shape.kinds[i] == DATE]
        width = shape.width if numbers and not shape.by_place else -1
        for row in rows:
            line, cells = row
            if (
                len(cells) == width
                and not (self._break or self._has_gap)
                and kind_of(cells[numbers[0]]) == NUMBER == kind_of(cells[numbers[-1]])
                and (not dates or cells[dates[0]][:1].isdigit())
                and cells != self._header
            ):
                self._last = row  # Nearly every row, so kept short.
                self._rows += 1
                yield row
            elif is_blank(cells):
                self._gaps += not self._has_gap
                # Blank lines set nothing apart in a file that is full of them.
                self._has_gap = self._gaps <= 2 + self._rows // 4
            else:
                yield from self._sorted(line, cells)
                if self.has_ended:
                    return

    def _sorted(self, line: int, cells: list[str]) -> Iterator[Row]:
        shape = self.shape
        row = hidden_row(cells, shape) if is_comment(cells) else shape.fitted(cells)
        is_data = row is not None and self._is_data(row) and not self._is_sentence(cells)
        if not (is_data or (row is None and self._is_numbers(cells))) or cells == self._header:
            self._break.append((line, cells))
            if len(self._break) > _LONGEST_BREAK:
                yield from self._mended()
            return
        if not self.is_given and (start := self._next_table(cells)):
            self._flawed["table"].append(start)
            self._break, self.has_ended = [r for r in self._break if r[0] < start], True
            return
        if row is None:
            self._break.append((line, cells))
            return
        yield from self._mended()
        if is_comment(cells):
            self._flawed["hash"].append(line)
        elif shape.delimiter and not shape.by_place:
            if filled_width(cells) > shape.width:
                self._flawed["long"].append(line)
            elif len(cells) < shape.width - (shape.kinds[-1] != NUMBER):
                self._flawed["short"].append(line)
        self._last, self._rows = (line, row), self._rows + 1
        yield line, row

    def _is_data(self, row: list[str]) -> bool:
        """A flawed row is data only where it follows on directly."""
        shape = self.shape
        if not shape.numeric:
            return True
        numbers, clashes = shape.numbers(row), shape.clashes(row)
        if not numbers or self._is_summary(row):
            return False
        if self._has_gap and not self.is_given and is_names(row, shape):
            return False
        return not clashes or self.is_given or (self.is_calm and clashes <= numbers)

    def _is_sentence(self, cells: list[str]) -> bool:
        """Whether the delimiter only happens to cut a number out, as in "Source: us, 2021."."""
        if len(cells) >= self.shape.width or kind_of(cells[0]) != TEXT or is_comment(cells):
            return False
        is_wordy = self._has_gap and len(cells[0].split()) > 3
        return is_wordy or ": " in cells[0] or bool(re.fullmatch(r" .*\.\s*", cells[-1]))

    def _is_numbers(self, cells: list[str]) -> bool:
        """Whether a row of the wrong width is one of numbers, and not prose."""
        numbers = sum(kind_of(cell) in (NUMBER, DATE) for cell in cells)
        words = sum(kind_of(cell) == TEXT for cell in cells) - self.shape.kinds.count(TEXT)
        return numbers > max(1, words) and not is_comment(cells)

    def _is_summary(self, row: list[str]) -> bool:
        """Whether a word such as Total stands in place of a number or a date."""
        labels = (row[i].strip() for i in self.shape.typed if i < 3)
        is_labelled = any(len(label) > 1 and is_summary_label(label) for label in labels)
        return is_labelled and not self.is_given

    def _next_table(self, cells: list[str]) -> int | None:
        """The line at which another table starts, by two of: a header, a gap, unlike rows."""
        new = [row for row in self._break if _pattern(row[1]) not in self._above]
        new = [row for row in new if re.search(r"\w", "".join(row[1]))]
        new = [row for row in new if not any(map(is_summary_label, row[1][:2]))]
        new = [row for row in new if self.shape.fitted(row[1]) or not self._is_numbers(row[1])]
        if not new:
            return None
        has_header = any(self._heads(row, cells) for _, row in self._break)
        has_title = not self._has_sections and any(not is_comment(row) for _, row in new)
        is_set_off = self._has_gap or (has_header and len(self._break) > 1)
        if not (has_header or (has_title and self._has_gap)):
            return None
        is_unlike = not self.shape.resembles(cells, self._last[1])
        return new[0][0] if has_header + is_set_off + is_unlike >= 2 else None

    def _heads(self, titles: list[str], cells: list[str]) -> bool:
        """Whether distinct names stand over the numbers of a row."""
        if titles == self._header:
            return True
        if is_comment(titles):
            if not is_comment(self._header):
                return False
            titles = split_line(uncommented(titles[0]), self.shape.delimiter or ",")
        over = [t.strip() for t, c in zip(titles, cells, strict=False) if kind_of(c) == NUMBER]
        names = {title for title in over if self.shape.is_stray(title)}
        is_prose = self.shape.delimiter == WHITE_SPACE and titles[-1].endswith(".")
        if filled_width(titles) != filled_width(cells) or is_prose:
            return False
        is_years = len(titles) == self.shape.width and self.shape.numbers(titles) > 1
        return len(names) >= max(2, len(over) - 1) or (is_years and is_names(titles, self.shape))

    def _mended(self) -> Iterator[Row]:
        """The break was within the table."""
        for line, cells in self._break:
            row = None if is_comment(cells) else self.shape.fitted(cells)
            reason = self._reason(cells, row)
            if reason == "odd":
                # There is no telling which of its cells belongs to which column.
                self._flawed["odd"].append(line)
                yield line, [""] * self.shape.width
            elif reason or row is None:
                self._leave_out(line, cells, reason or "text")
            else:
                yield line, row
        self._break, self._has_gap = [], False

    def _reason(self, cells: list[str], row: list[str] | None) -> str | None:
        """Why a row within the table is no data. One without numbers may still be."""
        if is_comment(cells):
            return "comments"
        if _pattern(cells) in self._above and any(map(self.shape.is_stray, cells)):
            return "repeated header"
        if cells == self._header:
            return "repeated header"
        if row is None:
            return "odd" if self._is_numbers(cells) else "text"
        if self._is_sentence(cells):
            return "text"
        if self._is_summary(row):
            return "summary"
        is_lone = filled_width(cells) == 1 < self.shape.width and len(cells) != self.shape.width
        is_rule = not re.search(r"\w", "".join(cells)) and re.search("[-=_+]{4}", "".join(cells))
        return "text" if (is_lone and kind_of(cells[0]) == TEXT) or is_rule else None

    def _leave_out(self, line: int, cells: list[str], reason: str) -> None:
        self.left_out[reason].append(line)
        if len(self.prose) < _KEPT_PROSE:
            self.prose.append((line, cells))

    def closing(self) -> Iterator[Row]:
        """The rows of the last break that follow on from the data. The rest is closing text."""
        following, rest = list[Row](), self._break
        for line, cells in self._break:
            row = None if is_comment(cells) else self.shape.fitted(cells)
            reason = self._reason(cells, row)
            is_next = line == (following[-1] if following else self._last)[0] + 1
            is_empty = row and not reason and filled_width(row) > 1 and not self.shape.clashes(row)
            is_empty = is_empty or (
                row
                and not reason
                and kind_of(row[0]) in (NUMBER, DATE)
                and not self.shape.clashes(row)
            )
            if not (
                self.is_given or is_empty or (reason == "odd" and (is_next or not self._has_gap))
            ):
                break
            following, rest = [*following, (line, cells)], rest[1:]
        self._break = following
        yield from self._mended()
        for line, cells in rest:
            is_summary = any(map(is_summary_label, cells[:2])) and self._is_numbers(cells)
            reason = "summary" if is_summary else "closing text"
            self._leave_out(line, cells, "comments" if is_comment(cells) else reason)

    def notices(self, rows: int) -> list[str]:
        """Of the flaws among so many rows of data. Too many of one kind mean a wrong delimiter."""
        odd, width = self._flawed.get("odd", []), self.shape.width
        if len(odd) > max(3, rows // 20):
            raise LabError(
                f"{count(len(odd), self.unit)}, from {self.unit} {odd[0]}, are not {width} wide; "
                "quote any cell that holds the delimiter, or give --delimiter, --header-line "
                "or --data-lines"
            )
        sayings = {
            "odd": f"read as missing, for not having {width} cells: {{}}",
            "long": f"{{}}: more than {width} cells, of which the spare ones are taken for text",
            "short": f"{{}}: fewer than {width} cells, so the last ones are taken for missing",
            "hash": "{}: read as data, though the label starts like a comment",
            "table": "another table starts on {}, and is left out; --header-line and "
            "--data-lines choose it, or --data-lines alone reads on",
            "text": "left out {}: text among the data",
        }
        flawed = {**self._flawed, "text": self.left_out.get("text", [])}
        return [sayings[k].format(places(self.unit, lines)) for k, lines in flawed.items() if lines]

    @property
    def next_table(self) -> int | None:
        return next(iter(self._flawed.get("table", [])), None)


def _pattern(cells: list[str]) -> str:
    """What stays the same when a line comes again, on another page."""
    return re.sub(r"(?i)page \d+", "", " ".join(" ".join(cells).split()))


# A label on more rows than this share is a category, like the Total beside Men and Women.
_CATEGORY_SHARE = 0.2
_CHECKED_ROWS = 2000


def summary_rows(
    labelled: Mapping[str, Sequence[int]], columns: Sequence[np.ndarray], length: int
) -> tuple[list[int], list[str]]:
    """The rows to leave out, and the labels of totals that stay because they are so many.

    ``labelled`` has the rows of each label that ``is_summary_label``.
    """
    rare = {row for rows in labelled.values() if len(rows) == 1 for row in rows}
    found: set[int] = set()
    row = length - 1
    while row in rare:
        found.add(row)
        row -= 1
    kept, subtotals = [], _subtotals(labelled, columns)
    for label, rows in labelled.items():
        match = SUM_OR_MEAN.fullmatch(label)
        is_sum = bool(match and match[1])
        is_few = len(rows) == 1 or (is_sum and len(rows) < _CATEGORY_SHARE * length)
        if (match and is_few) or len(subtotals.intersection(rows)) > 0.8 * len(rows):
            found.update(rows)
        elif is_sum and len(rows) < length:
            kept.append(label)
    return sorted(found or _unlabelled_total(columns, length)), kept


def _subtotals(labelled: Mapping[str, Sequence[int]], columns: Sequence[np.ndarray]) -> set[int]:
    """Those that are the sum or the mean of the rows since the one before."""
    if sum(map(len, labelled.values())) > _CHECKED_ROWS:
        return set()
    rows = sorted({row for rows in labelled.values() for row in rows})
    return {
        row
        for before, row in zip([-1, *rows], rows, strict=False)
        if row - before > 2
        and _most([_sums_up(c[row], c[before + 1 : row], or_mean=True) for c in columns[:20]])
    }


def _unlabelled_total(columns: Sequence[np.ndarray], length: int) -> list[int]:
    """A first or last row that is the sum of all the others, whatever it is called."""
    if length < 6:
        return []
    ends = ((0, slice(1, None)), (length - 1, slice(-1)))
    return [
        row
        for row, rest in ends
        if _most([_sums_up(c[row], c[rest], or_mean=False) for c in columns[:20]])
    ]


def _most(checks: list[bool]) -> bool:
    return sum(checks) >= max(2, len(checks) / 2)


def _sums_up(value: float, parts: np.ndarray, or_mean: bool) -> bool:
    with np.errstate(all="ignore"):
        known = np.isfinite(parts)
        total = parts.sum(where=known)
        if not or_mean and np.count_nonzero(known & (parts != 0)) < 5:
            return False
        targets = [total, total / np.count_nonzero(known)] if or_mean else [total]
        return any(abs(value - target) < abs(target) / 500 for target in targets)
