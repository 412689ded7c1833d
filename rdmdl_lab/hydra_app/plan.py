"""From overrides to the distinct jobs that they ask for, each composed and checked once."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hydra.core.utils import env_override
from hydra.types import RunMode
from omegaconf import DictConfig

from .._support.passwords import without_password
from .._support.terminal import count
from ..catalog.build import build_plugin
from ..catalog.spec import NAME, Config
from ..contracts import KINDS
from ..errors import LabError
from ..execution.job import Job, prepare
from ..execution.options import Options, SweepOptions, parse_options
from ..settings import fields_of, typed
from .config import Composed, HydraApp, literal
from .overrides import (
    is_mapping,
    is_swept,
    override_group,
    override_key,
    quote_text_values,
    replaced,
    unused_overrides,
)

_MOST_JOBS = 20_000


@dataclass(frozen=True)
class PlannedJob:
    """``cfg`` is what Hydra runs the job with: its folder is settled, and it has no password."""

    job: Job
    overrides: list[str]
    folder: Path
    number: int
    cfg: DictConfig


@dataclass
class Plan:
    """A run or a sweep. ``on_options`` hears of each job's options before its data is read.

    ``merged`` counts the combinations that only repeat another's settings in effect.
    """

    app: HydraApp
    overrides: list[str]
    launch: Composed
    is_sweep: bool
    on_options: Callable[[Options], object]
    jobs: list[PlannedJob] = field(default_factory=list)
    merged: int = 0
    absent: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    _taken: dict[Path, str] = field(default_factory=dict)

    @property
    def own(self) -> list[str]:
        """The overrides that are not for Hydra itself."""
        return [text for text in self.overrides if override_group(text) != "hydra"]

    @property
    def name(self) -> str:
        named = [t for t in self.own if is_swept(t) or override_key(t) in ("experiment", *KINDS)]
        return without_password(" ".join(named)) or "defaults"

    @property
    def options(self) -> Options:
        """Those of the first job, which hold for the report."""
        return self.jobs[0].job.options

    @cached_property
    def folder(self) -> Path:
        if not self.is_sweep:
            return self.jobs[0].folder
        return _path(self.launch.without_passwords().select("hydra.sweep.dir"))

    @property
    def launcher(self) -> str:
        return self.launch.select("hydra.launcher._target_").rpartition(".")[2]

    @property
    def is_grid(self) -> bool:
        """Whether all jobs are known in advance. Any other sweeper chooses them as it goes."""
        return self.launch.select("hydra.sweeper._target_").endswith(".BasicSweeper")

    def draft(self, overrides: Sequence[str]) -> PlannedJob | None:
        """The next job, unless its data set is optional and absent. A bad setting raises."""
        composed, number = self.app.compose_job(self.launch, overrides), len(self.jobs)
        if self.is_sweep:
            composed.set("hydra.job.num", number)
            composed.set("hydra.job.id", number)
        public = composed.without_passwords()
        folder = self._settle_folder(public)
        composed.set("hydra.runtime.output_dir", literal(str(folder)))
        composed.set("hydra.overrides", public.raw("hydra.overrides"))
        if "override_dirname" in (job := public.raw("hydra.job")):
            composed.set("hydra.job.override_dirname", job["override_dirname"])
        environment = composed.select("hydra.job.env_set")
        with env_override(environment):
            config = composed.values
            options = parse_options(config)
            self.on_options(options)
            dataset = config["dataset"][NAME]
            if dataset in options.sweep.if_present and not _is_present(config):
                self.absent += [dataset] * (dataset not in self.absent)
                return None
            job = prepare(config, environment)
        return PlannedJob(job, list(map(without_password, overrides)), folder, number, public.cfg)

    def _settle_folder(self, job: Composed) -> Path:
        """Fix the folder now: the working folder and the clock differ where the job runs."""
        key = "hydra.sweep.dir" if self.is_sweep else "hydra.run.dir"
        folder = _path(job.select(key))
        job.set(key, literal(str(folder)))
        if not self.is_sweep:
            return folder
        subfolder = str(job.select("hydra.sweep.subdir"))
        job.set("hydra.sweep.subdir", literal(subfolder))
        return _path(folder / subfolder)

    def add(self, planned: PlannedJob) -> None:
        identity = planned.job.info.identity
        if self._taken.setdefault(planned.folder, identity) != identity:
            raise LabError(
                "hydra.sweep.subdir gives two jobs one folder; add ${hydra.job.num} to it"
            )
        self.jobs.append(planned)


def _path(value: object) -> Path:
    return Path(os.path.normpath(Path(str(value)).expanduser().absolute()))


def _is_present(config: Config) -> bool:
    dataset = build_plugin(config, "dataset").instance
    return not hasattr(dataset, "present") or dataset.present()


def plan_launch(
    app: HydraApp,
    overrides: Sequence[str],
    multirun: bool,
    on_options: Callable[[Options], object] = lambda options: None,
) -> Plan:
    """A plan without jobs yet: what holds for the launch as a whole."""
    overrides = quote_text_values(overrides)
    launch = _compose_launch(app, overrides)
    is_sweep = multirun or launch.cfg.hydra.mode == RunMode.MULTIRUN or bool(_grids(launch))
    mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
    launch.set("hydra.mode", mode)
    launch.cfg.hydra.overrides.hydra.append(f"hydra.mode={mode.name}")
    plan = Plan(app, overrides, launch, is_sweep, on_options)
    plan.replaced += replaced(overrides, merges=not is_sweep)
    if is_sweep:
        launch.select("hydra.sweep.dir")  # Hydra hands the time of this ${now:} on to each job.
        return plan
    for text in map(without_password, filter(is_swept, overrides)):
        raise LabError(f"{text} lists several values; add -m to sweep, or quote the value")
    if plan.launcher != "BasicLauncher" or not plan.is_grid:
        raise LabError(f"a {'launcher' if plan.is_grid else 'sweeper'} runs sweeps only; add -m")
    return plan


def _compose_launch(app: HydraApp, overrides: list[str]) -> Composed:
    try:
        return app.compose(overrides, is_sweep=True)
    except LabError:
        # A plugin's setting may suit the plugins that are swept, and not the default one.
        choices = [
            text for text in overrides if override_key(text) in KINDS and not is_mapping(text)
        ]
        general = [
            text for text in overrides if override_group(text) not in KINDS or text in choices
        ]
        return app.compose(general, is_sweep=True)


def _grids(launch: Composed) -> list[list[str]]:
    return list(typed(launch.select("sweep"), SweepOptions, "sweep").grids.values())


def sweeper_params(launch: Composed) -> list[str]:
    params = launch.select("hydra.sweeper").get("params") or {}
    return [f"{key}={value}" for key, value in params.items()]


def fill_grid(plan: Plan, track: Callable[[list[list[str]]], Iterable[list[str]]] = iter) -> None:
    """Check every job's settings before any runs, and drop those that repeat another."""
    seen: set[object] = set()
    for overrides in track(list(_combinations(plan)) if plan.is_sweep else [plan.own]):
        if planned := plan.draft(overrides):
            options = planned.job.options
            mark = (planned.job.info.identity, options.tracking, options.output_dir)
            if mark in seen:
                plan.merged += 1
            else:
                seen.add(mark)
                plan.add(planned)
    if not plan.jobs:
        remedy = "fetch one with rdmdl-lab data NAME" if plan.absent else "check its patterns"
        raise LabError(f"the sweep has no job{' with data' * bool(plan.absent)}; {remedy}")
    # A bug in a data set's plugin goes on to a folder, which keeps its traceback.
    if all(planned.job.info.error and not planned.job.traceback for planned in plan.jobs):
        raise LabError(str(plan.jobs[0].job.info.error))


