"""Text to numbers, once for all processes: a binary copy is kept under the hash of its text."""

import hashlib
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._support.files import write_atomically
from .storage import download_dir

Parse = Callable[..., np.ndarray]


def parse_numbers(text: bytes, **options: Any) -> np.ndarray:
    """Rows of plain numbers. The options are those of ``numpy.loadtxt``."""
    with warnings.catch_warnings(action="ignore"):  # Empty text fails as a pair, later.
        return np.loadtxt(text.decode("utf-8-sig").splitlines(), ndmin=2, **options)


@contextmanager
def parsed_once(name: str) -> Iterator[Parse]:
    """Gives ``parse_numbers``, with a memory of what it last parsed for this data set.

    The text is always read and hashed, so no edit can be missed, whatever the file's times say.
    """
    file = download_dir() / f".{name}.parsed.npz"
    kept, used = _load(file), {}

    def parse(text: bytes, **options: Any) -> np.ndarray:
        digest = hashlib.sha256(repr(options).encode())
        digest.update(text)
        key = digest.hexdigest()
        used[key] = kept[key] if key in kept else parse_numbers(text, **options)
        return used[key].copy()

    yield parse
    if used and used.keys() != kept.keys():
        with suppress(OSError):  # The copy only saves time.
            write_atomically(file, _packed(used))


def _packed(tables: dict[str, np.ndarray]) -> bytes:
    content = io.BytesIO()
    shapes = [table.shape for table in tables.values()]
    values = np.concatenate([table.ravel() for table in tables.values()])
    np.savez(content, keys=list(tables), shapes=shapes, values=values)
    return content.getvalue()


def _load(file: Path) -> dict[str, np.ndarray]:
    try:
        with np.load(io.BytesIO(file.read_bytes())) as stored:
            keys, shapes = stored["keys"].tolist(), stored["shapes"]
            parts = np.split(stored["values"], shapes.prod(axis=1).cumsum()[:-1])
        return {k: part.reshape(shape) for k, part, shape in zip(keys, parts, shapes, strict=True)}
    except Exception:  # Absent, or damaged in any way, which the archive's checksums reveal.
        return {}
