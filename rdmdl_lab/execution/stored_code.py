"""Importing the source that a run has stored, in place of today's plugins and helpers."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any

from ..catalog.discovery import built_in_files, discover, drop_unloaded
from ..catalog.spec import Config
from ..errors import LabError, located
from ..results.run import SOURCE, Run
from ..usercode import folders
from ..usercode.dependencies import import_alone
from ..usercode.loaded import Origin, classify_file, install_hook, module_path
from .provenance import NOTEBOOK_CODE

# A function named by its file, as in method.function=rules.py:score.
_FUNCTION_FILE = re.compile(r"(?:^[^=]+|(?<==)[^\s='\"]+|(?<=['\"])[^'\"]+)\.py(?=:)")


@contextmanager
def stored_code(run: Run, config: Config) -> Iterator[Config]:
    """Within this block the run's own plugins are its stored ones.

    Gives the config with each function's file replaced by its stored copy.
    """
    files = run.source_files()
    if NOTEBOOK_CODE in run.info.user_code:
        raise LabError("its plugin was defined in a notebook or a script; run that again instead")
    if missing := run.info.source_files.keys() - files.keys():
        raise LabError(
            f"its copy of {min(missing)} is missing, as with tracking.log_source=false; "
            "name the run's folder instead"
        )
    install_hook()
    plugin_path, sys_path = os.environ.pop("RDMDL_PLUGIN_PATH", None), list(sys.path)
    with TemporaryDirectory() as temporary:
        # Two levels down, so that a plugin also finds what lay above its own folder.
        root = Path(temporary).resolve() / "above" / "above" / "source"
        files = _restore(run, root)
        try:
            discover()
            _unload_user_code(files, keep_others=False)
            sys.path[:0] = _import_roots(root, list(files.values()))
            _link_neighbours(run, files, top=root.parent.parent)
            invalidate_caches()
            for file in files.values():
                content = file.read_bytes()
                may_register_plugin = b"register" in content and b"rdmdl_lab" in content
                if may_register_plugin and file.suffix == ".py":
                    _import(root, file)
            yield {key: _with_stored_files(value, run, files) for key, value in config.items()}
        finally:
            _unload_user_code(files, keep_others=True)
            for folder in [
                f for f in folders.MOUNTED.values() if f.is_relative_to(root.parents[1])
            ]:
                folders.unmount(folder)
            sys.path[:] = sys_path
            if plugin_path is not None:
                os.environ["RDMDL_PLUGIN_PATH"] = plugin_path


def _restore(run: Run, root: Path) -> dict[str, Path]:
    """Copy the stored files to a new folder, so that the run's own stays as it is."""
    copies = {}
    for name, file in run.source_files().items():
        copies[name] = root / file.relative_to((run.folder / SOURCE).resolve())
        copies[name].parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copies[name])
    return copies


def _link_neighbours(run: Run, copies: dict[str, Path], top: Path) -> None:
    """Beside each copy, link what lies beside its original today, such as a model's file."""
    places = {
        folder: original
        for name, copy in copies.items()
        for folder, original in zip(
            copy.parents, Path(run.info.source_files[name]).parents, strict=False
        )
        if folder.is_relative_to(top)
    }
    for folder, original in places.items():
        with suppress(OSError):  # The original may be gone, or the system may have no links.
            for entry in original.iterdir():
                if entry.name != "__pycache__" and not (folder / entry.name).exists():
                    (folder / entry.name).symlink_to(entry, entry.is_dir())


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


def _unload_user_code(files: dict[str, Path], keep_others: bool) -> None:
    """Unload the stored files and, unless ``keep_others``, today's files of the same names."""
    names = {file.name for file in files.values()}
    for name, module in list(sys.modules.items()):
        path = module_path(module)
        if not path or name == "__main__" or classify_file(str(path)) is not Origin.LOCAL:
            continue
        is_namesake = path.name in names and path.resolve() not in built_in_files()
        if path in files.values() or (is_namesake and not keep_others):
            folders.unload_module(name)
    drop_unloaded()


def _import_roots(root: Path, files: list[Path]) -> list[str]:
    """The stored folders that ``sys.path`` may have held: those that are not packages."""
    parents = {parent for file in files for parent in file.parents if parent.is_relative_to(root)}
    return sorted(str(folder) for folder in parents if not (folder / "__init__.py").exists())


def _import(root: Path, file: Path) -> None:
    """Import a stored file under its package's name if it has one, or else as a plugin file."""
    top = file
    while (top.parent / "__init__.py").exists() and top.parent != root:
        top = top.parent
    if top == file:
        # Its helpers are those of the highest folder that its relative imports reach.
        folder = file.parents[max(folders.relative_import_depth(file), 1) - 1]
        parts = [folders.mount(folder)[0], *file.relative_to(folder).with_suffix("").parts]
    else:
        parts = list(file.relative_to(top.parent).with_suffix("").parts)
    if any(module_path(module) == file for module in list(sys.modules.values())):
        return
    try:
        import_alone(".".join(parts).removesuffix(".__init__"))
    except (Exception, SystemExit) as error:
        raise LabError(f"its stored {file.name} fails to import: {located(error)}") from error


def _with_stored_files(value: Any, run: Run, files: dict[str, Path]) -> Any:
    def stored_copy(match: re.Match[str]) -> str:
        named = [part for part in PurePath(match[0]).parts if part not in ("..", "~")]
        for name, original in run.info.source_files.items():
            if list(PurePath(original).parts[-len(named) :]) == named:
                return str(files[name])
        return match[0]

    if isinstance(value, dict):
        return {key: _with_stored_files(item, run, files) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_stored_files(item, run, files) for item in value]
    return _FUNCTION_FILE.sub(stored_copy, value) if isinstance(value, str) else value
