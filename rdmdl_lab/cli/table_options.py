"""The flags for reading a table, the choice of its column pairs, and ``--preview``."""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.table import Table as RichTable

from .._support.terminal import count, notice, output
from ..errors import LabError
from ..settings import require
from ..tables import Column, ReadOptions, Table, read_table
from ..tables.missing import code_warnings, format_number
from ..tables.rows import join_first

MAX_PAIRED_COLUMNS = 200
_MAX_LEVELS = 50
_MAX_REREAD_BYTES = 100 * 2**20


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


def add_column_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("choosing the data (each may be repeated)")
    for flag, metavar, text in (
        ("--x", "COL", "a column's name, or its position from 1"),
        ("--y", "COL", "the other column (default: each of the others)"),
        ("--columns", "A,B,C", "pair only these columns"),
        ("--exclude", "A,B", "leave out these columns"),
        ("--where", "COL=VALUE", "keep only the rows with this value"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def load_table(file: str, args: argparse.Namespace, times: Sequence[str] = ()) -> Table:
    """Read a file and print how. With both --x and --y, read only the columns that are named.

    A pipe is always read whole, since it cannot be read again for its other columns.
    """
    named: list[str] = []
    if args.x and args.y and not args.exclude and Path(file).is_file():
        conditions = [text.rpartition("=")[0] for text in args.where]
        named = [*args.x, *args.y, *times, *filter(None, conditions)]
    table = read_table(file, _read_options(args, tuple(dict.fromkeys(named))))
    notice(f"read: {table.summary}")
    for text in table.notices:
        notice(f"note: {text}")
    table = _filter_rows(table, args.where)
    if args.where:
        notice(f"note: kept {count(len(table.columns[0].labels), 'row')} by --where")
    return table


def all_columns(file: str, args: argparse.Namespace, table: Table) -> list[Column]:
    """Return the file's other columns too, where `load_table` read only some and that is cheap."""
    if table.asked and Path(file).stat().st_size <= _MAX_REREAD_BYTES:
        with suppress(LabError):  # A fault in another column must not cost the answer.
            columns = _filter_rows(read_table(file, _read_options(args, ())), args.where).columns
            if _row_count(columns) == _row_count(table.columns):
                return columns
    return table.columns


def _row_count(columns: Sequence[Column]) -> int:
    return max(len(column.values) for column in columns) or len(columns[0].labels)


def _read_options(args: argparse.Namespace, columns: tuple[str, ...]) -> ReadOptions:
    return ReadOptions(
        columns=columns,
        delimiter=args.delimiter,
        decimal=args.decimal,
        encoding=args.encoding,
        header=args.header,
        sheet=args.sheet,
        missing=tuple(args.missing),
        header_line=args.header_line,
        data_lines=args.data_lines,
        member=args.member,
    )


def _filter_rows(table: Table, conditions: Sequence[str]) -> Table:
    """Keep the rows that meet every COLUMN=VALUE. Several values of one column are alternatives."""
    if not conditions:
        return table
    matches: dict[str, Any] = {}
    for text in conditions:
        name, _, value = text.rpartition("=")
        require(bool(name), f"cannot use --where {text}; write it as COLUMN=VALUE")
        column = table.column(name)
        found = column.labels == value
        if column.kind == "numeric":
            with suppress(ValueError):
                found |= column.values == float(value)
        if not found.any():
            examples = join_first(list(dict.fromkeys(filter(None, column.labels))), 10)
            raise LabError(f"{column.name} is never {value!r}; choose from: {examples}")
        matches[column.name] = matches.get(column.name, False) | found
    kept = np.logical_and.reduce(list(matches.values()))
    require(bool(kept.any()), "no row meets every --where; leave one out")
    return replace(table, columns=[_keep_rows(column, kept) for column in table.columns])


def _keep_rows(column: Column, kept: np.ndarray) -> Column:
    return replace(
        column,
        values=column.values[kept] if len(column.values) else column.values,
        read_labels=lambda: column.labels[kept],
        read_times=(lambda: column.times[kept]) if column.read_times else None,
    )


def _find_columns(table: Table, words: Sequence[str]) -> list[Column]:
    """Look up names. A word that is no column's name may list several, with commas."""
    found: dict[str, Column] = {}
    for word in words:
        try:
            columns = [table.column(word)]
        except LabError:
            columns = [table.column(part.strip()) for part in word.split(",")]
        found |= {column.name: column for column in columns}
    return list(found.values())


def column_pairs(
    table: Table, args: argparse.Namespace, times: Sequence[str] = (), categories: bool = False
) -> list[tuple[Column, Column]]:
    """Return the pairs that the options choose. With ``categories``, text columns count too."""
    if all(column.kind == "empty" for column in table.columns):
        raise LabError("too few rows: the table has no data; give at least 10 rows")
    xs, ys = ([table.column(word) for word in words] for words in (args.x, args.y))
    listed = _find_columns(table, args.columns)
    excluded = {column.name for column in _find_columns(table, args.exclude)}
    time_names = {column.name for column in map(table.column, times)}
    for column in (*xs, *ys, *listed):
        if column.name in excluded:
            raise LabError(f"{column.name} is both chosen and excluded; leave out one of the two")
        if column.name in time_names and column not in listed:
            raise LabError(f"{column.name} orders the rows, so it cannot be --x or --y as well")
        is_usable = column.kind == "numeric" or (categories and column.kind == "text")
        if not is_usable and column.name not in time_names:
            remedy = "use ask for categories" if column.kind == "text" else "choose another column"
            raise LabError(f"{column.name} holds no numbers ({column.kind}); {remedy}")
    if xs and ys:
        if not (pairs := _distinct_pairs(xs, ys)):
            raise LabError(f"--x and --y both name {xs[0].name}; choose two different columns")
        return pairs

    usable, skipped = [], []
    for column in listed or table.columns:
        if column.name in excluded | time_names:
            continue
        problem = _reason_to_skip(column, categories)
        if problem and column not in (*xs, *ys, *listed):
            skipped.append(f"{column.name} ({problem})")
        else:
            usable.append(column)
    if not xs and not ys and len(usable) > MAX_PAIRED_COLUMNS:
        raise LabError(
            f"{len(usable):,} columns are over the limit of {MAX_PAIRED_COLUMNS} for scoring all "
            "pairs; choose with --columns or --x"
        )
    if not (pairs := _distinct_pairs(xs or usable, ys or usable)):
        kind = "numeric or categorical" if categories else "numeric"
        cause = f"two {kind} columns are needed, and there {'is 1' if usable else 'are 0'}"
        if skipped:
            cause += f", with {join_first(skipped, 8)} skipped"
        if listed or excluded:
            raise LabError(f"{cause}; choose more columns")
        raise LabError(f"{cause}; check the file, or give --delimiter or --decimal")
    if skipped:
        notice(f"note: skipped {join_first(skipped, 20)}")
    return pairs


def _reason_to_skip(column: Column, categories: bool) -> str | None:
    if column.kind == "numeric":
        known = column.values[np.isfinite(column.values)]
        return "constant" if categories and len(known) > 1 and np.all(known == known[0]) else None
    if column.kind != "text" or not categories:
        return column.kind
    labels = list(filter(None, column.labels))
    levels = len(set(labels))
    if levels > len(labels) / 2:
        return f"an identifier or free text, with {levels:,} different values"
    if levels > _MAX_LEVELS:
        return f"{levels:,} categories; name it to use it"
    return "constant" if levels == 1 else None


def _distinct_pairs(xs: list[Column], ys: list[Column]) -> list[tuple[Column, Column]]:
    pairs: dict[frozenset[str], tuple[Column, Column]] = {}
    for x, y in product(xs, ys):
        if x.name != y.name:
            pairs.setdefault(frozenset((x.name, y.name)), (x, y))
    return list(pairs.values())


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
