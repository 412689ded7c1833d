"""Which of the loaded files belong to a plugin, and importing them again after an edit.

Python runs a module only for the first file that imports it. So a file depends on the files that
it was seen to load, and also on the loaded files that its import statements name.
"""

import ast
import enum
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from . import folders
from .loaded import (
    LoadedFile,
    Origin,
    classify_file,
    install_hook,
    last_change,
    loaded_file,
    local_files,
    module_path,
)

# Code that uses one of these can reach a module without naming it in an import statement.
COMPUTED_IMPORTS = frozenset({"import_module", "__import__", "modules"})


class Reach(enum.IntEnum):
    """How far dependencies are followed. Each level includes those before it."""

    ON_IMPORT = enum.auto()  # What is loaded as soon as the plugin is imported.
    WHEN_CALLED = enum.auto()  # What its functions have imported since.
    POSSIBLE = enum.auto()  # What it could reach by a computed name, or through a package.


@dataclass
class Dependencies:
    """Loaded files, and installed libraries by their top-level names."""

    files: dict[Path, LoadedFile] = field(default_factory=dict)
    libraries: set[str] = field(default_factory=set)


class ImportGraph:
    """The dependencies between the files that are loaded at this moment."""

    def __init__(self) -> None:
        self._edges: dict[tuple[LoadedFile, Reach], list[tuple[str, Path]]] = {}

    def dependencies(
        self, plugin_files: Iterable[Path], reach: Reach, modules: Iterable[str] = ()
    ) -> Dependencies:
        """The loaded files and libraries that these files and modules use, themselves included.

        An installed library is not entered, unless one of ``plugin_files`` belongs to it.
        """
        found = Dependencies()
        pending: list[tuple[str, Path]] = [("", path) for path in plugin_files]
        own_packages = {_package_folder(path) for _, path in pending}
        pending += [imported for name in modules for imported in _absolute_import(name)]
        while pending:
            top, path = pending.pop()
            origin = classify_file(str(path))
            if path in found.files or origin is Origin.FRAMEWORK:
                continue
            if origin is Origin.INSTALLED and top and _package_folder(path) not in own_packages:
                if top not in sys.stdlib_module_names:
                    found.libraries.add(top)
            elif file := loaded_file(path):
                found.files[path] = file
                if (file, reach) not in self._edges:
                    self._edges[file, reach] = list(_direct_dependencies(file, reach))
                pending += self._edges[file, reach]
        return found

    def holds_older_version(self, file: LoadedFile) -> bool:
        """Whether a file was imported before something that it imports was edited and reloaded."""
        return last_change() > file.order and any(
            other.replaced_at_load > file.order and file not in other.replaced_during
            for other in self.dependencies([file.path], Reach.ON_IMPORT).files.values()
        )

    def users_of(self, paths: set[Path]) -> set[Path]:
        """These files, and those that reach one of them by the edges followed so far."""
        found = set(paths)
        while users := {
            file.path
            for (file, _), edges in self._edges.items()
            if file.path not in found and any(path in found for _, path in edges)
        }:
            found |= users
        return found

    def uses_any(self, file: LoadedFile, paths: set[Path]) -> bool:
        """Whether a file is one of ``paths``, or has imported one, even inside a function."""
        return not paths.isdisjoint(self.dependencies([file.path], Reach.WHEN_CALLED).files)


@cache
def _package_folder(path: Path) -> Path:
    """The folder of the top-level package that a file belongs to, or the file itself."""
    while (path.parent / "__init__.py").is_file():
        path = path.parent
    return path


def _direct_dependencies(file: LoadedFile, reach: Reach) -> Iterator[tuple[str, Path]]:
    """Each file that this one uses, with its top-level name if it was imported by one."""
    imports = _read_imports(file.content) if file.path.suffix == ".py" else _Imports()
    paths, statements = set(file.loaded_on_import), list(imports.on_import)
    if reach >= Reach.WHEN_CALLED:
        paths |= file.loaded_later
        statements += imports.in_functions
    if reach >= Reach.POSSIBLE and imports.has_computed_imports:
        paths |= {other.path for other in local_files()}
    elif reach >= Reach.POSSIBLE and file.path.name == "__init__.py":
        paths |= {other.path for other in local_files() if file.path.parent in other.path.parents}
    yield from (("", path) for path in paths)

    mounted = set(folders.MOUNTED.values()).intersection(file.path.parents)
    for level, name in statements:
        if level:
            beside = list(_loaded_below(file.path.parents[level - 1], name, with_init=True))
        else:
            beside = [path for folder in mounted for path in _loaded_below(folder, name)]
        if level or beside:
            yield from (("", path) for path in beside)
        else:
            yield from _absolute_import(name)


def _absolute_import(name: str) -> Iterator[tuple[str, Path]]:
    """The loaded modules along a dotted name, whose last part may be an attribute."""
    parts = name.split(".")
    for length in range(1, len(parts) + 1):
        if path := module_path(sys.modules.get(".".join(parts[:length]))):
            yield parts[0], path


def _loaded_below(folder: Path, name: str, with_init: bool = False) -> Iterator[Path]:
    """The loaded files along a dotted name that starts in this folder."""
    return filter(loaded_file, _files_along(folder, name, with_init))


