"""Sends the runs of a launch to the MLflow stores that its jobs name."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from .._support.files import hash_json, write_atomically
from .._support.terminal import notice
from ..execution.options import Options
from ..hydra_app.plan import Plan, PlannedJob
from ..results.run import Run
from ..tracking.background import LogQueue
from ..tracking.store import Store

_SECONDS_AFTER_INTERRUPT = 8


class SweepLogger:
    """Logs one launch. It has a queue for each store and experiment, which is usually one."""

    def __init__(self) -> None:
        self._queues: dict[object, LogQueue] = {}
        self._launch_hashes: dict[LogQueue, str] = {}
        self._with_failed_jobs: set[LogQueue] = set()

    @property
    def failed(self) -> bool:
        """Whether logging to any store has failed."""
        return any(queue.failed for queue in self._queues.values())

    @property
    def stores(self) -> list[Store]:
        """The stores that have the runs."""
        return [queue.store for queue in self._launch_hashes if not queue.failed]

    def open(self, options: Options) -> LogQueue | None:
        """Start MLflow for a job's store. That takes seconds, so call this as early as possible."""
        if not options.tracking.enabled:
            return None
        key = (options.tracking, options.output_dir.absolute())
        if key not in self._queues:
            store = Store.from_options(options)
            self._queues[key] = LogQueue(store, lambda problem: notice(f"error: {problem}"))
        return self._queues[key]

    def start(self, plan: Plan) -> None:
        """Open the parent runs of the jobs that are known in advance."""
        jobs_by_queue: dict[LogQueue, list[PlannedJob]] = defaultdict(list)
        for planned in plan.jobs:
            if queue := self.open(planned.job.options):
                jobs_by_queue[queue].append(planned)
        for queue, jobs in jobs_by_queue.items():
            identity = hash_json(sorted(planned.job.info.identity for planned in jobs))
            launch_hash = hash_json([identity, plan.is_sweep, asdict(plan.options.report)])
            self._launch_hashes[queue] = launch_hash
            receipt, file = _receipt(queue.store, launch_hash), _receipt_file(queue.store)
            is_logged = receipt and file.exists() and file.read_text() == receipt
            if is_logged and all(planned.job.is_finished for planned in jobs):
                queue.close()
            if plan.is_sweep:
                queue.send("start_sweep", plan.name, identity, len(jobs), plan.options.force)

    def log(self, plan: Plan, planned: PlannedJob, run: Run) -> None:
        """Log a job that has ended."""
        queue = self.open(planned.job.options)
        if queue is None:
            return
        if queue not in self._launch_hashes:  # A search, whose trials are not known in advance.
            self._launch_hashes[queue] = identity = hash_json(plan.app.launch_id)
            trials = plan.launch.select("hydra.sweeper").get("n_trials", 0)
            queue.send("start_sweep", plan.name, identity, trials, True)
        if run.failed:
            self._with_failed_jobs.add(queue)
        queue.send("log_run", run.folder)

    def attach_report(self, folder: Path) -> None:
        """Upload the report to each parent run."""
        for queue in self._launch_hashes:
            queue.send("attach_report", folder)

    def end(self, status: str) -> None:
        """End the parent runs, and wait until all is logged. One with a failed job has FAILED."""
        for queue, launch_hash in self._launch_hashes.items():
            has_failed = status == "FINISHED" and queue in self._with_failed_jobs
            queue.send("end_sweep", "FAILED" if has_failed else status)
            queue.flush(_SECONDS_AFTER_INTERRUPT if status == "KILLED" else None)
            receipt = _receipt(queue.store, launch_hash)
            if receipt and status == "FINISHED" and not has_failed and not queue.failed:
                write_atomically(_receipt_file(queue.store), receipt)

    def close(self) -> None:
        """Stop logging, and drop whatever is still queued."""
        for queue in self._queues.values():
            queue.close()


def _receipt_file(store: Store) -> Path:
    """Name the file that records the last launch logged. It saves a repeated launch about 3 s."""
    return store.output_dir / "cache" / "logged"


def _receipt(store: Store, launch_hash: str) -> str | None:
    """Hash a launch with the default store's state. Other stores may change unnoticed."""
    if store.uri or not store.default_file.exists():
        return None
    stat = store.default_file.stat()
    return hash_json([launch_hash, store.experiment, store.user, stat.st_size, stat.st_mtime_ns])
