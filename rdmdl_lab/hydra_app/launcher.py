"""Runs planned jobs through Hydra, and collects each result as soon as its folder is complete."""

import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from traceback import format_exception
from typing import Any, Self

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus, configure_log, run_job
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import OmegaConf

from .._support.files import write_atomically
from .._support.processes import ProcessId
from ..errors import LabError, one_line
from ..execution.job import Progress, fail
from ..results.run import FILES, INFO, Run, read_run
from ..results.sweep import mark_latest, write_manifest
from .cleanup import Submissions, dismiss_joblib_workers
from .config import brief_errors, literal
from .job_task import JobTask
from .plan import Plan, PlannedJob
from .private_api import Callbacks, error_of

_POLL_SECONDS = 0.1


class _Numbers(int):
    """Launchers number jobs as ``first + index``. Reused jobs leave gaps in what they are sent."""

    numbers: list[int]

    def __new__(cls, numbers: list[int]) -> Self:
        self = super().__new__(cls, numbers[0])
        self.numbers = numbers
        return self

    def __add__(self, index: int) -> int:
        return self.numbers[index]


class Driver:
    """``output_dir`` holds the files that hand jobs to other processes."""

    def __init__(
        self,
        plan: Plan,
        output_dir: Path,
        on_run: Callable[[PlannedJob, Run], None],
        progress: Progress,
    ) -> None:
        self._plan, self._on_run = plan, on_run
        self._runtime = plan.app.runtime
        self._cfg = plan.launch.without_passwords().cfg
        # Cluster jobs go on without us, and a later launch collects their results.
        owner = None if plan.launcher == "SlurmLauncher" else ProcessId.current()
        folder = output_dir / "cache" / "launches" / plan.app.launch_id
        self._handover = JobTask(folder, owner, progress)
        self._is_left_running = False
        self._results: dict[int, JobReturn] = {}
        self._collected: set[int] = set()

    @cached_property
    def context(self) -> HydraContext:
        with brief_errors():
            return HydraContext(self._handover, Callbacks(self._plan.launch.cfg))  # type: ignore[arg-type]

    @contextmanager
    def session(self) -> Iterator[None]:
        """Hydra's state, logging and callbacks, as around a run or a sweep of its own."""
        plan, cfg = self._plan, self._cfg
        with self._runtime.active():
            if plan.is_sweep:
                for config in (cfg, plan.launch.cfg):
                    config.hydra.sweep.dir = literal(str(plan.folder))
                write_atomically(plan.folder / "multirun.yaml", OmegaConf.to_yaml(cfg))
            else:
                cfg = plan.jobs[0].cfg
            HydraConfig.instance().set_config(self._cfg)
            with brief_errors():
                configure_log(cfg.hydra.hydra_logging, cfg.hydra.verbose)
            about: dict[str, Any] = {"config": cfg, "config_name": plan.app.config_name}
            callbacks = self.context.callbacks
            (callbacks.on_multirun_start if plan.is_sweep else callbacks.on_run_start)(**about)
            try:
                self._dismiss_workers()
                yield
            finally:
                self._dismiss_workers()
                if not self._is_left_running:
                    shutil.rmtree(self._handover.folder, ignore_errors=True)
            if plan.is_sweep:
                callbacks.on_multirun_end(**about)
            else:
                callbacks.on_run_end(**about, job_return=self._results[0])

    def _dismiss_workers(self) -> None:
        if self._plan.launcher == "JoblibLauncher":
            dismiss_joblib_workers()

    def run(self, jobs: Sequence[PlannedJob]) -> list[JobReturn]:
        """Jobs with nothing to compute stay in this process, whatever the launcher."""
        self._clear_folders(jobs)
        pending = []
        for planned in jobs:
            job = planned.job
            if self._plan.launcher == "BasicLauncher" or job.info.error or job.is_finished:
                self._results[planned.number] = self._run_here(planned)
                self._conclude(planned, error_of(self._results[planned.number]))
            else:
                pending.append(planned)
        size = self._plan.launch.select("hydra.sweeper").get("max_batch_size") or len(pending)
        remaining = iter(pending)
        while batch := list(islice(remaining, size)):
            for planned in batch:
                self._handover.write(planned)
            self._launch(batch)
        return [self._results.get(planned.number) or _returned(planned) for planned in jobs]

    def _clear_folders(self, jobs: Sequence[PlannedJob]) -> None:
        """A folder that the user names may hold an older run, which must not pass for this one."""
        plan = self._plan
        for planned in jobs:
            for name in reversed(FILES):
                (planned.folder / name).unlink(missing_ok=True)
            if planned.job.options.force:  # Once, here: a requeued job must find its journal.
                planned.job.cache.forget_pairs()
        if plan.is_sweep:
            folders = list(dict.fromkeys(planned.folder for planned in plan.jobs))
            write_manifest(plan.folder, plan.name, folders, plan.options.report.baseline)
        mark_latest(plan.options.output_dir, plan.folder, plan.is_sweep)

    def _run_here(self, planned: PlannedJob) -> JobReturn:
        ticket = self._handover.ticket(planned)
        with brief_errors():
            if self._plan.is_sweep:
                return self._local_launcher.launch([ticket], planned.number)[0]
            return run_job(self._handover, planned.cfg, "hydra.run.dir", None, self.context)

    @cached_property
    def _local_launcher(self) -> Launcher:
        launchers: Any = Plugins.instance().discover(Launcher)
        launcher = next(kind for kind in launchers if kind.__name__ == "BasicLauncher")()
        launcher.setup(hydra_context=self.context, task_function=self._handover, config=self._cfg)
        return launcher

    @cached_property
    def _launcher(self) -> Launcher:
        with brief_errors():
            return Plugins.instance().instantiate_launcher(self.context, self._handover, self._cfg)

    def _launch(self, jobs: list[PlannedJob]) -> None:
        """A worker that dies takes its pool along, so each job that was running is tried alone."""
        error = self._attempt(jobs)
        unfinished = [planned for planned in jobs if planned.number not in self._collected]
        suspects = [planned for planned in unfinished if self._handover.has_started(planned)]
        if error and suspects and len(jobs) > 1 and self._plan.launcher == "JoblibLauncher":
            numbers = {planned.number for planned in suspects}
            others = [planned for planned in unfinished if planned.number not in numbers]
            for batch in filter(None, [*([suspect] for suspect in suspects), others]):
                self._launch(batch)
            return
        for planned in unfinished:
            result = self._results.get(planned.number)
            self._conclude(planned, error_of(result) if result else error)

    def _attempt(self, jobs: list[PlannedJob]) -> Exception | None:
        launcher, submissions = self._launcher, self._submissions()
        tickets = [self._handover.ticket(planned) for planned in jobs]
        with self._watching(jobs):
            try:
                try:
                    with self._runtime.travelling_light():
                        results = launcher.launch(tickets, _Numbers([job.number for job in jobs]))
                except Exception as error:
                    if submissions:
                        submissions.wait()
                    return error
            except KeyboardInterrupt as interrupt:
                if submissions and (fate := submissions.abandon()):
                    self._is_left_running = self._handover.owner is None
                    interrupt.add_note(fate)
                raise
        self._results |= {job.number: result for job, result in zip(jobs, results, strict=True)}
        return None

    def _submissions(self) -> Submissions | None:
        folder = self._plan.launch.select("hydra.launcher").get("submitit_folder")
        return Submissions(folder, self._handover.owner is None) if folder else None

    @contextmanager
    def _watching(self, jobs: list[PlannedJob]) -> Iterator[None]:
        """Launchers return only when all jobs are done, so the folders are watched meanwhile."""
        stop = threading.Event()

        def collect() -> None:
            for planned in jobs:
                if planned.number not in self._collected and (planned.folder / INFO).exists():
                    self._conclude(planned, None)

        def watch() -> None:
            while not stop.wait(_POLL_SECONDS):
                collect()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            stop.set()
            watcher.join()
            collect()

    def _conclude(self, planned: PlannedJob, error: BaseException | None) -> None:
        if (planned.folder / INFO).exists():
            run = read_run(planned.folder)
        else:
            reason = one_line(error)[:300] if error else "it left no result"
            if not isinstance(error, LabError):
                reason = f"the job was lost ({reason}); launching again resumes it"
            run = fail(
                planned.job,
                planned.folder,
                reason,
                "".join(format_exception(error)) if error else "",
            )
        self._collected.add(planned.number)
        self._on_run(planned, run)


def _returned(planned: PlannedJob) -> JobReturn:
    """What Hydra would have returned for a job of a batch that its launcher did not finish."""
    run = read_run(planned.folder)
    result = JobReturn(
        planned.overrides, status=JobStatus.FAILED if run.failed else JobStatus.COMPLETED
    )
    metric = planned.job.options.sweep.metric
    result.return_value = LabError(run.info.error) if run.failed else run.metrics.get(metric)
    return result
