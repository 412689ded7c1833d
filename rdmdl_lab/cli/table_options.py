"""The flags for reading a table, the choice of its column pairs, and ``--preview``."""

import argparse
from itertools import combinations

import numpy as np
from rich import box
from rich.table import Table as RichTable

from .._support.terminal import notice, output
from ..errors import LabError
from ..tables import Column, ReadOptions, Table, read_table
from ..tables.missing import code_warnings, format_number
from ..tables.rows import join_first

MAX_PAIRED_COLUMNS = 200


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--preview", action="store_true", help="show the table as it is understood, and stop")
    add("--member", metavar="NAME", help="a file in an archive")
    add("--sheet", help="a workbook's sheet, by name or position")
    add("--delimiter", "--sep", metavar="CHAR", help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1251")
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns")
    add("--header-line", type=int, metavar="N", help="the line that names the columns")
    add("--data-lines", metavar="A-B", help="the lines that hold the data, as 5-120 or 5-")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="[COLUMN=]VALUE",
        help="a missing value, in all columns (-999) or in one (dose=0); may be repeated",
    )


def table_of(file: str, args: argparse.Namespace, also: tuple[str, ...] = ()) -> Table:
    """Read a file and print how. With both --x and --y, read only those columns and ``also``."""
    both = (args.x, args.y, *also) if args.x and args.y else ()
    options = ReadOptions(
        columns=both,
        delimiter=args.delimiter,
        decimal=args.decimal,
        encoding=args.encoding,
        header=args.header,
        sheet=args.sheet,
        missing=tuple(args.missing),
        header_line=args.header_line,
        data_lines=args.data_lines,
        times=also,
        member=args.member,
    )
    table = read_table(file, options)
    notice(f"read: {table.summary}")
    for text in table.notices:
        notice(f"note: {text}")
    return table


def column_pairs(
    table: Table, x: str | None, y: str | None, without: tuple[str, ...] = ()
) -> list[tuple[Column, Column]]:
    """The pairs to score. A column in ``without`` is paired only if --x or --y names it."""
    chosen = [table.column(word) for word in (x, y) if word]
    excluded = [table.column(word) for word in without]
    columns = [column for column in table.columns if column in chosen or column not in excluded]
    numeric = [column for column in columns if column.kind == "numeric"]
    if all(column.kind == "empty" for column in table.columns):
        raise LabError("too few rows: the table has no data; give at least 10 rows")
    for column in chosen:
        if column.kind != "numeric":
            raise LabError(f"{column.name} holds no numbers ({column.kind}); choose another column")
    if x and y:
        if chosen[0].name == chosen[1].name:
            raise LabError(f"--x and --y both name {chosen[0].name}; choose two different columns")
        return [(chosen[0], chosen[1])]

    skipped = ", ".join(f"{c.name} ({c.kind})" for c in columns if c.kind != "numeric")
    if len(numeric) < 2:
        cause = f"two numeric columns are needed, and there {'is 1' if numeric else 'are 0'}"
        if skipped:
            cause += f", with {skipped[:200]} skipped"
        raise LabError(f"{cause}; check the file, or give --delimiter or --decimal")
    if skipped:
        notice(f"note: skipped {skipped}")
    if chosen:
        others = [column for column in numeric if column is not chosen[0]]
        return [(chosen[0], other) if x else (other, chosen[0]) for other in others]
    if len(numeric) > MAX_PAIRED_COLUMNS:
        raise LabError(
            f"{len(numeric):,} numeric columns are over the limit of {MAX_PAIRED_COLUMNS} for "
            "scoring all pairs; choose with --x, or with --x and --y"
        )
    return list(combinations(numeric, 2))


_END_ROWS = 3


def preview(table: Table) -> None:
    """Print a line for each column, so that a table of any width fits the terminal."""
    shown = RichTable(box=box.SIMPLE_HEAD)
    for title in ("name", "kind", "numbers", "missing", "min", "max", "first … last rows"):
        is_text = title in ("name", "kind", "first … last rows")
        shown.add_column(title, justify="left" if is_text else "right", overflow="fold")
    for column in table.columns:
        shown.add_row(column.name, column.kind, *_preview_cells(column))
    output().print(shown)
    for column in table.numeric:
        for text in code_warnings(column.name, column.values):
            notice(f"warning: {text}")


def _preview_cells(column: Column) -> list[str]:
    known = column.values[np.isfinite(column.values)]
    if not len(known):
        distinct = list(dict.fromkeys(filter(None, column.labels)))
        missing = sum(label is None for label in column.labels)
        examples = join_first([repr(label[:20]) for label in distinct[: _END_ROWS + 1]], _END_ROWS)
        return ["", f"{missing:,}", "", "", f"{len(distinct):,} distinct: {examples}"]
    counts = (f"{n:,}" for n in (len(known), len(column.values) - len(known)))
    first, last = column.values[:_END_ROWS], column.values[_END_ROWS:][-_END_ROWS:]
    gap = ["…"] if len(column.values) > 2 * _END_ROWS else []
    ends = "  ".join([*map(_format_cell, first), *gap, *map(_format_cell, last)])
    return [*counts, _format_cell(known.min()), _format_cell(known.max()), ends]


def _format_cell(value: float) -> str:
    return format_number(float(f"{value:.10g}")) if np.isfinite(value) else "–"
