"""Notices edited source files, so that a long-lived process imports them anew."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import invalidate_caches
from importlib.util import cache_from_source
from pathlib import Path

from .._support.files import BUILT_IN_PLUGINS
from .._support.processes import ProcessId
from .imports import SOURCES, follow, imports_of, on_disk, source_of
from .outside import is_installed

_watched: set[Path] = set()


def watch(files: Iterable[Path]) -> None:
    """Call this before importing files. From then on ``drop_edited`` covers them."""
    files = set(files)
    built_in = {file for file in files if file.is_relative_to(BUILT_IN_PLUGINS)}
    own = [file for file in files - built_in if not is_installed(file)]
    new = (built_in | follow(own, into_framework=False)[0]) - _watched
    _watched.update(new)
    for file in new:
        source_of(file)
    # The user's program may have imported one, and edited it since.
    if _modules_of({file for file in new if _is_newer_than_its_import(file)}):
        _drop(new)


def _is_newer_than_its_import(file: Path) -> bool:
    """If so its bytecode goes: Python misses an edit that keeps a file's size and second."""
    bytecode = Path(cache_from_source(str(file)))
    try:
        imported = bytecode.stat().st_mtime if bytecode.exists() else ProcessId.current().started
        is_newer = file.stat().st_mtime >= imported
    except OSError:
        return False
    if is_newer:
        with suppress(OSError):
            bytecode.unlink()
    return is_newer


def drop_edited() -> None:
    """If a watched file has changed, unload it with all that may have imported it."""
    imports_of.cache_clear()
    invalidate_caches()
    edited = {file for file in _watched if on_disk(file) != source_of(file)}
    if edited:
        built_in = {file for file in _watched if file.is_relative_to(BUILT_IN_PLUGINS)}
        dropped = set(_watched) if edited & built_in else _watched - built_in
        _drop(dropped)
        _watched.difference_update(dropped)
        for file in dropped:
            del SOURCES[file]


def _drop(files: set[Path]) -> None:
    for name in _modules_of(files):
        module = sys.modules.pop(name)
        parent, _, child = name.rpartition(".")
        if parent in sys.modules and vars(sys.modules[parent]).get(child) is module:
            delattr(sys.modules[parent], child)


def _modules_of(files: set[Path]) -> list[str]:
    if not files:
        return []
    names = {file.name for file in files}
    # vars(), because a lazy module would load if it were asked for an attribute.
    located = {
        name: Path(file)
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
    }
    return [
        name
        for name, file in located.items()
        if name != "__main__" and file.name in names and file.resolve() in files
    ]
