"""The background process in which MLflow runs, and the queue that sends runs to it.

With a process of its own, MLflow's slow start overlaps with scoring, a store that hangs can be
abandoned, and the caller's environment and own use of MLflow stay as they are. The process is kept
idle for a few minutes after its work, which saves a notebook's next sweep about 3 s.
"""

import atexit
import gc
import logging
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from .._support.environment import set_mlflow_defaults
from .._support.processes import ProcessId
from .._support.terminal import notice
from ..errors import LabError
from ..execution.worker import Worker
from .store import Store, describe_error

Result = TypeVar("Result")

_CALL_SECONDS = 300
_IDLE_SECONDS = 300
_SECONDS_BEFORE_NOTICE = 15
_CLOSE_SECONDS = 5


class MlflowProcess:
    """A process that has MLflow loaded: the idle one or a new one. ``kill`` it after use."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._key = _reuse_key(store)
        self._worker = _idle_process.take(self._key)
        self._killed = False

    def call(
        self, function: Callable[..., Result], *arguments: Any, limit: float | None = _CALL_SECONDS
    ) -> Result:
        """Call a function in the process. Whatever it raises comes back as a ``LabError``."""
        worker = self._worker
        if worker is None:
            worker = self._worker = Worker()
            if self._killed:  # By another thread, while the process started.
                worker.kill()
            worker.call(_call_and_describe_errors, _load_mlflow, self._store.is_server)
        return worker.call(_call_and_describe_errors, function, *arguments, limit=limit)

    def keep(self) -> None:
        """Leave the process idle for the next use of the same store, if it is fit for that."""
        with suppress(LabError):
            if self._worker and self._worker.call(_can_be_reused, limit=_CLOSE_SECONDS):
                worker, self._worker = self._worker, None
                _idle_process.put(self._key, worker)

    def kill(self) -> None:
        """Kill the process, unless it was kept."""
        self._killed = True
        if worker := self._worker:
            worker.kill()


def _reuse_key(store: Store) -> object:
    """What must be the same for an idle process to be used again."""
    # A process has the environment in which it started, and MLflow caches what it has seen.
    return store, dict(os.environ), os.getpid()


class _IdleProcess:
    """Holds at most one idle process, and kills it after ``_IDLE_SECONDS``."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: tuple[object, Worker, threading.Timer] | None = None
        atexit.register(self.put, None, None)

    def take(self, key: object) -> Worker | None:
        with self._lock:
            if self._held is None:
                return None
            held_key, worker, timer = self._held
            if held_key != key or not worker.alive:
                return None
            timer.cancel()
            self._held = None
            return worker

    def put(self, key: object, worker: Worker | None) -> None:
        with self._lock:
            if self._held:
                _, old_worker, timer = self._held
                timer.cancel()
                old_worker.kill()
                self._held = None
            if worker:
                timer = threading.Timer(_IDLE_SECONDS, self.put, (None, None))
                timer.daemon = True
                timer.start()
                self._held = (key, worker, timer)


_idle_process = _IdleProcess()


class LogQueue:
    """Queues calls to the methods of a ``Tracker`` in the background process.

    A store that fails is reported once and stops no job, because the results are on disk first.
    """

    def __init__(self, store: Store, on_failure: Callable[[str], None]) -> None:
        store.check_reachable()
        self.store, self.failed = store, False
        self._on_failure = on_failure
        self.closed = False
        self._process = MlflowProcess(store)
        self._thread = ThreadPoolExecutor(1)
        self._last_call: Future[None] = self._thread.submit(self._open)

    def _open(self) -> None:
        name = self._call(_open_tracker, self.store, ProcessId.current())
        if name and self.store.experiment_id:
            self.store = replace(self.store, experiment=name)

    def send(self, method: str, *arguments: Any) -> None:
        """Queue a call to the tracker's method of this name."""
        if not self.closed:
            # The process may have started in another folder.
            absolute = [arg.absolute() if isinstance(arg, Path) else arg for arg in arguments]
            self._last_call = self._thread.submit(self._call, _call_tracker, method, *absolute)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self.failed or self.closed:
            return None
        try:
            return self._process.call(function, *arguments)
        except (LabError, OSError) as error:
            if not self.closed:
                self.failed = True
                self._on_failure(
                    f"cannot log to MLflow at {self.store}; the results stay on disk, and "
                    f"launching again logs them without recomputing. The cause: {error}"
                )

    def flush(self, timeout: float | None = None) -> None:
        """Wait until the queued calls are done."""
        if self.closed:
            return
        may_take_long = timeout is None and self.store.is_server
        if may_take_long and wait([self._last_call], _SECONDS_BEFORE_NOTICE).not_done:
            notice(f"Waiting for MLflow at {self.store}. The results are on disk.")
        wait([self._last_call], timeout)

    def close(self) -> None:
        """Drop the calls that are still queued, and give up the process."""
        if self.closed:
            return
        self.closed = True
        try:
            if self._last_call.done() and not self.failed:
                with suppress(LabError):
                    self._process.call(_call_tracker, "close", limit=_CLOSE_SECONDS)
                    self._process.keep()
        finally:
            self._process.kill()
            self._thread.shutdown(wait=False, cancel_futures=True)


# Everything below runs in the background process.

_tracker: Any = None


def _load_mlflow(is_server: bool) -> None:
    set_mlflow_defaults()
    # Imports make objects that all stay, and searching them for garbage takes a fifth of the time.
    gc.disable()
    from . import tracker  # noqa: F401

    if not is_server:
        from . import database  # noqa: F401
    gc.freeze()
    gc.enable()
    if os.environ["MLFLOW_LOGGING_LEVEL"] == "ERROR":
        # It logs a traceback for an error that it also raises, and that we report in a line.
        logging.getLogger("mlflow").setLevel(logging.CRITICAL)


def _can_be_reused() -> bool:
    """An open file would still be written to after the user has deleted or replaced it."""
    from .client import Connection

    return not Connection.left_file_open


def _open_tracker(store: Store, launcher: ProcessId) -> str:
    from .tracker import Tracker

    global _tracker
    _tracker = Tracker(store, launcher)
    return _tracker.experiment.name


def _call_tracker(method: str, *arguments: Any) -> None:
    getattr(_tracker, method)(*arguments)


def _call_and_describe_errors(function: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return function(*arguments)
    except Exception as error:
        raise LabError(describe_error(error)) from None
