"""Separate the data under the header from comments, totals, notes and further tables."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from ..._support.terminal import count
from ...errors import LabError
from ..cells import DATE, NUMBER, TEXT, cell_kind, is_summary_label
from ..model import Row
from ..rows import filled_width, format_lines, is_blank, is_comment
from .header import looks_like_header
from .splitting import WHITE_SPACE, split_line, strip_comment_mark
from .table_start import Layout, row_behind_comment

_MAX_PENDING_ROWS = 5000
_MAX_PROSE_ROWS = 1000


class DataRowFilter:
    """Passes on the rows of data, and records the lines that it leaves out.

    A row that is not plainly data is held as pending, because only the rows after it show whether
    it is a faulty row, the start of another table, or a closing note. With ``lines_given``, the
    user has chosen the data lines, and the table never ends early.
    """

    def __init__(self, layout: Layout, unit: str, lines_given: bool) -> None:
        self.layout, self.types, self.unit, self.lines_given = (
            layout,
            layout.types,
            unit,
            lines_given,
        )
        self.left_out: dict[str, list[int]] = defaultdict(list)
        self.prose: list[Row] = []
        self.has_ended = False
        self._irregular: dict[str, list[int]] = defaultdict(list)
        self._pending: list[Row] = []
        self._last: Row = (layout.start - 1, [])
        self._has_gap = False
        self._gaps = self._rows = 0
        self._lines_above = {_without_page_number(cells) for _, cells in layout.above}
        self._header = next((cells for line, cells in layout.above if line == layout.header), [])
        self._has_sections = any(
            line > (layout.header or line) and filled_width(cells) == 1 and not is_comment(cells)
            for line, cells in layout.above
        )

    @property
    def no_pending_rows(self) -> bool:
        """Whether blocks of plain rows may bypass this filter."""
        return not (self._pending or self._has_gap or self.has_ended)

    def filter(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield the rows of data, each fitted to the table's width."""
        types = self.types
        numbers = types.numeric[:2]
        dates = [i for i in types.typed[:2] if types.kinds[i] == DATE]
        width = types.width if numbers and not types.is_fixed_width else -1
        for row in rows:
            line, cells = row
            if (
                len(cells) == width
                and not (self._pending or self._has_gap)
                and cell_kind(cells[numbers[0]]) == NUMBER == cell_kind(cells[numbers[-1]])
                and (not dates or cells[dates[0]][:1].isdigit())
                and cells != self._header
            ):
                self._last = row  # The fast path, taken by nearly every row.
                self._rows += 1
                yield row
            elif is_blank(cells):
                if not self._has_gap:
                    self._gaps += 1
                # Blank lines set nothing apart in a file that is full of them.
                self._has_gap = self._gaps <= 2 + self._rows // 4
            else:
                yield from self._classify(line, cells)
                if self.has_ended:
                    return

    def _classify(self, line: int, cells: list[str]) -> Iterator[Row]:
        """Hold an unusual row as pending, or yield it after the rows that were pending."""
        types = self.types
        row = self._fit(cells)
        is_data = row is not None and self._is_data(row) and not self._is_sentence(cells)
        if (
            not (is_data or (row is None and self._is_mostly_numbers(cells)))
            or cells == self._header
        ):
            self._pending.append((line, cells))
            if len(self._pending) > _MAX_PENDING_ROWS:
                yield from self._flush_pending()
            return
        if not self.lines_given and (start := self._next_table_start(cells)):
            self._irregular["table"].append(start)
            self._pending, self.has_ended = [r for r in self._pending if r[0] < start], True
            return
        if row is None:
            self._pending.append((line, cells))
            return
        yield from self._flush_pending()
        if is_comment(cells):
            self._irregular["hash"].append(line)
        elif types.delimiter and not types.is_fixed_width:
            if filled_width(cells) > types.width:
                self._irregular["long"].append(line)
            elif len(cells) < (types.width if types.kinds[-1] == NUMBER else types.width - 1):
                self._irregular["short"].append(line)
        self._last, self._rows = (line, row), self._rows + 1
        yield line, row

    def _fit(self, cells: list[str]) -> list[str] | None:
        if is_comment(cells):
            return row_behind_comment(cells, self.types)
        return self.types.fit_row(cells)

    def _is_data(self, row: list[str]) -> bool:
        """Whether a row is data. Text among its numbers needs a data label or data right above."""
        types = self.types
        if not types.numeric:
            return True
        numbers, mismatches = types.count_numbers(row), types.count_mismatches(row)
        if not numbers or self._is_summary(row):
            return False
        if self._has_gap and not self.lines_given and looks_like_header(row, types):
            return False
        if not mismatches or self.lines_given:
            return True
        follows_data = self.no_pending_rows or (not self._has_gap and types.has_data_label(row))
        return follows_data and mismatches <= numbers

    def _is_sentence(self, cells: list[str]) -> bool:
        """Whether the row is prose that happens to hold the delimiter: "Source: us, 2021."."""
        if len(cells) >= self.types.width or cell_kind(cells[0]) != TEXT or is_comment(cells):
            return False
        is_wordy = self._has_gap and len(cells[0].split()) > 3
        return is_wordy or ": " in cells[0] or bool(re.fullmatch(r" .*\.\s*", cells[-1]))

    def _is_mostly_numbers(self, cells: list[str]) -> bool:
        """Whether a row of the wrong width holds numbers rather than prose."""
        numbers = sum(cell_kind(cell) in (NUMBER, DATE) for cell in cells)
        words = sum(cell_kind(cell) == TEXT for cell in cells) - self.types.kinds.count(TEXT)
        return numbers > max(1, words) and not is_comment(cells)

    def _is_summary(self, row: list[str]) -> bool:
        """Whether a word such as Total stands in place of a number or a date."""
        labels = (row[i].strip() for i in self.types.typed if i < 3)
        is_labelled = any(len(label) > 1 and is_summary_label(label) for label in labels)
        return is_labelled and not self.lines_given

    def _next_table_start(self, cells: list[str]) -> int | None:
        """Where another table starts, given two of: a header, a gap or title, unlike numbers."""
        new = [(line, row) for line, row in self._pending if self._may_start_table(row)]
        if not new:
            return None
        has_header = any(self._is_header_of(row, cells) for _, row in self._pending)
        has_title = not self._has_sections and any(not is_comment(row) for _, row in new)
        if not (has_header or (has_title and self._has_gap)):
            return None
        is_set_off = self._has_gap or any(filled_width(row) == 1 for _, row in new)
        is_unlike = not self.types.resembles(cells, self._last[1])
        return new[0][0] if sum([has_header, is_set_off, is_unlike]) >= 2 else None

    def _may_start_table(self, cells: list[str]) -> bool:
        """Whether a pending row could be the title or the header of another table."""
        if _without_page_number(cells) in self._lines_above or not re.search(r"\w", "".join(cells)):
            return False
        if any(map(is_summary_label, cells[:2])):
            return False
        if not self.types.fit_row(cells):
            return not self._is_mostly_numbers(cells)
        return not self._is_labelled_data(cells)

    def _is_labelled_data(self, cells: list[str]) -> bool:
        """Whether it is a full row with a label like the data's, whatever words follow."""
        is_full = len(cells) == self.types.width and filled_width(cells) > 1
        return is_full and self.types.has_data_label(cells)

    def _is_header_of(self, titles: list[str], cells: list[str]) -> bool:
        """Whether ``titles`` has distinct names above the numbers in ``cells``."""
        if titles == self._header:
            return True
        if self._is_labelled_data(titles):
            return False
        if is_comment(titles):
            if not is_comment(self._header):
                return False
            titles = split_line(strip_comment_mark(titles[0]), self.types.delimiter or ",")
        over = [t.strip() for t, c in zip(titles, cells, strict=False) if cell_kind(c) == NUMBER]
        names = {title for title in over if self.types.is_unexpected_text(title)}
        is_prose = self.types.delimiter == WHITE_SPACE and titles[-1].endswith(".")
        if filled_width(titles) != filled_width(cells) or is_prose:
            return False
        is_years = len(titles) == self.types.width and self.types.count_numbers(titles) > 1
        return len(names) >= max(2, len(over) - 1) or (
            is_years and looks_like_header(titles, self.types)
        )

    def _flush_pending(self) -> Iterator[Row]:
        """Yield or leave out the pending rows, now known to lie within the table."""
        for line, cells in self._pending:
            row = self._fit(cells)
            reason = self._reason(cells, row)
            if reason == "misfit":
                # There is no telling which of its cells belongs to which column.
                self._irregular["misfit"].append(line)
                yield line, [""] * self.types.width
            elif reason or row is None:
                self._leave_out(line, cells, reason or "text")
            else:
                yield line, row
        self._pending, self._has_gap = [], False

    def _reason(self, cells: list[str], row: list[str] | None) -> str | None:
        """Why a row within the table is not data, or None if it is."""
        if is_comment(cells):
            return None if row else "comments"
        if _without_page_number(cells) in self._lines_above and any(
            map(self.types.is_unexpected_text, cells)
        ):
            return "repeated header"
        if cells == self._header:
            return "repeated header"
        if row is None:
            return "misfit" if self._is_mostly_numbers(cells) else "text"
        if self._is_sentence(cells):
            return "text"
        if self._is_summary(row):
            return "summary"
        is_lone = filled_width(cells) == 1 < self.types.width and len(cells) != self.types.width
        is_rule = not re.search(r"\w", "".join(cells)) and re.search("[-=_+]{4}", "".join(cells))
        return "text" if (is_lone and cell_kind(cells[0]) == TEXT) or is_rule else None

    def _leave_out(self, line: int, cells: list[str], reason: str) -> None:
        self.left_out[reason].append(line)
        if len(self.prose) < _MAX_PROSE_ROWS:
            self.prose.append((line, cells))

    def finish(self) -> Iterator[Row]:
        """Yield the pending rows that continue the data, and leave out the rest as notes."""
        following, rest = list[Row](), self._pending
        for line, cells in self._pending:
            row = self._fit(cells)
            reason = self._reason(cells, row)
            is_next = line == (following[-1] if following else self._last)[0] + 1
            if row and not reason and not self.types.count_mismatches(row):
                is_data = filled_width(row) > 1 or cell_kind(row[0]) in (NUMBER, DATE)
            else:
                is_data = reason == "misfit" and (is_next or not self._has_gap)
                is_data |= is_next and not reason and self._is_labelled_data(cells)
            if not (is_data or self.lines_given):
                break
            following, rest = [*following, (line, cells)], rest[1:]
        self._pending = following
        yield from self._flush_pending()
        for line, cells in rest:
            is_summary = any(map(is_summary_label, cells[:2])) and self._is_mostly_numbers(cells)
            reason = "summary" if is_summary else "closing text"
            self._leave_out(line, cells, "comments" if is_comment(cells) else reason)

    def notices(self, rows: int) -> list[str]:
        """Describe the irregular rows. Refuse the table if many have the wrong width."""
        misfits, width = self._irregular.get("misfit", []), self.types.width
        if len(misfits) > max(3, rows // 20):
            raise LabError(
                f"{count(len(misfits), self.unit)}, from {self.unit} {misfits[0]}, do not have "
                f"{width} cells; quote any cell that holds the delimiter, or give --delimiter, "
                "--header-line or --data-lines"
            )
        messages = {
            "misfit": f"{{}}: read as missing, because the cells do not fit {width} columns",
            "long": f"{{}}: more than {width} cells, so the extra text is ignored",
            "short": f"{{}}: fewer than {width} cells, so the last ones are read as missing",
            "hash": "{}: read as data, though the label starts like a comment",
            "table": "another table starts on {}, and is left out; --header-line and "
            "--data-lines choose it, or --data-lines alone reads on",
            "text": "left out {}: text among the data",
        }
        irregular = {**self._irregular, "text": self.left_out.get("text", [])}
        return [
            messages[k].format(format_lines(self.unit, lines))
            for k, lines in irregular.items()
            if lines
        ]

    @property
    def next_table(self) -> int | None:
        return next(iter(self._irregular.get("table", [])), None)


def _without_page_number(cells: list[str]) -> str:
    """The text of a row, in the form that repeats on every page of a printout."""
    return re.sub(r"(?i)page \d+", "", " ".join(" ".join(cells).split()))
