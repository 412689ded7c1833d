"""Running planned jobs with a Hydra launcher, and collecting each result as soon as it is ready."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from traceback import format_exception
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import OmegaConf

from .._support.files import write_atomically
from .._support.periodic import call_every
from .._support.processes import ProcessId
from ..errors import LabError, one_line
from ..execution.runner import Progress, record_failure
from ..results.run import FILES, INFO, SOURCE, Run, read_run
from ..results.sweep import mark_latest, write_manifest
from ..usercode.functions import locate_module
from . import private_api
from .cleanup import SubmittedJobs, stop_joblib_workers
from .config import brief_errors, literal
from .job_task import JobTask
from .plan import Plan, PlannedJob
from .private_api import Callbacks, JobNumbers, JobReturn, JobStatus, error_of

_POLL_SECONDS = 0.1


class JobLauncher:
    """Runs planned jobs with the configured Hydra launcher.

    Parameters
    ----------
    plan
        The launch that the jobs belong to.
    output_dir
        Its ``cache`` folder holds the files that carry jobs to other processes.
    on_run
        Called with each job and its run when it ends. This may happen on another thread, which
        must not use Hydra: the main thread holds its lock.
    progress
        Called after each pair of a job that runs in this process.
    """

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
        # Cluster jobs go on without this process, and a later launch collects their results.
        owner = None if plan.launcher == "SlurmLauncher" else ProcessId.current()
        self._task = JobTask(
            output_dir / "cache" / "launches" / plan.app.launch_id, owner, progress
        )
        self._jobs_still_run = False
        self._results: dict[int, JobReturn] = {}
        self._collected: set[int] = set()

    @cached_property
    def context(self) -> HydraContext:
        config_loader: Any = self._task
        for callback in (self._plan.launch.raw("hydra.callbacks") or {}).values():
            if isinstance(callback, dict) and isinstance(callback.get("_target_"), str):
                locate_module(callback["_target_"])
        with brief_errors():
            return HydraContext(config_loader, Callbacks(self._plan.launch.cfg))

    @contextmanager
    def session(self) -> Iterator[None]:
        """Set up Hydra's state, logging and callbacks, as Hydra does around a run or a sweep."""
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
                private_api.configure_log(cfg.hydra.hydra_logging, cfg.hydra.verbose)
            arguments: dict[str, Any] = {"config": cfg, "config_name": plan.app.config_name}
            callbacks = self.context.callbacks
            if plan.is_sweep:
                callbacks.on_multirun_start(**arguments)
            else:
                callbacks.on_run_start(**arguments)
            try:
                self._stop_workers()
                yield
            finally:
                self._stop_workers()
                if not self._jobs_still_run:
                    shutil.rmtree(self._task.folder, ignore_errors=True)
            if plan.is_sweep:
                callbacks.on_multirun_end(**arguments)
            else:
                callbacks.on_run_end(**arguments, job_return=self._results[0])

    def run(self, jobs: Sequence[PlannedJob]) -> list[JobReturn]:
        """Run these jobs. Those with nothing to compute stay in this process."""
        self._prepare_folders(jobs)
        pending = []
        for planned in jobs:
            job = planned.job
            if self._plan.launcher == "BasicLauncher" or job.info.error or job.needs_no_scoring:
                self._results[planned.number] = self._run_here(planned)
                self._collect(planned, error_of(self._results[planned.number]))
            else:
                pending.append(planned)
        size = self._plan.launch.raw("hydra.sweeper").get("max_batch_size") or len(jobs)
        for start in range(0, len(pending), size):
            batch = pending[start : start + size]
            for planned in batch:
                self._task.write(planned)
            self._launch(batch)
        return [self._results.get(planned.number) or _job_return(planned) for planned in jobs]

    def _stop_workers(self) -> None:
        if self._plan.launcher == "JoblibLauncher":
            stop_joblib_workers()

    def _prepare_folders(self, jobs: Sequence[PlannedJob]) -> None:
        plan = self._plan
        for planned in jobs:
            _remove_earlier_run(planned.folder)
            if planned.job.options.force:  # Here and not in the job, which resumes if requeued.
                planned.job.clear_cache()
        if plan.is_sweep:
            folders = list(dict.fromkeys(planned.folder for planned in plan.jobs))
            write_manifest(plan.folder, plan.name, folders, plan.options.report)
        mark_latest(plan.options.output_dir, plan.folder, plan.is_sweep)

    def _run_here(self, planned: PlannedJob) -> JobReturn:
        overrides = self._task.overrides_for(planned)
        with brief_errors():
            if self._plan.is_sweep:
                return self._local_launcher.launch([overrides], planned.number)[0]
            return private_api.run_job(self._task, planned.cfg, "hydra.run.dir", None, self.context)

    @cached_property
    def _local_launcher(self) -> Launcher:
        return private_api.create_launcher(self.context, self._task, self._cfg, local=True)

    @cached_property
    def _launcher(self) -> Launcher:
        with brief_errors():
            return private_api.create_launcher(self.context, self._task, self._cfg, local=False)

    def _launch(self, jobs: list[PlannedJob]) -> None:
        error = self._call_launcher(jobs)
        unfinished = [planned for planned in jobs if planned.number not in self._collected]
        started = [planned.number for planned in unfinished if self._task.has_started(planned)]
        if error and started and len(jobs) > 1 and self._plan.launcher == "JoblibLauncher":
            # A worker that dies takes its pool along, so each job that was running is tried alone.
            for planned in unfinished:
                if planned.number in started:
                    self._launch([planned])
            if others := [planned for planned in unfinished if planned.number not in started]:
                self._launch(others)
            return
        for planned in unfinished:
            result = self._results.get(planned.number)
            self._collect(planned, error_of(result) if result else error)

    def _call_launcher(self, jobs: list[PlannedJob]) -> Exception | None:
        """Hand jobs to the launcher and wait for them. Returns what the launcher raised."""
        launcher = self._launcher
        folder = self._plan.launch.select("hydra.launcher").get("submitit_folder")
        submitted = SubmittedJobs(folder, is_slurm=self._task.owner is None) if folder else None
        overrides = [self._task.overrides_for(planned) for planned in jobs]
        numbers = [planned.number for planned in jobs]
        with self._watch_folders(jobs):
            try:
                try:
                    with self._runtime.without_store():
                        results = launcher.launch(overrides, JobNumbers(numbers))
                except Exception as error:
                    if submitted:
                        submitted.wait()
                    return error
            except KeyboardInterrupt as interrupt:
                if submitted and (message := submitted.cancel()):
                    self._jobs_still_run = self._task.owner is None
                    interrupt.add_note(message)
                raise
        self._results |= dict(zip(numbers, results, strict=True))
        return None

    @contextmanager
    def _watch_folders(self, jobs: list[PlannedJob]) -> Iterator[None]:
        """Collect each job when its folder is complete. Launchers return only after the last."""

        def collect_finished() -> None:
            for planned in jobs:
                if planned.number not in self._collected and (planned.folder / INFO).exists():
                    self._collect(planned, None)

        try:
            with call_every(_POLL_SECONDS, collect_finished):
                yield
        finally:
            collect_finished()

    def _collect(self, planned: PlannedJob, error: BaseException | None) -> None:
        """Report a job's run. If the job left none, record ``error`` as its failure."""
        if (planned.folder / INFO).exists():
            run = self._task.runs.pop(planned.folder, None) or read_run(planned.folder)
        else:
            reason = one_line(error)[:300] if error else "it left no result"
            if not isinstance(error, LabError):
                reason = f"the job was lost ({reason}); launching again resumes it"
            traceback = "".join(format_exception(error)) if error else ""
            run = record_failure(planned.job, planned.folder, reason, traceback)
        self._collected.add(planned.number)
        self._on_run(planned, run)


def _remove_earlier_run(folder: Path) -> None:
    """A folder that the user names may hold an older run, which must not pass for the new one."""
    if (folder / INFO).exists() and (folder / SOURCE).exists():
        try:
            stored = read_run(folder).source_files()
        except LabError:
            stored = {}
        for file in stored.values():  # Only these, since the folder may hold the user's own too.
            file.unlink(missing_ok=True)
    for name in reversed(FILES):
        (folder / name).unlink(missing_ok=True)


def _job_return(planned: PlannedJob) -> JobReturn:
    """What Hydra would have returned for a job of a batch that its launcher did not finish."""
    run = read_run(planned.folder)
    status = JobStatus.FAILED if run.failed else JobStatus.COMPLETED
    result = JobReturn(planned.overrides, status=status)
    metric = planned.job.options.sweep.metric
    result.return_value = LabError(run.info.error) if run.failed else run.metrics.get(metric)
    return result
