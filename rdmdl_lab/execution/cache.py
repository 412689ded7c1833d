"""Finished runs, and the finished pairs of unfinished ones, kept by identity."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from .._support.files import write_atomically
from ..results.run import FORMAT_VERSION, RESULTS, TRACEBACK
from .scoring import Row

_SEAL = "sha256"


@dataclass(frozen=True)
class CacheEntry:
    folder: Path

    @staticmethod
    def of(output_dir: Path, identity: str) -> "CacheEntry":
        return CacheEntry(output_dir / "cache" / f"runs-v{FORMAT_VERSION}" / identity)

    def lock(self) -> FileLock:
        """Held while computing, so that a second sweep waits and reuses the result."""
        self.folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / "lock")

    def results(self) -> list[bytes] | None:
        """The finished files' contents, if they exist and are whole."""
        try:
            contents = [(self.folder / name).read_bytes() for name in RESULTS]
            return contents if (self.folder / _SEAL).read_bytes() == _seal(contents) else None
        except OSError:
            return None

    def restore(self, destination: Path) -> bool:
        """Copy the finished results to a run's folder, if there are any."""
        if (contents := self.results()) is None:
            return False
        for name, content in zip(RESULTS, contents, strict=True):
            write_atomically(destination / name, content)
        _copy_traceback(self.folder, destination)
        return True

    def keep(self, source: Path) -> None:
        contents = [(source / name).read_bytes() for name in RESULTS]
        for name, content in zip(RESULTS, contents, strict=True):
            write_atomically(self.folder / name, content)
        _copy_traceback(source, self.folder)
        write_atomically(self.folder / _SEAL, _seal(contents))
        self.forget_pairs()

    @property
    def _journal(self) -> Path:
        return self.folder / "pairs.jsonl"

    def finished_pairs(self) -> dict[str, Row]:
        """What an interrupted run left. A failure may be the interruption's, so it is retried."""
        rows = []
        with suppress(FileNotFoundError):
            for line in self._journal.read_bytes().splitlines():
                with suppress(ValueError):  # A kill can cut a line short.
                    rows.append(json.loads(line))
        return {row["pair_id"]: row for row in rows if row["status"] != "failed"}

    def forget_pairs(self) -> None:
        self._journal.unlink(missing_ok=True)

    @contextmanager
    def journal(self) -> Iterator[Callable[[Row], object]]:
        """Gives a function that puts one row on disk at once."""
        with self._journal.open("ab", buffering=0) as file:
            yield lambda row: file.write(b"\n" + json.dumps(row).encode())


def _copy_traceback(source: Path, destination: Path) -> None:
    (destination / TRACEBACK).unlink(missing_ok=True)
    with suppress(FileNotFoundError):
        write_atomically(destination / TRACEBACK, (source / TRACEBACK).read_bytes())


def _seal(contents: list[bytes]) -> bytes:
    return hashlib.sha256(b"\0".join(contents)).hexdigest().encode()
