"""Hands the jobs that a plan has composed and prepared to wherever a launcher runs them.

So no job is composed twice, no worker parses a data set, and workers share their lengths.
"""

import hashlib
import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from .. import memo
from .._support.files import write_atomically
from .._support.processes import ProcessId, exit_with
from ..data.benchmark import Benchmark
from ..errors import LabError
from ..execution.job import Job, Progress, execute
from ..execution.scoring import shippable
from ..usercode.shipping import packed, unpacked
from .plan import PlannedJob

_TICKET = "hydra.job.id="


def _name(folder: Path) -> str:
    return hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]


@dataclass
class JobTask:
    """To a launcher, this is both the config loader and the task.

    Jobs that run in this process are held in memory, and the others in files below ``folder``.
    A worker ends with its ``owner``, if it has one.
    """

    folder: Path
    owner: ProcessId | None
    progress: Progress | None = None
    _held: dict[str, PlannedJob] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"progress": None, "_held": {}}

    def ticket(self, planned: PlannedJob) -> list[str]:
        """The overrides to launch a job with."""
        self._held[_name(planned.folder)] = planned
        return [*planned.overrides, _TICKET + _name(planned.folder)]

    def write(self, planned: PlannedJob) -> None:
        """Make a job available to other processes."""
        job, file = planned.job, self.folder / _name(planned.folder)
        data = f"data-{job.info.data_digest}-{job.options.seed}-{id(job.benchmark)}"
        if not (self.folder / data).exists():
            write_atomically(self.folder / data, packed(job.benchmark))
        options = replace(job.options, tracking=replace(job.options.tracking, uri=None))
        options = replace(options, sweep=replace(options.sweep, grids={}))
        content = shippable((replace(job, benchmark=None, options=options), data), job.files)
        write_atomically(file.with_suffix(".job"), content)
        write_atomically(file.with_suffix(".cfg"), packed(planned.cfg))

    def has_started(self, planned: PlannedJob) -> bool:
        """Whether a worker has taken up this job since the last time that this was asked."""
        mark = (self.folder / _name(planned.folder)).with_suffix(".started")
        started = mark.exists()
        mark.unlink(missing_ok=True)
        return started

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: Sequence[str]) -> Any:
        name = sweep_overrides[-1].removeprefix(_TICKET)
        if name in self._held:
            return self._held[name].cfg
        if self.owner:
            exit_with(self.owner)
        (self.folder / f"{name}.started").touch()
        return unpacked((self.folder / f"{name}.cfg").read_bytes())

    def __call__(self, cfg: DictConfig) -> float | None:
        """Run the job that Hydra has set up, and return its metric to sweepers and callbacks."""
        folder = Path(HydraConfig.get().runtime.output_dir)
        job = self._job(_name(folder))
        pool = self.folder / f"lengths-{job.info.data_digest}"
        with nullcontext() if self._held else memo.pooled(pool):
            run = execute(job, folder, self.progress)
        if run.info.error:
            raise LabError(run.info.error)
        return run.metrics.get(job.options.sweep.metric)

    def _job(self, name: str) -> Job:
        if name in self._held:
            return self._held[name].job
        job, data = unpacked((self.folder / f"{name}.job").read_bytes())
        return replace(job, benchmark=_benchmark(self.folder / data))


@lru_cache(maxsize=32)
def _benchmark(file: Path) -> Benchmark:
    return unpacked(file.read_bytes())
