"""A digest of the code that a run uses."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from ..usercode.imports import fingerprint, follow, module_files, source_of
from .live_code import live_digest

_DISTRIBUTIONS = {"sklearn": "scikit-learn", "yaml": "pyyaml", "hydra": "hydra-core"}


@dataclass(frozen=True)
class Code:
    """``files`` holds the fingerprint of each source file that the digest covers."""

    digest: str
    files: dict[Path, str]


def code_of(files: Iterable[Path], modules: Iterable[str], live: Iterable[object] = ()) -> Code:
    """Covers these files and modules with all that they import, and objects without a file.

    A module written as ``module:name`` stands for that one object. An installed library counts by
    its version. Paths play no part, so a moved checkout keeps its digest.
    """
    named = [name.partition(":") for name in modules]
    objects = [*live, *(getattr(sys.modules[module], name) for module, _, name in named if name)]
    files = [*files, *(f for module, _, name in named if not name for f in module_files(module))]
    marks: set[str] = set()
    libraries: set[str] = set()
    if objects:
        digest, used_files, libraries = live_digest(objects)
        marks.add(digest)
        files += used_files
    followed, imported = follow(files)
    prints = {file: fingerprint(source_of(file)) for file in followed}
    marks |= {f"{file.name} {mark}" for file, mark in prints.items()}
    marks |= {f"{top} {library_version(top)}" for top in libraries | imported}
    return Code(fingerprint("\n".join(sorted(marks)).encode())[:32], prints)


def source_digest(files: Iterable[Path], modules: Iterable[str] = ()) -> str:
    return code_of(files, modules).digest


@cache
def library_version(top: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(_DISTRIBUTIONS.get(top, top))
    names = metadata.packages_distributions().get(top, [])
    return " ".join(sorted({metadata.version(name) for name in names})) or "unknown"
