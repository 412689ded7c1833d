"""Tells a method's own failure from trouble around it, which is no result."""

import signal
import subprocess
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from types import FrameType

# Launchers stop or requeue a job with these.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
_PASSING = (MemoryError, OSError, ImportError, BrokenExecutor, subprocess.SubprocessError)

_stops: list[BaseException] = []


def is_passing(error: BaseException | None) -> bool:
    """Whether the same code on the same data might succeed another time."""
    if error is None:
        return False
    return isinstance(error, _PASSING) or is_passing(error.__cause__ or error.__context__)


@contextmanager
def noting_stops() -> Iterator[None]:
    """Remembers what signal handlers raise in this block, for ``raise_if_stopped``.

    A handler's exception surfaces in whatever code is running. It may be of any type, and a plugin
    may swallow it and return a number.
    """
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {n: handler for n in numbers if is_main and callable(handler := signal.getsignal(n))}
    for number, handler in handlers.items():
        signal.signal(number, partial(_relay, handler))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        _stops.clear()


def _relay(handler: Callable[..., object], number: int, frame: FrameType | None) -> None:
    try:
        handler(number, frame)
    except BaseException as stop:
        _stops.append(stop)
        raise


def raise_if_stopped() -> None:
    if _stops:
        raise _stops[0]
