"""The process in which MLflow runs.

So its slow start overlaps with other work, a store that hangs can be left, and the caller's
environment and its own use of MLflow stay as they are. The process is kept for a few minutes after
its work, so that a notebook's next sweep need not start another.
"""

import atexit
import gc
import logging
import os
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from .._support.environment import set_mlflow_defaults
from ..errors import LabError
from ..execution.worker import Worker
from .failures import cause_of
from .store import Store

Result = TypeVar("Result")

_CALL_SECONDS = 300
_IDLE_SECONDS = 300


class Background:
    """One user's turn with the process. It ends with ``keep`` or ``kill``."""

    def __init__(self, store: Store) -> None:
        # A process has the environment in which it started, and MLflow caches what it has seen.
        self._key = (store, dict(os.environ), os.getpid())
        self._worker = _idle.take(self._key)
        self._killed = False

    def call(
        self, function: Callable[..., Result], *arguments: Any, limit: float | None = _CALL_SECONDS
    ) -> Result:
        is_new = self._worker is None
        worker = self._worker = self._worker or Worker()
        if self._killed:  # From another thread, while it started.
            worker.kill()
        if is_new:
            worker.call(_start, self._key[0].is_server)
        return worker.call(_explained, function, *arguments, limit=limit)

    def keep(self) -> None:
        worker, self._worker = self._worker, None
        _idle.put(self._key, worker)

    def kill(self) -> None:
        self._killed = True
        if worker := self._worker:
            worker.kill()


class _Idle:
    """Holds one process at most."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: tuple[object, Worker, threading.Timer] | None = None
        atexit.register(self.put, None, None)

    def take(self, key: object) -> Worker | None:
        with self._lock:
            if self._held is None or self._held[0] != key or not self._held[1].alive:
                return None
            (_, worker, timer), self._held = self._held, None
            timer.cancel()
            return worker

    def put(self, key: object, worker: Worker | None) -> None:
        with self._lock:
            if self._held:
                self._held[2].cancel()
                self._held[1].kill()
            self._held = None
            if worker:
                timer = threading.Timer(_IDLE_SECONDS, self.put, (None, None))
                timer.daemon = True
                timer.start()
                self._held = (key, worker, timer)


_idle = _Idle()


def _start(is_server: bool) -> None:
    set_mlflow_defaults()
    # Imports make objects that all stay, and searching them for garbage takes a fifth of the time.
    gc.disable()
    for module in ("tracker", *(() if is_server else ("database",))):
        import_module(f".{module}", __package__)
    gc.freeze()
    gc.enable()
    if os.environ["MLFLOW_LOGGING_LEVEL"] == "ERROR":
        # It logs a traceback for an error that it also raises, and that we report in a line.
        logging.getLogger("mlflow").setLevel(logging.CRITICAL)


def _explained(function: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return function(*arguments)
    except Exception as error:
        raise LabError(cause_of(error)) from None
