"""Which files a folder holds, and the ways in which a table may name one."""

import os
import posixpath
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from rdmdl_lab.errors import LabError
from rdmdl_lab.tables import stem_of

_HIDDEN = (".", "~$", "__")
_PROSE = ("readme", "license", "licence")


def files_in(root: Path) -> list[str]:
    """Paths from the root, at any depth and through links, without hidden files and prose."""

    def refuse(error: OSError) -> None:
        raise LabError(f"cannot read {error.filename} ({error.strerror}); make it readable")

    found, seen = [], set()
    for folder, subfolders, names in os.walk(root, onerror=refuse, followlinks=True):
        seen.add(Path(folder).resolve())
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith(_HIDDEN) and Path(folder, name).resolve() not in seen
        )
        stems = set(map(stem_of, names))
        found += [
            Path(folder, name).relative_to(root)
            for name in names
            if not name.startswith(_HIDDEN) and not _is_prose(name, stems)
        ]
    return [path.as_posix() for path in sorted(found)]


def _is_prose(name: str, stems: set[str]) -> bool:
    """A README, a licence, or NAME_des.txt, which describes the pair NAME beside it."""
    described = name.removesuffix("_des.txt")
    return Path(name).stem.lower() in _PROSE or (described != name and described in stems)


def bare_stem(name: str) -> str:
    return stem_of(posixpath.basename(name))


class Names:
    """Finds a pair by its id, or by its file's path or name, with or without the suffix."""

    def __init__(self, files: Mapping[str, str]) -> None:
        self._by_path: dict[str, set[str]] = defaultdict(set)
        self._by_name: dict[str, set[str]] = defaultdict(set)
        for pair_id, file in files.items():
            for spelling in (pair_id, file, stem_of(file)):
                self._by_path[spelling].add(pair_id)
                name = posixpath.basename(spelling)
                # A spreadsheet drops the zeros of 0007.
                for short in (name, name.lstrip("0") if name.isdecimal() else name):
                    self._by_name[short].add(pair_id)

    def matches(self, cell: str, folder: str = "") -> list[str]:
        """The ids that a cell may mean, in a table that lies in this subfolder."""
        if not cell:
            return []
        path = posixpath.normpath(cell.replace("\\", "/"))
        nearby = posixpath.normpath(posixpath.join(folder, path))
        found = self._by_path.get(nearby) or self._by_path.get(path) or self._by_name.get(path)
        return sorted(found or ())
