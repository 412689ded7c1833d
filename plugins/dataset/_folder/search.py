"""Tells the label tables among a folder's files."""

import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rdmdl_lab.data.notices import some_of
from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import is_table_name, stem_of

from .cells import label_rows
from .files import Names
from .headings import is_named_like_labels, looks_like_labels
from .labels import LabelTable

# At the top of the folder, these are label tables whatever they hold.
_RESERVED = ("labels", "weights")
_MOST_BYTES_A_PAIR = 2000


@dataclass(frozen=True)
class Found:
    """The tables to use, those that only look like label tables, and the names of both."""

    used: list[LabelTable]
    unused: list[str]
    names: set[str]

    def notices(self) -> list[str]:
        said = "looks like labels or weights, but is not used; dataset.labels chooses a table"
        return [f"{some_of(self.unused)}: {said}"] * bool(self.unused)


def label_tables(
    root: Path, candidates: Sequence[str], files: Mapping[str, str], chosen: Path | None
) -> Found:
    """``files`` has each possible pair's file by its id, and ``chosen`` is ``dataset.labels``."""
    folders = {parent: parent for file in files.values() if (parent := posixpath.dirname(file))}
    names = Names({**folders, **files})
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
        cell.strip() for table in used for _, row in label_rows(table.file)[1:] for cell in row
    )
    listed = {name for cell in cells for name in names.matches(cell)}
    unused = [name for name in found if name not in own and name not in listed]
    return Found(used, unused, {*own, *unused})


def is_chosen(file: Path, chosen: Path | None) -> bool:
    return chosen is not None and file.resolve() == chosen.resolve()


def _holds_labels(root: Path, name: str, names: Names, files: int) -> bool:
    try:
        if (root / name).stat().st_size > _MOST_BYTES_A_PAIR * (files + 500):
            return False
        return looks_like_labels(name, label_rows(root / name), names, files)
    except (LabError, OSError):
        return False
