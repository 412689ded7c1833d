"""The config keys that belong to no plugin.

A new key goes in ``conf/config.yaml``, with a comment, and in a class here, with a default so that
older configs still load. If it can change a score, it must also enter the cache key in
``job._settings_in_effect``, and be listed in ``_STORED_KEYS`` of ``cli/reproduce.py``.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..catalog.spec import Config
from ..contracts import Terms
from ..data.benchmark import DistinctFilter
from ..results.spec import ReportSpec
from ..settings import convert_values, read_fields, require


@dataclass(frozen=True)
class TrackingOptions:
    """The ``tracking.*`` keys: where runs are logged, and with what."""

    enabled: bool
    uri: str | None
    experiment: str
    note: str | None = None
    tags: dict[str, str] = field(default_factory=dict, hash=False)
    log_source: bool = True

    def __post_init__(self) -> None:
        require(0 < len(self.experiment) <= 250, "tracking.experiment takes 1 to 250 characters")
        require(len(self.note or "") <= 2000, "tracking.note takes at most 2,000 characters")
        for key, value in self.tags.items():
            require(
                bool(re.fullmatch(r"(?!mlflow\.|rdmdl\.|version\.)\w[\w. -]{0,249}", key)),
                f"tracking.tags.{key} is not a valid tag; use letters, digits, spaces and _.- in "
                "its name, and do not start it with mlflow., rdmdl. or version.",
            )
            require(len(value) <= 5000, f"tracking.tags.{key} takes at most 5,000 characters")


@dataclass(frozen=True)
class ReportOptions(ReportSpec):
    """The ``report.*`` keys: a spec, and whether a sweep ends with a report."""

    enabled: bool = True


@dataclass(frozen=True)
class SweepOptions:
    """The ``sweep.*`` keys: a preset's grids, the jobs to leave out, and the metric to tune."""

    grids: dict[str, list[str]]
    if_present: list[str]
    metric: str = "auroc"
    skip_slow: bool = False
    skip_unaffected: bool = False


@dataclass(frozen=True)
class InferOptions:
    """The ``infer.*`` keys."""

    subsamples: int
    second_opinion: str | None

    def __post_init__(self) -> None:
        require(self.subsamples >= 0, "infer.subsamples must be 0 or more")


@dataclass(frozen=True)
class Options:
    """All the keys that belong to no plugin, with their types checked."""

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
    label: str | None = None
    train: str | list[str] | None = None
    folds: int = 5
    metrics: str | list[str] | None = None

    def __post_init__(self) -> None:
        require(self.folds >= 2, "folds must be 2 or more")
        require(self.seed >= 0, "seed must be 0 or more")
        require(self.n_jobs >= 1 or self.n_jobs == -1, "n_jobs must be 1 or more, or -1 for all")
        require(
            self.time_limit is None or self.time_limit > 0,
            "time_limit must be a number of seconds above 0, or null",
        )
        require(
            self.label is None or (0 < len(self.label.strip()) <= 200 and self.label.isprintable()),
            "label takes one line of 1 to 200 characters; change it, or leave it out",
        )

    @property
    def metric_specs(self) -> list[str]:
        """The entries of ``metrics``, and those of the report."""
        return [*as_list(self.metrics), *as_list(self.report.metrics)]

    @property
    def processes(self) -> int:
        """The number of processes that ``n_jobs`` asks for."""
        if self.n_jobs > 0:
            return self.n_jobs
        import loky

        return loky.cpu_count()


def parse_options(config: Config) -> Options:
    """Read the options from a composed config. A value of the wrong type is refused."""
    fields = read_fields(Options)
    values = {key: value for key, value in config.items() if key in fields}
    options = Options(**convert_values(fields, values, prefix=""))
    return replace(options, output_dir=options.output_dir.expanduser())


def as_list(specs: str | Iterable[str] | None) -> list[str]:
    """The entries of an option that takes one spec string, several, or none."""
    return [specs] if isinstance(specs, str) else list(specs or ())
