"""Making a folder of the user's code importable ("mounting" it).

The folder goes on ``sys.path``, and its files are ordinary modules with their plain names. Each
can also be reached through a package that stands for the folder, which is how the lab asks for a
particular file, and what a relative import goes through. Both names lead to the same module.

A file takes its name from that package only where a plain name cannot work: if it has relative
imports, if a library has its name, or if its folder has a name that other code has taken.
"""

import builtins
import hashlib
import os
import re
import sys
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader, all_suffixes
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from . import loaded
from .loaded import Origin, classify_file

# This module is also importable as `rdmdl_lab.outside`, the parent of the folders' packages.
__path__: list[str] = []

MOUNTED: dict[str, Path] = {}
MODULE_SUFFIXES = all_suffixes()

_PARENT = "rdmdl_lab.outside"
_RELATIVE_IMPORT = re.compile(rb"(?:^|[:;])[ \t]*from[ \t]+(\.+)", re.MULTILINE)
_added_to_sys_path: set[Path] = set()
# A method that was built earlier may still ask for one of these.
_unmounted: dict[str, Path] = {}
# The folders that have a module whose name other code of the user's has taken.
_clashing: set[Path] = set()


def plugin_path() -> list[Path]:
    """The entries of ``RDMDL_PLUGIN_PATH``: folders, or single files."""
    entries = os.environ.get("RDMDL_PLUGIN_PATH", "").split(os.pathsep)
    return list(dict.fromkeys(Path(entry).expanduser().resolve() for entry in entries if entry))


def mount(entry: Path) -> tuple[str, Path]:
    """Make a folder, or a file's folder, importable. Returns its package's name and the folder."""
    loaded.install_hook()
    folder = entry.parent if entry.is_file() else entry
    MOUNTED[_package_name(folder)] = folder
    if folder not in _sys_path():
        sys.path.append(str(folder))  # Last, so that it shadows no installed package.
        _added_to_sys_path.add(folder)
    names = {file.relative_to(folder).parts[0] for file in _top_files(folder)}
    if any(_is_taken(folder, name.removesuffix(".py")) for name in names):
        _clashing.add(folder)
    return _package_name(folder), folder


def unmount(folder: Path) -> None:
    """Undo ``mount``, so that another folder can have the names of this one's modules."""
    package = _package_name(folder)
    is_ours = folder in _added_to_sys_path
    places = {
        name: _location(getattr(m, "__spec__", None)) for name, m in sys.modules.copy().items()
    }
    tops = {name for name, place in places.items() if is_ours and place and place.parent == folder}
    for name in places:
        if name.partition(".")[0] in tops or mounted_package(name) == package:
            unload_module(name)
    if is_ours and str(folder) in sys.path:
        sys.path.remove(str(folder))
    _added_to_sys_path.discard(folder)
    _clashing.discard(folder)
    _unmounted[package] = MOUNTED.pop(package, folder)


def mounted_package(module: str) -> str | None:
    """The folder's package that a module's name starts with, if any."""
    return next((name for name in MOUNTED if f"{module}.".startswith(f"{name}.")), None)


def find_top_level(top: str) -> Path | None:
    """The folder or file of a top-level module, found without importing it."""
    try:
        is_loaded = top in sys.modules
        return _location((not is_loaded and PathFinder.find_spec(top)) or find_spec(top))
    except (ImportError, ValueError):
        return None


def find_module_file(name: str) -> Path | None:
    """The file of a module, found without running the module itself."""
    try:
        spec = find_spec(name)
    except Exception:  # Its package may fail to import in any way.
        return None
    return Path(spec.origin).absolute() if spec and spec.has_location and spec.origin else None


def is_in_folder(folder: Path, top: str) -> bool:
    """Whether ``import top`` in this folder's code means a module of the folder."""
    has_it = (folder / f"{top}.py").is_file() or any((folder / top).glob("*.py"))
    if not has_it or top in sys.stdlib_module_names:
        return False
    found = find_top_level(top)
    return found is None or classify_file(str(found)) is Origin.LOCAL


def unload_module(name: str) -> None:
    """Remove a module from ``sys.modules`` and from its package."""
    module = sys.modules.pop(name)
    parent, _, child = name.rpartition(".")
    if parent in sys.modules and vars(sys.modules[parent]).get(child) is module:
        delattr(sys.modules[parent], child)


def relative_import_depth(file: Path) -> int:
    """The most leading dots that an import statement in this file has."""
    return max(map(len, _RELATIVE_IMPORT.findall(loaded.read_if_present(file) or b"")), default=0)


def _package_name(folder: Path) -> str:
    return f"{_PARENT}.folder_{hashlib.sha256(os.fsencode(folder)).hexdigest()[:10]}"


def _sys_path() -> list[Path]:
    return [Path(entry).resolve() for entry in sys.path]


def _top_files(folder: Path) -> list[Path]:
    return [*folder.glob("[!.]*.py"), *folder.glob("[!.]*/*.py")]


def _location(spec: ModuleSpec | None) -> Path | None:
    if not isinstance(spec, ModuleSpec):
        return None
    file = spec.origin if spec.has_location else None
    try:
        place = next(iter(spec.submodule_search_locations or ()), file)
    except KeyError:  # A namespace package whose parent has been unloaded.
        return None
    return Path(place).absolute() if place else None


