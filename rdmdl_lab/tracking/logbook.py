"""Sends finished runs to the tracker, in the background and in a process of its own.

Importing MLflow and creating a store take seconds, which so overlap with the scoring. A store that
fails is reported once and stops nothing, because the results are on disk first.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from .._support.files import write_atomically
from .._support.processes import ProcessId
from ..errors import LabError
from ..execution.worker import Worker
from ..results.naming import without_password
from .store import Store

_CALL_SECONDS = 300

_tracker: Any = None


def _open(store: Store, owner: ProcessId) -> None:
    from .tracker import Tracker

    global _tracker
    _tracker = Tracker(store, owner)


def _forward(action: str, *arguments: Any) -> None:
    getattr(_tracker, action)(*arguments)


class Logbook:
    """Queues calls to the methods of ``Tracker``. Without a store it does nothing."""

    def __init__(self, store: Store | None, on_failure: Callable[[str], None]) -> None:
        self.store, self.failed = store, False
        self._on_failure = on_failure
        self._queue = ThreadPoolExecutor(1)
        self._worker: Worker | None = None
        self._last: Future[None] | None = None
        self._closed = False
        if store:
            store.check_reachable()
            self._last = self._queue.submit(self._call, _open, store, ProcessId.current())

    def _receipt(self, content: str) -> tuple[Path, bytes] | None:
        """Where to note that the store holds ``content``, and the note, while it is unchanged."""
        if self.store is None or self.store.uri or not self.store.own_file.exists():
            return None
        state = self.store.own_file.stat()
        note = f"{content} {self.store.experiment} {state.st_size} {state.st_mtime_ns}"
        return self.store.output_dir / "cache" / "logged", note.encode()

    def holds(self, content: str) -> bool:
        """Whether this was the last thing logged, which is known without waiting for MLflow."""
        receipt = self._receipt(content)
        return receipt is not None and receipt[0].exists() and receipt[0].read_bytes() == receipt[1]

    def confirm(self, content: str) -> None:
        if not self.failed and (receipt := self._receipt(content)):
            write_atomically(*receipt)

    def send(self, action: str, *arguments: Any) -> None:
        if self.store and not self._closed:
            self._last = self._queue.submit(self._call, _forward, action, *arguments)

    def _call(self, function: Callable[..., None], *arguments: Any) -> None:
        if self.failed or self._closed:
            return
        try:
            self._worker = self._worker or Worker()
            if not self._closed:
                self._worker.call(function, *arguments, limit=_CALL_SECONDS)
        except LabError as error:
            if not self._closed:
                self.failed = True
                self._on_failure(
                    f"cannot log to MLflow at {self.store} ({without_password(str(error))[:200]}); "
                    "the results stay on disk, and launching again logs them without recomputing"
                )

    def flush(self, patience: float | None = None) -> None:
        """Wait until the queued calls are done."""
        if self._last and not self._closed:
            wait([self._last], timeout=patience)

    def close(self) -> None:
        self._closed = True
        if self._worker:
            self._worker.kill()
        self._queue.shutdown(wait=False, cancel_futures=True)
