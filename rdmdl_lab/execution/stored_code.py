"""Importing the source that a run has stored, in place of today's plugins and helpers."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from pathlib import Path, PurePath
from typing import Any

from ..catalog.discovery import built_in_files, discover, is_built_in
from ..catalog.spec import Config
from ..errors import LabError, located
from ..registry import REGISTRY
from ..results.run import SOURCE, Run
from ..usercode import folders
from ..usercode.loaded import Origin, classify_file, module_path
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
    root = (run.folder / SOURCE).resolve()
    plugin_path, sys_path = os.environ.pop("RDMDL_PLUGIN_PATH", None), list(sys.path)
    try:
        discover()
        _unload_user_code(files, keep_others=False)
        sys.path[:0] = _import_roots(root, list(files.values()))
        invalidate_caches()
        for file in files.values():
            content = file.read_bytes()
            may_register_plugin = b"register" in content and b"rdmdl_lab" in content
            if may_register_plugin:
                _import(root, file)
        yield {key: _with_stored_files(value, run) for key, value in config.items()}
    finally:
        _unload_user_code(files, keep_others=True)
        sys.path[:] = sys_path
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
    REGISTRY.keep(
        lambda plugin: (
            is_built_in(plugin) or plugin.is_interactive or plugin.cls.__module__ in sys.modules
        )
    )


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
        parts = [folders.mount(root)[0], *file.relative_to(root).with_suffix("").parts]
    else:
        parts = list(file.relative_to(top.parent).with_suffix("").parts)
    if any(module_path(module) == file for module in list(sys.modules.values())):
        return
    try:
        import_module(".".join(parts).removesuffix(".__init__"))
    except (Exception, SystemExit) as error:
        raise LabError(f"its stored {file.name} fails to import: {located(error)}") from error


def _with_stored_files(value: Any, run: Run) -> Any:
    def stored_copy(match: re.Match[str]) -> str:
        named = [part for part in PurePath(match[0]).parts if part not in ("..", "~")]
        for name, original in run.info.source_files.items():
            if list(PurePath(original).parts[-len(named) :]) == named:
                return str(run.source_files()[name])
        return match[0]

    if isinstance(value, dict):
        return {key: _with_stored_files(item, run) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_stored_files(item, run) for item in value]
    return _FUNCTION_FILE.sub(stored_copy, value) if isinstance(value, str) else value
