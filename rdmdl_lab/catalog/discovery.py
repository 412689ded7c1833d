"""Importing the built-in plugins, those on ``RDMDL_PLUGIN_PATH``, and those of packages."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path

from .._support.files import BUILT_IN_PLUGINS
from ..errors import LabError, located, wants_traceback
from ..registry import REGISTRY, Plugin, Registry
from ..usercode import folders
from ..usercode.dependencies import import_alone, import_current, unload_outdated
from ..usercode.loaded import install_hook, load_count, module_path

ENTRY_POINT_GROUP = "rdmdl_lab.plugins"
BUILT_IN = "built-in"

log = logging.getLogger(__name__)

_searched_path: str | None = None
_discovered_files: dict[str, Path] = {}
_plugin_folders: set[Path] = set()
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
    if not built_in_files().issuperset(files.values()):
        install_hook()
    imported_by_user = _imported_by_user()
    if removed := set(_discovered_files.values()) - set(files.values()):
        for name, module in sys.modules.copy().items():
            if module_path(module) in removed:
                folders.unload_module(name)
    _discovered_files.clear()
    _discovered_files.update(files)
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
    lines.append("__init__.py")  # In a wheel, the package's own file lies among the plugins.
    return frozenset(BUILT_IN_PLUGINS / line for line in lines if not line.startswith("#"))


@cache
def plugin_entry_points() -> EntryPoints:
    """The plugins that installed packages declare."""
    return entry_points(group=ENTRY_POINT_GROUP)


def _imported_by_user() -> dict[str, Path]:
    """The modules with plugins that were imported in some other way, such as by a notebook."""
    modules = {plugin.cls.__module__ for plugin in REGISTRY.registered if not plugin.is_interactive}
    discovered = set(_discovered_files.values())
    return {
        name: path
        for name in sorted(modules)
        if (path := module_path(sys.modules.get(name))) and path not in discovered
    }


def _import_all(files: dict[str, Path]) -> dict[str, BaseException]:
    """Import these modules and the entry points. Returns the error of each that failed."""
    errors: dict[str, BaseException] = {}

    def attempt(source: str, load: Callable[[], object]) -> None:
        try:
            load()
        except (Exception, SystemExit) as error:
            errors[source] = error

    drop_unloaded()
    for point in plugin_entry_points():
        origin = f"package {point.dist.name if point.dist else point.module}"
        before = set(REGISTRY.plugins)
        attempt(f"{origin} ({point.value})", partial(import_current, point.module))
        REGISTRY.origins |= dict.fromkeys(REGISTRY.plugins.keys() - before, origin)
    for module, file in files.items():
        if module not in sys.modules and file.exists():
            attempt(str(file), partial(import_alone, module))
    drop_unloaded()
    return errors


def drop_unloaded() -> None:
    """Remove from the registry the plugins whose files are no longer loaded."""

    def is_loaded(plugin: Plugin) -> bool:
        path = module_path(sys.modules.get(plugin.cls.__module__))
        return path is not None and (path == plugin.file or path.resolve() == plugin.file)

    REGISTRY.keep(lambda plugin: plugin.is_interactive or is_loaded(plugin))


def _on_plugin_path() -> dict[str, Path]:
    current = {entry.parent if entry.is_file() else entry for entry in folders.plugin_path()}
    for folder in _plugin_folders - current:
        folders.unmount(folder)
    _plugin_folders.clear()
    _plugin_folders.update(current)
    modules: dict[str, Path] = {}
    for entry in folders.plugin_path():
        if not entry.exists():
            _warn_once(f"RDMDL_PLUGIN_PATH names {entry}, which does not exist")
        elif not entry.is_relative_to(BUILT_IN_PLUGINS):
            found = _modules_in(*folders.mount(entry), entry)
            modules |= {name: file for name, file in found.items() if file not in modules.values()}
    # A script in the plugin folder must not start a second time.
    script = module_path(sys.modules["__main__"])
    return {name: file for name, file in modules.items() if not script or file != script.resolve()}


def _modules_in(package: str, root: Path, entry: Path) -> dict[str, Path]:
    """The plugin files at ``entry`` by their module names, in the package of folder ``root``."""
    files = [entry] if entry.is_file() else _plugin_files(entry)
    return {
        ".".join([package, *file.relative_to(root).with_suffix("").parts]): file for file in files
    }


def _plugin_files(root: Path) -> Iterator[Path]:
    """Python files at any depth, but no `_helpers`, virtual environments or stored copies."""
    for folder, subfolders, names in os.walk(root):
        if "source" in subfolders and not {"run.json", "run.log", "scores.csv"}.isdisjoint(names):
            subfolders.remove("source")
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith((".", "_"))
            and not any(Path(folder, name, mark).exists() for mark in ("pyvenv.cfg", "export.json"))
        )
        for name in sorted(names):
            if name.endswith(".py") and not name.startswith((".", "_")):
                yield Path(folder, name)


def _warn_once(message: str, error: BaseException | None = None) -> None:
    if message not in _warnings_given:
        _warnings_given.add(message)
        log.warning("%s", message, exc_info=error if wants_traceback() else None)
