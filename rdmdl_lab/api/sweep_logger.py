"""Sends the runs of a launch to the MLflow stores that its jobs name."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._support.files import hash_json, read_json, write_json
from .._support.terminal import notice
from ..execution.options import Options, TrackingOptions
from ..hydra_app.plan import Plan, PlannedJob
from ..results.run import Run
from ..tracking import contents
from ..tracking.background import LogQueue
from ..tracking.store import Store
from ..tracking.summary import SweepInfo, swept_settings

_SECONDS_AFTER_INTERRUPT = 8


class SweepLogger:
    """Logs one launch to each store and experiment that its jobs name, which is usually one.

    Parameters
    ----------
    overrides
        The launch's overrides. If the last launch had the same, MLflow starts only when needed.
    """

    def __init__(self, overrides: Sequence[str] = ()) -> None:
        self._overrides_hash = hash_json(list(map(str, overrides)))
        self._loggers: dict[object, _StoreLogger] = {}

    @property
    def failed(self) -> bool:
        """Whether logging to any store has failed."""
        return any(logger.failed for logger in self._loggers.values())

    @property
    def stores(self) -> list[Store]:
        """The stores that have the runs."""
        return [logger.store for logger in self._started() if not logger.failed]

    def _started(self) -> "list[_StoreLogger]":
        return [logger for logger in self._loggers.values() if logger.launch_hash]

    def open(self, options: Options) -> "_StoreLogger | None":
        """Start MLflow for a job's store. That takes seconds, so call this as early as possible."""
        tracking = options.tracking
        if not tracking.enabled:
            return None
        key = (tracking.uri, tracking.experiment, options.output_dir.absolute())
        if key not in self._loggers:
            self._loggers[key] = _StoreLogger(Store.from_options(options), self._overrides_hash)
        return self._loggers[key]

    def start(self, plan: Plan) -> None:
        """Open the parent runs of the jobs that are known in advance."""
        jobs_by_logger: dict[_StoreLogger, list[PlannedJob]] = defaultdict(list)
        for planned in plan.jobs:
            if logger := self.open(planned.job.options):
                jobs_by_logger[logger].append(planned)
        for logger, jobs in jobs_by_logger.items():
            sweep = _describe_grid(plan, jobs)
            launch_hash = hash_json([sweep.identity, plan.is_sweep, asdict(plan.options.report)])
            logger.start(launch_hash, all(planned.job.needs_no_scoring for planned in jobs))
            if plan.is_sweep:
                logger.send("start_sweep", sweep)

    def log(self, plan: Plan, planned: PlannedJob, run: Run) -> None:
        """Log a job that has ended. Any thread may call this, so it must not use Hydra."""
        tracking = planned.job.options.tracking
        if logger := self.open(planned.job.options):
            if not logger.launch_hash:  # A search, whose trials are not known in advance.
                logger.launch_hash = identity = hash_json(plan.app.launch_id)
                tags = contents.launch_tags(run.info, tracking)
                jobs, keys = plan.search_job_count, _searched_keys(plan, planned)
                sweep = SweepInfo(plan.name, identity, jobs, force=True, tags=tags, searched=keys)
                logger.send("start_sweep", sweep)
            logger.log(run, tracking)

    def attach_report(self, folder: Path) -> None:
        """Upload the report to each parent run."""
        for logger in self._started():
            logger.send("attach_report", folder)

    def end(self, status: str) -> None:
        """End the parent runs, as FAILED if one of their jobs failed, and wait for the logging."""
        for logger in self._started():
            logger.end(status)

    def close(self) -> None:
        """Stop logging, and drop whatever is still queued."""
        for logger in self._loggers.values():
            logger.close()


def _searched_keys(plan: Plan, planned: PlannedJob) -> tuple[str, ...]:
    """The keys of a trial's overrides that are not as the user typed them."""
    chosen = [text for text in planned.overrides if text not in plan.overrides]
    return tuple(text.partition("=")[0].lstrip("+") for text in chosen)


