"""Importing the source that a run has stored, in place of today's plugins and helpers."""

import ntpath
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from importlib import invalidate_caches
from itertools import islice
from pathlib import Path, PurePath, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

from .._support.files import hash_json
from ..catalog.discovery import built_in_files, discover, drop_unloaded
from ..catalog.spec import Config
from ..errors import LabError, located
from ..results.archive import METRICS, exported_inputs, extract_archive
from ..results.run import Run
from ..usercode import folders
from ..usercode.dependencies import import_alone
from ..usercode.loaded import Origin, classify_file, hash_bytes, install_hook, module_path
from .provenance import NOTEBOOK_CODE

# A function named by its file, as in method.function=rules.py:score.
_FUNCTION_FILE = re.compile(r"(?:^[^=]+|(?<==)[^\s='\"]+|(?<=['\"])[^'\"]+)\.py(?=:)")
# A path from the root or from the home folder, alone or as a value in a spec string.
_ABSOLUTE_PATH = re.compile(r"^~?/.*|(?<==)~?/\S*|(?<=['\"])~?/[^'\"]*")
# How many folders, from a file's own upwards, have their other entries linked.
_LEVELS = 3


@contextmanager
def stored_code(run: Run, config: Config, scratch: Path) -> Iterator[Config]:
    """Within this block the run's own plugins are its stored ones.

    They are restored below ``scratch``, laid out as the originals were. Gives the config with
    each of their paths replaced by its copy's.
    """
    if NOTEBOOK_CODE in run.info.user_code:
        raise LabError("its plugin was defined in a notebook or a script; run that again instead")
    if missing := run.info.source_files.keys() - run.source_files().keys():
        raise LabError(
            f"its copy of {min(missing)} is missing, as with tracking.log_source=false; "
            "name the run's folder instead"
        )
    install_hook()
    # Runs of the same code get the same paths, and so can share a fitted model.
    contents = {name: hash_bytes(file.read_bytes()) for name, file in run.source_files().items()}
    root, inputs = scratch.resolve() / hash_json(contents), exported_inputs(run)
    with ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, root, ignore_errors=True)
        stored = {run.info.source_files[name]: f for name, f in run.source_files().items()}
        copies = {
            path: _restore(file, path, root) for path, file in (stored | (inputs or {})).items()
        }
        files = [copies[path] for path in stored]

        cleanup.callback(_leave, root, list(sys.path), os.environ.pop("RDMDL_PLUGIN_PATH", None))
        discover()
        names = {file.name for file in files}
        _unload(lambda path: path.name in names and path.resolve() not in built_in_files())
        sys.path[:0] = _import_roots(files)
        if inputs is None:
            # What lies around the originals today, such as a model's file, must still be found.
            for path in stored:
                for copy, original in islice(
                    zip(copies[path].parents, Path(path).parents, strict=False), _LEVELS
                ):
                    _link_entries(original, copy)
        elif run.info.working_folder:
            # An export relies on nothing of its author's, but data may lie in today's folder.
            working_folder = _copy_of(run.info.working_folder, root)
            working_folder.mkdir(parents=True, exist_ok=True)
            _link_entries(Path.cwd(), working_folder)
            cleanup.enter_context(chdir(working_folder))
        invalidate_caches()
        for file in files:
            content = file.read_bytes()
            may_register_plugin = b"register" in content and b"rdmdl_lab" in content
            if may_register_plugin and file.suffix == ".py":
                _import(file)
        yield {key: _with_copies(value, copies) for key, value in config.items()}


@contextmanager
def stored_metrics(archives: list[Path]) -> Iterator[None]:
    """Within this block the plugin path holds the metrics of some exported files."""
    with TemporaryDirectory() as temporary, ExitStack() as cleanup:
        root = Path(temporary).resolve()
        cleanup.callback(_leave, root, list(sys.path), os.environ.pop("RDMDL_PLUGIN_PATH", None))
        for number, archive in enumerate(archives):
            extract_archive(archive, root / str(number))
        os.environ["RDMDL_PLUGIN_PATH"] = os.pathsep.join(map(str, root.glob(f"*/{METRICS}")))
        yield


