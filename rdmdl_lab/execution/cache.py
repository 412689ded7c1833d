"""The cache of finished runs, and the journal that lets an interrupted run resume.

Each job has a folder, ``outputs/cache/runs-v2/KEY``. ``execution/job.py`` makes the key.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock

from .._support.files import write_atomically
from ..results.run import LOG, RESULTS, TRACEBACK
from .code_hash import LateDependencies
from .scoring import Row, ScoredPair

_INDEX, _JOURNAL = "entry.json", "pairs.jsonl"


@dataclass(frozen=True)
class CachedRun:
    """A finished run, with what is needed to decide whether it may be reused.

    Attributes
    ----------
    dependencies
        What the method loaded while scoring.
    paths_hash
        A hash of the paths of the method's files. In a copy of the project the cache key is the
        same, but ``dependencies`` names the original's files.
    sample
        The row of one cheap pair, to compare with a new score of that pair.
    labels_hash
        A hash of the pairs' names and labels, which are stored with the scores.
    """

    dependencies: LateDependencies
    paths_hash: str
    sample: Row
    labels_hash: str
    seconds: float
    fit_seconds: float = 0.0
    files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class CacheEntry:
    """One job's folder in the cache."""

    folder: Path

    @staticmethod
    def for_key(output_dir: Path, key: str) -> "CacheEntry":
        return CacheEntry(output_dir / "cache" / "runs-v2" / key)

    def lock(self) -> FileLock:
        """A lock to hold while computing, so that a second sweep waits and reuses the result."""
        self.folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / "lock")

    def read(self) -> CachedRun | None:
        """The finished run, unless there is none or its files are damaged."""
        try:
            index = json.loads((self.folder / _INDEX).read_bytes())
            checksums = index.pop("checksums")
            files = {name: (self.folder / name).read_bytes() for name in checksums}
            dependencies = LateDependencies(**index.pop("dependencies"))
            run = CachedRun(dependencies, files=files, **index)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        return run if _checksums(files) == checksums and set(RESULTS) <= set(files) else None

    def write(self, run: CachedRun, run_folder: Path) -> None:
        """Keep the results in a run's folder, and delete the journal."""
        names = [name for name in (*RESULTS, TRACEBACK, LOG) if (run_folder / name).exists()]
        files = {name: (run_folder / name).read_bytes() for name in names}
        for name, content in files.items():
            write_atomically(self.folder / name, content)
        index = asdict(run) | {"checksums": _checksums(files)}
        del index["files"]
        write_atomically(self.folder / _INDEX, json.dumps(index))
        (self.folder / _JOURNAL).unlink(missing_ok=True)

    def clear(self) -> None:
        """Forget the finished run and the journal."""
        for name in (_INDEX, _JOURNAL):
            (self.folder / name).unlink(missing_ok=True)

    def read_journal(self) -> tuple[dict[str, Row], LateDependencies, set[str]]:
        """The rows that an interrupted run left, with their dependencies and their paths_hashes.

        Failed pairs are left out, since the interruption may have caused the failure.
        """
        rows, dependencies, paths_hashes = {}, LateDependencies(), set()
        with suppress(FileNotFoundError):
            for line in (self.folder / _JOURNAL).read_bytes().splitlines():
                with suppress(ValueError):  # A kill can cut a line short.
                    record = json.loads(line)
                    dependencies.update(LateDependencies(**record["dependencies"]))
                    paths_hashes.add(record["paths_hash"])
                    if record["row"]["status"] != "failed":
                        rows[record["row"]["pair_id"]] = record["row"]
        return rows, dependencies, paths_hashes

    @contextmanager
    def open_journal(self, paths_hash: str) -> Iterator[Callable[[ScoredPair], None]]:
        """Give a function that writes one scored pair to disk at once."""
        with (self.folder / _JOURNAL).open("ab", buffering=0) as file:

            def append(scored: ScoredPair) -> None:
                dependencies = vars(scored.dependencies)
                record = {"row": scored.row, "dependencies": dependencies, "paths_hash": paths_hash}
                file.write(b"\n" + json.dumps(record).encode())

            yield append


def _checksums(files: dict[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
