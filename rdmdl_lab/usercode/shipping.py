"""Pickles that carry users' code to another process."""

import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import LabError
from . import outside
from .imports import fingerprint, source_of


def packed(value: Any, files: Mapping[Path, str] | None = None) -> bytes:
    """``files`` are the fingerprints of the source that the receiver must find unchanged."""
    import cloudpickle  # Takes what a notebook has defined along.

    folders = list(outside.MOUNTED.values())
    return pickle.dumps((sys.path, folders, files or {}, cloudpickle.dumps(value)))


def unpacked(content: bytes) -> Any:
    path, folders, files, value = pickle.loads(content)
    for folder in folders:
        outside.mount(folder)
    sys.path += [entry for entry in path if entry not in sys.path]
    for file, expected in files.items():
        if fingerprint(source_of(file)) != expected:
            raise LabError(
                f"{file} has changed since the launch read it; launch again, from a new Python "
                "process if the file is the lab's own"
            )
    return pickle.loads(value)
