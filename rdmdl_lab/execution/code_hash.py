"""The code that a job runs: its part of the cache key, and the list stored with the result.

What a plugin loads when it is imported is known before the job starts, and goes into the cache
key. What it loads while scoring is known only afterwards. That list is stored with the result,
which is reused only while every entry still matches.
"""

import platform
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .._support.files import PACKAGE, hash_json
from .._support.terminal import short_path
from ..catalog.build import BuiltPlugin
from ..catalog.discovery import built_in_files, is_built_in, plugin_entry_points
from ..errors import LabError, located
from ..registry import Plugin
from ..results.run import LIBRARY_PREFIX
from ..usercode import loaded
from ..usercode.dependencies import ImportGraph, Reach, import_current
from ..usercode.libraries import distributions, library_fingerprint
from ..usercode.loaded import UNKNOWN, Origin, classify_file, loaded_file, module_path
from ..usercode.notebook import NotebookCode, read_notebook_code

_ALWAYS_USED = (PACKAGE.name, "numpy", "scipy")

# The hash of each dependency, by its file's absolute path or its prefixed import name.
Hashes = dict[str, str]


@dataclass
class LateDependencies:
    """What a method has loaded while scoring, beyond what its cache key covers.

    ``used`` is what it imported, and ``possible`` what it could have reached without an import
    statement. ``conflicts`` names each that was seen in two versions during one run.
    """

    used: Hashes = field(default_factory=dict)
    possible: Hashes = field(default_factory=dict)
    conflicts: list[str] = field(default_factory=list)

    @property
    def all(self) -> Hashes:
        return self.possible | self.used

    def update(self, other: "LateDependencies") -> None:
        known = self.all
        self.conflicts += [n for n, value in other.all.items() if known.get(n, value) != value]
        self.conflicts += other.conflicts
        self.used |= other.used
        self.possible |= other.possible

    def are_current(self) -> bool:
        """Whether each is the same in this process, or on disk if it is not loaded."""
        return not self.conflicts and all(current_hash(n) == v for n, v in self.all.items())


@dataclass(frozen=True)
class Code:
    """The code of a plugin and its parts, as it was loaded when the job was planned.

    Attributes
    ----------
    plugin_files, modules, notebook
        Where the search for dependencies starts: the plugins' files, the modules that they name
        in ``modules()``, and the code that has no file.
    hashes
        Each file and library that is loaded on import.
    packages
        The version of each installed package that holds a plugin or a wrapped function.
    is_built_in
        Whether all of it comes with the lab.
    input_files
        The hash of each data file that the plugins name. Their settings already cover these.
    """

    plugin_files: tuple[Path, ...]
    modules: tuple[str, ...]
    notebook: NotebookCode | None
    hashes: Hashes
    packages: dict[str, str]
    is_built_in: bool
    input_files: Hashes

    @property
    def digest(self) -> str:
        """A hash of all this. Folders play no part, so a moved project keeps its cache."""
        named = sorted((Path(name).name, value) for name, value in self.hashes.items())
        notebook = self.notebook.hash if self.notebook else None
        return hash_json([named, self.packages, notebook, platform.python_version()])

    def dependencies(self, reach: Reach) -> Hashes:
        """The files and libraries that are loaded for this code now."""
        files, modules = list(self.plugin_files), list(self.modules)
        if self.notebook:
            modules += self.notebook.modules
            if reach >= Reach.WHEN_CALLED:
                modules += self.notebook.imported_later
            if reach >= Reach.POSSIBLE and self.notebook.has_computed_imports:
                files += [file.path for file in loaded.local_files()]
        graph = ImportGraph()
        found = graph.dependencies(files, reach, modules)
        for name in self.modules:  # A wrapped function's own file counts even in a library.
            path = module_path(sys.modules.get(name))
            if path and name.partition(".")[0] in found.libraries and (file := loaded_file(path)):
                found.files[path] = file
        hashes = {str(path): _hash_as_loaded(file, graph) for path, file in found.files.items()}
        for top in (*_ALWAYS_USED, *sorted(found.libraries)):
            hashes[LIBRARY_PREFIX + top] = library_fingerprint(top)
        return hashes

    def late_dependencies(self) -> LateDependencies:
        """What has been loaded for this code in addition to ``hashes``."""
        used = self.dependencies(Reach.WHEN_CALLED)
        possible = {} if self.is_built_in else self.dependencies(Reach.POSSIBLE)
        return LateDependencies(
            {name: value for name, value in used.items() if name not in self.hashes},
            {name: value for name, value in possible.items() if name not in used},
        )

    def require_unchanged(self) -> None:
        """Refuse to go on if this process would run other code than the job was planned with."""
        # Code of an unknown version is never reused, so any version of it may run.
        known = {name: value for name, value in self.hashes.items() if not loaded.is_unknown(value)}
        changed = [name for name, value in known.items() if current_hash(name) != value]
        if changed := changed or self.changed_input_files():
            raise LabError(f"{describe(changed[0])} changed during the launch; launch again")

    def changed_input_files(self) -> list[str]:
        """The input files that are no longer those that the job was planned with."""
        return [name for name, value in self.input_files.items() if _hash_on_disk(name) != value]

    def warnings(self) -> list[str]:
        """A line for each dependency whose loaded version may not be the one on disk."""
        lines = []
        hashes = self.hashes if self.is_built_in else self.dependencies(Reach.POSSIBLE)
        for name, value in hashes.items():
            file = None if name.startswith(LIBRARY_PREFIX) else loaded_file(Path(name))
            if value.startswith(UNKNOWN) or (file and not file.matches_disk()):
                can_reload = name.endswith(".py") and classify_file(name) is Origin.LOCAL
                remedy = "reload it or restart Python" if can_reload else "restart Python"
                lines.append(
                    f"{describe(name)} may have changed since Python loaded it, and the loaded "
                    f"version is used; {remedy}"
                )
        return lines


