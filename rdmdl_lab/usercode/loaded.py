"""A record of the files that this process has loaded, as they were when it loaded them.

The file on disk says little about the code in memory: a notebook may have imported it an hour
ago. So each import is noted from the moment that ``rdmdl_lab`` is imported. The user's code may
also run files in other ways, or open a library through ``ctypes``, which only an audit hook
(PEP 578) sees. That hook slows the whole process and cannot be removed, so it is installed only
once such code is in play. This file uses only the standard library, so it is ready before NumPy.
"""

import enum
import hashlib
import itertools
import os
import site
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder
from importlib.util import source_from_cache
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from .._support.files import BUILT_IN_PLUGINS, PACKAGE

# Stands in for the hash of code whose version cannot be known. No other process has the same one.
UNKNOWN = f"unknown-{uuid.uuid4().hex}"

_LIBRARY_FOLDERS = tuple(
    f"{form}{os.sep}"
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
    for form in (folder, os.path.realpath(folder))
)
_IMPORTER = str(Path(__file__).with_name("folders.py"))


class Origin(enum.Enum):
    """Where a file comes from."""

    FRAMEWORK = enum.auto()
    INSTALLED = enum.auto()
    # A plugin or a helper: a file that somebody may be editing.
    LOCAL = enum.auto()


@cache
def classify_file(path: str) -> Origin:
    """Classify a file by its absolute path."""
    is_installed = path.startswith(_LIBRARY_FOLDERS)
    if is_installed and PACKAGE.name not in path:
        return Origin.INSTALLED
    real = os.path.realpath(path)
    if real.startswith(f"{BUILT_IN_PLUGINS}{os.sep}"):
        return Origin.LOCAL
    if real.startswith(f"{PACKAGE}{os.sep}"):
        return Origin.FRAMEWORK
    if is_installed or real.startswith(_LIBRARY_FOLDERS) or _has_install_record(Path(path)):
        return Origin.INSTALLED
    return Origin.LOCAL


def _has_install_record(path: Path) -> bool:
    """Whether an installer put a file in some other folder, as ``pip install --target`` does."""
    return any(child.name in _installed_in(child.parent) for child in (path, *path.parents))


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The files and packages directly in a folder that the installers' records there list."""
    records = [read_if_present(file) or b"" for file in folder.glob("*.dist-info/RECORD")]
    lines = b"\n".join(records).decode(errors="replace").splitlines()
    return frozenset(line.partition(",")[0].partition("/")[0] for line in lines if line)


@dataclass(eq=False)
class LoadedFile:
    """One loading of a source file or of a compiled module.

    Attributes
    ----------
    content
        The file's bytes when it was loaded.
    is_certain
        False if the file may have changed between its loading and the reading of ``content``.
    order
        The position of this loading among all the loadings in the process.
    replaced_at_load, replaced_during
        The ``order`` of the loading that brought this content in place of an earlier version, and
        the modules that were being imported at that moment. They have seen the new version.
    loaded_on_import, loaded_later
        The files that this one caused to be loaded, during its own import and afterwards.
    """

    path: Path
    content: bytes
    is_certain: bool = True
    order: int = 0
    replaced_at_load: int = 0
    replaced_during: frozenset["LoadedFile"] = frozenset()
    loaded_on_import: set[Path] = field(default_factory=set)
    loaded_later: set[Path] = field(default_factory=set)
    is_unloaded: bool = False

    @cached_property
    def hash(self) -> str:
        return hash_bytes(self.content) if self.is_certain else UNKNOWN

    def matches_disk(self) -> bool:
        return self.is_certain and read_if_present(self.path) == self.content


def is_unknown(hash: str) -> bool:
    """Whether a hash is the ``UNKNOWN`` of this process or of another."""
    return hash.startswith("unknown")