def _combinations(plan: Plan) -> Iterator[list[str]]:
    """Each combination of each grid of each experiment. The command line overrides the grids."""
    app, own = plan.app, plan.own
    experiments = [text for text in own if override_key(text) == "experiment"]
    for experiment in app.expand(experiments):
        launch = plan.launch
        if any(map(is_swept, experiments)):
            launch = _compose_launch(
                app, [t for t in plan.overrides if t not in experiments] + experiment
            )
            _check_same_launcher(launch, plan.launch, experiment[0])
        for grid in _grids(launch) or [[]]:
            preset = quote_text_values([*sweeper_params(launch), *grid, *own])[: -len(own) or None]
            plan.replaced += replaced(preset[len(preset) - len(grid) :], merges=False)
            combinations = app.expand([*preset, *own, *experiment])
            if len(combinations) > _MOST_JOBS:
                raise LabError(f"{len(combinations):,} jobs are too many; keep to {_MOST_JOBS:,}")
            yield from combinations


def _check_same_launcher(preset: Composed, launch: Composed, name: str) -> None:
    for part in ("launcher", "sweeper"):
        if preset.select(f"hydra.{part}._target_") != launch.select(f"hydra.{part}._target_"):
            raise LabError(f"{name} chooses a {part}, which cannot be swept; launch it on its own")


def remarks(plan: Plan, jobs: list[PlannedJob]) -> Iterator[str]:
    """``jobs`` are the plan's, or a sample of what its sweeper may choose."""
    if plan.absent:
        yield f"Not present: {', '.join(plan.absent)} (see rdmdl-lab data)"
    if plan.replaced:
        texts = " ".join(dict.fromkeys(plan.replaced))
        yield f"Replaced by a later override of the same key: {without_password(texts)}"
    kept = [text for text in plan.overrides if text not in plan.replaced and text[0] != "~"]
    in_effect = {key for planned in jobs for key in planned.job.info.settings}
    for_plugins = [text for text in kept if override_group(text) in ("score", *KINDS)]
    if idle := [t for t in for_plugins if unused_overrides([t], in_effect)]:
        yield f"No effect with these plugins: {without_password(' '.join(idle))}"
    if idle := [text for text in kept if f"{override_key(text)}.".startswith(_unread(plan))]:
        yield f"No effect on this {'sweep' if plan.is_sweep else 'run'}: {' '.join(idle)}"
    if strays := _stray_keys(plan, jobs):
        yield f"Nothing reads these keys of the config: {', '.join(strays)}"
    for text in dict.fromkeys(text for planned in jobs for text in planned.job.info.notices):
        yield f"note: {text}"
    if plan.merged:
        yield f"Merged {count(plan.merged, 'job')} whose settings in effect repeat another's"


def _unread(plan: Plan) -> tuple[str, ...]:
    if not plan.is_sweep:
        return "infer.", "hydra.sweep.", "hydra.sweeper.", "sweep.metric."
    return "infer.", "hydra.run.", *["sweep.metric."] * plan.is_grid


def _stray_keys(plan: Plan, jobs: list[PlannedJob]) -> list[str]:
    """Keys that a file or a + added, and that no interpolation or callback could be using."""
    known = {*KINDS, *fields_of(Options)}
    keys = dict.fromkeys(k for planned in jobs for k in planned.job.info.config if k not in known)
    if not keys or plan.launch.raw("hydra.callbacks"):
        return []
    written = "".join([*plan.overrides, *(str(planned.cfg) for planned in jobs)])
    return [key for key in keys if f"${{{key}" not in written]
