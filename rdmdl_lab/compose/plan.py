"""From the command line's overrides to the distinct jobs that they ask for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from .._support.locations import CONF
from ..catalog.assembly import assemble
from ..catalog.nodes import NAME, Config
from ..contracts import KINDS
from ..errors import LabError, unknown
from ..execution.job import Job, prepare
from ..execution.options import Options, options_of
from .config import parse_override, resolve
from .hydra_runtime import HydraApp, Launch

_MOST_JOBS = 20_000


@dataclass(frozen=True)
class PlannedJob:
    job: Job
    overrides: list[str]
    folder: Path


@dataclass
class Plan:
    """``merged`` counts the combinations that only repeat another's settings in effect."""

    name: str
    is_sweep: bool
    launch: Launch
    options: Options
    folder: Path
    jobs: list[PlannedJob] = field(default_factory=list)
    merged: int = 0
    absent: list[str] = field(default_factory=list)
    without_effect: list[str] = field(default_factory=list)


def _key(override: str) -> str:
    return parse_override(override).key_or_group


def _group(override: str) -> str:
    return _key(override).replace("/", ".").partition(".")[0]


def _is_swept(override: str) -> bool:
    return parse_override(override).is_sweep_override()


def _sorted_out(overrides: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """The overrides for Hydra itself, ours, and those of ours that hold for the whole launch."""
    for_hydra = [text for text in overrides if _group(text) == "hydra"]
    own = [text for text in overrides if text not in for_hydra]
    shared = [text for text in own if not _is_swept(text) and _group(text) not in KINDS]
    return for_hydra, own, shared


def launch_of(app: HydraApp, overrides: Sequence[str]) -> tuple[Launch, Options]:
    """What holds for a launch as a whole, which is known before any data is read."""
    for_hydra, _, shared = _sorted_out(overrides)
    launch = _Composer(app, for_hydra, shared).launch
    return launch, options_of(launch.values)


def plan_launch(app: HydraApp, launch: Launch, overrides: Sequence[str], multirun: bool) -> Plan:
    """Check every job's settings before any runs, and drop those that repeat another."""
    for_hydra, own, shared = _sorted_out(overrides)
    options = options_of(launch.values)
    is_sweep = multirun or launch.asks_for_sweep or bool(options.sweep.grids)
    if not is_sweep:
        for text in filter(_is_swept, own):
            raise LabError(f"{text} lists several values; add -m to sweep, or quote the value")
        if launch.launcher != "BasicLauncher":
            raise LabError("a launcher runs sweeps only; add -m")

    named = [text for text in own if _is_swept(text) or _key(text) in ("experiment", *KINDS)]
    name = " ".join(named) or "defaults"
    plan = Plan(name, is_sweep, launch, options, launch.folder(is_sweep))
    identities: set[str] = set()
    for job_overrides, config in _configs(app, for_hydra, own, shared, launch):
        dataset = config["dataset"][NAME]
        if dataset in config["sweep"]["if_present"] and not _is_present(config):
            plan.absent += [dataset] * (dataset not in plan.absent)
            continue
        job = prepare(config)
        if job.info.identity in identities:
            plan.merged += 1
            continue
        identities.add(job.info.identity)
        subfolder = launch.subfolder(len(plan.jobs), job_overrides, config) if is_sweep else ""
        full_overrides = job_overrides if is_sweep else [*for_hydra, *job_overrides]
        plan.jobs.append(PlannedJob(job, full_overrides, plan.folder / subfolder))

    if not plan.jobs:
        remedy = "fetch one with rdmdl-lab data NAME" if plan.absent else "check its patterns"
        raise LabError(f"the sweep has no job{' with data' * bool(plan.absent)}; {remedy}")
    if all(planned.job.info.error for planned in plan.jobs):
        raise LabError(str(plan.jobs[0].job.info.error))
    if len({planned.folder for planned in plan.jobs}) < len(plan.jobs):
        raise LabError("hydra.sweep.subdir gives two jobs one folder; add ${hydra.job.num} to it")
    in_effect = {key for planned in plan.jobs for key in planned.job.info.settings}
    plan.without_effect = [
        text
        for text in own
        if _group(text) in ("score", *KINDS)
        and ".".join(_key(text).split(".")[:2]) not in in_effect
    ]
    return plan


def _is_present(config: Config) -> bool:
    dataset = assemble(config, "dataset").instance
    return not hasattr(dataset, "present") or dataset.present()


def _configs(
    app: HydraApp, for_hydra: list[str], own: list[str], shared: list[str], launch: Launch
) -> Iterator[tuple[list[str], Config]]:
    """Each combination of each grid of each experiment. The command line overrides the grids."""
    swept_experiments = [text for text in own if _key(text) == "experiment" and _is_swept(text)]
    for experiment in app.expand(swept_experiments):
        composer = _Composer(app, for_hydra, shared + experiment, None if experiment else launch)
        grids = options_of(composer.launch.values).sweep.grids
        for grid in grids.values() or [[]]:
            combinations = app.expand([*composer.launch.sweeper_grid, *grid, *own, *experiment])
            if len(combinations) > _MOST_JOBS:
                raise LabError(f"{len(combinations):,} jobs are too many; keep to {_MOST_JOBS:,}")
            for combination in combinations:
                yield combination, composer.config(combination)


class _Composer:
    """Configs for jobs that share some overrides.

    Where only plugins' defaults and overrides are involved, ``resolve`` gives the same config as
    Hydra, far sooner and with better errors. YAML that sets values needs Hydra.
    """

    def __init__(
        self, app: HydraApp, for_hydra: list[str], shared: list[str], launch: Launch | None = None
    ) -> None:
        self._app, self._for_hydra = app, for_hydra
        self._plain = (
            app.is_stock
            and not any((CONF / kind).exists() for kind in KINDS)
            and not any(_key(text) == "hydra.searchpath" for text in for_hydra)
        )
        for text in shared + for_hydra:
            if self._plain and _key(text) in ("experiment", "hydra/launcher"):
                self._check_choice(_key(text), parse_override(text).value())
        plain_values = self._resolve(shared) if self._is_plain(shared) else {}
        self.launch = launch or app.compose(for_hydra + shared)
        values = self.launch.values
        self._sweep = values["sweep"]
        self._plain &= plain_values | {"sweep": self._sweep} == values

    def _check_choice(self, group: str, name: object) -> None:
        options = self._app.options_of(group)
        if str(name).startswith("submitit") and name not in options:
            raise LabError(f"{group}={name} is not installed; install the extra: .[slurm]")
        if name is not None and name not in options:
            raise unknown(group, str(name), options)
        if group == "experiment" and name is not None:
            preset = yaml.safe_load((CONF / group / f"{name}.yaml").read_bytes()) or {}
            self._plain &= preset.keys() <= {"defaults", "sweep"}

    def _is_plain(self, overrides: list[str]) -> bool:
        return self._plain and not any(
            text.startswith(("+", "~")) or "${" in text or _group(text) == "sweep"
            for text in overrides
        )

    @staticmethod
    def _resolve(overrides: list[str]) -> Config:
        return resolve([text for text in overrides if _key(text) != "experiment"])

    def config(self, overrides: list[str]) -> Config:
        if self._is_plain(overrides):
            return self._resolve(overrides) | {"sweep": self._sweep}
        return self._app.compose(self._for_hydra + overrides).values