def _has_plain_name(folder: Path, top: str) -> bool:
    """Whether Python's own ``import top`` leads to this folder."""
    found = None if top in sys.stdlib_module_names else find_top_level(top)
    return found is not None and found.parent.resolve() == folder


def _is_taken(folder: Path, top: str) -> bool:
    return (
        not top.startswith("__") and is_in_folder(folder, top) and not _has_plain_name(folder, top)
    )


def _has_relative_imports(folder: Path, top: str) -> bool:
    """Whether a module or a package has relative imports that reach the folder itself."""
    files = (folder / f"{top}.py", *(folder / top).rglob("*.py"))
    return any(relative_import_depth(f) >= len(f.relative_to(folder).parts) for f in files)


def _own_name(folder: Path, top: str) -> str:
    """The one name under which a folder's top-level module runs."""
    private = f"{_package_name(folder)}.{top}"
    is_plain = _has_plain_name(folder, top)
    for name in (private, top) if is_plain else (private,):
        if name in sys.modules:
            return getattr(sys.modules[name], "__name__", name)
    is_plain = is_plain and folder not in _clashing and not _has_relative_imports(folder, top)
    return top if is_plain else private


class _Finder:
    """Finds the folders' packages, and leads both names of a module to the same one."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        parent, _, child = name.rpartition(".")
        if parent == _PARENT:
            return _folder_spec(name)
        if not parent:
            candidates = [f for f in MOUNTED.values() if _may_hold(f, name)]
            spec = PathFinder.find_spec(name) if candidates else None
            folder = spec and next((f for f in candidates if _has_plain_name(f, name)), None)
            own_name = _own_name(folder, name) if folder else name
        elif parent in MOUNTED:
            spec, own_name = PathFinder.find_spec(name, path), _own_name(MOUNTED[parent], child)
        else:
            real_parent = getattr(sys.modules.get(parent), "__name__", parent)
            if not (mounted_package(parent) or mounted_package(real_parent)):
                return None
            spec, own_name = PathFinder.find_spec(name, path), f"{real_parent}.{child}"
        is_clashing = MOUNTED.get(mounted_package(name) or "") in _clashing
        if spec and own_name != name:
            spec.loader = _Alias(own_name)
        elif spec and is_clashing and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _ClashingLoader(name, spec.loader.path)
        return spec


def _may_hold(folder: Path, top: str) -> bool:
    return os.path.exists(f"{folder}/{top}.py") or os.path.isdir(f"{folder}/{top}")  # noqa: PTH110, PTH112


def _folder_spec(name: str) -> ModuleSpec | None:
    # A process that the user's code has started knows the folder only from sys.path.
    known = {_package_name(folder): folder for folder in _sys_path()} | _unmounted | MOUNTED
    if name not in known:
        return None
    spec = ModuleSpec(name, loader=None, is_package=True)
    spec.submodule_search_locations = [str(mount(known[name])[1])]
    return spec


@dataclass
class _Alias(Loader):
    """Loads a module by importing it under its own name."""

    own_name: str

    def create_module(self, spec: ModuleSpec) -> None:
        import_module(self.own_name)  # Now, so that a circular import meets no empty module.

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = sys.modules[self.own_name]


# The rest of this file serves only a folder whose names clash. Its code must get its own modules,
# although their plain names lead to another folder.


class _ClashingLoader(SourceFileLoader):
    """Loads a file with an ``__import__`` that prefers the file's own folder."""

    def exec_module(self, module: ModuleType) -> None:
        own_import = partial(_import_in_folder, mounted_package(module.__name__) or "")
        vars(module)["__builtins__"] = _Builtins(vars(builtins), __import__=own_import)
        super().exec_module(module)


class _Builtins(dict[str, Any]):
    """The built-in names as they are at each moment, apart from ``__import__``."""

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(name) if name == "__import__" else vars(builtins)[name]


def _import_in_folder(
    package: str,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> ModuleType:
    top = name.partition(".")[0]
    if level or package not in MOUNTED or not is_in_folder(MOUNTED[package], top):
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(f"{package}.{name}", fromlist=fromlist or ("__name__",))
    return module if fromlist else import_module(f"{package}.{top}")


def _redirect_pickle(module: str, qualified_name: str) -> None:
    """Give a pickle the class of the folder whose code loads it.

    pickle looks in ``sys.modules``, so a stand-in is put there for that one lookup.
    """
    names = (frame.f_globals.get("__name__", "") for frame in loaded.calling_user_code())
    package = mounted_package(next(names, "")) if _clashing else None
    if not package or not _is_taken(MOUNTED[package], module.partition(".")[0]):
        return
    own, other = import_module(f"{package}.{module}"), sys.modules.get(module)

    def look_up(name: str) -> Any:
        if name == qualified_name.partition(".")[0]:
            del sys.modules[module]
            if other:
                sys.modules[module] = other
        return getattr(own, name)

    sys.modules[module] = ModuleType(module)
    vars(sys.modules[module])["__getattr__"] = look_up


sys.meta_path.insert(sys.meta_path.index(loaded.ImportRecorder), _Finder)
loaded.HANDLERS["pickle.find_class"] = _redirect_pickle
