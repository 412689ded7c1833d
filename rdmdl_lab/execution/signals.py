"""Stopping a job on a signal, even if a plugin catches the exception that the handler raises."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import FrameType

# Launchers stop or requeue a job with these.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")

_raised: list[BaseException] = []


@contextmanager
def watch_for_stop() -> Iterator[None]:
    """Remember what signal handlers raise within this block, for ``raise_if_stopped``.

    A handler's exception surfaces in whatever code is running. It may be of any type, and a plugin
    may catch it and return a number.
    """
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
        handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    _reset_in_forks()
    for number, handler in handlers.items():
        signal.signal(number, partial(_call_handler, handler))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        _raised.clear()


@cache
def _reset_in_forks() -> None:
    """Let SIGTERM end a process that a plugin forks during a job, which its pool relies on."""

    def reset() -> None:
        if getattr(signal.getsignal(signal.SIGTERM), "func", None) is _call_handler:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=reset)


def raise_if_stopped() -> None:
    """Raise again what a signal handler has raised, if any has."""
    if _raised:
        raise _raised[0]


def _call_handler(handler: Callable[..., object], number: int, frame: FrameType | None) -> None:
    try:
        handler(number, frame)
    except BaseException as stop:
        _raised.append(stop)
        raise
