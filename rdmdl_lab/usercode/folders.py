"""Importing each folder of the user's code as a package of its own ("mounting" it).

Its files then have names that any process can import, which pickling needs, and two folders can
each have their own ``helper.py``.
"""

import builtins
import hashlib
import os
import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader, all_suffixes
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from .loaded import Origin, classify_file, module_path

# This module is also importable as `rdmdl_lab.outside`, the parent of the mounted packages.
__path__: list[str] = []

MOUNTED: dict[str, Path] = {}
MODULE_SUFFIXES = all_suffixes()

_PREFIX = "rdmdl_lab.outside.folder_"
_added_to_sys_path: set[Path] = set()


def plugin_path() -> list[Path]:
    """The entries of ``RDMDL_PLUGIN_PATH``: folders, or single files."""
    entries = os.environ.get("RDMDL_PLUGIN_PATH", "").split(os.pathsep)
    return list(dict.fromkeys(Path(entry).expanduser().resolve() for entry in entries if entry))


def mount(entry: Path) -> tuple[str, Path]:
    """Make a folder, or a file's folder, importable. Returns the package's name and folder."""
    folder = entry.parent if entry.is_file() else entry
    name = _PREFIX + hashlib.sha256(os.fsencode(folder)).hexdigest()[:10]
    if name not in sys.modules:
        spec = ModuleSpec(name, loader=None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[name], MOUNTED[name] = module_from_spec(spec), folder
        if folder not in {Path(entry).resolve() for entry in sys.path}:
            sys.path.append(str(folder))  # Last, so that it shadows no installed package.
            _added_to_sys_path.add(folder)
    return name, folder


def mounted_package(module: str) -> str | None:
    """The mounted package that a module belongs to, if any."""
    return next((name for name in MOUNTED if f"{module}.".startswith(f"{name}.")), None)


def find_top_level(top: str) -> Path | None:
    """The folder or file of a top-level module, found without importing it."""
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).absolute()
    return Path(spec.origin).absolute() if spec and spec.has_location and spec.origin else None


def find_module_file(name: str) -> Path | None:
    """The file of a module, found without running the module itself."""
    try:
        spec = find_spec(name)
    except Exception:  # Its package may fail to import in any way.
        return None
    return Path(spec.origin).absolute() if spec and spec.has_location and spec.origin else None


def find_in_folder(folder: Path, top: str) -> Path | None:
    """The file that ``import top`` means inside a mounted folder, if it is in that folder."""
    for path in (folder / top / "__init__.py", folder / f"{top}.py"):
        if path.is_file() and top not in sys.stdlib_module_names:
            elsewhere = find_top_level(top)
            is_library = elsewhere and classify_file(str(elsewhere)) is Origin.INSTALLED
            return None if is_library else path
    return None


def unload_module(name: str) -> None:
    """Remove a module from ``sys.modules`` and from its package."""
    module = sys.modules.pop(name)
    parent, _, child = name.rpartition(".")
    if parent in sys.modules and vars(sys.modules[parent]).get(child) is module:
        delattr(sys.modules[parent], child)


def _import_in_folder(
    package: str,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> ModuleType:
    """``__import__`` for a mounted file, whose ``import helper`` never gets another folder's."""
    folder, top = MOUNTED[package], name.partition(".")[0]
    file = None if level else find_in_folder(folder, top)
    if file and not _is_shared_with_program(folder, top, file):
        module = builtins.__import__(f"{package}.{name}", fromlist=fromlist or ("__name__",))
        return module if fromlist else import_module(f"{package}.{top}")
    if not level and sys._getframe(1).f_code.co_name == "<module>":
        _unload_if_shadowed(top)
    return builtins.__import__(name, globals, locals, fromlist, level)


def _is_shared_with_program(folder: Path, top: str, file: Path) -> bool:
    """Whether the user's own program has imported this file, or could. It then stays one module."""
    if top not in sys.modules and folder in _added_to_sys_path:
        return False
    found = find_top_level(top)
    return found is not None and found.resolve() in (file, file.parent)


def _unload_if_shadowed(top: str) -> None:
    """Unload a helper if ``sys.path`` now leads to another file of its name.

    Two plugins may each put their own ``src`` folder first. The second must not get the first's.
    """
    loaded = module_path(sys.modules.get(top))
    if loaded is None or classify_file(str(loaded)) is not Origin.LOCAL:
        return
    spec = PathFinder.find_spec(top, sys.path[:1])
    if spec and spec.origin and Path(spec.origin).resolve() != loaded.resolve():
        for name in [name for name in sys.modules if name.partition(".")[0] == top]:
            del sys.modules[name]


class _Loader(SourceFileLoader):
    """Loads a mounted file with its own ``__import__``."""

    def exec_module(self, module: ModuleType) -> None:
        own_import = partial(_import_in_folder, mounted_package(module.__name__) or "")
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": own_import}
        super().exec_module(module)


class _Finder:
    """Finds the modules of the mounted packages."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


sys.meta_path.insert(0, _Finder)
for _entry in plugin_path():
    mount(_entry)
