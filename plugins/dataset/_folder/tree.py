"""Read a folder that has one table for each pair, at any depth."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from rdmdl_lab import Pair
from rdmdl_lab.data.benchmark import shorten_list
from rdmdl_lab.data.layouts import ANLSMN_LABELS, TUEBINGEN_INDEX
from rdmdl_lab.errors import LabError
from rdmdl_lab.settings import require
from rdmdl_lab.tables import Column, ReadOptions, Table, is_table_name, stem_of
from rdmdl_lab.toolkit import count

from .files import PairLookup, bare_stem, list_files
from .headings import Arrow, heading_role, hints_at_labels, is_named_like_labels, normalize
from .label_files import FoundLabelTables, find_label_tables, is_chosen
from .labels import DIRECTION_ROLES, Labels
from .reading import FolderContents, ReaderNotices, notice_other_files, try_read_table


def read_tree(root: Path, chosen: Path | None, options: ReadOptions) -> FolderContents:
    files = list_files(root)
    for index in (root / name for name in files):
        require(
            index.name not in (TUEBINGEN_INDEX, ANLSMN_LABELS),
            f"{index} gives the directions of a benchmark of its own; "
            f"set dataset.path to {index.parent}, or move it",
        )
    tables = {name: try_read_table(root / name, options) for name in filter(is_table_name, files)}
    plain = {name for name, table in tables.items() if _is_surely_pair(name, table, len(tables))}
    doubtful = [name for name in files if name not in plain or is_chosen(root / name, chosen)]
    found = find_label_tables(root, doubtful, {name: name for name in tables}, chosen)
    columns = {
        name: _two_columns(root / name, table)
        for name, table in tables.items()
        if name not in found.names
    }
    others = {n: c for n, c in columns.items() if isinstance(c, LabError) and _may_be_metadata(n)}
    ids = _pair_ids([name for name in columns if name not in others])
    cause = f" ({next(iter(others.values()))})" if others else ""
    require(bool(ids), f"{root} holds no pairs{cause}; put files such as pair1.csv in it")
    labels = Labels(found.used, PairLookup({pair_id: name for name, pair_id in ids.items()}))
    _check_directions(root, labels, found)

    contents, reader_notices, headed = FolderContents(), ReaderNotices(), []
    for name, pair_id in ids.items():
        table, two = tables[name], columns[name]
        if isinstance(two, LabError):
            raise two
        assert isinstance(table, Table)
        reader_notices.add_table(name, table)
        if _direction_from_header(two) and not DIRECTION_ROLES & labels.given[pair_id].keys():
            headed.append(pair_id)
            reader_notices.add("the headings cause and effect give the direction", name)
        if skipped := [f"{c.name} ({c.kind})" for c in table.columns if c not in two]:
            reader_notices.add(f"skipped {shorten_list(skipped)}", name, "skipped")
        contents.pairs.append(labels.apply_to(_make_pair(pair_id, two, labels.given[pair_id])))

    for name, error in others.items():
        contents.exclusions[name] = str(error).removeprefix(str(root / name)).lstrip(": ")
        reader_notices.add(f"left out: {contents.exclusions[name]}", name, "left out")
    contents.notices = [
        *labels.notices,
        *_notice_default_directions(labels, list(ids.values()), headed),
        *_notice_column_order(labels, options.columns),
        *labels.notice_gaps(list(ids.values())),
        *found.notices(),
        *_notice_same_stems(list(ids)),
        *notice_other_files(
            [name for name in files if name not in tables and name not in found.names]
        ),
        *reader_notices.lines(),
    ]
    return contents


def _is_surely_pair(name: str, table: Table | LabError, files: int) -> bool:
    """Whether a file cannot be a label table, which saves reading it again."""
    if isinstance(table, LabError) or is_named_like_labels(name) or len(table.columns) != 2:
        return False
    return all(
        column.kind == "numeric"
        and heading_role(column.name) not in ("pair", "truth")
        and len(column.values) > files
        for column in table.columns
    )


def _may_be_metadata(name: str) -> bool:
    """Whether the name suggests documentation or metadata, so that an error is not fatal."""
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


def _pair_ids(names: list[str]) -> dict[str, str]:
    stems = list(map(stem_of, names))
    return dict(zip(names, stems if len(set(stems)) == len(stems) else names, strict=True))


def _notice_same_stems(names: list[str]) -> list[str]:
    stems = Counter(map(stem_of, names))
    shared = [name for name in names if stems[stem_of(name)] > 1]
    if not shared:
        return []
    return [f"{shorten_list(shared)}: each is a pair, though only the suffixes differ"]


def _check_directions(root: Path, labels: Labels, found: FoundLabelTables) -> None:
    """Refuse the default of cause first while a file or column may hold other directions."""
    if labels.roles & DIRECTION_ROLES:
        return
    if labels.unclear:
        raise LabError(
            f"{labels.unclear[0]} may hold directions; name it truth and write 1 if the cause "
            "is first, else -1, or add such a column"
        )
    if found.unused:
        raise LabError(
            f"{root / found.unused[0]} looks like a table of labels or weights, and not like a "
            "pair; name it labels or weights, choose it with dataset.labels, or move it"
        )


def _make_pair(pair_id: str, columns: list[Column], given: dict[str, Any]) -> Pair:
    x, y = columns
    named = {
        sign * side
        for role, sign in (("cause", 1), ("effect", -1))
        for column, position, side in ((x, "1", 1), (y, "2", -1))
        if role in given and _names_column(given[role], column.name, position)
    }
    truths: set[int | None] = set(named)
    if stated := given.get("truth"):
        truths.add(stated.truth(x.name, y.name) if isinstance(stated, Arrow) else stated)
    require(
        (len(truths) == 1 and None not in truths) or not DIRECTION_ROLES & given.keys(),
        f"the label table gives {pair_id}, with the columns {x.name} and {y.name}, no single "
        f"direction; correct its {' and '.join(key for key in given if key in DIRECTION_ROLES)}",
    )
    truth = next(iter(truths), None) or _direction_from_header(columns) or 1
    pair = Pair(pair_id, x.values, y.values, truth)
    if not named and {"cause", "effect"} <= given.keys():
        first, second = (given["cause"], given["effect"])[::truth]
        return replace(pair, description=(first, second))
    is_unnamed = all(normalize(column.name).rstrip("0123456789") == "column" for column in columns)
    return pair if is_unnamed else replace(pair, description=(x.name, y.name))


def _direction_from_header(columns: list[Column]) -> int | None:
    """The direction of a file whose own columns are headed cause and effect."""
    return {("cause", "effect"): 1, ("effect", "cause"): -1}.get(
        (normalize(columns[0].name), normalize(columns[1].name))
    )


def _names_column(cell: str, name: str, position: str) -> bool:
    return cell.casefold() in (name.casefold(), position)


def _notice_column_order(labels: Labels, columns: tuple[str, ...]) -> list[str]:
    if not columns or "truth" not in labels.roles:
        return []
    return [f"a truth of 1 means {' -> '.join(columns)}, the order of dataset.columns"]


def _notice_default_directions(labels: Labels, ids: list[str], headed: list[str]) -> list[str]:
    without = [i for i in ids if not DIRECTION_ROLES & labels.given[i].keys() and i not in headed]
    if not without:
        return []
    said = f"{len(without)} of {count(len(ids), 'pair')} took the default label, cause first"
    if labels.roles & DIRECTION_ROLES:
        return [f"{said}, having no row in the label table: {shorten_list(without)}"]
    return [f"{said}; a labels.csv with the columns pair and truth can say otherwise"]
