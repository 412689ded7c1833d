"""Which runs of a launch go to which MLflow store."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from .._support.files import hash_json
from .._support.terminal import notice
from ..execution.options import Options
from ..hydra_app.plan import Plan, PlannedJob
from ..results.run import Run
from ..tracking.log_queue import LogQueue
from ..tracking.store import Store

_GRACE_SECONDS = 8


class SweepLogger:
    """One logbook for each store and experiment that the jobs name, which is one as a rule."""

    def __init__(self) -> None:
        self._logbooks: dict[object, LogQueue] = {}
        self._contents: dict[LogQueue, str] = {}
        self._with_failures: set[LogQueue] = set()

    @property
    def failed(self) -> bool:
        return any(logbook.failed for logbook in self._logbooks.values())

    @property
    def stores(self) -> list[Store]:
        """Those that have the runs."""
        return [book.store for book in self._contents if book.store and not book.failed]

    def open(self, options: Options) -> LogQueue:
        """MLflow takes seconds to start, so this is called as soon as a store is known."""
        key = (options.tracking, options.output_dir.absolute())
        if key not in self._logbooks:
            store = Store.from_options(options) if options.tracking.enabled else None
            self._logbooks[key] = LogQueue(store, lambda problem: notice(f"error: {problem}"))
        return self._logbooks[key]

    def start(self, plan: Plan) -> None:
        """Open the parents of the jobs that are known in advance."""
        shares: dict[LogQueue, list[PlannedJob]] = defaultdict(list)
        for planned in plan.jobs:
            shares[self.open(planned.job.options)].append(planned)
        for logbook, jobs in shares.items():
            identity = hash_json(sorted(planned.job.info.identity for planned in jobs))
            content = hash_json([identity, plan.is_sweep, asdict(plan.options.report)])
            self._contents[logbook] = content
            if logbook.holds(content) and all(planned.job.is_finished for planned in jobs):
                logbook.close()
            if plan.is_sweep:
                logbook.send("start_sweep", plan.name, identity, len(jobs), plan.options.force)

    def log(self, plan: Plan, planned: PlannedJob, run: Run) -> None:
        logbook = self.open(planned.job.options)
        if logbook not in self._contents:  # A search, whose trials nobody knows in advance.
            self._contents[logbook] = identity = hash_json(plan.app.launch_id)
            trials = plan.launch.select("hydra.sweeper").get("n_trials", 0)
            logbook.send("start_sweep", plan.name, identity, trials, True)
        if run.failed:
            self._with_failures.add(logbook)
        logbook.send("log_run", run.folder)

    def attach_report(self, folder: Path) -> None:
        for logbook in self._contents:
            logbook.send("attach_report", folder)

    def end(self, status: str) -> None:
        """Wait until all is logged. A sweep with a failed job has not FINISHED."""
        for logbook, content in self._contents.items():
            is_spoilt = status == "FINISHED" and logbook in self._with_failures
            logbook.send("end_sweep", "FAILED" if is_spoilt else status)
            logbook.flush(_GRACE_SECONDS if status == "KILLED" else None)
            if status == "FINISHED" and not is_spoilt:
                logbook.confirm(content)

    def close(self) -> None:
        for logbook in self._logbooks.values():
            logbook.close()
