"""The versions of installed libraries and of the framework, as this process has loaded them."""

import os
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from .._support.files import BUILT_IN_PLUGINS, PACKAGE
from . import folders
from .loaded import (
    UNKNOWN,
    hash_bytes,
    may_predate_record,
    paths_loaded_from,
    read_if_present,
    was_replaced,
)

# Finding a distribution by the name that it is imported under takes a search of all of them.
_DISTRIBUTION_NAMES = {"sklearn": "scikit-learn", "yaml": "pyyaml", "hydra": "hydra-core"}
# No score depends on these. The built-in plugins count one by one, so that editing one leaves the
# others' runs valid.
_NOT_HASHED = tuple(
    f"{folder}{os.sep}"
    for folder in (BUILT_IN_PLUGINS, PACKAGE / "cli", PACKAGE / "report", PACKAGE / "tracking")
)


@cache
def distributions(top: str) -> list[metadata.Distribution]:
    """The installed distributions that provide a top-level module."""
    try:
        return [metadata.distribution(_DISTRIBUTION_NAMES.get(top, top))]
    except metadata.PackageNotFoundError:
        names = sorted(set(metadata.packages_distributions().get(top, [])))
        return [metadata.distribution(name) for name in names]


@cache
def library_version(top: str) -> str:
    """The installed version of a library, by the name that it is imported under."""
    return " ".join(distribution.version for distribution in distributions(top)) or "unknown"


@cache
def library_fingerprint(top: str) -> str:
    """A library's version with a hash of its files, or ``UNKNOWN`` if it changed after loading.

    The hash tells two builds of one version apart, as after ``pip install .`` of an edited package.
    """
    root = PACKAGE if top == PACKAGE.name else folders.find_top_level(top)
    if root is None:
        return "not installed"
    if _changed_since_loading(top, root):
        return UNKNOWN
    listed = [] if root == PACKAGE else _installed_files(top)
    content = "\n".join(listed).encode() if listed else _read_source(root)
    return f"{library_version(top)} {hash_bytes(content)[:12]}"


def forget_libraries() -> None:
    """Look at the libraries again, since one may have been upgraded between two launches."""
    for function in (distributions, library_version, library_fingerprint):
        function.cache_clear()


def _changed_since_loading(top: str, root: Path) -> bool:
    paths = [path for path in paths_loaded_from(root) if _is_hashed(path)]
    if any(map(was_replaced, paths)):
        return True
    states_installed_version = getattr(
        sys.modules.get(top), "__version__", None
    ) == library_version(top)
    return not states_installed_version and any(map(may_predate_record, paths))


def _installed_files(top: str) -> list[str]:
    """The lines in which the installer recorded each of the library's files with its hash."""
    records = [distribution.read_text("RECORD") or "" for distribution in distributions(top)]
    return sorted(
        line
        for record in records
        for line in record.splitlines()
        if line.startswith((f"{top}/", f"{top}.")) and ",sha256=" in line and ".pyc," not in line
    )


def _read_source(root: Path) -> bytes:
    files = [root] if root.is_file() else sorted(root.rglob("*.py"))
    return b"\0".join(read_if_present(file) or b"" for file in files if _is_hashed(str(file)))


def _is_hashed(path: str) -> bool:
    return not path.startswith(_NOT_HASHED)
