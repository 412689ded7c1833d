"""Imports the built-in plugins, those on ``RDMDL_PLUGIN_PATH``, and those of installed packages."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path

from .._support.files import BUILT_IN_PLUGINS
from ..errors import LabError, located, wants_traceback
from ..registry import REGISTRY, Registry
from ..usercode import edits, outside
from ..usercode.imports import module_files

ENTRY_POINT_GROUP = "rdmdl_lab.plugins"
BUILT_IN = "built-in"

log = logging.getLogger(__name__)

_searched: str | None = None
_found: set[str] = set()
_said: set[str] = set()


def discover() -> Registry:
    """The registry with every plugin imported. One that fails to import is logged and left out."""
    if _searched != os.environ.get("RDMDL_PLUGIN_PATH", ""):
        return refresh()
    if REGISTRY.duplicates:
        raise LabError(REGISTRY.duplicates[0])
    return REGISTRY


def refresh() -> Registry:
    """``discover``, with every plugin file as it is now: edited, mended, added or removed."""
    global _searched
    _searched = os.environ.get("RDMDL_PLUGIN_PATH", "")
    edits.drop_edited()
    built_in = _modules_in("rdmdl_lab.plugins", BUILT_IN_PLUGINS, BUILT_IN_PLUGINS)
    files = built_in | _on_the_path()
    for module in _found - files.keys():
        sys.modules.pop(module, None)
    # Modules that the user's program imported by itself are kept current too.
    imported = {
        plugin.cls.__module__: plugin.file
        for plugin in REGISTRY.registered
        if not plugin.is_live and plugin.cls.__module__ not in _found
    }
    _found.clear()
    _found.update(files)
    points = {point: module_files(point.module) for point in _entry_points()}
    edits.watch([*files.values(), *imported.values(), *(f for fs in points.values() for f in fs)])

    REGISTRY.keep(lambda plugin: plugin.is_live or plugin.cls.__module__ in sys.modules)
    REGISTRY.broken.clear()
    for module, file in files.items():
        _load(str(file), partial(import_module, module))
    for point in points:
        origin = f"package {point.dist.name if point.dist else point.module}"
        REGISTRY.origins |= dict.fromkeys(_load(f"{origin} ({point.value})", point.load), origin)
    for module, file in imported.items():
        if file.exists() and not outside.package_of(module):
            _load(str(file), partial(import_module, module))
    for key, plugin in REGISTRY.plugins.items():
        if plugin.cls.__module__ in built_in:
            REGISTRY.origins[key] = BUILT_IN
    return discover()


@cache
def _entry_points() -> EntryPoints:
    return entry_points(group=ENTRY_POINT_GROUP)


def _on_the_path() -> dict[str, Path]:
    modules: dict[str, Path] = {}
    for entry in outside.plugin_path():
        if not entry.exists():
            _warn_once(f"RDMDL_PLUGIN_PATH names {entry}, which does not exist")
        elif not entry.is_relative_to(BUILT_IN_PLUGINS):
            found = _modules_in(*outside.mount(entry), entry)
            modules |= {name: file for name, file in found.items() if file not in modules.values()}
    return modules


def _modules_in(package: str, root: Path, entry: Path) -> dict[str, Path]:
    return {
        ".".join([package, *file.relative_to(root).with_suffix("").parts]): file
        for file in ([entry] if entry.is_file() else _plugin_files(entry))
    }


def _plugin_files(root: Path) -> Iterator[Path]:
    """Python files at any depth, but for hidden ones, `_helpers` and virtual environments."""
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith((".", "_")) and not Path(folder, name, "pyvenv.cfg").exists()
        )
        for name in sorted(names):
            if name.endswith(".py") and not name.startswith((".", "_")):
                yield Path(folder, name)


def _load(source: str, load: Callable[[], object]) -> set[tuple[str, str]]:
    """Run one import, and return what it registered."""
    before = set(REGISTRY.plugins)
    try:
        load()
    except (Exception, SystemExit) as error:
        REGISTRY.broken[source] = located(error)
        _warn_once(f"plugin {source} failed to import and is left out: {located(error)}", error)
        REGISTRY.keep(lambda plugin: str(plugin.file) != source)
    return set(REGISTRY.plugins) - before


def _warn_once(message: str, error: BaseException | None = None) -> None:
    if message not in _said:
        _said.add(message)
        log.warning("%s", message, exc_info=error if wants_traceback() else None)
