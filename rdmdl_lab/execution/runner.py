"""Running a prepared job: reusing its cached scores if they still hold, or computing them."""

import json
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from traceback import format_exception

from .._support.files import hash_json, write_atomically
from ..contracts import Pair
from ..errors import located
from ..results.run import LOG, TRACEBACK, Run, RunInfo, rewrite_pair_facts, write_info, write_run
from . import provenance
from .cache import CachedRun
from .code_hash import LateDependencies, describe, user_files
from .job import Job
from .models import Fitted
from .scoring import Row, ScoredPair, score_pairs
from .signals import raise_if_stopped, watch_for_stop

# Called with a run's name, the number of its finished pairs, and their total.
Progress = Callable[[str, int, int], None]


def run_job(job: Job, folder: Path, progress: Progress | None = None) -> Run:
    """Fill a folder with the job's results, or with the reason why there are none.

    What a signal's handler raises is passed on, and the job can resume from its journal.
    """
    runner = _Runner(job, folder)
    if job.info.error is not None:
        return runner.fail(job.info.error, job.traceback)
    with watch_for_stop():
        try:
            with job.cache.lock():
                return runner.reuse() or runner.compute(progress)
        except Exception as error:
            raise_if_stopped()
            return runner.fail(located(error), "".join(format_exception(error)))


def record_failure(job: Job, folder: Path, reason: str, traceback: str = "") -> Run:
    """Fill a folder with the reason why a job could not run."""
    return _Runner(job, folder).fail(reason, traceback)


