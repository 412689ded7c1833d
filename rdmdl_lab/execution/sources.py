"""A digest of the source code that some files use, found by following their imports."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from .._support.locations import BUILT_IN_PLUGINS, PACKAGE

_INSTALLED = {Path(sysconfig.get_path(name)).resolve() for name in ("purelib", "platlib")}
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "yaml": "pyyaml", "hydra": "hydra-core"}


def source_digest(files: Iterable[Path], modules: Iterable[str] = ()) -> str:
    """Covers these files and modules and all that they import, even inside functions.

    Another installed library counts by its version. Paths play no part, so a moved checkout keeps
    its digest.
    """
    pending = [*files, *(file for name in modules for file in _module_files(name))]
    seen: set[Path] = set()
    marks: set[str] = set()
    while pending:
        file = pending.pop()
        # The package's front page names everything, and computes nothing.
        if file not in seen and file != PACKAGE / "__init__.py":
            seen.add(file)
            own_marks, imported = _read(file)
            marks |= own_marks
            pending += imported
    return hashlib.sha256("\n".join(sorted(marks)).encode()).hexdigest()[:32]


@cache
def _read(file: Path) -> tuple[frozenset[str], tuple[Path, ...]]:
    """The file's hash with the versions of the libraries it uses, and the files it imports."""
    try:
        source = file.read_bytes()
    except OSError:
        return frozenset(), ()
    marks = {f"{file.name} {hashlib.sha256(source).hexdigest()}"}
    imported: list[Path] = []
    for level, name in _imports(source):
        top = name.partition(".")[0]
        if level:
            imported += _files_along(file.parents[level - 1], name)
        elif top not in sys.stdlib_module_names:
            root = _root_of(top)
            if root and _is_library(root) and not file.is_relative_to(root):
                marks.add(f"{top} {library_version(top)}")
            else:
                imported += _module_files(name)
    return frozenset(marks), tuple(imported)


def _imports(source: bytes) -> Iterator[tuple[int, str]]:
    """Each import's number of leading dots, and its dotted name."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                prefix = f"{node.module}." if node.module else ""
                yield from ((node.level, prefix + alias.name) for alias in node.names)


@cache
def _root_of(top: str) -> Path | None:
    """The folder or file of a top-level module, found without importing it."""
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).resolve()
    return Path(spec.origin).resolve() if spec and spec.has_location and spec.origin else None


def _is_library(root: Path) -> bool:
    return root != PACKAGE and root.parent in _INSTALLED


def _module_files(name: str) -> list[Path]:
    top, _, rest = name.partition(".")
    if top == PACKAGE.name and rest.startswith("plugins."):
        return _files_along(BUILT_IN_PLUGINS, rest.removeprefix("plugins."))
    root = _root_of(top)
    if root is None:
        return []
    return _files_along(root, rest) if root.is_dir() else [root]


def _files_along(folder: Path, name: str) -> list[Path]:
    """The files that importing a dotted name from a package's folder runs."""
    files = [folder / "__init__.py"]
    for part in filter(None, name.split(".")):
        files += [folder / f"{part}.py", folder / part / "__init__.py"]
        folder /= part
    return [file for file in files if file.is_file()]


@cache
def library_version(top: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(_DISTRIBUTIONS.get(top, top))
    names = metadata.packages_distributions().get(top, [])
    return " ".join(sorted({metadata.version(name) for name in names})) or "unknown"
