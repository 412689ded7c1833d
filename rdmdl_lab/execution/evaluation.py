"""Scores pairs, here or in worker processes. A pair that fails costs only itself."""

import math
import pickle
import queue
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib import import_module
from typing import Any

import numpy as np

from ..contracts import Method, Pair, plain_details
from ..errors import LabError, one_line
from ..memo import sharing
from ..samples import check_usable
from .worker import Worker, WorkerLost

Row = dict[str, Any]

# SciPy loads these on first use, which must not count against a pair's time limit.
_SLOW_IMPORTS = ("scipy.interpolate", "scipy.linalg", "scipy.special")

# Workers outlive a job, so that a sweep starts them once.
_idle: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()


def evaluate(
    method: Method, pairs: Sequence[Pair], processes: int = 1, time_limit: float | None = None
) -> Iterator[Row]:
    """One row for each pair, in the order in which they finish."""
    if processes == 1 and time_limit is None:
        for pair in pairs:
            yield _row(pair, _outcome(method, pair.x.copy(), pair.y.copy()))
    else:
        yield from _in_workers(method, pairs, processes, time_limit)


def _row(pair: Pair, outcome: Row) -> Row:
    labels = {"pair_id": pair.id, "n": len(pair.x), "weight": pair.weight, "truth": pair.truth}
    return labels | {key: value for key, value in outcome.items() if key not in labels}


def _failure(reason: str, seconds: float) -> Row:
    return {"score": 0.0, "status": "failed", "reason": reason, "seconds": seconds}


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
        return _failure(one_line(error), time.perf_counter() - start)
    outcome = {
        "score": score,
        "status": "ok" if score else "undecided",
        "reason": "" if score else "the score is 0",
        "seconds": time.perf_counter() - start,
    }
    details = plain_details(result).items()
    return outcome | {key: value for key, value in details if key not in outcome}


def _load(method: Method, modules: tuple[str, ...]) -> None:
    """Runs in a worker. Receiving the method has already imported its plugins."""
    for module in modules:
        import_module(module)


def _in_workers(
    method: Method, pairs: Sequence[Pair], processes: int, time_limit: float | None
) -> Iterator[Row]:
    try:
        pickle.dumps(method)
    except Exception as error:
        raise LabError(
            f"n_jobs and time_limit need a method that can be pickled ({one_line(error)}); "
            "run rdmdl-lab plugins check"
        ) from None
    modules = (*getattr(method, "modules", tuple)(), *(_SLOW_IMPORTS if time_limit else ()))
    loaded: set[Worker] = set()
    busy: set[Worker] = set()

    def score(pair: Pair) -> Row:
        worker = _take_worker()
        busy.add(worker)
        start = time.perf_counter()
        try:
            if worker not in loaded:
                worker.call(_load, method, modules)
                loaded.add(worker)
            return _row(pair, worker.call(_outcome, method, pair.x, pair.y, limit=time_limit))
        except WorkerLost as error:
            return _row(pair, _failure(str(error), time.perf_counter() - start))
        finally:
            busy.discard(worker)
            _idle.put(worker)

    threads = ThreadPoolExecutor(processes)
    try:
        for finished in as_completed([threads.submit(score, pair) for pair in pairs]):
            yield finished.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in list(busy):
            worker.kill()


def _take_worker() -> Worker:
    while True:
        try:
            worker = _idle.get_nowait()
        except queue.Empty:
            return Worker()
        if worker.alive:
            return worker
