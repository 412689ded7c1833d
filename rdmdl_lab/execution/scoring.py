"""Scoring pairs with a method, in this process or in workers."""

import io
import math
import os
import queue
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from contextlib import (
    AbstractContextManager,
    chdir,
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
from .._support.processes import report_crash
from ..catalog.build import BuiltPlugin, Recipe
from ..catalog.discovery import is_built_in
from ..contracts import Pair, plain_details
from ..errors import LabError, located
from ..results.naming import method_name
from ..samples import check_usable
from ..usercode.dependencies import without_reloading
from ..usercode.loaded import load_count, stamp
from .code_hash import Code, LateDependencies, script_objects
from .models import Fitted, Model
from .signals import raise_if_stopped
from .worker import Worker, WorkerLost, pack_method, set_environment, unpack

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


@dataclass(frozen=True)
class Scorer:
    """All that is needed to build a job's method in any process, just before it scores.

    An instance is not kept from the planning: it may be large, and building it may configure a
    module that the next job's instance configures in another way.

    Attributes
    ----------
    label
        The user's own plugins in it, for messages.
    folder
        The working folder of the launch, from which the plugins' relative paths start.
    script_objects
        The functions of a notebook or a script that it wraps, by module and name.
    sharing_scope
        Says with which other jobs it shares code lengths. None is with none.
    model
        For a trained method, the fit with which it scores.
    """

    recipe: Recipe
    code: Code
    label: str
    folder: Path
    script_objects: dict[tuple[str, str], object]
    sharing_scope: str | None = None
    model: Model | None = None

    @staticmethod
    def of(built: BuiltPlugin, code: Code, sharing_scope: str | None = None) -> "Scorer":
        own = [part.label for part in built.walk() if not is_built_in(part.plugin)]
        label = " or ".join(dict.fromkeys(own)) or method_name(built.settings, built.changed(0))
        return Scorer(built.recipe, code, label, Path.cwd(), script_objects(built), sharing_scope)

    def build(self) -> BuiltPlugin:
        """Build the method anew, from the code that the job was planned with."""
        for (module, name), value in self.script_objects.items():
            vars(sys.modules[module])[name] = value
        with without_reloading(), _working_in(self.folder):
            for module in self.code.modules:
                import_module(module)
            built = self.recipe.build()
        self.code.require_unchanged()
        return built


def _working_in(folder: Path) -> AbstractContextManager[None]:
    return nullcontext() if folder == Path.cwd() else chdir(folder)


class _ReadyScorer:
    """A method that has been built in this process."""

    def __init__(self, scorer: Scorer) -> None:
        self.code, self.sharing_scope = scorer.code, scorer.sharing_scope
        self._stamps = list(map(stamp, self.code.input_files))
        self._late: tuple[object, LateDependencies] | None = None
        built, self.fitted = scorer.build(), None
        if scorer.model:
            with self._sharing():
                self.fitted = scorer.model.load_or_fit(built, self.code)
        self.method = (self.fitted.method if self.fitted else built).guarded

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
        state = (load_count(), list(map(stamp, self.code.input_files)))
        if self._late is None or self._late[0] != state:
            self._late = state, self.code.late_dependencies()
            if state[1] != self._stamps:
                self._late[1].conflicts += self.code.changed_input_files()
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
    scorer: Scorer,
    pairs: Sequence[Pair],
    processes: int = 1,
    time_limit: float | None = None,
    on_fitted: Callable[[Fitted], object] = lambda fitted: None,
) -> Iterator[ScoredPair]:
    """Score each pair, and yield the results in the order in which they finish."""
    in_workers = processes > 1 or time_limit is not None
    if scorer.model or not in_workers:
        crash = f"error: the process ended while {scorer.label} ran"
        if not in_workers:
            crash += "; if that crashes, add time_limit=60, with which a crash costs only its pair"
        with (
            _one_thread(),
            chdir(Path.cwd()),  # If the method changes the working folder, that ends with its job.
            nullcontext() if scorer.code.is_built_in else report_crash(crash),
        ):
            ready = _ReadyScorer(scorer)  # A fit happens here, and workers load its model.
            if ready.fitted:
                on_fitted(ready.fitted)
            if not in_workers:
                for pair in pairs:
                    scored = ready.score(pair.x, pair.y)
                    raise_if_stopped()
                    yield _with_labels(pair, scored, scorer)
    if in_workers:
        yield from _score_in_workers(scorer, pairs, processes, time_limit)


def _with_labels(pair: Pair, scored: ScoredPair, scorer: Scorer) -> ScoredPair:
    labels = {"pair_id": pair.id, "n": len(pair.x), "weight": pair.weight, "truth": pair.truth}
    if scorer.model and scorer.model.fold.number:
        labels["fold"] = scorer.model.fold.number
        scored.row = {"detail_fold" if k == "fold" else k: v for k, v in scored.row.items()}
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
_worker_scorer: _ReadyScorer


def _score_in_workers(
    scorer: Scorer, pairs: Sequence[Pair], processes: int, time_limit: float | None
) -> Iterator[ScoredPair]:
    """Each thread hands one pair at a time to a worker, so that a lost worker costs one pair."""
    modules = list(_SLOW_IMPORTS if time_limit else ())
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
        return _with_labels(pair, scored, scorer)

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
    set_environment(folder, environment)
    for module in modules:
        import_module(module)
    _worker_scorer = _ReadyScorer(unpack(scorer))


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
