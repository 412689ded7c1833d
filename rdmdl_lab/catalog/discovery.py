"""Importing the built-in plugins, those on ``RDMDL_PLUGIN_PATH``, and those of packages."""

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
from ..registry import REGISTRY, Plugin, Registry
from ..usercode import folders
from ..usercode.dependencies import import_current, unload_outdated
from ..usercode.loaded import load_count, module_path

ENTRY_POINT_GROUP = "rdmdl_lab.plugins"
BUILT_IN = "built-in"

log = logging.getLogger(__name__)

_searched_path: str | None = None
_discovered_modules: set[str] = set()
_warnings_given: set[str] = set()


def discover() -> Registry:
    """The registry with every plugin imported. One that fails to import is logged and left out."""
    if _searched_path != os.environ.get("RDMDL_PLUGIN_PATH", ""):
        return refresh()
    if REGISTRY.duplicates:
        raise LabError(REGISTRY.duplicates[0])
    return REGISTRY


def refresh() -> Registry:
    """Like ``discover``, after importing again each plugin that was edited, added or removed."""
    global _searched_path
    _searched_path = os.environ.get("RDMDL_PLUGIN_PATH", "")
    files = _modules_in("rdmdl_lab.plugins", BUILT_IN_PLUGINS, BUILT_IN_PLUGINS) | _on_plugin_path()
    for module in _discovered_modules - files.keys():
        sys.modules.pop(module, None)
    imported_by_user = _imported_by_user()
    _discovered_modules.clear()
    _discovered_modules.update(files)
    files |= imported_by_user

    unload_outdated(files.values())
    loads = load_count()
    errors = _import_all(files)
    # Which helpers a new or edited plugin uses is known only once it has run.
    if load_count() > loads and unload_outdated(files.values()):
        errors = _import_all(files)
    REGISTRY.broken = {source: located(error) for source, error in errors.items()}
    for source, error in errors.items():
        _warn_once(f"plugin {source} failed to import and is left out: {located(error)}", error)
    for key, plugin in REGISTRY.plugins.items():
        if is_built_in(plugin):
            REGISTRY.origins[key] = BUILT_IN
    return discover()


def is_built_in(plugin: Plugin) -> bool:
    """Whether a plugin comes with the lab. A user's own file in ``plugins/`` does not."""
    return plugin.file in built_in_files()


@cache
def built_in_files() -> frozenset[Path]:
    """The files of the built-in plugins and of their helpers."""
    lines = (BUILT_IN_PLUGINS / "_built_in.txt").read_text(encoding="utf-8").splitlines()
    return frozenset(BUILT_IN_PLUGINS / line for line in lines if not line.startswith("#"))


@cache
def plugin_entry_points() -> EntryPoints:
    """The plugins that installed packages declare."""
    return entry_points(group=ENTRY_POINT_GROUP)


def _imported_by_user() -> dict[str, Path]:
    """The modules with plugins that were imported in some other way, such as by a notebook."""
    modules = {plugin.cls.__module__ for plugin in REGISTRY.registered if not plugin.is_interactive}
    return {
        name: path
        for name in sorted(modules - _discovered_modules)
        if (path := module_path(sys.modules.get(name))) and not folders.mounted_package(name)
    }


def _import_all(files: dict[str, Path]) -> dict[str, BaseException]:
    """Import these modules and the entry points. Returns the error of each that failed."""
    errors: dict[str, BaseException] = {}

    def attempt(source: str, load: Callable[[], object]) -> None:
        try:
            load()
        except (Exception, SystemExit) as error:
            errors[source] = error

    def drop_unloaded() -> None:
        REGISTRY.keep(lambda plugin: plugin.is_interactive or plugin.cls.__module__ in sys.modules)

    drop_unloaded()
    for point in plugin_entry_points():
        origin = f"package {point.dist.name if point.dist else point.module}"
        before = set(REGISTRY.plugins)
        attempt(f"{origin} ({point.value})", partial(import_current, point.module))
        REGISTRY.origins |= dict.fromkeys(REGISTRY.plugins.keys() - before, origin)
    for module, file in files.items():
        if module not in sys.modules and file.exists():
            attempt(str(file), partial(import_module, module))
    drop_unloaded()
    return errors


def _on_plugin_path() -> dict[str, Path]:
    modules: dict[str, Path] = {}
    for entry in folders.plugin_path():
        if not entry.exists():
            _warn_once(f"RDMDL_PLUGIN_PATH names {entry}, which does not exist")
        elif not entry.is_relative_to(BUILT_IN_PLUGINS):
            found = _modules_in(*folders.mount(entry), entry)
            modules |= {name: file for name, file in found.items() if file not in modules.values()}
    return modules


def _modules_in(package: str, root: Path, entry: Path) -> dict[str, Path]:
    """The plugin files at ``entry`` by their module names, in the package of folder ``root``."""
    files = [entry] if entry.is_file() else _plugin_files(entry)
    return {
        ".".join([package, *file.relative_to(root).with_suffix("").parts]): file for file in files
    }


def _plugin_files(root: Path) -> Iterator[Path]:
    """Python files at any depth, except hidden ones, `_helpers` and virtual environments."""
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith((".", "_")) and not Path(folder, name, "pyvenv.cfg").exists()
        )
        for name in sorted(names):
            if name.endswith(".py") and not name.startswith((".", "_")):
                yield Path(folder, name)


def _warn_once(message: str, error: BaseException | None = None) -> None:
    if message not in _warnings_given:
        _warnings_given.add(message)
        log.warning("%s", message, exc_info=error if wants_traceback() else None)
