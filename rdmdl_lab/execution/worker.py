"""A worker process that can be killed on its own, and the pickles that carry code to it."""

import atexit
import math
import multiprocessing
import os
import pickle
import re
import signal
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from .._support.environment import ONE_THREAD
from .._support.processes import ProcessId, exit_with
from ..errors import LabError, located, one_line
from ..usercode import folders, loaded

Result = TypeVar("Result")


def pack(value: Any) -> bytes:
    """Pickle a value, with what another process needs to import the user's code in it.

    Classes that a notebook has defined are pickled whole.
    """
    mounted = list(folders.MOUNTED.values())
    return pickle.dumps((sys.path, mounted, loaded.has_hook(), cloudpickle.dumps(value)))


def pack_method(value: Any) -> bytes:
    """Like ``pack``, for something that holds a method, with advice if it cannot be pickled."""
    try:
        return pack(value)
    except Exception as error:
        raise LabError(
            f"n_jobs, time_limit and launchers need a method that can be pickled "
            f"({one_line(error)}); run rdmdl-lab plugins check"
        ) from error


def unpack(content: bytes) -> Any:
    """The value that ``pack`` was given."""
    sys_path, mounted, has_hook, value = pickle.loads(content)
    sys.path += [entry for entry in sys_path if entry not in sys.path]
    if has_hook:
        loaded.install_hook()
    for folder in set(mounted) - set(folders.MOUNTED.values()):
        folders.mount(folder)
    if multiprocessing.get_start_method(allow_none=True) == "loky":
        multiprocessing.set_start_method(None, force=True)  # A plugin's pools start as usual.
    return pickle.loads(value)


def set_environment(folder: Path, variables: dict[str, str]) -> None:
    """Give this worker a job's working folder and environment variables."""
    os.chdir(folder)
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables | ONE_THREAD)


class WorkerLost(LabError):
    """The worker hung or crashed, and takes no more calls."""


class Worker:
    """One process. Killing it when a call hangs costs no other call, as it would in a pool."""

    def __init__(self) -> None:
        import loky
        from loky.backend.context import LokyContext

        # By name, the context may be that of joblib's copy of loky, which a plugin may be in the
        # middle of importing on another thread.
        self._pool = loky.ProcessPoolExecutor(1, context=LokyContext(), env=ONE_THREAD)
        self.alive, self._pid = True, 0
        self._pid = self.call(_init_worker, ProcessId.current())

    def call(
        self, function: Callable[..., Result], *arguments: Any, limit: float | None = None
    ) -> Result:
        """Call a function in the worker, for at most ``limit`` seconds.

        What the function raises comes back as a ``LabError``.
        """
        request = pack((function, arguments))
        try:
            succeeded, reply = self._pool.submit(_handle_request, request).result(limit)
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
        """End the worker, with any process that a plugin has started in it."""
        if self.alive:
            self.alive = False
            if self._pid and hasattr(os, "killpg"):
                with suppress(OSError):
                    os.killpg(self._pid, signal.SIGKILL)
            self._pool.shutdown(kill_workers=True)


def _init_worker(owner: ProcessId) -> int:
    import loky.process_executor

    # loky would replace a process that has grown, and so lose what earlier calls loaded.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    if hasattr(os, "setsid"):
        os.setsid()  # Keeps Ctrl-C away, so that the owner decides how this process ends.
    os.dup2(2, 1)  # What a plugin prints must not mix with the results.
    atexit.register(os._exit, 0)  # Unloading MLflow would keep the owner waiting.
    exit_with(owner)
    return os.getpid()


def _handle_request(request: bytes) -> tuple[bool, Any]:
    try:
        function, arguments = unpack(request)
        return True, function(*arguments)
    except Exception as error:
        return False, located(error)
    finally:
        sys.stdout.flush()
