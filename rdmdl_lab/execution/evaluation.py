"""Scores pairs, here or in worker processes. A pair that fails costs only itself."""

import math
import os
import queue
import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from .._support.environment import ONE_THREAD
from ..contracts import Method, Pair, plain_details
from ..errors import LabError, located, one_line
from ..memo import sharing
from ..samples import check_usable
from ..usercode.shipping import packed, unpacked
from .faults import is_passing, raise_if_stopped
from .worker import Worker, WorkerLost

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
