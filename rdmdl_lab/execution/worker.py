"""A Python process that runs the functions it is sent, and that can be killed when one hangs.

The standard library's pools cannot stop a single call, and cannot start inside a joblib worker.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from .._support.environment import ONE_THREAD
from .._support.processes import ProcessId, exit_with
from ..errors import LabError, one_line

Result = TypeVar("Result")


class WorkerLost(LabError):
    """The process hung or crashed, and takes no more calls."""


class Worker:
    def __init__(self) -> None:
        # A session of its own keeps Ctrl-C away, so that the owner decides how it ends.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        self._timed_out = False
        self.call(exit_with, ProcessId.current())

    @property
    def alive(self) -> bool:
        return not self._timed_out and self._process.poll() is None

    def call(
        self, function: Callable[..., Result], *arguments: Any, limit: float | None = None
    ) -> Result:
        """``function(*arguments)`` in the worker. What it raises comes back as a ``LabError``."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        request = pickle.dumps((function, arguments))
        timer = threading.Timer(limit or 0, self._expire)
        timer.daemon = True
        if limit:
            timer.start()
        try:
            pickle.dump(request, requests)
            requests.flush()
            succeeded, reply = pickle.load(replies)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.kill()
            raise WorkerLost(
                f"exceeded the time limit of {limit:g} s"
                if self._timed_out
                else f"the process crashed with exit status {self._process.returncode}"
            ) from None
        finally:
            timer.cancel()
        if not succeeded:
            raise LabError(reply)
        return reply

    def _expire(self) -> None:
        self._timed_out = True
        self.kill()

    def kill(self) -> None:
        if self._process.returncode is None and hasattr(os, "killpg"):
            with suppress(OSError):  # What a plugin has started goes too.
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plugin reads or prints must not mix with the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            request = pickle.load(requests)
            try:
                function, arguments = pickle.loads(request)
                reply = pickle.dumps((True, function(*arguments)))
            except Exception as error:
                reply = pickle.dumps((False, one_line(error)))
            sys.stdout.flush()
            replies.write(reply)
            replies.flush()
    os._exit(0)
