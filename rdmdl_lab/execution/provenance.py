"""What a run stores about the user's code: a copy of it, its version, and its git commit."""

import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from .._support.files import BUILT_IN_PLUGINS, hash_json, write_atomically
from ..catalog.build import BuiltPlugin
from ..catalog.discovery import is_built_in
from ..data.benchmark import Benchmark
from ..results.run import PACKAGE_PREFIX, SOURCE, RunInfo
from ..usercode.dependencies import Reach
from ..usercode.loaded import (
    Origin,
    classify_file,
    hash_bytes,
    is_unknown,
    loaded_file,
    read_if_present,
)
from .code_hash import Code, find_code, user_files

NOTEBOOK_CODE = "notebook code"
PACKAGE_TAG = "rdmdl.package."


class UserFiles:
    """The user's source files, input files and packages that one job's plugins use."""

    def __init__(self, method: Code) -> None:
        self.sources = read_sources(method.hashes)
        self.inputs, self.packages = _own_input_files(method), dict(method.packages)
        if method.notebook and method.notebook.source:
            self.sources[Path.cwd() / "notebook_code.txt"] = method.notebook.source.encode()

    def add(self, built: BuiltPlugin | None) -> str:
        """Add a data set or a perturbation. Returns its code's version, or "" for a built-in."""
        if built is None or is_built_in(built.plugin):
            return ""
        code = find_code(built)
        self.sources |= read_sources(code.dependencies(Reach.WHEN_CALLED))
        self.inputs |= _own_input_files(code)
        self.packages |= code.packages
        return hash_json(user_code(code, code.hashes))

    def add_dataset(self, built: BuiltPlugin, pairs: Benchmark | None) -> str:
        """Add a data set. Returns its version: its pairs', or its code's if a seed draws them."""
        code_version = self.add(built) or "built-in"
        if "dataset.seed" in built.settings:
            return code_version
        return pairs.version if pairs else ""


def read_sources(hashes: Mapping[str, str]) -> dict[Path, bytes]:
    """The user's own Python files among some dependencies, in the versions that the hashes name."""
    sources = {}
    for path, expected in user_files(hashes).items():
        if path.suffix != ".py" or classify_file(str(path)) is not Origin.LOCAL:
            continue
        file = loaded_file(path)
        if file and (file.hash == expected or is_unknown(expected)):
            sources[path] = file.content
        elif (content := read_if_present(path)) is not None and hash_bytes(content) == expected:
            sources[path] = content
    return sources


def user_code(code: Code, hashes: Mapping[str, str]) -> dict[str, str]:
    """The hash of each of the user's files by its short name, and the packages' versions."""
    files = user_files(hashes)
    versions = {name: files[path] for path, name in short_names(files).items()}
    if code.notebook:
        versions[NOTEBOOK_CODE] = code.notebook.hash
    return versions | {PACKAGE_PREFIX + name: version for name, version in code.packages.items()}


def _own_input_files(code: Code) -> dict[str, str]:
    """The hash of each input file that does not come with the lab, by its path."""
    files = code.input_files.items()
    return {name: value for name, value in files if not Path(name).is_relative_to(BUILT_IN_PLUGINS)}


def hash_input_files(code: Code) -> dict[str, str]:
    """The hash of each of the user's input files, by its short name."""
    own = _own_input_files(code)
    return {name: own[str(path)] for path, name in short_names(map(Path, own)).items()}


def store_sources(folder: Path, info: RunInfo, sources: Mapping[Path, bytes]) -> RunInfo:
    """Copy the user's files to a run's ``source`` folder, and return its info with their names."""
    names = short_names(sources)
    for path, name in names.items():
        write_atomically(folder / SOURCE / name, sources[path])
    return replace(info, source_files={name: str(path) for path, name in names.items()})


def short_names(paths: Iterable[Path]) -> dict[Path, str]:
    """Each path below the folder that holds them all, so that the layout between them is kept."""
    paths = sorted(paths)
    if not paths:
        return {}
    root = Path(os.path.commonpath([path.parent for path in paths]))
    while root / "__init__.py" in paths and root != root.parent:  # Keep a package's own name.
        root = root.parent
    return {path: path.relative_to(root).as_posix() for path in paths}


def provenance_tags(sources: Iterable[Path], packages: Mapping[str, str]) -> dict[str, str]:
    """MLflow's tags for the git repository of the user's files, or else of the working folder."""
    files = tuple(sorted(sources))
    tags = {PACKAGE_TAG + name: version for name, version in packages.items()}
    for folder in dict.fromkeys([*(file.parent for file in files), Path.cwd()]):
        if git_tags := _git_tags(folder, files):
            return tags | git_tags
    return tags


def forget() -> None:
    """Ask git again in the next launch."""
    _git_tags.cache_clear()


@cache
def _git_tags(folder: Path, files: tuple[Path, ...]) -> dict[str, str]:
    head = _git(folder, "rev-parse", "--show-toplevel", "HEAD", "--abbrev-ref", "HEAD")
    if len(head) != 3:
        return {}
    root, commit, branch = head
    # Other untracked files, such as the outputs, do not make the tree dirty.
    changes = _git(folder, "status", "--porcelain", "--untracked-files=no")
    if inside := [str(file) for file in files if file.resolve().is_relative_to(root)]:
        changes += _git(folder, "ls-files", "--others", "--", *inside)
    return {
        "mlflow.source.git.commit": commit,
        "mlflow.source.git.branch": branch,
        "mlflow.source.git.dirty": "true" if changes else "false",
    }


def _git(folder: Path, *arguments: str) -> list[str]:
    """The lines that git prints. There are none if it fails or is not installed."""
    if not shutil.which("git"):
        return []
    command = ["git", "--no-optional-locks", "--literal-pathspecs", "-C", str(folder), *arguments]
    try:
        done = subprocess.run(command, capture_output=True, check=True, timeout=10)
    except (OSError, subprocess.SubprocessError):
        return []
    return os.fsdecode(done.stdout).splitlines()