def hash_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def read_if_present(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


_files: dict[Path, LoadedFile] = {}
# Libraries have too many files to read. Their inode, size and time show whether they were replaced.
_stamps: dict[str, tuple[int, int, int] | None] = {}
# When each file whose loading was not seen had last changed.
_changed_unseen: dict[str, float] = {}
_order = itertools.count(1)
_load_count = 0
_last_change = 0
_has_hook = False


def load_count() -> int:
    """A number that grows whenever a file is loaded."""
    return _load_count


def last_change() -> int:
    """The ``order`` of the latest loading that replaced a file with another version, or 0."""
    return _last_change


def loaded_file(path: Path) -> LoadedFile | None:
    """The record of a file, or None if the file is not loaded."""
    if path not in _files and str(path) in _stamps:
        is_certain = not was_replaced(str(path)) and not may_predate_record(str(path))
        _files[path] = LoadedFile(path, read_if_present(path) or b"", is_certain)
    file = _files.get(path)
    return None if file is None or file.is_unloaded else file


def local_files() -> list[LoadedFile]:
    """The loaded files that are neither the framework's nor a library's."""
    _read_unseen_files()
    return [
        file
        for file in list(_files.values())
        if not file.is_unloaded and classify_file(str(file.path)) is Origin.LOCAL
    ]


@cache
def _read_unseen_files() -> None:
    for path in _changed_unseen:
        if classify_file(path) is Origin.LOCAL:
            loaded_file(Path(path))


def paths_loaded_from(root: Path) -> list[str]:
    """The loaded files of the library whose folder, or only file, is ``root``."""
    name, folder = str(root), f"{root}{os.sep}"
    return [path for path in list(_stamps) if path == name or path.startswith(folder)]


def was_replaced(path: str) -> bool:
    """Whether a library's file has changed since it was recorded."""
    return stamp(path) != _stamps[path]


def may_predate_record(path: str) -> bool:
    """Whether a file may have changed after its import and before it was recorded."""
    return path in _changed_unseen and _changed_unseen[path] >= _process_start()


def module_path(module: object) -> Path | None:
    """The file of a module. A lazy module is not made to load."""
    try:
        file = object.__getattribute__(module, "__dict__").get("__file__")
    except AttributeError:
        return None
    return _module_path(file) if isinstance(file, str) else None


@cache
def _module_path(file: str) -> Path:
    return Path(_absolute(file))


class ImportRecorder:
    """Finds modules as Python's own finder does, and records them until the hook takes over."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = None if _has_hook else PathFinder.find_spec(name, path, target)
        if spec and spec.has_location and spec.origin:
            _record(spec.origin, is_compiled=isinstance(spec.loader, ExtensionFileLoader))
        return spec


def install() -> None:
    """Note what is loaded already, and record each import from now on."""
    _note_unseen_modules()
    finders: list[Any] = sys.meta_path
    finders.insert(finders.index(PathFinder), ImportRecorder)


def install_hook() -> None:
    """Record all that is loaded from now on, in whatever way. Call it before the user's code."""
    global _has_hook
    if not _has_hook:
        _has_hook = True
        _note_unseen_modules()
        sys.addaudithook(_on_event)


def has_hook() -> bool:
    return _has_hook


def _note_unseen_modules() -> None:
    for name, module in list(sys.modules.items()):
        path = module_path(module)
        if name != "__main__" and path and path not in _files and str(path) not in _stamps:
            with suppress(OSError):
                _changed_unseen[str(path)] = path.stat().st_ctime
                _stamps[str(path)] = stamp(str(path))
    _read_unseen_files.cache_clear()


class _StaleBytecode(OSError):
    """Makes Python compile a module from its source, as it does if the bytecode is missing."""


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event in HANDLERS:
        try:
            HANDLERS[event](*arguments)
        except _StaleBytecode:
            raise
        except Exception:  # It would surface in whatever code raised the event.
            pass


def _on_exec(code: object) -> None:
    if isinstance(code, CodeType) and code.co_name == "<module>":
        _record(code.co_filename, is_compiled=False)


def _on_import(name: str, extension_file: str | None, *rest: object) -> None:
    if extension_file:
        _record(extension_file, is_compiled=True)


def _on_dlopen(file: object) -> None:
    if isinstance(file, str | os.PathLike):
        _record(os.fspath(file), is_compiled=True)


def _on_open(file: object, *rest: object) -> None:
    """Skip bytecode that may be stale: Python misses an edit that keeps the size and second."""
    is_bytecode = isinstance(file, str) and file.endswith(".pyc")
    if is_bytecode and next(_callers()).f_code.co_filename.startswith("<frozen importlib"):
        source = Path(_absolute(source_from_cache(str(file))))
        is_local = classify_file(str(source)) is Origin.LOCAL
        bytecode = Path(str(file))
        if is_local and bytecode.stat().st_mtime <= source.stat().st_ctime:
            raise _StaleBytecode


# What to call for each audit event.
HANDLERS: dict[str, Any] = {
    "exec": _on_exec,
    "import": _on_import,
    "ctypes.dlopen": _on_dlopen,
    "open": _on_open,
}


def _record(name: str, is_compiled: bool) -> None:
    global _load_count, _last_change
    if name.startswith("<"):
        return
    name = _absolute(name)
    _load_count += 1
    if classify_file(name) is not Origin.LOCAL:
        _stamps.setdefault(name, stamp(name))
        return
    path = Path(name)
    content = read_if_present(path)
    if content is None:  # A notebook's cell, or a system library that was named without a path.
        return
    loaded_file(path)
    earlier = _files.get(path)
    if earlier and is_compiled:  # The system keeps the first version of a compiled file.
        earlier.is_unloaded = False
    else:
        _files[path] = file = LoadedFile(path, content, order=next(_order))
        if earlier and earlier.hash == file.hash:
            file.replaced_at_load, file.replaced_during = (
                earlier.replaced_at_load,
                earlier.replaced_during,
            )
        elif earlier:
            file.replaced_at_load, file.replaced_during = file.order, _modules_being_imported()
            _last_change = file.order
    caller = next(calling_user_code(), None)
    if caller and (loader := loaded_file(Path(_absolute(caller.f_code.co_filename)))):
        if loader in _modules_being_imported():
            loader.loaded_on_import.add(path)
        else:
            loader.loaded_later.add(path)


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_code.co_filename not in (__file__, _IMPORTER):
            yield frame
        frame = frame.f_back


def _modules_being_imported() -> frozenset[LoadedFile]:
    names = [frame.f_code.co_filename for frame in _callers() if frame.f_code.co_name == "<module>"]
    return frozenset(file for name in names if (file := _files.get(Path(_absolute(name)))))


def calling_user_code() -> Iterator[FrameType]:
    """The frames of plugins and helpers that are running, up to where the framework called one."""
    for frame in _callers():
        if not frame.f_code.co_filename.startswith("<"):
            origin = classify_file(_absolute(frame.f_code.co_filename))
            if origin is Origin.FRAMEWORK:
                return
            if origin is Origin.LOCAL:
                yield frame


def _absolute(name: str) -> str:
    # Links are not resolved, so that pointing a link elsewhere shows as a change of content.
    return os.path.abspath(name)  # noqa: PTH100


def stamp(path: str) -> tuple[int, int, int] | None:
    """What shows, without reading a file, that it has been replaced."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


@cache
def _process_start() -> float:
    import psutil

    started = psutil.Process().create_time()
    if sys.platform == "linux":  # There psutil counts from a boot time in whole seconds.
        started += time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) - psutil.boot_time()
    return started
