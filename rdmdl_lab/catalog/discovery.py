"""Imports the built-in plugins, those on ``RDMDL_PLUGIN_PATH``, and those of installed packages."""

import logging
import os
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module, invalidate_caches
from importlib.metadata import entry_points
from pathlib import Path

from .._support.locations import BUILT_IN_PLUGINS
from ..errors import LabError, one_line
from ..registry import REGISTRY, Registry
from . import outside

ENTRY_POINT_GROUP = "rdmdl_lab.plugins"
BUILT_IN = "built-in"

log = logging.getLogger(__name__)


def discover() -> Registry:
    """The registry with every plugin imported. One that fails to import is logged and left out."""
    _load_built_ins()
    _load_entry_points()
    for entry in outside.plugin_path():
        _load_path_entry(entry)
    if REGISTRY.duplicates:
        raise LabError(REGISTRY.duplicates[0])
    return REGISTRY


@cache
def _load_built_ins() -> None:
    for file in _plugin_files(BUILT_IN_PLUGINS):
        _load(str(file), _importer("rdmdl_lab.plugins", BUILT_IN_PLUGINS, file))
    for key, plugin in REGISTRY.plugins.items():
        if plugin.file.is_relative_to(BUILT_IN_PLUGINS):
            REGISTRY.origins[key] = BUILT_IN


@cache
def _load_entry_points() -> None:
    for point in entry_points(group=ENTRY_POINT_GROUP):
        origin = f"package {point.dist.name if point.dist else point.module}"
        for key in _load(f"{origin} ({point.value})", point.load):
            REGISTRY.origins[key] = origin


@cache
def _load_path_entry(entry: Path) -> None:
    if not entry.exists():
        log.warning("RDMDL_PLUGIN_PATH names %s, which does not exist", entry)
        return
    package, folder = outside.mount(entry)
    if folder == BUILT_IN_PLUGINS:
        return
    invalidate_caches()
    for file in [entry] if entry.is_file() else _plugin_files(folder):
        _load(str(file), _importer(package, folder, file))


def _plugin_files(root: Path) -> Iterator[Path]:
    """Python files at any depth, but for hidden ones, `_helpers` and virtual environments."""
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith((".", "_")) and not Path(folder, name, "pyvenv.cfg").exists()
        )
        for file in (Path(folder, name) for name in sorted(names)):
            if file.suffix == ".py" and not file.name.startswith((".", "_")):
                yield file


def _importer(package: str, root: Path, file: Path) -> Callable[[], object]:
    parts = file.relative_to(root).with_suffix("").parts
    return partial(import_module, ".".join([package, *parts]))


def _load(source: str, load: Callable[[], object]) -> set[tuple[str, str]]:
    """Run one import, and return what it registered."""
    before = set(REGISTRY.plugins)
    try:
        load()
    except (Exception, SystemExit) as error:
        REGISTRY.broken[source] = one_line(error)
        log.warning("plugin %s failed to import and is left out: %s", source, one_line(error))
        for key in set(REGISTRY.plugins) - before:
            if str(REGISTRY.plugins[key].file) == source:
                del REGISTRY.plugins[key]
    return set(REGISTRY.plugins) - before
