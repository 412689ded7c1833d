"""Where a table starts among its first rows, and what its columns are called."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ...errors import LabError
from ..cells import DATE, EMPTY, NUMBER, TEXT, is_missing, is_text, kind_of
from ..model import Row, tidy_names
from ..rows import Cells, filled_width, is_blank, is_comment
from .column_types import Shape, shape_at, shapes_of
from .header import Header, find_header, is_names, is_units, titles_of, with_row_names
from .splitting import WHITE_SPACE, split_line

_HEAD_DATA_ROWS, _HEAD_ROWS, _HEAD_CELLS = 1000, 20_000, 100_000
_SAMPLED_ROWS, _SAMPLED_CELLS, _JUDGED_CELLS = 200, 10_000, 50


@dataclass(frozen=True)
class Layout:
    """``names`` holds the real columns by their index in a row. ``start`` is a line number.

    ``above`` are the rows before that line, and ``header`` is the line of the names.
    """

    names: dict[int, str]
    width: int
    start: int
    shape: Shape = field(default_factory=lambda: Shape([[]], None))
    header: int | None = None
    above: Sequence[Row] = ()


def _figures(cells: list[str]) -> int:
    kinds = list(map(kind_of, cells[:_JUDGED_CELLS]))
    return kinds.count(NUMBER) + kinds.count(DATE)


def head_of(rows: Iterator[Row]) -> list[Row]:
    """The first rows: enough to get past a long preamble, and well into the data."""
    head, data, cells = [], 0, 0
    for row in islice(rows, _HEAD_ROWS):
        head.append(row)
        if _figures(row[1]) > 1:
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
    """The layout, and notices about what it assumes."""
    head = [row for row in head if not is_blank(row[1])]
    rows = [row for row in head if not is_comment(row[1])]
    rows = [r for r in rows if (r[0] in data_lines if data_lines else r[0] > (header_line or 0))]
    if not rows and (data_lines or header_line):
        raise LabError("no data stands on the lines given; check --header-line and --data-lines")
    if not rows:
        raise LabError("the table is empty; give one with two columns of numbers")
    run = _first_table(rows, delimiter, is_given=bool(header_line or data_lines))
    stride = max(len(run) // _SAMPLED_ROWS, len(run) * len(run[-1][1]) // _SAMPLED_CELLS)
    sample = [cells for _, cells in run[:: max(1, min(stride, len(run) // 20))]]

    def located(shape: Shape) -> tuple[Shape, int, Header | None]:
        if data_lines or not shape.numeric:
            first = rows[0][0] + (not data_lines and not header_line and header is not False)
        else:
            first = _first_row(head, run, shape)
        above = [row for row in head if row[0] < first]
        if header_line:
            return shape, first, _given(head, header_line, shape)
        if header is False:
            return shape, first, None
        found = find_header(above, shape) if shape.numeric else None
        if not found and (header or not shape.numeric):
            line = above[-1][0] if above and (data_lines or not shape.numeric) else first
            found = _given(head, line, shape)
        return shape, first, found

    readings = [located(shape) for shape in shapes_of(sample, delimiter, missing)]
    shape, first, found = next((reading for reading in readings if reading[2]), readings[0])
    if found and delimiter != WHITE_SPACE:
        found = with_row_names(found, shape, sample[-1])
        if (width := _width_under(found.titles, shape)) != shape.width:
            shape = shape_at(width, sample, delimiter, missing)
            first = _first_row(head, run, shape) if shape.numeric and not data_lines else first
    if data_lines:
        start = header_line + 1 if header_line and header_line in data_lines else data_lines.start
    else:
        start = _start_under(found.line, first, head, shape) if found else first
    if found and found.line >= start and not header_line:
        start = found.line + 1

    notices = [found.note] if found and found.note else []
    above = [row for row in head if row[0] < start]
    if not (header_line or data_lines):
        notices += _table_above([row for row in above if not found or row[0] < found.line])
    data = [cells for line, cells in rows if line >= start]
    names = _names(found.titles if found else [], data, shape, notices)
    return Layout(names, shape.width, start, shape, found.line if found else None, above), notices


def _first_table(rows: list[Row], delimiter: str | None, is_given: bool) -> list[Row]:
    """The first run of rows with numbers that is neither slight nor prose beside the others."""
    runs: list[list[Row]] = [[]]
    weights, shares, texts = [0.0], [0.0], set[tuple[str, ...]]()
    for row in rows:
        filled = sum(kind_of(cell) != EMPTY for cell in row[1][:_JUDGED_CELLS])
        if figures := _figures(row[1]):
            share = figures / filled
            runs[-1].append(row)
            weights[-1] += (figures - 0.9) * share**3
            shares[-1] += share
        elif tuple(row[1]) not in texts:  # A header that comes again ends nothing.
            texts.add(tuple(row[1]))
            has_words = TEXT in map(kind_of, row[1][1:] or row[1])
            if runs[-1] and has_words and (filled > 1 or len(row[1]) == 1):
                runs, weights, shares = [*runs, []], [*weights, 0.0], [*shares, 0.0]
    best = weights.index(max(weights))
    if not runs[best]:
        return rows[-1:]
    for run, weight, share in zip(runs, weights, shares, strict=True):
        is_dense = share * len(runs[best]) >= 0.7 * shares[best] * len(run)
        if not is_dense and len(run) >= 10:  # Prose has no columns of numbers.
            is_dense = len(shape_at(len(run[-1][1]), [r for _, r in run], delimiter, ()).typed) > 1
            is_dense &= delimiter != WHITE_SPACE or share > 0.4 * len(run)
        is_long = len(run) >= 30 or (len(run) >= len(runs[best]) / 2 and _figures(run[-1][1]) > 1)
        is_large = len(run) >= 10 and (weight >= weights[best] / 4 or is_long)
        if run is runs[best] or (is_dense and (is_large or (is_given and len(run) > 2))):
            break
    if len(run) < 10:  # Text may break one table into many short runs.
        later = [row for other in runs for row in other if row[0] > run[-1][0]]
        run += [row for row in later if len(row[1]) == len(run[-1][1])]
    return run


def hidden_row(cells: list[str], shape: Shape) -> list[str] | None:
    """The row of data in what looks like a comment, because its label is such as #2."""
    if not shape.delimiter or shape.kinds[0] != TEXT or re.match(r"\W+\s(?!\d)", cells[0]):
        return None
    text = cells.text if isinstance(cells, Cells) else cells[0]
    row = shape.fitted(split := Cells(split_line(cells[0], shape.delimiter), text))
    is_whole = len(split) >= (1 + len(shape.typed) if shape.by_place else shape.width)
    return row if row and is_whole and shape.numbers(row) and not shape.clashes(row) else None


