"""The source files that some code uses, found by following its imports."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from .._aliases import homes_of
from .._support.files import BUILT_IN_PLUGINS, PACKAGE
from . import outside

# Each file's content when it was first read, which is that of the code in this process.
SOURCES: dict[Path, bytes] = {}
_FRONT_PAGE = PACKAGE / "__init__.py"


def on_disk(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError:
        return b""


def source_of(file: Path) -> bytes:
    if file not in SOURCES:
        SOURCES[file] = on_disk(file)
    return SOURCES[file]


def fingerprint(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()


def is_framework(file: Path) -> bool:
    return file.is_relative_to(PACKAGE) and not file.is_relative_to(BUILT_IN_PLUGINS)


def follow(files: Iterable[Path], into_framework: bool = True) -> tuple[set[Path], set[str]]:
    """These files with all that they import, even inside functions, and the libraries used."""
    pending, seen, libraries = list(files), set(), set()
    while pending:
        if (file := pending.pop()) in seen:
            continue
        # The package's front page names everything, and computes nothing.
        is_passed_over = file == _FRONT_PAGE if into_framework else is_framework(file)
        if not is_passed_over:
            seen.add(file)
            imported, used = imports_of(file)
            pending += imported
            libraries |= used
    return seen, libraries


@cache
def imports_of(file: Path) -> tuple[list[Path], set[str]]:
    """The files and the installed libraries that one file imports."""
    imported: list[Path] = []
    libraries: set[str] = set()
    folders = [folder for folder in outside.MOUNTED.values() if file.is_relative_to(folder)]
    for level, name in _statements(source_of(file)):
        top = name.partition(".")[0]
        if level:
            imported += _files_along(file.parents[level - 1], name)
        elif top == PACKAGE.name:
            imported += module_files(name)
        elif beside := [folder for folder in folders if outside.neighbour(folder, top)]:
            imported += [file for folder in beside for file in _files_along(folder, name)]
        elif top not in sys.stdlib_module_names:
            root = outside.root_of(top)
            if root and outside.is_installed(root) and not file.is_relative_to(root):
                libraries.add(top)
            else:
                imported += module_files(name)
    return imported, libraries


@cache
def _statements(source: bytes) -> list[tuple[int, str]]:
    """Each import's number of leading dots, and its dotted name."""
    with suppress(SyntaxError, ValueError):
        return [found for node in ast.walk(ast.parse(source)) for found in _named_by(node)]
    return []


def _named_by(node: ast.AST) -> Iterator[tuple[int, str]]:
    if isinstance(node, ast.Import):
        yield from ((0, alias.name) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        prefix = f"{node.module}." if node.module else ""
        yield from ((node.level, prefix + alias.name) for alias in node.names)


def module_files(name: str) -> list[Path]:
    """The files that importing a dotted name runs. Its last part may be an attribute."""
    top, _, rest = name.partition(".")
    if package := outside.package_of(name):
        return _files_along(outside.MOUNTED[package], name.removeprefix(package))
    if top == PACKAGE.name and rest.startswith("plugins."):
        return _files_along(BUILT_IN_PLUGINS, rest.removeprefix("plugins."))
    if homes := homes_of(name) or homes_of(name.rpartition(".")[0]):
        return [file for home in homes for file in module_files(home)]
    root = PACKAGE if top == PACKAGE.name else outside.root_of(top)
    if root is None:
        return []
    return _files_along(root, rest) if root.is_dir() else [root]


def _files_along(folder: Path, name: str) -> list[Path]:
    files = [folder / "__init__.py"]
    for part in filter(None, name.split(".")):
        files += [folder / f"{part}.py", folder / part / "__init__.py"]
        folder /= part
    return [file for file in files if file.is_file()]
