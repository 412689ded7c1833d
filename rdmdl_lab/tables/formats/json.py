"""JSON and JSON Lines."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ...errors import LabError
from ..columns import build_table, parse_column
from ..detect.table import read_grid
from ..model import Column, ReadOptions, Table, check_cell_count, check_width
from .text import read_lines

# A document is held whole, at some ten times its size. JSON Lines are read one by one.
MAX_DOCUMENT_BYTES = 64 << 20
MAX_DEPTH = 20

_TOO_DEEP = f"its JSON is nested deeper than the limit of {MAX_DEPTH}; give a list of records"
# Numbers stay as they are spelled, so that they are read like any other cell.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
# A comment or a Markdown fence. No line of JSON starts so, since its strings hold no line break.
_COMMENT = re.compile(r"^\ufeff?[ \t]*(?://|#|```).*", re.MULTILINE)


def is_json(start: str) -> bool:
    start = _COMMENT.sub("", start)
    return re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]]|\[[^\n]*,[^\n]*\]\s*\n\s*\[)', start) is not None


def read_json(stream: "io.TextIOWrapper[Any]", options: ReadOptions, notices: list[str]) -> Table:
    """Read JSON Lines, or the longest table in a JSON document."""
    size = stream.buffer.seek(0, io.SEEK_END)
    stream.seek(0)
    start = _COMMENT.sub("", stream.read(1 << 20))
    if re.match(r"\W?\s*(\{.*\}|\[.*\])[ \t]*\n\s*[{\[]", start):
        numbered = enumerate(read_lines(stream), 1)
        lines = ((n, line) for n, line in numbered if line.strip() and not _COMMENT.match(line))
        return _records_to_table(
            "JSON Lines", (_parse(line, n) for n, line in lines), options, notices
        )
    if size > MAX_DOCUMENT_BYTES:
        raise LabError(
            f"it is over the limit of {MAX_DOCUMENT_BYTES >> 20} MiB for one JSON document; "
            "save it as JSON Lines, CSV or Parquet"
        )
    stream.seek(0)
    tables = list(_find_tables(_parse(_COMMENT.sub("", stream.read()).lstrip("\ufeff"), 1), ()))
    if not tables:
        raise LabError("its JSON holds no table; give a list of records, or a list for each column")
    (path, records), *others = sorted(tables, key=lambda table: -len(table[1]))
    if other_paths := [".".join(other) for other, rows in others if len(rows) >= 10]:
        notices.append(
            f"read the longest table, and left out those at {', '.join(other_paths[:5])}"
        )
    return _records_to_table(
        f"JSON at {'.'.join(path)}," if path else "JSON", records, options, notices
    )


def _parse(text: str, line: int) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        line += text.rstrip().count("\n", 0, error.pos)
        raise LabError(f"line {line} is not valid JSON ({error.msg}); correct it") from None
    except RecursionError:
        raise LabError(_TOO_DEEP) from None


def _find_tables(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """Yield the path of each table in the document, and its rows as objects or lists."""
    if len(path) > MAX_DEPTH:
        raise LabError(_TOO_DEEP)
    if isinstance(node, dict) and (rows := _object_to_rows(node)):
        yield path, rows
    elif isinstance(node, list) and len(node) > 2 and {type(i) for i in node} in ({dict}, {list}):
        yield path, node
    if isinstance(node, dict) or (isinstance(node, list) and len(node) < 10):
        children = node.items() if isinstance(node, dict) else enumerate(node, 1)
        for key, child in children:
            if isinstance(child, dict | list):
                yield from _find_tables(child, (*path, str(key)))


def _object_to_rows(node: dict[str, Any]) -> list[Any]:
    """The rows of an object in pandas' split, list, index or columns layout. Else none."""
    names = next((node[key] for key in ("columns", "fields", "header") if key in node), None)
    rows = next((node[key] for key in ("data", "rows", "values") if key in node), None)
    if isinstance(names, list) and isinstance(rows, list) and all(type(r) is list for r in rows):
        names = [_cell_text(n.get("name") if isinstance(n, dict) else n) for n in names]
        return [dict(zip(names, row, strict=False)) for row in rows]
    lists = {key: value for key, value in node.items() if isinstance(value, list)}
    length = max(map(len, lists.values()), default=0)
    lists = {key: value for key, value in lists.items() if len(value) == length}
    if len(lists) > 1 and not any(
        isinstance(v, dict | list) for c in lists.values() for v in c[:1]
    ):
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if len(node) < 2 or not all(isinstance(value, dict) for value in node.values()):
        return []
    keys = dict.fromkeys(chain.from_iterable(node.values()))
    if 2 * sum(map(len, node.values())) <= len(keys) * len(node):  # They have little in common.
        return []
    if len(keys) < len(node):
        return [{"index": key} | record for key, record in node.items()]
    return [{name: c.get(key) for name, c in node.items()} | {"index": key} for key in keys]


def _records_to_table(
    kind: str, records: Iterable[Any], options: ReadOptions, notices: list[str]
) -> Table:
    records = iter(records)
    first = next(records)
    records = chain([first], records)
    if isinstance(first, list):  # Its first row may be a header, as in any grid.
        rows = ([*map(_cell_text, row)] if isinstance(row, list) else [] for row in records)
        return read_grid(enumerate(rows, 1), None, options, notices)
    columns: dict[str, list[str]] = {}
    length = 0
    for length, record in enumerate(records, 1):
        for name, cell in dict(_flatten(record, "", 0)).items():
            column = columns.setdefault(name, [])
            column += [*[""] * (length - 1 - len(column)), cell]
        check_width(len(columns))
        check_cell_count(length * len(columns))
    cells = list(columns.values())

    def read(i: int, name: str, options: ReadOptions) -> Column:
        return parse_column(name, cells[i] + [""] * (length - len(cells[i])), options, notices)

    return build_table(kind, list(columns), length, read, options, notices)


def _flatten(record: Any, prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    """Yield a record's cells. A nested object gives columns such as ``wind.speed``."""
    if depth > MAX_DEPTH:
        raise LabError(_TOO_DEEP)
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, _cell_text(value)


def _cell_text(value: Any) -> str:
    if isinstance(value, dict | list):
        return "[…]"
    return "" if value is None else str(value)
