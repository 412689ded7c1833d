"""Find the label tables among a folder's files, and read their cells as text."""

import json
import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rdmdl_lab.data.benchmark import shorten_list
from rdmdl_lab.errors import LabError, one_line
from rdmdl_lab.tables import is_table_name, read_cells, stem_of
from rdmdl_lab.tables.model import Row

from .files import PairLookup, bare_stem
from .headings import heading_role, is_named_like_labels, looks_like_labels

# At the top of the folder, these are label tables whatever they hold.
_RESERVED = ("labels", "weights")
_MAX_BYTES_PER_PAIR = 2000


@dataclass(frozen=True)
class LabelTable:
    """A label table. ``name`` is its path within the folder, or as the user gave it."""

    file: Path
    name: str


@dataclass(frozen=True)
class FoundLabelTables:
    """The label tables to use, the files that only look like one, and the names of both."""

    used: list[LabelTable]
    unused: list[str]
    names: set[str]

    def notices(self) -> list[str]:
        if not self.unused:
            return []
        return [
            f"{shorten_list(self.unused)}: looks like labels or weights, but is not used; "
            "dataset.labels chooses a table"
        ]


def find_label_tables(
    root: Path, candidates: Sequence[str], files: Mapping[str, str], chosen: Path | None
) -> FoundLabelTables:
    """Search ``candidates``. ``files`` maps pair ids to files; ``chosen`` is ``dataset.labels``."""
    folders = {parent: parent for file in files.values() if (parent := posixpath.dirname(file))}
    names = PairLookup({**folders, **files})
    own = [name for name in candidates if is_chosen(root / name, chosen)]
    found = [
        name
        for name in candidates
        if is_table_name(name) and name not in own
        if stem_of(name).lower() in _RESERVED or _holds_labels(root, name, names, len(files))
    ]
    if chosen:
        used = [LabelTable(chosen, next(iter(own), chosen.name))]
    else:
        own = list(filter(is_named_like_labels, found))
        used = [LabelTable(root / name, name) for name in own]
    # A file that a label table lists is a pair, whatever it looks like.
    cells = (
        cell.strip() for table in used for _, row in read_label_rows(table.file)[1:] for cell in row
    )
    listed = {name for cell in cells for name in names.matches(cell)}
    unused = [name for name in found if name not in own and name not in listed]
    return FoundLabelTables(used, unused, {*own, *unused})


def is_chosen(file: Path, chosen: Path | None) -> bool:
    return chosen is not None and file.resolve() == chosen.resolve()


def _holds_labels(root: Path, name: str, names: PairLookup, files: int) -> bool:
    try:
        if (root / name).stat().st_size > _MAX_BYTES_PER_PAIR * (files + 500):
            return False
        return looks_like_labels(name, read_label_rows(root / name), names, files)
    except (LabError, OSError):
        return False


_MAX_TITLE_LINES = 6
_JSON_LINES = (".jsonl", ".ndjson")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def read_label_rows(file: Path) -> list[Row]:
    """Read the header and the rows of a label table, skipping a title above them."""
    suffix = file.suffix.lower()
    if suffix not in (".parquet", ".dta", ".json", *_JSON_LINES) or not file.is_file():
        return _without_title(read_cells(file))
    try:
        records = _json_records(file) if "json" in suffix else _frame_records(file)
        headings = list(dict.fromkeys(key for record in records for key in record))
        cells = [[_text(record.get(key)) for key in headings] for record in records]
    except Exception as error:  # Each library has errors of its own.
        raise LabError(
            f"cannot read {file} as a label table ({one_line(error)}); "
            "save it as CSV, with the header pair,truth,weight"
        ) from None
    return list(enumerate([list(map(str, headings)), *cells], 1))


def has_several_sheets(file: Path) -> bool:
    if file.suffix.lower() not in _WORKBOOKS:
        return False
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(file) as book:
        return sum(book.get_sheet_by_name(name).height > 0 for name in book.sheet_names) > 1


def _without_title(rows: list[Row]) -> list[Row]:
    """Start at the first row with two known headings, or one if it is the top row."""
    for i, (_, cells) in enumerate(rows[:_MAX_TITLE_LINES]):
        roles = set(map(heading_role, cells)) - {None}
        if len(roles) > 1 or (i == 0 and roles):
            return rows[i:]
    return rows


def _frame_records(file: Path) -> list[dict[Any, Any]]:
    import pandas as pd

    frame = pd.read_stata(file) if file.suffix.lower() == ".dta" else pd.read_parquet(file)
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index()
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _json_records(file: Path) -> list[dict[Any, Any]]:
    """Read a list of records, or an object with a record or a single value for each pair."""
    text = file.read_text(encoding="utf-8-sig")
    if file.suffix.lower() in _JSON_LINES:
        return [json.loads(line) for line in text.splitlines() if line.strip()]
    document = json.loads(text)
    if not isinstance(document, dict):
        return document
    role = heading_role(bare_stem(file.name)) or "truth"
    return [
        {"name": name} | (given if isinstance(given, dict) else {role: given})
        for name, given in document.items()
    ]


def _text(value: Any) -> str:
    return "" if value is None else str(value)
