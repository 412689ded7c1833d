"""One loky process, which can be killed when a call hangs without costing any other call."""

import atexit
import math
import os
import re
import signal
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any, TypeVar

from .._support.environment import ONE_THREAD
from .._support.processes import ProcessId, exit_with
from ..errors import LabError, located
from ..usercode.shipping import packed, unpacked

Result = TypeVar("Result")


class WorkerLost(LabError):
    """The process hung or crashed, and takes no more calls."""


class Worker:
    def __init__(self) -> None:
        import loky

        self._pool = loky.ProcessPoolExecutor(1, env=ONE_THREAD)
        self.alive, self._pid = True, 0
        self._pid = self.call(_settle_in, ProcessId.current())

    def call(
        self, function: Callable[..., Result], *arguments: Any, limit: float | None = None
    ) -> Result:
        """``function(*arguments)`` in the worker. What it raises comes back as a ``LabError``."""
        request = packed((function, arguments))
        try:
            succeeded, reply = self._pool.submit(_answer, request).result(limit)
        except (TimeoutError, BrokenExecutor, RuntimeError) as error:
            self.kill()
            if isinstance(error, TimeoutError):
                raise WorkerLost(f"exceeded the time limit of {limit:g} s") from None
            status = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
            raise WorkerLost("the process crashed" + (f": {status[1]}" if status else "")) from None
        if not succeeded:
            raise LabError(reply)
        return reply

    def kill(self) -> None:
        if self.alive:
            self.alive = False
            if self._pid and hasattr(os, "killpg"):
                with suppress(OSError):  # What a plugin has started goes too.
                    os.killpg(self._pid, signal.SIGKILL)
            self._pool.shutdown(kill_workers=True)


def _settle_in(owner: ProcessId) -> int:
    import loky.process_executor

    # loky would replace a process that has grown, and so lose what earlier calls loaded.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    if hasattr(os, "setsid"):
        os.setsid()  # Keeps Ctrl-C away, so that the owner decides how this process ends.
    os.dup2(2, 1)  # What a plugin prints must not mix with the results.
    atexit.register(os._exit, 0)  # Unloading MLflow would keep the owner waiting.
    exit_with(owner)
    return os.getpid()


def _answer(request: bytes) -> tuple[bool, Any]:
    try:
        function, arguments = unpacked(request)
        return True, function(*arguments)
    except Exception as error:
        return False, located(error)
    finally:
        sys.stdout.flush()