def _copy_of(original: str, root: Path) -> Path:
    """Where a path of any system is restored. It comes from run.json, so it may be anything."""
    path = PureWindowsPath(ntpath.normpath(original))
    return root.joinpath(*(part for part in path.parts if part not in (path.anchor, "..")))


def _restore(file: Path, original: str, root: Path) -> Path:
    copy = _copy_of(original, root)
    copy.parent.mkdir(parents=True, exist_ok=True)
    return shutil.copyfile(file, copy)


def _link_entries(original: Path, copy: Path) -> None:
    """Link into a restored folder, and into those below it, what only the original has."""
    with suppress(OSError):  # The original may be gone, or the system may have no links.
        for entry in original.iterdir():
            link = copy / entry.name
            if link.is_dir() and not link.is_symlink():
                _link_entries(entry, link)
            elif entry.name != "__pycache__" and not os.path.lexists(link):
                link.symlink_to(entry, entry.is_dir())


def _leave(root: Path, sys_path: list[str], plugin_path: str | None) -> None:
    _unload(lambda path: path.is_relative_to(root))
    for folder in [folder for folder in folders.MOUNTED.values() if folder.is_relative_to(root)]:
        folders.unmount(folder)
    sys.path[:] = sys_path
    os.environ.pop("RDMDL_PLUGIN_PATH", None)
    if plugin_path is not None:
        os.environ["RDMDL_PLUGIN_PATH"] = plugin_path


def require_no_stored_code(run: Run) -> None:
    """Refuse a config that names a function in the run's own folder."""
    for file in (file for text in _texts(run.info.config) for file in _FUNCTION_FILE.findall(text)):
        if Path(file).expanduser().resolve().is_relative_to(run.folder.resolve()):
            raise LabError(f"its config runs the stored file {file}; allow that with --stored-code")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value


def _unload(condition: Callable[[Path], bool]) -> None:
    """Unload those of the user's files that meet a condition, with their plugins."""
    for name, module in list(sys.modules.items()):
        path = None if name == "__main__" else module_path(module)
        if path and classify_file(str(path)) is Origin.LOCAL and condition(path):
            folders.unload_module(name)
    drop_unloaded()


def _top_package(file: Path) -> Path:
    """The folder of the package that a file belongs to, or the file itself."""
    while (file.parent / "__init__.py").exists() and not (file.parent / "__init__.py").is_symlink():
        file = file.parent
    return file


def _import_roots(files: list[Path]) -> list[str]:
    """The folders that ``sys.path`` may have held: those that are not packages."""
    tops = [_top_package(file) for file in files]
    common = Path(os.path.commonpath([top.parent for top in tops])) if tops else Path()
    return sorted({str(p) for top in tops for p in top.parents if p.is_relative_to(common)})


def _import(file: Path) -> None:
    """Import a stored file under its package's name if it has one, or else as a plugin file."""
    if any(module_path(module) == file for module in list(sys.modules.values())):
        return
    # Its helpers lie beside its package, or in the highest folder that a relative import reaches.
    reached = file.parents[max(folders.relative_import_depth(file), 1) - 1]
    folder = reached if _top_package(file) == file else _top_package(file).parent
    parts = [folders.mount(folder)[0], *file.relative_to(folder).with_suffix("").parts]
    try:
        import_alone(".".join(parts).removesuffix(".__init__"))
    except (Exception, SystemExit) as error:
        raise LabError(f"its stored {file.name} fails to import: {located(error)}") from error


def _with_copies(value: Any, copies: dict[str, Path]) -> Any:
    def function_file(match: re.Match[str]) -> str:
        named = [part for part in PurePath(match[0]).parts if part not in ("..", "~")]
        for original, copy in copies.items():
            if list(PurePath(original).parts[-len(named) :]) == named:
                return str(copy)
        return match[0]

    def input_file(match: re.Match[str]) -> str:
        ending = match[0].removeprefix("~")
        for original, copy in copies.items():
            if original == match[0] or (match[0].startswith("~") and original.endswith(ending)):
                return str(copy)
        return match[0]

    if isinstance(value, dict):
        return {key: _with_copies(item, copies) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_copies(item, copies) for item in value]
    if not isinstance(value, str):
        return value
    return _ABSOLUTE_PATH.sub(input_file, _FUNCTION_FILE.sub(function_file, value))
