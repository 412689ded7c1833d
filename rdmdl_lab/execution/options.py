"""The config keys that belong to no plugin."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from ..catalog.spec import Config
from ..contracts import Terms
from ..data.benchmark import DistinctFilter
from ..settings import fields_of, require, typed_values


@dataclass(frozen=True)
class TrackingOptions:
    enabled: bool
    uri: str | None
    experiment: str

    def __post_init__(self) -> None:
        require(0 < len(self.experiment) <= 250, "tracking.experiment takes 1 to 250 characters")


@dataclass(frozen=True)
class ReportOptions:
    enabled: bool
    baseline: str | None


@dataclass(frozen=True)
class SweepOptions:
    grids: dict[str, list[str]]
    if_present: list[str]
    metric: Literal["auroc", "accuracy", "audrc", "log_loss"] = "auroc"


@dataclass(frozen=True)
class InferOptions:
    subsamples: int
    second_opinion: str | None

    def __post_init__(self) -> None:
        require(self.subsamples >= 0, "infer.subsamples must be 0 or more")


@dataclass(frozen=True)
class Options:
    score: Terms
    seed: int
    filter: DistinctFilter
    n_jobs: int
    time_limit: float | None
    force: bool
    output_dir: Path
    tracking: TrackingOptions
    report: ReportOptions
    sweep: SweepOptions
    infer: InferOptions

    def __post_init__(self) -> None:
        require(self.seed >= 0, "seed must be 0 or more")
        require(self.n_jobs >= 1 or self.n_jobs == -1, "n_jobs must be 1 or more, or -1 for all")
        require(
            self.time_limit is None or self.time_limit > 0,
            "time_limit must be a number of seconds above 0, or null",
        )

    @property
    def processes(self) -> int:
        if self.n_jobs > 0:
            return self.n_jobs
        if hasattr(os, "sched_getaffinity"):  # A cluster job may use only some of the cores.
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1


_FIELDS = fields_of(Options)


def parse_options(config: Config) -> Options:
    values = {key: value for key, value in config.items() if key in _FIELDS}
    options = Options(**typed_values(_FIELDS, values, prefix=""))
    return replace(options, output_dir=options.output_dir.expanduser())
