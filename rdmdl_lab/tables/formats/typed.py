"""Build a table from named columns, for the formats that need no layout detection."""

from collections.abc import Callable, Sequence

from ..._support.terminal import count
from ..columns import ColumnReader, decimal_marks
from ..model import Column, ReadOptions, Table, check_width, find_index, unique_names


def build_table(
    kind: str,
    titles: Sequence[str],
    rows: int,
    read: Callable[[int, str], Column],
    options: ReadOptions,
    notices: list[str],
) -> Table:
    """Build a table of the requested columns. ``read(index, name)`` reads one."""
    check_width(len(titles))
    names = unique_names(titles)
    wanted = [find_index("column", names, name) for name in options.columns] or range(len(names))
    columns = {i: read(i, names[i]) for i in dict.fromkeys(wanted)}
    summary = f"{kind} with {count(rows, 'row')} and {count(len(names), 'column')}"
    return Table([columns[i] for i in wanted], notices, summary, options.columns)


def parse_column(
    name: str, cells: Sequence[str], options: ReadOptions, notices: list[str]
) -> Column:
    """Parse a column of text cells, which may turn out to be numbers or dates."""
    rows = range(1, len(cells) + 1)
    sample = {0: list(zip(rows[:10_000], cells, strict=False))}
    decimal = options.decimal or decimal_marks(sample, [0], None)[0]
    reader = ColumnReader(name, decimal, frozenset(options.missing), "row", bool(options.times))
    for start in range(0, len(cells), 10_000):
        reader.add(rows[start : start + 10_000], cells[start : start + 10_000])
    return reader.finish(notices)
