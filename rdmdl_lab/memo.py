"""Shares lengths between the jobs of a sweep.

A conditional length does not depend on the distortion rule, for one, so four rules need it once.
Outside a sweep nothing is remembered.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ._support.files import write_atomically

Result = TypeVar("Result")

_MOST_ENTRIES = 500_000
_shared: dict[bytes, Any] = {}
_read: set[Path] = set()
_active = ContextVar("sharing", default=False)


@contextmanager
def sharing() -> Iterator[None]:
    """Within this block, ``remembered`` reuses this process's earlier results."""
    token = _active.set(True)
    try:
        yield
    finally:
        _active.reset(token)


def forget() -> None:
    """Drop all earlier results.

    A pickle names a class and not its code, so a class redefined in a notebook would otherwise be
    given the lengths of its predecessor.
    """
    _shared.clear()
    _read.clear()


@contextmanager
def pooled(folder: Path) -> Iterator[None]:
    """Take over what other processes have left in this folder, and leave what this block adds."""
    for file in sorted(set(folder.glob("*.memo")) - _read):
        with suppress(Exception):  # What cannot be loaded here is computed again.
            _shared.update(pickle.loads(file.read_bytes()))
        _read.add(file)
    known = len(_shared)
    yield
    if added := dict(islice(_shared.items(), known, None)):
        _read.add(file := folder / f"{uuid.uuid4().hex}.memo")
        with suppress(pickle.PicklingError, TypeError, AttributeError, OSError):
            write_atomically(file, pickle.dumps(added))


def remembered(function: Callable[..., Result], *arrays: np.ndarray) -> Result:
    """``function(*arrays)``, for a function or bound method whose pickle says all about it."""
    if not _active.get():
        return function(*arrays)
    try:
        digest = hashlib.sha256(pickle.dumps(function))
    except (pickle.PicklingError, TypeError, AttributeError):
        return function(*arrays)
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    key = digest.digest()
    if key not in _shared:
        if len(_shared) >= _MOST_ENTRIES:
            forget()
        _shared[key] = function(*arrays)
    return _shared[key]
