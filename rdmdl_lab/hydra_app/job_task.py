"""The task that a Hydra launcher runs: it finds a prepared job by its id, and runs it.

The launching process has composed each job and loaded its data, so no worker does that again.
"""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from .._support.files import write_atomically
from .._support.processes import ProcessId, exit_with
from ..data.benchmark import Benchmark
from ..errors import LabError
from ..execution.job import Job
from ..execution.metrics import build_with_objective, evaluate
from ..execution.runner import Progress, run_job
from ..execution.training import Fold
from ..execution.worker import pack, pack_method, unpack
from ..results.metrics import USUAL_METRICS
from ..results.run import Run
from .plan import PlannedJob

_ID_OVERRIDE = "hydra.job.id="


def _job_id(run_folder: Path) -> str:
    return hashlib.sha256(os.fsencode(run_folder)).hexdigest()[:16]


@dataclass
class JobTask:
    """To a launcher, this is both the config loader and the task function.

    Jobs that run in this process are held in memory, and the others in files in ``folder``. A
    worker ends when its ``owner`` does, if it has one. ``runs`` holds the results of the jobs
    that ran in this process, so that their files are not read twice.
    """

    folder: Path
    owner: ProcessId | None
    progress: Progress | None = None
    runs: dict[Path, Run] = field(default_factory=dict)
    _in_memory: dict[str, PlannedJob] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"progress": None, "runs": {}, "_in_memory": {}, "_paths": pack(None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        unpack(state.pop("_paths"))  # Makes the user's folders importable, for the callbacks.
        vars(self).update(state)

    def overrides_for(self, planned: PlannedJob) -> list[str]:
        """The overrides to launch a job with. The last one holds its id."""
        self._in_memory[_job_id(planned.folder)] = planned
        return [*planned.overrides, _ID_OVERRIDE + _job_id(planned.folder)]

    def write(self, planned: PlannedJob) -> None:
        """Make a job available to other processes. Jobs on the same pairs share one data file."""
        job, job_id = planned.job, _job_id(planned.folder)
        data_file = f"data-{job.info.data_digest}-{id(job.benchmark)}-{id(job.folds)}"
        if not (self.folder / data_file).exists():
            write_atomically(self.folder / data_file, pack((job.benchmark, job.folds)))
        # These two may hold a password, and a worker needs neither.
        options = replace(job.options, tracking=replace(job.options.tracking, uri=None))
        options = replace(options, sweep=replace(options.sweep, grids={}))
        content = pack_method((replace(job, benchmark=None, folds=(), options=options), data_file))
        write_atomically(self.folder / f"{job_id}.job", content)
        write_atomically(self.folder / f"{job_id}.cfg", pack(planned.cfg))

    def has_started(self, planned: PlannedJob) -> bool:
        """Whether a worker has started this job since the last time that this was asked."""
        marker = self.folder / f"{_job_id(planned.folder)}.started"
        started = marker.exists()
        marker.unlink(missing_ok=True)
        return started

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: Sequence[str]) -> Any:
        """The job's config. Launchers call this method of Hydra's config loader."""
        job_id = sweep_overrides[-1].removeprefix(_ID_OVERRIDE)
        if job_id in self._in_memory:
            return self._in_memory[job_id].cfg
        if self.owner:
            exit_with(self.owner)
        (self.folder / f"{job_id}.started").touch()
        return unpack((self.folder / f"{job_id}.cfg").read_bytes())

    def __call__(self, cfg: DictConfig) -> float | None:
        """Run the job that Hydra has set up, and return its metric to sweepers and callbacks."""
        run_folder = Path(HydraConfig.get().runtime.output_dir)
        job = self._find_job(_job_id(run_folder))
        run = run_job(job, run_folder, self.progress)
        if self._in_memory:
            self.runs[run_folder] = run
        if run.info.error:
            raise LabError(run.info.error)
        metric = job.options.sweep.metric
        if metric not in USUAL_METRICS and HydraConfig.get().callbacks and job.benchmark:
            with suppress(LabError):  # A notebook's metric is unknown in a worker.
                metrics, objective = build_with_objective(job.options.metric_specs, metric)
                own = [built for built in metrics if built.info is objective]
                return evaluate(run, own, job.benchmark.pairs).metrics.get(objective.name)
        return run.metrics.get(metric)

    def _find_job(self, job_id: str) -> Job:
        if job_id in self._in_memory:
            return self._in_memory[job_id].job
        job, data_file = unpack((self.folder / f"{job_id}.job").read_bytes())
        benchmark, folds = _read_data(self.folder / data_file)
        return replace(job, benchmark=benchmark, folds=folds)


@lru_cache(maxsize=32)
def _read_data(file: Path) -> tuple[Benchmark, tuple[Fold, ...]]:
    return unpack(file.read_bytes())