def _first_row(head: list[Row], run: list[Row], shape: Shape) -> int:
    """The first line that is plainly data, going up from the run for as long as it is one table."""
    shortest = sorted(len(cells) for _, cells in run[len(run) // 4 :])[len(run) // 20]

    def is_solid(cells: list[str]) -> bool:
        if is_comment(cells):
            return hidden_row(cells, shape) is not None
        row = shape.fitted(cells) if len(cells) >= min(shortest, shape.width) else None
        if row is None or shape.clashes(row) or not shape.numbers(row):
            return False
        # A lone number in the first cell may be a title, such as a year or a count of rows.
        return (filled_width(row) > 1 or shape.width == 1) and not is_names(row, shape)

    # A preamble may run on into the data, so the way up starts well inside.
    inside = run[min(len(run) // 2, 100) :] + run
    first = next((line for line, cells in inside if is_solid(cells)), run[0][0])
    between: list[Row] = []
    for at in reversed([i for i, row in enumerate(head) if row[0] < first]):
        line, cells = head[at]
        if not is_solid(cells):
            between.append(head[at])
            continue
        names = [row for _, row in between if not is_comment(row) and _is_header(row, shape)]
        earlier = [row for _, row in head[:at] if _is_header(row, shape)] if names else []
        has_gap = first - line > len(between) + 1
        has_text = any(not is_comment(row) for _, row in between)
        if not (names and all(row in earlier for row in names)):
            is_alone = bool(names) and at > 0 and _is_header(head[at - 1][1], shape)
            is_unlike = is_alone or (has_text and not shape.resembles(cells))
            if bool(names) + (has_gap or bool(names and not earlier)) + is_unlike >= 2:
                break
        first, between = line, []
    return first


def _is_header(cells: list[str], shape: Shape) -> bool:
    titles = titles_of(cells, shape)
    if not titles or not is_names(titles, shape):
        return False
    return len({titles[i] for i in shape.numeric if i < len(titles)} - shape.markers) > (
        len(shape.numeric) > 1
    )


def _given(head: list[Row], line: int, shape: Shape) -> Header:
    cells = next((cells for number, cells in head if number == line), None)
    if cells is None:
        raise LabError(f"line {line} is empty; give --header-line the line of the names")
    titles = titles_of(cells, shape)
    if titles is None:
        raise LabError(
            f"line {line} does not have a name for each of {shape.width} columns; "
            "give another --header-line, a --delimiter, or --no-header"
        )
    return Header(line, titles)


def _width_under(titles: list[str], shape: Shape) -> int:
    """Cells beyond the names come from a delimiter within a value, or are remarks."""
    filled = max((i for i, kind in enumerate(shape.kinds, 1) if kind != EMPTY), default=0)
    if shape.delimiter and len(titles) < filled:
        return len(titles)
    return max(shape.width, filled_width(titles))


def _start_under(header: int, first: int, head: list[Row], shape: Shape) -> int:
    """Past the units and the like, but not past a first row that has a flaw or no numbers."""
    for line, cells in head:
        if header < line < first and not is_comment(cells):
            row = shape.fitted(cells)
            if row is None:
                if _figures(cells) > len(cells) / 2:
                    return line
            elif not is_names(row, shape) and (filled_width(row) > 1 or _figures(row)):
                is_labelled = shape.width > 2 and 0 in shape.typed and shape.is_stray(row[0])
                is_flawed = shape.numbers(row) or not (shape.clashes(row) or is_units(row))
                if is_flawed and not is_labelled:
                    return line
    return max(first, header + 1)


def _table_above(rows: list[Row]) -> list[str]:
    lines = [n for n, cells in rows if 1 < _figures(cells) >= filled_width(cells) / 2]
    if len(lines) < 10:
        return []
    return [
        f"lines {lines[0]}-{lines[-1]} may hold another table, which is left out; "
        "--header-line and --data-lines choose it"
    ]


def _names(
    titles: list[str], data: list[list[str]], shape: Shape, notices: list[str]
) -> dict[int, str]:
    """Without the columns that have neither a name nor a value, and without a row index."""
    titles = [*titles, *[""] * shape.width][: shape.width]
    if shape.delimiter is None:  # See the workbook's spelling of fractions.
        titles = [str(float(t)) if re.fullmatch(r"-?\d+e-\d+", t) else t for t in titles]
    used = [
        i
        for i, kind in enumerate(shape.kinds)
        if kind != EMPTY or not all(is_blank(row[i : i + 1]) for row in [titles, *data])
    ]
    unnamed = bool(used) and re.fullmatch(r"\s*(Unnamed: 0|\.\.\.1)?\s*", titles[used[0]])
    if unnamed and any(titles) and len(used) > 2 and _is_index([r[used[0]] for r in shape.rows]):
        index, *used = used
        if shape.kinds[index] == DATE:  # They can order the rows, so they come last.
            used, titles[index] = [*used, index], "index"
        else:
            notices.append("skipped the unnamed first column, which is a row index")
    return dict(zip(used, tidy_names([titles[i] for i in used]), strict=True))


def _is_index(cells: list[str]) -> bool:
    """Labels, or whole numbers that nearly all differ."""
    labels = all(cell.strip().isdecimal() or is_text(cell) or is_missing(cell) for cell in cells)
    return labels and len(set(cells)) > len(cells) / 2
