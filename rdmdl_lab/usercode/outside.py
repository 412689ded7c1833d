"""Makes each folder of a user's code a package of its own.

Its files so get names that any process can import, which pickling needs, and files of one name in
two folders stay apart.
"""

import builtins
import hashlib
import os
import site
import sys
import sysconfig
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

__path__: list[str] = []

MOUNTED: dict[str, Path] = {}

_PREFIX = "rdmdl_lab.outside.folder_"
_LIBRARY_FOLDERS = [
    Path(folder).resolve()
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
]
_appended: set[Path] = set()


def plugin_path() -> list[Path]:
    """The entries of ``RDMDL_PLUGIN_PATH``: folders, or single files."""
    entries = os.environ.get("RDMDL_PLUGIN_PATH", "").split(os.pathsep)
    return list(dict.fromkeys(Path(entry).expanduser().resolve() for entry in entries if entry))


def mount(entry: Path) -> tuple[str, Path]:
    """The name of the package that holds a file or a folder, and the package's folder."""
    folder = entry.parent if entry.is_file() else entry
    name = _PREFIX + hashlib.sha256(os.fsencode(folder)).hexdigest()[:10]
    if name not in sys.modules:
        spec = ModuleSpec(name, loader=None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[name], MOUNTED[name] = module_from_spec(spec), folder
        if folder not in {Path(entry).resolve() for entry in sys.path}:
            sys.path.append(str(folder))  # Last, so that it shadows no installed package.
            _appended.add(folder)
    return name, folder


def package_of(module: str) -> str | None:
    """The mounted package that a module lies in, if any."""
    return next((name for name in MOUNTED if f"{module}.".startswith(f"{name}.")), None)


def root_of(top: str) -> Path | None:
    """The folder or file of a top-level module, found without importing it."""
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return None
    if spec and spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations))).resolve()
    return Path(spec.origin).resolve() if spec and spec.has_location and spec.origin else None


def is_installed(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


def neighbour(folder: Path, top: str) -> Path | None:
    """What ``import top`` means to the files of a mounted folder, if it lies in that folder."""
    for path in (folder / top / "__init__.py", folder / f"{top}.py"):
        if path.is_file() and top not in sys.stdlib_module_names:
            root = root_of(top)
            return None if root and is_installed(root) else path
    return None


def _import_from(
    package: str,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> ModuleType:
    """``__import__`` for a mounted file: its ``import helper`` never gets another folder's."""
    folder, top = MOUNTED[package], name.partition(".")[0]
    file = None if level else neighbour(folder, top)
    # A module that the user's own program has, or could import, stays one module.
    is_shared = top in sys.modules or folder not in _appended
    if file is None or (is_shared and root_of(top) in (file, file.parent)):
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(f"{package}.{name}", fromlist=fromlist or ("__name__",))
    return module if fromlist else import_module(f"{package}.{top}")


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        own_import = partial(_import_from, package_of(module.__name__) or "")
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": own_import}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


sys.meta_path.insert(0, _Finder)
for _entry in plugin_path():
    mount(_entry)
