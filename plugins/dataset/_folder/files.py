"""List a folder's files, and look up a pair by the name that a label table gives it."""

import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import stem_of

_HIDDEN = (".", "~$")
_PROSE = re.compile(r"(readme|licen[cs]e)(\.(txt|md|rst|pdf|html))?", re.IGNORECASE)


def list_files(root: Path) -> list[str]:
    """Relative paths at any depth, following links, without hidden files and documentation."""

    def refuse(error: OSError) -> None:
        raise LabError(f"cannot read {error.filename} ({error.strerror}); make it readable")

    found, seen = [], set()
    for folder, subfolders, names in os.walk(root, onerror=refuse, followlinks=True):
        seen.add(Path(folder).resolve())
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith((*_HIDDEN, "__")) and Path(folder, name).resolve() not in seen
        )
        stems = set(map(stem_of, names))
        found += [
            Path(folder, name).relative_to(root)
            for name in names
            if not name.startswith(_HIDDEN) and not _is_prose(name, stems)
        ]
    return [path.as_posix() for path in sorted(found)]


def _is_prose(name: str, stems: set[str]) -> bool:
    """Whether it is a README, a licence, or NAME_des.txt beside a pair NAME."""
    described = name.removesuffix("_des.txt")
    return bool(_PROSE.fullmatch(name)) or (described != name and described in stems)


def bare_stem(name: str) -> str:
    return stem_of(posixpath.basename(name))


def trailing_number(name: str) -> str | None:
    """The 7 of ``pair0007.txt``."""
    found = re.search(r"0*(\d+)$", bare_stem(name))
    return found[1] if found else None


class PairLookup:
    """Finds a pair by its id, or by its file's path, name or number, with or without the suffix."""

    def __init__(self, files: Mapping[str, str]) -> None:
        self._by_path: dict[str, set[str]] = defaultdict(set)
        self._by_name: dict[str, set[str]] = defaultdict(set)
        self._by_number: dict[str, set[str]] = defaultdict(set)
        for pair_id, file in files.items():
            if number := trailing_number(file):
                self._by_number[number].add(pair_id)
            for spelling in (pair_id, file, stem_of(file)):
                self._by_path[spelling].add(pair_id)
                self._by_name[posixpath.basename(spelling)].add(pair_id)

    def matches(self, cell: str, folder: str = "") -> list[str]:
        """The ids of the pairs that a cell may name, for a label table in this subfolder."""
        if not cell:
            return []
        path = posixpath.normpath(cell.replace("\\", "/"))
        nearby = posixpath.normpath(posixpath.join(folder, path))
        found = self._by_path.get(nearby) or self._by_path.get(path) or self._by_name.get(path)
        # A spreadsheet drops the zeros of 0007.
        return sorted(found or self._by_number.get(cell.lstrip("0") or "0", set()))