def _describe_grid(plan: Plan, jobs: list[PlannedJob]) -> SweepInfo:
    described = [(planned.job.info, planned.job.options.tracking) for planned in jobs]
    identity = hash_json(sorted(contents.hash_job(*job) for job in described))
    first, *others = (contents.launch_tags(*job) for job in described)
    shared = {key: text for key, text in first.items() if all(o.get(key) == text for o in others)}
    swept = swept_settings([info for info, _ in described])
    return SweepInfo(plan.name, identity, len(jobs), plan.options.force, swept, shared)


class _StoreLogger:
    """Logs a launch to one store, unless a receipt shows that the store has all of its results.

    The receipt, ``cache/logged``, describes the last launch that was logged whole. It saves a
    repeated launch the 3 s that MLflow takes to start. While every result is on the receipt, calls
    are held back; the first result that is not sends them all.
    """

    def __init__(self, store: Store, overrides_hash: str) -> None:
        self.launch_hash = ""
        self._store, self._overrides_hash = store, overrides_hash
        self._queue: LogQueue | None = None
        self._receipt_file = store.output_dir / "cache" / "logged"
        self._already_logged: list[str] = []
        self._held_calls: list[tuple[Any, ...]] = []
        self._results: list[str] = []
        self._has_failed_job = False
        if self._read_receipt().get("overrides") != overrides_hash:
            self._open_queue()

    @property
    def store(self) -> Store:
        return self._queue.store if self._queue else self._store

    @property
    def failed(self) -> bool:
        return self._queue is not None and self._queue.failed

    def _open_queue(self) -> LogQueue:
        if self._queue is None or self._queue.closed:
            self._queue = LogQueue(self._store, lambda problem: notice(f"error: {problem}"))
        return self._queue

    def _store_state(self) -> list[object] | None:
        """Describe the default store as it is now. Any other store may change unnoticed."""
        store = self._store
        if store.uri or not store.default_file.exists():
            return None
        stat = store.default_file.stat()
        return [store.experiment, store.user, stat.st_size, stat.st_mtime_ns]

    def _read_receipt(self) -> dict[str, Any]:
        """Return the receipt, or nothing if the store has changed since it was written."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            receipt = read_json(self._receipt_file)
            if receipt["store"] == self._store_state():
                return receipt
        return {}

    def start(self, launch_hash: str, all_cached: bool) -> None:
        self.launch_hash = launch_hash
        receipt = self._read_receipt()
        if receipt.get("launch") == launch_hash:
            self._already_logged = receipt["results"]
        if self._already_logged and all_cached:
            self.close()  # There will be nothing to log, so MLflow need not finish starting.
        else:
            self._open_queue()

    def send(self, method: str, *arguments: Any) -> None:
        """Call a method of ``tracking.tracker.Tracker``, by name, in the MLflow process."""
        if self._already_logged:
            self._held_calls.append((method, *arguments))
        else:
            self._open_queue().send(method, *arguments)

    def log(self, run: Run, tracking: TrackingOptions) -> None:
        result = contents.hash_result(run, tracking)
        self._results.append(result)
        self._has_failed_job |= run.failed
        if self._already_logged and not (run.info.reused and result in self._already_logged):
            self._already_logged = []
            for call in self._held_calls:
                self.send(*call)
        self.send("log_run", run.folder, tracking)

    def end(self, status: str) -> None:
        if self._already_logged:
            return
        if status == "FINISHED" and self._has_failed_job:
            status = "FAILED"
        self.send("end_sweep", status)
        self._open_queue().flush(_SECONDS_AFTER_INTERRUPT if status == "KILLED" else None)
        state = self._store_state()
        if state and status == "FINISHED" and not self.failed:
            launch = {"overrides": self._overrides_hash, "launch": self.launch_hash}
            with suppress(OSError):  # The receipt only saves time.
                write_json(self._receipt_file, {"store": state, **launch, "results": self._results})

    def close(self) -> None:
        if self._queue:
            self._queue.close()
