"""Scoring pairs with a method, in this process or in workers."""

import io
import math
import os
import queue
import subprocess
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from contextlib import (
    AbstractContextManager,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
)
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .. import memo
from .._support.environment import ONE_THREAD
from ..contracts import Method, Pair, plain_details
from ..errors import LabError, located
from ..samples import check_usable
from ..usercode.loaded import load_count
from .code_hash import Code, LateDependencies
from .signals import raise_if_stopped
from .worker import Worker, WorkerLost, pack_method, unpack

# One line of scores.csv.
Row = dict[str, Any]

_COLUMNS = ("pair_id", "n", "weight", "truth", "score", "status", "reason", "seconds")
# After one of these, the same job may succeed another time. A file that fails to import is not
# recorded as loaded, so its repair would go unnoticed if the failure were cached.
_TRANSIENT_ERRORS = (
    *(MemoryError, OSError, ImportError, SyntaxError),
    *(BrokenExecutor, subprocess.SubprocessError, WorkerLost),
)
# SciPy loads these on first use, which must not count against a pair's time limit.
_SLOW_IMPORTS = ("scipy.interpolate", "scipy.linalg", "scipy.special")


@dataclass
class ScoredPair:
    """A pair's row, with what the method printed and loaded, and the traceback if it failed."""

    row: Row
    traceback: str = ""
    is_transient: bool = False
    output: str = ""
    dependencies: LateDependencies = field(default_factory=LateDependencies)


@dataclass
class Scorer:
    """A method with all that is needed to score pairs with it in any process.

    ``sharing_scope`` says with which other jobs it shares code lengths. None is with none.
    """

    method: Method
    code: Code
    sharing_scope: str | None = None
    _late: tuple[object, LateDependencies] | None = None

    def score(self, x: np.ndarray, y: np.ndarray) -> ScoredPair:
        """Score one pair. An exception of the method's becomes a failed row."""
        start = time.perf_counter()
        with self._sharing(), self._recording_output() as output:
            try:
                check_usable(x, y)
                scored = ScoredPair(_row(self.method.score(x.copy(), y.copy()), start))
            except (Exception, SystemExit) as error:
                scored = _failure(error, start)
        scored.output, scored.dependencies = output.getvalue(), self._late_dependencies()
        return scored

    def _sharing(self) -> AbstractContextManager[None]:
        if self.sharing_scope is None:
            return nullcontext()
        return memo.sharing(self.sharing_scope, verify=not self.code.is_built_in)

    @contextmanager
    def _recording_output(self) -> Iterator[io.StringIO]:
        copy = io.StringIO()
        if self.code.is_built_in:  # These print nothing.
            yield copy
            return
        out: Any = _Tee(sys.stdout, copy)
        err: Any = _Tee(sys.stderr, copy)
        with redirect_stdout(out), redirect_stderr(err):
            yield copy

    def _late_dependencies(self) -> LateDependencies:
        state = (os.getpid(), load_count())
        if self._late is None or self._late[0] != state:
            self._late = state, self.code.late_dependencies()
        return self._late[1]


@dataclass
class _Tee:
    """A stream that also writes to a second one."""

    stream: TextIO
    copy: TextIO

    def write(self, text: str) -> int:
        self.copy.write(text)
        return self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


def _row(result: float, start: float) -> Row:
    score = float(result)
    if math.isnan(score):
        raise LabError("the score is NaN")
    row = {
        "score": score,
        "status": "ok" if score else "undecided",
        "reason": "" if score else "the score is 0",
        "seconds": time.perf_counter() - start,
    }
    for key, value in plain_details(result).items():
        row[f"detail_{key}" if key in _COLUMNS else key] = value
    return row


def _failure(error: BaseException, start: float) -> ScoredPair:
    seconds = time.perf_counter() - start
    row = {"score": 0.0, "status": "failed", "reason": located(error), "seconds": seconds}
    return ScoredPair(row, "".join(traceback.format_exception(error)), _is_transient(error))


def _is_transient(error: BaseException | None) -> bool:
    if error is None:
        return False
    cause = error.__cause__ or error.__context__
    return isinstance(error, _TRANSIENT_ERRORS) or _is_transient(cause)


def score_pairs(
    scorer: Scorer, pairs: Sequence[Pair], processes: int = 1, time_limit: float | None = None
) -> Iterator[ScoredPair]:
    """Score each pair, and yield the results in the order in which they finish."""
    if processes > 1 or time_limit is not None:
        yield from _score_in_workers(scorer, pairs, processes, time_limit)
        return
    scorer.code.require_unchanged()
    with _one_thread():
        for pair in pairs:
            scored = scorer.score(pair.x, pair.y)
            raise_if_stopped()
            yield _with_labels(pair, scored)


def _with_labels(pair: Pair, scored: ScoredPair) -> ScoredPair:
    labels = {"pair_id": pair.id, "n": len(pair.x), "weight": pair.weight, "truth": pair.truth}
    scored.row = labels | scored.row
    return scored


def _one_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, since the number of threads changes the last digits of sums."""
    if ONE_THREAD.items() <= os.environ.items():
        return nullcontext()
    import scipy.linalg  # noqa: F401  Its own BLAS must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


# Workers outlive a job, so that a sweep starts them once.
_idle_workers: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()
# In a worker: the scorer of the job that it is working for.
_worker_scorer: Scorer


def _score_in_workers(
    scorer: Scorer, pairs: Sequence[Pair], processes: int, time_limit: float | None
) -> Iterator[ScoredPair]:
    """Each thread hands one pair at a time to a worker, so that a lost worker costs one pair."""
    modules = [*scorer.code.modules, *(_SLOW_IMPORTS if time_limit else ())]
    setup = (pack_method(scorer), modules, Path.cwd(), dict(os.environ))
    prepared: set[Worker] = set()
    busy: set[Worker] = set()
    is_over = False

    def score(pair: Pair) -> ScoredPair:
        worker = _take_worker()
        busy.add(worker)
        start = time.perf_counter()
        try:
            if is_over:
                worker.kill()
            if worker not in prepared:
                worker.call(_prepare_worker, *setup)
                prepared.add(worker)
            scored = worker.call(_score_in_worker, pair.x, pair.y, limit=time_limit)
        except WorkerLost as error:
            scored = _failure(error, start)
        finally:
            busy.discard(worker)
            _idle_workers.put(worker)
        return _with_labels(pair, scored)

    threads = ThreadPoolExecutor(processes)
    try:
        for finished in as_completed([threads.submit(score, pair) for pair in pairs]):
            yield finished.result()
    finally:
        is_over = True
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in list(busy):
            worker.kill()


def _prepare_worker(
    scorer: bytes, modules: list[str], folder: Path, environment: dict[str, str]
) -> None:
    """Give a worker a job's method, working folder and environment variables."""
    global _worker_scorer
    os.chdir(folder)
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment | ONE_THREAD)
    _worker_scorer = unpack(scorer)
    for module in modules:
        import_module(module)
    _worker_scorer.code.require_unchanged()


def _score_in_worker(x: np.ndarray, y: np.ndarray) -> ScoredPair:
    return _worker_scorer.score(x, y)


def _take_worker() -> Worker:
    while True:
        try:
            worker = _idle_workers.get_nowait()
        except queue.Empty:
            return Worker()
        if worker.alive:
            return worker


def stop_workers() -> None:
    """End the idle workers. They hold the code as they imported it, so they serve one launch."""
    while not _idle_workers.empty():
        _idle_workers.get().kill()
