"""Sends finished runs to the tracker, in the background and in a process of its own.

A store that fails is reported once and stops nothing, because the results are on disk first.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._support.files import write_atomically
from .._support.processes import ProcessId
from .._support.terminal import notice
from ..errors import LabError
from .background import Background
from .store import Store

_SILENT_SECONDS = 15
_CLOSING_SECONDS = 5

_tracker: Any = None


def _open(store: Store, owner: ProcessId) -> str:
    from .tracker import Tracker

    global _tracker
    _tracker = Tracker(store, owner)
    return _tracker.experiment.name


def _forward(action: str, *arguments: Any) -> None:
    getattr(_tracker, action)(*arguments)


class LogQueue:
    """Queues calls to the methods of ``Tracker``. Without a store it does nothing."""

    def __init__(self, store: Store | None, on_failure: Callable[[str], None]) -> None:
        self.store, self.failed = store, False
        self._on_failure = on_failure
        self._queue = ThreadPoolExecutor(1)
        self._last: Future[None] | None = None
        self._closed = False
        if store:
            store.check_reachable()
            self._background = Background(store)
            self._last = self._queue.submit(self._begin, store)

    def _begin(self, store: Store) -> None:
        name = self._call(_open, store, ProcessId.current())
        if name and store.experiment_id:
            self.store = replace(store, experiment=name)

    def _receipt(self, content: str) -> tuple[Path, bytes] | None:
        """Where to note that the store holds ``content``, and the note, while it is unchanged."""
        store = self.store
        if store is None or store.uri or not store.own_file.exists():
            return None
        state = store.own_file.stat()
        note = f"{content} {store.experiment} {store.user} {state.st_size} {state.st_mtime_ns}"
        return store.output_dir / "cache" / "logged", note.encode()

    def holds(self, content: str) -> bool:
        """Whether this was the last thing logged, which is known without waiting for MLflow."""
        receipt = self._receipt(content)
        return receipt is not None and receipt[0].exists() and receipt[0].read_bytes() == receipt[1]

    def confirm(self, content: str) -> None:
        if not self.failed and (receipt := self._receipt(content)):
            write_atomically(*receipt)

    def send(self, action: str, *arguments: Any) -> None:
        if self.store and not self._closed:
            # The process may have started in another folder.
            placed = [a.absolute() if isinstance(a, Path) else a for a in arguments]
            self._last = self._queue.submit(self._call, _forward, action, *placed)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.failed or self._closed:
            return None
        try:
            return self._background.call(function, *arguments)
        except (LabError, OSError) as error:
            if not self._closed:
                self.failed = True
                self._on_failure(
                    f"cannot log to MLflow at {self.store}; the results stay on disk, and "
                    f"launching again logs them without recomputing. The cause: {error}"
                )

    def flush(self, patience: float | None = None) -> None:
        """Wait until the queued calls are done."""
        if self.store and self._last and not self._closed:
            may_retry = patience is None and self.store.is_server
            if may_retry and wait([self._last], _SILENT_SECONDS).not_done:
                notice(f"Waiting for MLflow at {self.store}. The results are on disk.")
            wait([self._last], patience)

    def close(self) -> None:
        """Drop the calls that are still queued."""
        if self._last is None or self._closed:
            return
        self._closed = True
        try:
            if self._last.done() and not self.failed:
                with suppress(LabError):
                    self._background.call(_forward, "close", limit=_CLOSING_SECONDS)
                    self._background.keep()
        finally:
            self._background.kill()
            self._queue.shutdown(wait=False, cancel_futures=True)
