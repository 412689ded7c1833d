"""A folder with one table for each pair."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from rdmdl_lab import Pair
from rdmdl_lab.data.layouts import ANLSMN_LABELS, TUEBINGEN_INDEX
from rdmdl_lab.data.notices import some_of
from rdmdl_lab.errors import LabError
from rdmdl_lab.settings import require
from rdmdl_lab.tables import Column, ReadOptions, Table, is_table_name, stem_of
from rdmdl_lab.toolkit import count

from .files import Names, bare_stem, files_in
from .headings import Arrow, hints_at_labels, is_named_like_labels, role_of, word
from .labels import DIRECTIONS, Labels
from .reading import Reading, Remarks, left_out, table_or_error
from .search import Found, is_chosen, label_tables


def read_tree(root: Path, chosen: Path | None, options: ReadOptions) -> Reading:
    files = files_in(root)
    for index in (root / name for name in files):
        require(
            index.name not in (TUEBINGEN_INDEX, ANLSMN_LABELS),
            f"{index} gives the directions of a benchmark of its own; "
            f"set dataset.path to {index.parent}, or move it",
        )
    tables = {name: table_or_error(root / name, options) for name in filter(is_table_name, files)}
    plain = {name for name, table in tables.items() if _is_plain(name, table, len(tables))}
    doubtful = [name for name in files if name not in plain or is_chosen(root / name, chosen)]
    found = label_tables(root, doubtful, {name: name for name in tables}, chosen)
    columns = {
        name: _two_columns(root / name, table)
        for name, table in tables.items()
        if name not in found.names
    }
    others = {n: c for n, c in columns.items() if isinstance(c, LabError) and _may_be_other(n)}
    ids = _ids([name for name in columns if name not in others])
    cause = "".join(f" ({error})" for error in list(others.values())[:1])
    require(bool(ids), f"{root} holds no pairs{cause}; put files such as pair1.csv in it")
    labels = Labels(found.used, Names({pair_id: name for name, pair_id in ids.items()}))
    _check_directions(root, labels, found)

    reading, remarks, headed = Reading(), Remarks(), []
    for name, pair_id in ids.items():
        table, two = tables[name], columns[name]
        if isinstance(two, LabError):
            raise two
        assert isinstance(table, Table)
        remarks.on_table(name, table)
        if _headed(two) and not DIRECTIONS & labels.given[pair_id].keys():
            headed.append(pair_id)
            remarks.add("the headings cause and effect give the direction", name)
        if skipped := [f"{c.name} ({c.kind})" for c in table.columns if c not in two]:
            remarks.add(f"skipped {some_of(skipped)}", name, "skipped")
        reading.pairs.append(labels.applied(_pair(pair_id, two, labels.given[pair_id])))

    for name, error in others.items():
        reading.exclusions[name] = str(error).removeprefix(str(root / name)).lstrip(": ")
        remarks.add(f"left out: {reading.exclusions[name]}", name, "left out")
    reading.notices = [
        *labels.notices,
        *_defaults(labels, list(ids.values()), headed),
        *_order(labels, options.columns),
        *labels.gaps(list(ids.values())),
        *found.notices(),
        *_namesakes(list(ids)),
        *left_out([name for name in files if name not in tables and name not in found.names]),
        *remarks.lines(),
    ]
    return reading


def _is_plain(name: str, table: Table | LabError, files: int) -> bool:
    """Whether a file is surely no label table, which saves reading it again."""
    if isinstance(table, LabError) or is_named_like_labels(name) or len(table.columns) != 2:
        return False
    return all(
        column.kind == "numeric"
        and role_of(column.name) not in ("pair", "truth")
        and len(column.values) > files
        for column in table.columns
    )


def _may_be_other(name: str) -> bool:
    """Whether the name is often that of something other than a table."""
    stem = bare_stem(name).lower()
    is_prose = stem.startswith(("readme", "license")) or stem.endswith("_des")
    return is_prose or (name.lower().endswith((".json", ".zip")) and not hints_at_labels(name))


def _two_columns(file: Path, table: Table | LabError) -> list[Column] | LabError:
    if isinstance(table, LabError):
        return table
    if len(table.numeric) == 2:
        return table.numeric
    found = count(len(table.numeric), "numeric column")
    remedy = "name two in dataset.columns" if len(table.numeric) > 2 else "give it two"
    return LabError(f"{file} has {found}; {remedy}, or move it")


def _ids(names: list[str]) -> dict[str, str]:
    stems = list(map(stem_of, names))
    return dict(zip(names, stems if len(set(stems)) == len(stems) else names, strict=True))


def _namesakes(names: list[str]) -> list[str]:
    stems = Counter(map(stem_of, names))
    shared = [name for name in names if stems[stem_of(name)] > 1]
    return [f"{some_of(shared)}: each is a pair, though only the suffixes differ"] * bool(shared)


def _check_directions(root: Path, labels: Labels, found: Found) -> None:
    """Refuse to take every cause as first while something may say otherwise."""
    if labels.roles & DIRECTIONS:
        return
    for column in labels.unclear:
        raise LabError(
            f"{column} may hold directions; head it truth and write 1 if the cause is first, "
            "else -1, or add such a column"
        )
    for name in found.unused:
        raise LabError(
            f"{root / name} looks like a table of labels or weights, and not like a pair; "
            "name it labels or weights, choose it with dataset.labels, or move it"
        )


def _pair(pair_id: str, columns: list[Column], given: dict[str, Any]) -> Pair:
    x, y = columns
    named = {
        sign * side
        for role, sign in (("cause", 1), ("effect", -1))
        for column, position, side in ((x, "1", 1), (y, "2", -1))
        if role in given and _means(given[role], column.name, position)
    }
    truths: set[int | None] = set(named)
    if stated := given.get("truth"):
        truths.add(stated.truth(x.name, y.name) if isinstance(stated, Arrow) else stated)
    require(
        (len(truths) == 1 and None not in truths) or not DIRECTIONS & given.keys(),
        f"the label table gives {pair_id}, with the columns {x.name} and {y.name}, no one "
        f"direction; mend its {' and '.join(key for key in given if key in DIRECTIONS)}",
    )
    truth = next(iter(truths), None) or _headed(columns) or 1
    pair = Pair(pair_id, x.values, y.values, truth)
    if not named and {"cause", "effect"} <= given.keys():
        first, second = (given["cause"], given["effect"])[::truth]
        return replace(pair, description=(first, second))
    is_unnamed = all(word(column.name).rstrip("0123456789") == "column" for column in columns)
    return pair if is_unnamed else replace(pair, description=(x.name, y.name))


def _headed(columns: list[Column]) -> int | None:
    """The direction of a file whose own columns are headed cause and effect."""
    return {("cause", "effect"): 1, ("effect", "cause"): -1}.get(
        (word(columns[0].name), word(columns[1].name))
    )


def _means(cell: str, name: str, position: str) -> bool:
    return cell.casefold() in (name.casefold(), position)


def _order(labels: Labels, columns: tuple[str, ...]) -> list[str]:
    if not columns or "truth" not in labels.roles:
        return []
    return [f"a truth of 1 means {' -> '.join(columns)}, the order of dataset.columns"]


def _defaults(labels: Labels, ids: list[str], headed: list[str]) -> list[str]:
    without = [i for i in ids if not DIRECTIONS & labels.given[i].keys() and i not in headed]
    if not without:
        return []
    said = f"{len(without)} of {count(len(ids), 'pair')} took the default label, cause first"
    if labels.roles & DIRECTIONS:
        return [f"{said}, for want of a row in the label table: {some_of(without)}"]
    return [f"{said}; a labels.csv with the columns pair and truth can say otherwise"]