class _Runner:
    """One attempt at a job, which collects notices and late dependencies as it goes."""

    def __init__(self, job: Job, folder: Path) -> None:
        self.job, self.folder = job, folder
        self.pairs = job.benchmark.pairs if job.benchmark else ()
        self.started = _now()
        self.notices = list(job.info.notices)
        self.dependencies = LateDependencies()
        self.seconds = self.fit_seconds = 0.0
        self.paths_hash = hash_json(sorted(job.scorer.code.hashes))

    def reuse(self) -> Run | None:
        """Copy the cached result to the folder, unless there is none or it no longer holds."""
        cached = None if self.job.options.force else self.job.cache.read()
        if cached is None:
            return None
        if not self._still_holds(cached.dependencies, {cached.paths_hash}, cached.sample):
            self.job.cache.clear()
            return None
        for name, content in cached.files.items():
            write_atomically(self.folder / name, content)
        if cached.labels_hash != self._labels_hash():
            rewrite_pair_facts(self.folder, self.pairs)
        self.dependencies, self.fit_seconds = cached.dependencies, cached.fit_seconds
        self._log(f"Reused for: {self.job.info.command}")
        return write_info(self.folder, self._info(reused=True, seconds=cached.seconds))

    def compute(self, progress: Progress | None) -> Run:
        """Score the pairs that the journal does not hold, and cache the result if it is final."""
        job = self.job
        self._log(f"Started {job.info.name}: {job.info.command}")
        finished = self._resume()
        remaining = [pair for pair in self.pairs if pair.id not in finished]
        self.seconds = sum(row["seconds"] for row in finished.values())
        failures: list[ScoredPair] = []
        with job.cache.open_journal(self.paths_hash) as append_to_journal:
            for scored in self._score(remaining):
                append_to_journal(scored)
                self._record(scored)
                finished[scored.row["pair_id"]] = scored.row
                if scored.row["status"] == "failed":
                    failures.append(scored)
                if progress:
                    progress(job.info.name, len(finished), len(self.pairs))
        return self._store([finished[pair.id] for pair in self.pairs], failures, self.seconds)

    def _score(self, pairs: list[Pair]) -> Iterator[ScoredPair]:
        """Score each pair with the model of its fold, and time that apart from the fits."""
        options, start = self.job.options, 0.0

        def on_fitted(fitted: Fitted) -> None:
            nonlocal start
            self.fit_seconds += fitted.seconds
            self.dependencies.update(fitted.dependencies)
            if fitted.warning and fitted.warning not in self.notices:
                self.notices.append(fitted.warning)
            start = time.perf_counter()

        for scorer, own in self.job.scorers(pairs):
            start = time.perf_counter()
            yield from score_pairs(scorer, own, options.processes, options.time_limit, on_fitted)
            self.seconds += time.perf_counter() - start

    def fail(self, reason: str, traceback: str = "") -> Run:
        if traceback:
            write_atomically(self.folder / TRACEBACK, traceback)
        self._log(f"Failed: {reason}")
        return write_info(self.folder, self._info(error=reason))

    def _resume(self) -> dict[str, Row]:
        """The rows that an interrupted attempt left, if they still hold."""
        rows, dependencies, paths_hashes = self.job.cache.read_journal()
        if not rows or not self._still_holds(dependencies, paths_hashes, _cheapest(rows.values())):
            self.job.cache.clear()
            return {}
        self.dependencies = dependencies
        self._log(f"Resumed after {len(rows)} pairs")
        return rows

    def _still_holds(self, stored: LateDependencies, paths_hashes: set[str], sample: Row) -> bool:
        """Whether stored rows are what this job would compute now.

        The user's code may read anything, such as a file or an environment variable. So one pair
        is scored again, and must give the same row.
        """
        was_moved = user_files(stored.all) and paths_hashes != {self.paths_hash}
        if was_moved or not stored.are_current():
            return False
        if self.job.scorer.code.is_built_in:
            return True
        scored = self._score_again(next(p for p in self.pairs if p.id == sample["pair_id"]))
        if _without_time(scored.row) != _without_time(sample):
            self.notices.append(
                f"the cached scores are computed again, since pair {sample['pair_id']} now gives "
                f"another result ({_outcome(scored.row)}, against {_outcome(sample)})"
            )
            return False
        # A change to sys.path can make the same import load another file.
        loaded_now, loaded_then = user_files(scored.dependencies.all), user_files(stored.all)
        return loaded_now.items() <= loaded_then.items()

    def _score_again(self, pair: Pair) -> ScoredPair:
        ((scorer, _),) = self.job.scorers([pair])
        scorer = replace(scorer, sharing_scope=None)
        (scored,) = score_pairs(scorer, [pair], time_limit=self.job.options.time_limit)
        return scored

    def _record(self, scored: ScoredPair) -> None:
        self.dependencies.update(scored.dependencies)
        if scored.output:
            self._log(f"Output on pair {scored.row['pair_id']}:\n{scored.output.rstrip()}")
        if scored.row["status"] == "failed":
            self._log(f"Pair {scored.row['pair_id']} failed: {scored.row['reason']}")

    def _store(self, rows: list[Row], failures: list[ScoredPair], seconds: float) -> Run:
        self._write_tracebacks(failures)
        error = None
        transient = sum(failure.is_transient for failure in failures)
        if self.dependencies.conflicts:
            name = describe(self.dependencies.conflicts[0])
            error = f"{name} changed during the run, so the scores mix two versions; launch again"
        elif len(failures) == len(rows):
            error = f"every pair failed; the first: {rows[0]['reason']}"
        elif transient:
            self.notices.append(
                f"{transient} of the failures may be temporary; launching again retries them"
            )
        for notice in self.notices:
            self._log(f"Note: {notice}")
        self._log(f"Failed: {error}" if error else f"Scored {len(rows)} pairs in {seconds:.2f} s")
        run = write_run(self.folder, self._info(error=error, seconds=seconds), rows, self.pairs)
        if not error and not transient:
            sample, labels = _cheapest(rows), self._labels_hash()
            cached = CachedRun(
                self.dependencies, self.paths_hash, sample, labels, seconds, self.fit_seconds
            )
            self.job.cache.write(cached, self.folder)
        return run

    def _write_tracebacks(self, failures: list[ScoredPair]) -> None:
        pair_ids: dict[str, list[str]] = {}
        for failure in failures:
            pair_ids.setdefault(failure.traceback, []).append(failure.row["pair_id"])
        if pair_ids:
            parts = [f"Pairs: {', '.join(ids)}\n{trace}" for trace, ids in pair_ids.items()]
            write_atomically(self.folder / TRACEBACK, "\n".join(parts))

    def _info(
        self, error: str | None = None, reused: bool = False, seconds: float = 0.0
    ) -> RunInfo:
        """The job's info with all that the run has added, after storing the user's source."""
        job, late = self.job, self.dependencies.used
        dependencies = job.info.dependencies | late
        info = replace(
            job.info,
            error=error,
            reused=reused,
            seconds=seconds,
            fit_seconds=self.fit_seconds,
            started=self.started,
            notices=self.notices,
            dependencies=dependencies,
            user_code=provenance.user_code(job.scorer.code, dependencies),
        )
        sources = job.sources | provenance.read_sources(late)
        return provenance.store_sources(self.folder, info, sources)

    def _labels_hash(self) -> str:
        return hash_json([repr((pair.description, dict(pair.labels))) for pair in self.pairs])

    def _log(self, message: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / LOG).open("a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(f"{_now()} {message}\n")


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def _cheapest(rows: Iterable[Row]) -> Row:
    """The row of the smallest pair, among those with a score other than 0 if there are any."""
    preference = {"ok": 0, "undecided": 1, "failed": 2}
    return min(rows, key=lambda row: (preference[row["status"]], row["n"], row["pair_id"]))


def _without_time(row: Row) -> str:
    # As JSON, in which NaN equals NaN.
    return json.dumps({key: value for key, value in row.items() if key != "seconds"})


def _outcome(row: Row) -> str:
    return "a failure" if row["status"] == "failed" else f"a score of {row['score']:.6g}"
