"""Tells a method's own failure from trouble around it, which is no result."""

import math
import os
import queue
import signal
import subprocess
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from .._support.environment import ONE_THREAD
from ..contracts import Method, Pair, plain_details
from ..errors import LabError, located, one_line
from ..memo import sharing
from ..samples import check_usable
from ..usercode.shipping import packed, unpacked
from .worker import Worker, WorkerLost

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


def one_thread() -> AbstractContextManager[object]:
    if ONE_THREAD.items() <= os.environ.items():
        return nullcontext()
    import scipy.linalg  # noqa: F401  Its own BLAS must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


Row = dict[str, Any]

# A failed row has these beside its columns: the traceback, and whether the fault may pass.
TRACE, PASSING = "_traceback_", "_passing_"

_COLUMNS = ("pair_id", "n", "weight", "truth", "score", "status", "reason", "seconds")

# SciPy loads these on first use, which must not count against a pair's time limit.
_SLOW_IMPORTS = ("scipy.interpolate", "scipy.linalg", "scipy.special")

# Workers outlive a job, so that a sweep starts them once.
_idle: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()


def evaluate(
    method: Method,
    pairs: Sequence[Pair],
    processes: int = 1,
    time_limit: float | None = None,
    files: Mapping[Path, str] | None = None,
) -> Iterator[Row]:
    """One row for each pair, in the order in which they finish.

    ``files`` are the fingerprints of the method's source, which workers must find unchanged.
    """
    if processes == 1 and time_limit is None:
        for pair in pairs:
            outcome = _outcome(method, pair.x.copy(), pair.y.copy())
            raise_if_stopped()
            yield _row(pair, outcome)
    else:
        yield from _in_workers(method, pairs, processes, time_limit, files)


def _row(pair: Pair, outcome: Row) -> Row:
    labels = {"pair_id": pair.id, "n": len(pair.x), "weight": pair.weight, "truth": pair.truth}
    return labels | outcome


def _failure(error: BaseException, start: float) -> Row:
    return {
        "score": 0.0,
        "status": "failed",
        "reason": located(error),
        "seconds": time.perf_counter() - start,
        TRACE: "".join(traceback.format_exception(error)),
        PASSING: isinstance(error, WorkerLost) or is_passing(error),
    }


def _outcome(method: Method, x: np.ndarray, y: np.ndarray) -> Row:
    start = time.perf_counter()
    try:
        check_usable(x, y)
        with sharing():
            result = method.score(x, y)
        score = float(result)
        if math.isnan(score):
            raise LabError("the score is NaN")
    except (Exception, SystemExit) as error:
        return _failure(error, start)
    outcome = {
        "score": score,
        "status": "ok" if score else "undecided",
        "reason": "" if score else "the score is 0",
        "seconds": time.perf_counter() - start,
    }
    details = plain_details(result).items()
    return outcome | {"detail_" * (key in _COLUMNS) + key: value for key, value in details}


_method: Any = None


def _load(method: bytes, modules: list[str], folder: Path, environment: dict[str, str]) -> None:
    """Gives a worker a job's method and surroundings."""
    global _method
    os.chdir(folder)
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment | ONE_THREAD)
    _method = unpacked(method)
    for module in modules:
        import_module(module)


def _score_loaded(x: np.ndarray, y: np.ndarray) -> Row:
    return _outcome(_method, x, y)


def _in_workers(
    method: Method,
    pairs: Sequence[Pair],
    processes: int,
    time_limit: float | None,
    files: Mapping[Path, str] | None,
) -> Iterator[Row]:
    shipped = shippable(method, files)
    modules = [name for name in getattr(method, "modules", tuple)() if ":" not in name]
    modules += _SLOW_IMPORTS if time_limit else ()
    loaded: set[Worker] = set()
    busy: set[Worker] = set()
    is_over = False

    def score(pair: Pair) -> Row:
        worker = _take_worker()
        busy.add(worker)
        start = time.perf_counter()
        try:
            if is_over:
                worker.kill()
            if worker not in loaded:
                worker.call(_load, shipped, modules, Path.cwd(), dict(os.environ))
                loaded.add(worker)
            return _row(pair, worker.call(_score_loaded, pair.x, pair.y, limit=time_limit))
        except WorkerLost as error:
            return _row(pair, _failure(error, start))
        finally:
            busy.discard(worker)
            _idle.put(worker)

    threads = ThreadPoolExecutor(processes)
    try:
        for finished in as_completed([threads.submit(score, pair) for pair in pairs]):
            yield finished.result()
    finally:
        is_over = True
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in list(busy):
            worker.kill()


def shippable(value: Any, files: Mapping[Path, str] | None) -> bytes:
    """A method, or what holds one, packed for another process."""
    try:
        return packed(value, files)
    except Exception as error:
        raise LabError(
            f"n_jobs, time_limit and launchers need a method that can be pickled "
            f"({one_line(error)}); run rdmdl-lab plugins check"
        ) from error


def _take_worker() -> Worker:
    with suppress(queue.Empty):
        while not (worker := _idle.get_nowait()).alive:
            pass
        return worker
    return Worker()


def dismiss_workers() -> None:
    """They hold the code as it was when they imported it, so they serve one launch only."""
    while not _idle.empty():
        _idle.get().kill()