@cache
def _files_along(folder: Path, name: str, with_init: bool) -> list[Path]:
    candidates = [folder / "__init__.py"] if with_init else []
    for part in filter(None, name.split(".")):
        candidates += [folder / f"{part}{suffix}" for suffix in folders.MODULE_SUFFIXES]
        folder /= part
        candidates.append(folder / "__init__.py")
    return candidates


@dataclass
class _Imports:
    """A file's import statements, each as its number of leading dots and its dotted name."""

    on_import: list[tuple[int, str]] = field(default_factory=list)
    in_functions: list[tuple[int, str]] = field(default_factory=list)
    has_computed_imports: bool = False


@cache
def _read_imports(source: bytes) -> _Imports:
    imports = _Imports()

    def visit(node: ast.AST, statements: list[tuple[int, str]]) -> None:
        if isinstance(node, ast.Import):
            statements.extend((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            statements.extend((node.level, prefix + alias.name) for alias in node.names)
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            statements = imports.in_functions
        elif getattr(node, "id", getattr(node, "attr", None)) in COMPUTED_IMPORTS:
            imports.has_computed_imports = True
        for child in ast.iter_child_nodes(node):
            visit(child, statements)

    try:
        visit(ast.parse(source), imports.on_import)
    except (SyntaxError, ValueError, RecursionError):
        imports.has_computed_imports = True  # Its imports are unknown, so any is possible.
    return imports


def unload_outdated(plugin_files: Iterable[Path]) -> bool:
    """Unload what these files use and has been edited, with all that imports it.

    Returns whether anything was unloaded. The next import then reads the files as they are now.
    """
    invalidate_caches()
    # A compiled file cannot be unloaded, so importing again would change nothing.
    sources = {file.path: file for file in local_files() if file.path.suffix == ".py"}
    edited = {path for path, file in sources.items() if not file.matches_disk()}
    if not edited and not last_change():
        return False
    graph = ImportGraph()
    used = graph.dependencies(plugin_files, Reach.POSSIBLE).files
    edited &= used.keys()
    reloaded = {path for path, file in used.items() if file.replaced_at_load}
    # One walk backwards from these few files spares a walk from each of the hundred plugins.
    suspects = graph.users_of(edited | reloaded)
    outdated = {
        path
        for path, file in used.items()
        if path in sources
        and path in suspects
        and ((edited and graph.uses_any(file, edited)) or graph.holds_older_version(file))
    }
    if not outdated:
        return False
    for path in outdated:
        sources[path].is_unloaded = True
    for name, module in list(sys.modules.items()):
        if name != "__main__" and module_path(module) in outdated:
            folders.unload_module(name)
    return True


# The file of each module that `import_current` has tried to import.
_tried: dict[str, Path] = {}
_may_reload: ContextVar[bool] = ContextVar("may_reload", default=True)


@contextmanager
def without_reloading() -> Iterator[None]:
    """Keep the loaded code within this block, as a job must that was planned with it."""
    token = _may_reload.set(False)
    try:
        yield
    finally:
        _may_reload.reset(token)


def import_current(name: str) -> ModuleType:
    """Import a module as it is on disk now, together with the helpers that it uses."""

    def unload() -> bool:
        paths = [path for _, path in _absolute_import(name)]
        paths += [_tried[name]] if name in _tried else []
        local = [path for path in paths if classify_file(str(path)) is Origin.LOCAL]
        return _may_reload.get() and unload_outdated(local)

    install_hook()
    unload()
    if path := folders.find_module_file(name):
        _tried[name] = path
    # Which helpers a new or edited module uses is known only once it has run.
    try:
        module = import_alone(name)
    except Exception:
        if not unload():
            raise
        return import_alone(name)
    return import_alone(name) if unload() else module


def import_alone(name: str) -> ModuleType:
    """Import a module with the helpers that it would get in a process of its own.

    Two plugins may each put their own ``src`` folder first on ``sys.path``. The second must not
    get the first's modules from there, so it is imported again without them.
    """
    loaded_before, path_before = sys.modules.copy(), list(sys.path)

    def unload_shadowed() -> bool:
        new_path = sys.path[: sys.path.index(path_before[0])] if path_before[0] in sys.path else []
        shadowed = {top for top in loaded_before if new_path and _is_shadowed(top, new_path)}
        if not shadowed:
            return False
        for other, module in sys.modules.copy().items():
            path = module_path(module)
            is_new = (
                other not in loaded_before and path and classify_file(str(path)) is Origin.LOCAL
            )
            if is_new or other.partition(".")[0] in shadowed:
                folders.unload_module(other)
        return True

    try:
        module = import_module(name)
    except Exception:
        if not unload_shadowed():
            raise
        return import_module(name)
    return import_module(name) if unload_shadowed() else module


def _is_shadowed(top: str, search_path: list[str]) -> bool:
    """Whether these folders hold another file than the helper that is loaded under this name."""
    path = None if "." in top or top == "__main__" else module_path(sys.modules.get(top))
    if path is None or classify_file(str(path)) is not Origin.LOCAL:
        return False
    spec = PathFinder.find_spec(top, search_path)
    return bool(spec and spec.origin and Path(spec.origin).resolve() != path.resolve())