def find_code(built: BuiltPlugin) -> Code:
    """The code of a built plugin, with that of its parts and members."""
    plugins = built.plugins
    is_all_built_in = all(map(is_built_in, plugins))
    if not is_all_built_in:
        loaded.install_hook()
    objects: list[object] = [plugin.cls for plugin in plugins if plugin.is_interactive]
    objects += script_objects(built).values()
    declared = list(getattr(built.instance, "modules", tuple)())
    modules = [name for name in declared if ":" not in name]
    for module in modules:
        _import_declared(module, built.plugin)
    code = Code(
        plugin_files=tuple(_source_file(plugin) for plugin in plugins if not plugin.is_interactive),
        modules=tuple(modules),
        notebook=read_notebook_code(objects) if objects else None,
        hashes={},
        packages=_packages(plugins, modules),
        is_built_in=not declared and is_all_built_in,
        input_files={k: v for part in built.walk() for k, v in part.input_files.items()},
    )
    code.hashes.update(code.dependencies(Reach.ON_IMPORT))
    return code


def script_objects(built: BuiltPlugin) -> dict[tuple[str, str], object]:
    """What a plugin's ``modules()`` names as ``module:attribute``, as it does a cell's function."""
    names = [name.partition(":") for name in getattr(built.instance, "modules", tuple)()]
    return {(module, name): getattr(sys.modules[module], name) for module, _, name in names if name}


def _hash_on_disk(name: str) -> str:
    content = loaded.read_if_present(Path(name))
    return "missing" if content is None else loaded.hash_bytes(content)


def current_hash(name: str) -> str:
    """The hash of a dependency as this process has loaded it, or as it would load it."""
    if name.startswith(LIBRARY_PREFIX):
        return library_fingerprint(name.removeprefix(LIBRARY_PREFIX))
    if file := loaded_file(Path(name)):
        return _hash_as_loaded(file, ImportGraph())
    return _hash_on_disk(name)


def user_files(hashes: Mapping[str, str]) -> dict[Path, str]:
    """The files among some dependencies that do not come with the lab."""
    files = {
        Path(name): value for name, value in hashes.items() if not name.startswith(LIBRARY_PREFIX)
    }
    return {path: value for path, value in files.items() if path.resolve() not in built_in_files()}


def describe(name: str) -> str:
    """A dependency's name for a message."""
    if name.startswith(LIBRARY_PREFIX):
        return f"the package {name.removeprefix(LIBRARY_PREFIX)}"
    return short_path(Path(name))


def _hash_as_loaded(file: loaded.LoadedFile, graph: ImportGraph) -> str:
    # A file that still holds values from before its helper was reloaded matches no file on disk.
    return f"{UNKNOWN}-{file.order}" if graph.holds_older_version(file) else file.hash


def _source_file(plugin: Plugin) -> Path:
    path = module_path(sys.modules.get(plugin.cls.__module__))
    if path is None or loaded_file(path) is None or not _exists(path):
        raise LabError(
            f"cannot find the source of {plugin.kind}={plugin.name} ({path or plugin.file}); "
            "restore the file, or restart Python"
        )
    return path


def _exists(path: Path) -> bool:
    return path.is_file() or any(parent.is_file() for parent in path.parents)  # Or in a zip file.


def _import_declared(module: str, plugin: Plugin) -> None:
    try:
        import_current(module)
    except (Exception, SystemExit) as error:
        raise LabError(
            f"{plugin.kind}={plugin.name} names {module} in modules(), which cannot be imported "
            f"({located(error)}); correct the name"
        ) from error


def _packages(plugins: Iterable[Plugin], modules: Iterable[str]) -> dict[str, str]:
    """The installed packages that hold these plugins and modules, with their versions."""
    names = [plugin.cls.__module__ for plugin in plugins if not is_built_in(plugin)]
    tops = {name.partition(".")[0] for name in (*names, *modules)}
    tops -= {PACKAGE.name, *sys.stdlib_module_names}
    found = [p.dist for p in plugin_entry_points() if p.module.partition(".")[0] in tops]
    for top in tops:
        path = module_path(sys.modules.get(top))
        if path and classify_file(str(path)) is Origin.INSTALLED:
            found += distributions(top)
    # A package that was upgraded while Python ran has no metadata left at the old place.
    return {dist.name: dist.version for dist in found if dist and dist.read_text("METADATA")}
