"""Parse label tables into each pair's direction, weight, source and further labels."""

import math
import posixpath
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rdmdl_lab import Pair
from rdmdl_lab.data.benchmark import shorten_list
from rdmdl_lab.errors import LabError
from rdmdl_lab.settings import require
from rdmdl_lab.tables.cells import is_missing, is_number, parse_number

from .files import PairLookup
from .headings import (
    HEADINGS,
    heading_role,
    may_be_directions,
    normalize,
    parse_direction,
    to_columns,
)
from .label_files import LabelTable, has_several_sheets, read_label_rows

DIRECTION_ROLES = frozenset({"truth", "cause", "effect"})


class Labels:
    """The contents of all label tables.

    ``given`` maps a pair id to its values, by role or else by heading. ``unclear`` names the
    columns that may hold directions under an unknown heading.
    """

    def __init__(self, tables: Sequence[LabelTable], names: PairLookup) -> None:
        self.given: dict[str, dict[str, Any]] = defaultdict(dict)
        self.roles: set[str] = set()
        self.notices: list[str] = []
        self.unclear: list[str] = []
        self._names = names
        for table in tables:
            self._read(table)

    def apply_to(self, pair: Pair) -> Pair:
        """Return the pair with its weight, source and further labels."""
        given = self.given[pair.id]
        return replace(
            pair,
            weight=given.get("weight", pair.weight),
            source=given.get("source"),
            labels={key: value for key, value in given.items() if key not in HEADINGS},
        )

    def notice_gaps(self, ids: Sequence[str]) -> list[str]:
        """A notice for the weight and for the source, if only some pairs have one."""
        outcomes = {"weight": "keep the default weight", "source": "are each a source of their own"}
        return [
            f"{len(without)} of {len(ids)} pairs have no {role} in the label table, "
            f"and {outcome}: {shorten_list(without)}"
            for role, outcome in outcomes.items()
            if role in self.roles and (without := [i for i in ids if role not in self.given[i]])
        ]

    def _read(self, table: LabelTable) -> None:
        rows = read_label_rows(table.file)
        folder = posixpath.dirname(table.name)
        columns = to_columns(rows)
        at = self._positions(table, columns, folder)
        self._describe_table(table, columns, at)
        self.roles |= at.keys()
        listed: dict[str, int] = {}
        for index, (line, cells) in enumerate(rows[1:], 1):
            try:
                require(
                    not "".join(cells[len(rows[0][1]) :]).strip(),
                    "it has more cells than the header; quote any cell that holds the delimiter",
                )
                row = {key: columns[i][index] for key, i in at.items()}
                pair_id = self._find_pair(row.pop("pair"), folder)
                first = listed.setdefault(pair_id, line)
                require(first == line, f"{pair_id} is on line {first} too; list each pair once")
                self._merge(pair_id, _parse_row(row))
            except LabError as error:
                raise LabError(f"{table.file}, line {line}: {error}") from None

    def _positions(
        self, table: LabelTable, columns: list[list[str]], folder: str
    ) -> dict[str, int]:
        """Map each role, and each further heading, to its column."""
        headings = [column[0] for column in columns]
        words = list(map(normalize, headings))
        for heading in headings:
            require(
                not normalize(heading)
                or is_number(heading)
                or words.count(normalize(heading)) == 1,
                f"{table.file} has the heading {heading!r} twice; keep one",
            )
        at = {
            role: words.index(found)
            for role, known in HEADINGS.items()
            if (found := next((each for each in known if each in words), None))
        }
        # Of an id and a file name, say, the pairs are in the column that names the most files.
        naming = {
            i: (*self._count_matches(cells, folder), i == at.get("pair"))
            for i, (heading, *cells) in enumerate(columns)
            if heading_role(heading) == "pair" or ("pair" not in at and i not in at.values())
        }
        if any(map(any, naming.values())):
            at["pair"] = max(naming, key=naming.__getitem__)
        require(
            "pair" in at
            and len(columns) > 1
            and not self._names.matches(headings[at["pair"]], folder),
            f"{table.file} lacks its header; start it with the line pair,truth,weight",
        )
        further = {h: i for i, h in enumerate(headings) if normalize(h) and i not in at.values()}
        return at | {heading: i for heading, i in further.items() if heading not in HEADINGS}

    def _count_matches(self, cells: list[str], folder: str) -> tuple[int, int]:
        """Count the cells that name a pair: without and with numbers, which may be row numbers."""
        named = {cell for cell in cells if self._names.matches(cell, folder)}
        return sum(not is_number(cell) for cell in named), len(named)

    def _describe_table(
        self, table: LabelTable, columns: list[list[str]], at: dict[str, int]
    ) -> None:
        roles = [
            key if normalize(columns[i][0]) == key else f"{key} (column {columns[i][0]!r})"
            for key, i in at.items()
            if key in HEADINGS and key != "pair"
        ]
        further = [key for key in at if key not in HEADINGS]
        unused = [i + 1 for i, cells in enumerate(columns) if i not in at.values() and any(cells)]
        parts = [f"gives {', '.join(roles)}"] if roles else []
        if further:
            parts.append(f"has labels for breakdowns only: {shorten_list(further)}")
        if unused:
            parts.append(f"has no usable heading for column {shorten_list(unused)}")
        if has_several_sheets(table.file):
            parts.append("has further sheets, which are not read")
        self.notices.append(f"{table.name} {', and '.join(parts)}")
        for i in [*(at[key] for key in further), *(position - 1 for position in unused)]:
            if may_be_directions(columns[i][1:]):
                self.unclear.append(f"the column {columns[i][0] or i + 1!r} of {table.file}")

    def _find_pair(self, cell: str, folder: str) -> str:
        found = self._names.matches(cell, folder)
        require(bool(found), f"{cell!r} names no pair in the folder; correct or remove the line")
        require(len(found) == 1, f"{cell!r} could be {shorten_list(found)}; give its whole path")
        return found[0]

    def _merge(self, pair_id: str, values: dict[str, Any]) -> None:
        for key, value in values.items():
            earlier = self.given[pair_id].setdefault(key, value)
            require(
                earlier == value,
                f"the {key} of {pair_id} is {value} here and {earlier} in another table; "
                "remove one, or choose with dataset.labels",
            )


def _parse_row(row: dict[str, str]) -> dict[str, Any]:
    values: dict[str, Any] = {key: cell for key, cell in row.items() if cell}
    direction_keys = {"truth"} if "truth" in row else DIRECTION_ROLES & row.keys()
    if direction_keys and not direction_keys & values.keys():
        raise LabError("the direction is blank; write 1 if the cause is first, else -1")
    if "truth" in values:
        values["truth"] = parse_direction(row["truth"])
        require(
            values["truth"] is not None,
            f"{row['truth']!r} is not a direction; write 1 if the cause is first, else -1",
        )
    if not is_missing(cell := values.pop("weight", "")):
        values["weight"] = float(parse_number(cell, "," if "," in cell else ".") or "nan")
        require(
            0 <= values["weight"] < math.inf,
            f"{cell!r} is not a weight; write a number of 0 or more",
        )
    if values.get("source", "").lower() in ("na", "n/a", "nan", "#n/a"):
        del values["source"]
    return values
