"""Weka's ARFF format, dense or sparse."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace

from ...errors import LabError
from ..columns import build_table, parse_column
from ..model import Column, ReadOptions, Table, check_cell_count, check_width

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
_SPARSE_CELL = re.compile(rf"(\d+)\s+({_QUOTED}|[^,}}\s]+)")


def is_arff(start: str) -> bool:
    lines = (line.strip().lower() for line in start.splitlines())
    return next((line for line in lines if line[:1] not in ("", "%")), "").startswith("@relation")


def read_arff(lines: Iterator[str], options: ReadOptions, notices: list[str]) -> Table:
    stripped = ((number, line.strip()) for number, line in enumerate(lines, 1))
    content = (row for row in stripped if row[1][:1] not in ("", "%"))
    names, defaults, is_nominal = [], [], []
    for _, line in content:
        if line.lower().startswith("@data"):
            break
        if match := _ATTRIBUTE.match(line):
            names.append(match[1].strip("'\""))
            is_nominal.append(match[2].startswith("{"))
            # What a sparse row leaves out is zero, or the first of the listed values.
            defaults.append(re.split("[,}]", match[2][1:])[0] if is_nominal[-1] else "0")
            check_width(len(names))
    rows = []
    for number, line in content:
        rows.append(_split_row(line, defaults))
        check_cell_count(len(rows) * len(names))
        if len(rows[-1]) != len(names):
            raise LabError(
                f"line {number} has {len(rows[-1])} values for {len(names)} attributes; correct it"
            )

    def read(i: int, name: str, options: ReadOptions) -> Column:
        column = parse_column(name, [row[i] for row in rows], options, notices)
        return replace(column, is_categorical=is_nominal[i])

    return build_table("ARFF", names, len(rows), read, options, notices)


def _split_row(line: str, defaults: list[str]) -> list[str]:
    if line.startswith("{"):
        given = {int(index): cell for index, cell in _SPARSE_CELL.findall(line)}
        return [given.pop(i, default) for i, default in enumerate(defaults)] + list(given.values())
    line = re.sub(r",\s*(\{[\d. ]*\})?$|\s*%[^'\"]*$", "", line)  # A weight or a comment.
    quote = '"' if re.search(r'(^|,)\s*"', line) else "'"
    delimiter = "," if "," in line else "\t" if "\t" in line else " "
    dialect = {"quotechar": quote, "escapechar": "\\", "skipinitialspace": True}
    try:
        return next(csv.reader([line], delimiter=delimiter, **dialect))  # type: ignore[arg-type]
    except csv.Error:
        return [line]
