"""Find where the data starts among a file's first rows, and what its columns are called."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ...errors import LabError
from ..cells import DATE, EMPTY, NUMBER, TEXT, cell_kind, is_missing, is_quantity, is_text
from ..model import Row, unique_names
from ..rows import LineCells, filled_width, is_blank, is_comment
from .column_types import ColumnTypes, candidate_types, types_at_width
from .header import (
    Header,
    add_row_name_column,
    find_header,
    looks_like_header,
    looks_like_units,
    split_names,
)
from .splitting import WHITE_SPACE, split_line

_HEAD_DATA_ROWS, _HEAD_ROWS, _HEAD_CELLS = 1000, 20_000, 100_000
_SAMPLED_ROWS, _SAMPLED_CELLS, _CHECKED_CELLS = 200, 10_000, 50


@dataclass(frozen=True)
class Layout:
    """Where a table starts, and what its columns are.

    ``names`` maps the index of each used cell in a row to its column's name. ``start`` and
    ``header`` are the line numbers of the first data and of the names. ``above`` holds the rows
    before ``start``.
    """

    names: dict[int, str]
    width: int
    start: int
    types: ColumnTypes = field(default_factory=lambda: ColumnTypes([[]], None))
    header: int | None = None
    above: Sequence[Row] = ()


def _count_values(cells: list[str]) -> int:
    """Count the numbers and dates in a row."""
    kinds = list(map(cell_kind, cells[:_CHECKED_CELLS]))
    return kinds.count(NUMBER) + kinds.count(DATE)


def read_head(rows: Iterator[Row]) -> list[Row]:
    """Read enough rows to get past a long preamble and well into the data."""
    head, data, cells = [], 0, 0
    for row in islice(rows, _HEAD_ROWS):
        head.append(row)
        if _count_values(row[1]) > 1:
            data, cells = data + 1, cells + len(row[1])
        if data >= _HEAD_DATA_ROWS or (data >= 40 and cells > _HEAD_CELLS):
            break
    return head


def find_layout(
    head: list[Row],
    delimiter: str | None,
    header: bool | None,
    header_line: int | None = None,
    data_lines: range | None = None,
    missing: Collection[str] = (),
) -> tuple[Layout, list[str]]:
    """Return the layout, and notices about what was assumed. The user's options come first."""
    head = [row for row in head if not is_blank(row[1])]
    rows = [row for row in head if not is_comment(row[1])]
    rows = [r for r in rows if (r[0] in data_lines if data_lines else r[0] > (header_line or 0))]
    if not rows and (data_lines or header_line):
        raise LabError("the given lines hold no data; check --header-line and --data-lines")
    if not rows:
        raise LabError("the table is empty; give one with two columns of numbers")
    run = _first_data_run(rows, delimiter, lines_given=bool(header_line or data_lines))
    stride = max(len(run) // _SAMPLED_ROWS, len(run) * len(run[-1][1]) // _SAMPLED_CELLS)
    sample = [cells for _, cells in run[:: max(1, min(stride, len(run) // 20))]]

    def locate(types: ColumnTypes) -> tuple[ColumnTypes, int, Header | None]:
        first = rows[0][0]
        if types.numeric and not data_lines:
            first = _first_data_line(head, run, types)
        elif not data_lines and not header_line and header is not False:
            # A table of text starts with its header, which is its first full row.
            first = next((line for line, cells in rows if len(cells) == types.width), first) + 1
        above = [row for row in head if row[0] < first]
        if header_line:
            return types, first, _header_at(head, header_line, types)
        if header is False:
            return types, first, None
        found = find_header(above, types) if types.numeric else None
        if not found and (header or not types.numeric):
            line = above[-1][0] if above and (data_lines or not types.numeric) else first
            found = _header_at(head, line, types)
        return types, first, found

    readings = [locate(types) for types in candidate_types(sample, delimiter, missing)]
    types, first, found = next((reading for reading in readings if reading[2]), readings[0])
    if found and delimiter != WHITE_SPACE:
        found = add_row_name_column(found, types, sample[-1])
        if (width := _width_from_header(found.titles, types)) != types.width:
            types = types_at_width(width, sample, delimiter, missing)
            first = (
                _first_data_line(head, run, types) if types.numeric and not data_lines else first
            )
    if data_lines:
        start = header_line + 1 if header_line and header_line in data_lines else data_lines.start
    else:
        start = _first_line_under_header(found.line, first, head, types) if found else first
    if found and found.line >= start and not header_line:
        start = found.line + 1

    notices = [found.note] if found and found.note else []
    above = [row for row in head if row[0] < start]
    if not (header_line or data_lines):
        if not found and header is None:
            notices += _notice_possible_header(above, types)
        notices += _notice_table_above([row for row in above if not found or row[0] < found.line])
    data = [cells for line, cells in rows if line >= start]
    names = _column_names(found.titles if found else [], data, types, notices)
    return Layout(names, types.width, start, types, found.line if found else None, above), notices


def _first_data_run(rows: list[Row], delimiter: str | None, lines_given: bool) -> list[Row]:
    """The first run of numeric rows that is not tiny or mostly prose beside the other runs."""
    # Rows of words part the runs. A run weighs more the more numbers and the less text it has.
    runs: list[list[Row]] = [[]]
    weights, shares, texts = [0.0], [0.0], set[tuple[str, ...]]()
    for row in rows:
        filled = sum(cell_kind(cell) != EMPTY for cell in row[1][:_CHECKED_CELLS])
        if values := _count_values(row[1]):
            share = values / filled
            runs[-1].append(row)
            # A lone number counts little, and the cube discounts prose with a few numbers in it.
            weights[-1] += (values - 0.9) * share**3
            shares[-1] += share
        elif tuple(row[1]) not in texts:  # A header that comes again ends nothing.
            texts.add(tuple(row[1]))
            has_words = TEXT in map(cell_kind, row[1][1:] or row[1])
            if runs[-1] and has_words and (filled > 1 or len(row[1]) == 1):
                runs, weights, shares = [*runs, []], [*weights, 0.0], [*shares, 0.0]
    best = weights.index(max(weights))
    if not runs[best]:
        return rows[1:] or rows  # A table of text, under its header.
    for run, weight, share in zip(runs, weights, shares, strict=True):
        is_dense = share * len(runs[best]) >= 0.7 * shares[best] * len(run)
        if not is_dense and len(run) >= 10:  # Prose has no columns of numbers.
            is_dense = (
                len(types_at_width(len(run[-1][1]), [r for _, r in run], delimiter, ()).typed) > 1
            )
            is_dense &= delimiter != WHITE_SPACE or share > 0.4 * len(run)
        is_long = len(run) >= 30 or (
            len(run) >= len(runs[best]) / 2 and _count_values(run[-1][1]) > 1
        )
        is_large = len(run) >= 10 and (weight >= weights[best] / 4 or is_long)
        if run is runs[best] or (is_dense and (is_large or (lines_given and len(run) > 2))):
            break
    if len(run) < 10:  # Text may break one table into many short runs.
        later = [row for other in runs for row in other if row[0] > run[-1][0]]
        run += [row for row in later if len(row[1]) == len(run[-1][1])]
    return run


def row_behind_comment(cells: list[str], types: ColumnTypes) -> list[str] | None:
    """Split a line that looks like a comment only because of a label such as #2. Else None."""
    if not types.delimiter or types.kinds[0] != TEXT or re.match(r"\W+\s(?!\d)", cells[0]):
        return None
    text = cells.text if isinstance(cells, LineCells) else cells[0]
    row = types.fit_row(split := LineCells(split_line(cells[0], types.delimiter), text))
    is_whole = len(split) >= (1 + len(types.typed) if types.is_fixed_width else types.width)
    if not row or not is_whole or types.count_mismatches(row):
        return None
    return row if types.count_numbers(row) or any(map(is_quantity, row)) else None


def _first_data_line(head: list[Row], run: list[Row], types: ColumnTypes) -> int:
    """Walk up from inside the run to the first line of the same table."""
    shortest = sorted(len(cells) for _, cells in run[len(run) // 4 :])[len(run) // 20]

    def is_clear_data(cells: list[str]) -> bool:
        if is_comment(cells):
            return row_behind_comment(cells, types) is not None
        row = types.fit_row(cells) if len(cells) >= min(shortest, types.width) else None
        if row is None or types.count_mismatches(row) or not types.count_numbers(row):
            return False
        # A lone number in the first cell may be a title, such as a year or a count of rows.
        return (filled_width(row) > 1 or types.width == 1) and not looks_like_header(row, types)

    # A preamble may run on into the data, so the way up starts well inside.
    inside = run[min(len(run) // 2, 100) :] + run
    first = next((line for line, cells in inside if is_clear_data(cells)), run[0][0])
    between: list[Row] = []
    for at in reversed([i for i, row in enumerate(head) if row[0] < first]):
        line, cells = head[at]
        if not is_clear_data(cells):
            between.append(head[at])
            continue
        names = [row for _, row in between if not is_comment(row) and _is_header(row, types)]
        earlier = [row for _, row in head[:at] if _is_header(row, types)] if names else []
        has_gap = first - line > len(between) + 1
        has_text = any(not is_comment(row) for _, row in between)
        if not (names and all(row in earlier for row in names)):
            is_alone = bool(names) and at > 0 and _is_header(head[at - 1][1], types)
            is_unlike = has_text and not types.resembles(cells, share=1 if is_alone else 0.5)
            signs_of_other_table = [bool(names), has_gap or bool(names and not earlier), is_unlike]
            if sum(signs_of_other_table) >= 2:
                break
        first, between = line, []
    return first


def _is_header(cells: list[str], types: ColumnTypes) -> bool:
    titles = split_names(cells, types)
    if not titles or types.has_data_label(titles) or not looks_like_header(titles, types):
        return False
    names = {titles[i] for i in types.numeric if i < len(titles)} - types.markers
    return len(names) >= (2 if len(types.numeric) > 1 else 1)


def _header_at(head: list[Row], line: int, types: ColumnTypes) -> Header:
    """Take the header from a line that the user chose, or that is the only candidate."""
    cells = next((cells for number, cells in head if number == line), None)
    if cells is None:
        raise LabError(f"line {line} is empty; give --header-line the line of the names")
    titles = split_names(cells, types)
    if titles is None:
        raise LabError(
            f"line {line} does not have a name for each of {types.width} columns; "
            "give another --header-line, a --delimiter, or --no-header"
        )
    return Header(line, titles)


def _width_from_header(titles: list[str], types: ColumnTypes) -> int:
    """The table's width. Cells beyond the names are remarks, or parts of a split value."""
    filled = max((i for i, kind in enumerate(types.kinds, 1) if kind != EMPTY), default=0)
    if types.delimiter and len(titles) < filled:
        return len(titles)
    return max(types.width, filled_width(titles))


def _first_line_under_header(header: int, first: int, head: list[Row], types: ColumnTypes) -> int:
    """Skip units and the like, but not a first data row that is faulty or has no numbers."""
    for line, cells in head:
        if header < line < first and not is_comment(cells):
            row = types.fit_row(cells)
            if row is None:
                if _count_values(cells) > len(cells) / 2:
                    return line
            elif not looks_like_header(row, types) and (
                filled_width(row) > 1 or _count_values(row)
            ):
                is_labelled = (
                    types.width > 2 and 0 in types.typed and types.is_unexpected_text(row[0])
                )
                is_flawed = types.count_numbers(row) or not (
                    types.count_mismatches(row) or looks_like_units(row)
                )
                if is_flawed and not is_labelled:
                    return line
    return max(first, header + 1)


def _notice_table_above(rows: list[Row]) -> list[str]:
    lines = [n for n, cells in rows if 1 < _count_values(cells) >= filled_width(cells) / 2]
    if len(lines) < 10:
        return []
    return [
        f"lines {lines[0]}-{lines[-1]} may hold another table, which is left out; "
        "--header-line and --data-lines choose it"
    ]


def _notice_possible_header(above: list[Row], types: ColumnTypes) -> list[str]:
    if len(above) != 1 or len(above[0][1]) != types.width or not types.count_numbers(above[0][1]):
        return []
    line = above[0][0]
    return [
        f"line {line} has both words and numbers, and is left out; --header-line {line} reads it "
        f"as the header, and --no-header --data-lines {line}- as data"
    ]


def _column_names(
    titles: list[str], data: list[list[str]], types: ColumnTypes, notices: list[str]
) -> dict[int, str]:
    """Name the columns, leaving out a row index and those with neither a name nor a value."""
    titles = [*titles, *[""] * types.width][: types.width]
    if types.delimiter is None:  # A sheet's 0.5 arrives as 5e-1.
        titles = [str(float(t)) if re.fullmatch(r"-?\d+e-\d+", t) else t for t in titles]
    used = [
        i
        for i, kind in enumerate(types.kinds)
        if kind != EMPTY or not all(is_blank(row[i : i + 1]) for row in [titles, *data])
    ]
    unnamed = bool(used) and re.fullmatch(r"\s*(Unnamed: 0|\.\.\.1)?\s*", titles[used[0]])
    if unnamed and any(titles) and len(used) > 2 and _is_index([r[used[0]] for r in types.rows]):
        index, *used = used
        if types.kinds[index] == DATE:  # They can order the rows, so they come last.
            used, titles[index] = [*used, index], "index"
        else:
            notices.append("skipped the unnamed first column, which is a row index")
    return dict(zip(used, unique_names([titles[i] for i in used]), strict=True))


def _is_index(cells: list[str]) -> bool:
    """Whether the cells are labels or whole numbers, and mostly distinct."""
    labels = all(cell.strip().isdecimal() or is_text(cell) or is_missing(cell) for cell in cells)
    return labels and len(set(cells)) > len(cells) / 2
