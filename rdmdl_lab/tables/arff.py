"""A table from a Weka ARFF file, dense or sparse."""

import csv
import re
from collections.abc import Iterator

from ..errors import LabError
from .model import Column, ReadOptions, Table, check_cells, check_width
from .typed import text_column, typed_table

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
_SPARSE_CELL = re.compile(rf"(\d+)\s+({_QUOTED}|[^,}}\s]+)")


def is_arff(start: str) -> bool:
    lines = (line.strip().lower() for line in start.splitlines())
    return next((line for line in lines if line[:1] not in ("", "%")), "").startswith("@relation")


def read_arff(lines: Iterator[str], options: ReadOptions, notices: list[str]) -> Table:
    stripped = ((number, line.strip()) for number, line in enumerate(lines, 1))
    content = (row for row in stripped if row[1][:1] not in ("", "%"))
    names, zeros = [], []
    for _, line in content:
        if line.lower().startswith("@data"):
            break
        if match := _ATTRIBUTE.match(line):
            names.append(match[1].strip("'\""))
            # What a sparse row leaves out is zero, or the first of the listed values.
            zeros.append(re.split("[,}]", match[2][1:])[0] if match[2][:1] == "{" else "0")
            check_width(len(names))
    rows = []
    for number, line in content:
        rows.append(_cells(line, zeros))
        check_cells(len(rows) * len(names))
        if len(rows[-1]) != len(names):
            raise LabError(
                f"line {number} has {len(rows[-1])} values for {len(names)} attributes; mend it"
            )

    def read(i: int, name: str) -> Column:
        return text_column(name, [row[i] for row in rows], options, notices)

    return typed_table("ARFF", names, len(rows), read, options, notices)


def _cells(line: str, zeros: list[str]) -> list[str]:
    if line.startswith("{"):
        given = {int(place): cell for place, cell in _SPARSE_CELL.findall(line)}
        return [given.pop(i, zero) for i, zero in enumerate(zeros)] + list(given.values())
    line = re.sub(r",\s*(\{[\d. ]*\})?$|\s*%[^'\"]*$", "", line)  # A weight or a comment.
    quote = '"' if re.search(r'(^|,)\s*"', line) else "'"
    sign = "," if "," in line else "\t" if "\t" in line else " "
    dialect = {"quotechar": quote, "escapechar": "\\", "skipinitialspace": True}
    try:
        return next(csv.reader([line], delimiter=sign, **dialect))  # type: ignore[arg-type]
    except csv.Error:
        return [line]
