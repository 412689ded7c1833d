"""The plan of a launch: its jobs, each composed by Hydra and checked before any of them runs."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from hydra.types import RunMode
from omegaconf import DictConfig

from .._support.files import absolute_path
from .._support.passwords import is_secret, without_password
from .._support.terminal import count
from ..catalog.build import build_plugin
from ..catalog.spec import NAME, Config
from ..errors import LabError
from ..execution.job import Job, inspect_method, prepare_job
from ..execution.metrics import build_metrics, build_with_objective
from ..execution.options import Options, SweepOptions, parse_options
from ..kinds import GROUPS
from ..results.evaluation import BuiltMetric
from ..results.metrics import USUAL_METRICS, MetricInfo
from ..settings import convert_value, read_fields
from .config import ComposedConfig, HydraApp, literal
from .overrides import (
    is_mapping,
    is_swept,
    override_group,
    override_key,
    quote_text_values,
    refuse_sweep,
    replaced_overrides,
    unused_overrides,
)
from .private_api import env_override


@dataclass(frozen=True)
class PlannedJob:
    """A job with its place in a launch.

    ``cfg`` is the config that Hydra runs it with. Its folder is fixed, and it has no password.
    """

    job: Job
    overrides: list[str]
    folder: Path
    number: int
    cfg: DictConfig


@dataclass
class Plan:
    """A run or a sweep.

    Attributes
    ----------
    typed, overrides
        The overrides as the user typed them, and with their text values quoted.
    launch
        The config of the launch as a whole, with the defaults in place of swept values.
    on_options
        Called with each job's options before its data is read.
    search_job_count
        How many jobs a search will launch. 0 for a grid, or if it is not known.
    merged, absent, slow, replaced
        What was left out: the number of jobs that repeat another, the optional data sets that are
        not present, the slow methods, and the overrides that a later one replaced.
    metrics, objective
        The metric plugins that all its runs get, and the metric of ``sweep.metric``.
    """

    app: HydraApp
    typed: list[str]
    overrides: list[str]
    launch: ComposedConfig
    is_sweep: bool
    on_options: Callable[[Options], object]
    search_job_count: int = 0
    jobs: list[PlannedJob] = field(default_factory=list)
    merged: int = 0
    absent: set[str] = field(default_factory=set)
    slow: set[str] = field(default_factory=set)
    replaced: list[str] = field(default_factory=list)
    metrics: list[BuiltMetric] = field(default_factory=list)
    objective: MetricInfo = USUAL_METRICS["auroc"]
    _metric_specs: list[str] = field(default_factory=list)
    _key_by_folder: dict[Path, str] = field(default_factory=dict)

    @property
    def job_overrides(self) -> list[str]:
        """The overrides that are not for Hydra itself."""
        return [text for text in self.overrides if override_group(text) != "hydra"]

    @property
    def name(self) -> str:
        """The overrides that choose plugins or a preset, or that are swept."""
        choices = ("experiment", "train", *GROUPS)
        words = [t for t in self.job_overrides if is_swept(t) or override_key(t) in choices]
        return without_password(" ".join(words)) or "defaults"

    @cached_property
    def command(self) -> str:
        """A shell command that repeats this launch, without passwords."""
        words = ["rdmdl-lab", "-m"] if self.is_sweep else ["rdmdl-lab"]
        if self.app.config_dir:
            words += ["--config-dir", str(self.app.config_dir)]
        if self.app.config_name != "config":
            words += ["--config-name", self.app.config_name]
        for text in self.typed:
            key = text.partition("=")[0]
            is_hidden = "env_set" in key and is_secret(text)
            words.append(f"{key}=***" if is_hidden else without_password(text))
        return shlex.join(words)

    @property
    def options(self) -> Options:
        """The options of the first job, which hold for the report."""
        return self.jobs[0].job.options

    @cached_property
    def folder(self) -> Path:
        """The sweep's folder, or the single run's."""
        if not self.is_sweep:
            return self.jobs[0].folder
        return _absolute(self.launch.without_passwords().select("hydra.sweep.dir"))

    @property
    def launcher(self) -> str:
        """The name of the launcher's class."""
        return self.launch.select("hydra.launcher._target_").rpartition(".")[2]

    @property
    def is_grid(self) -> bool:
        """Whether all jobs are known in advance. Any other sweeper chooses them as it goes."""
        return self.launch.select("hydra.sweeper._target_").endswith(".BasicSweeper")

    def prepare(self, overrides: Sequence[str]) -> PlannedJob | None:
        """The job that these overrides give, or None if it is to be skipped. A mistake raises."""
        composed, number = self.app.compose_job(self.launch, overrides), len(self.jobs)
        if self.is_sweep:
            composed.set("hydra.job.num", number)
            composed.set("hydra.job.id", number)
        public = composed.without_passwords()
        # The saved config of a job describes that job alone, and can be run again.
        public.set("sweep.grids", {}, merge=False)
        folder = self._fix_folder(public)
        composed.set("hydra.runtime.output_dir", literal(str(folder)))
        composed.set("hydra.overrides", public.raw("hydra.overrides"))
        if "override_dirname" in (job := public.raw("hydra.job")):
            composed.set("hydra.job.override_dirname", job["override_dirname"])
        environment = composed.select("hydra.job.env_set")
        with env_override(environment):
            config = composed.values
            options = parse_options(config)
            self.on_options(options)
            self._metric_specs += options.metric_specs
            if self._skips(config, options.sweep):
                return None
            job = prepare_job(config, environment, self.command)
        if self.is_sweep and not self.is_grid:
            job = replace(job, info=replace(job.info, is_trial=True))
        return PlannedJob(job, list(map(without_password, overrides)), folder, number, public.cfg)

    def choose_metrics(self, objective: str) -> None:
        """Build the metrics that any job so far has asked for. Rows are compared on all of them."""
        self.metrics, self.objective = build_with_objective(self._metric_specs, objective)
        if self.is_grid and objective not in USUAL_METRICS:  # Only a search tunes it.
            self.metrics = build_metrics(self._metric_specs)

    def add(self, planned: PlannedJob) -> None:
        key = planned.job.info.identity
        if self._key_by_folder.setdefault(planned.folder, key) != key:
            raise LabError(
                "hydra.sweep.subdir gives two jobs one folder; add ${hydra.job.num} to it"
            )
        self.jobs.append(planned)

    def _skips(self, config: Config, options: SweepOptions) -> bool:
        if config["dataset"][NAME] in options.if_present:
            dataset = build_plugin(config, "dataset").instance
            if hasattr(dataset, "present") and not dataset.present():
                self.absent.add(config["dataset"][NAME])
                return True
        if options.skip_slow and (method := inspect_method(config)).is_slow:
            slow = [built.plugin for built in method.walk() if built.is_slow][-1]
            if not self._asks_for(slow.kind, slow.name):
                self.slow.add(f"{slow.kind}={slow.name}")
                return True
        return False

    def _asks_for(self, kind: str, name: str) -> bool:
        """Whether the user has named a slow plugin, which only a preset would leave out."""
        values = {override_key(text): text.partition("=")[2] for text in self.overrides}
        return "sweep.skip_slow" not in values and name in values.get(kind, "").split(",")

    def _fix_folder(self, job: ComposedConfig) -> Path:
        """Resolve the job's folder now: the working folder and the clock differ where it runs."""
        key = "hydra.sweep.dir" if self.is_sweep else "hydra.run.dir"
        folder = _absolute(job.select(key))
        job.set(key, literal(str(folder)))
        if not self.is_sweep:
            return folder
        subfolder = str(job.select("hydra.sweep.subdir"))
        job.set("hydra.sweep.subdir", literal(subfolder))
        return _absolute(folder / subfolder)


def _absolute(value: object) -> Path:
    return absolute_path(Path(str(value)).expanduser())


def plan_launch(
    app: HydraApp,
    overrides: Sequence[str],
    multirun: bool,
    on_options: Callable[[Options], object] = lambda options: None,
) -> Plan:
    """A plan without jobs yet. ``grid.add_jobs`` or a search adds them."""
    typed, overrides = list(overrides), quote_text_values(overrides)
    launch = compose_launch(app, overrides)
    is_sweep = multirun or launch.cfg.hydra.mode == RunMode.MULTIRUN or bool(preset_grids(launch))
    mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
    launch.set("hydra.mode", mode)
    launch.cfg.hydra.overrides.hydra.append(f"hydra.mode={mode.name}")
    plan = Plan(app, typed, overrides, launch, is_sweep, on_options)
    plan.replaced += replaced_overrides(overrides, mappings_merge=not is_sweep)
    if is_sweep:
        launch.select("hydra.sweep.dir")  # Hydra hands the time of this ${now:} on to each job.
        plan.search_job_count = launch.raw("hydra.sweeper").get("n_trials", 0)
    else:
        refuse_sweep(overrides, "add -m to sweep, or quote the value")
        if plan.launcher != "BasicLauncher" or not plan.is_grid:
            what = "launcher" if plan.is_grid else "sweeper"
            raise LabError(f"a {what} runs sweeps only; add -m")
    return plan


def compose_launch(app: HydraApp, overrides: list[str]) -> ComposedConfig:
    """The config of a whole launch, in which swept groups have their default plugins."""
    try:
        return app.compose(overrides, is_sweep=True)
    except LabError:
        # A plugin's setting may suit the plugins that are swept, and not the default one.
        without_settings = [
            text
            for text in overrides
            if override_group(text) not in GROUPS
            or (override_key(text) in GROUPS and not is_mapping(text))
        ]
        return app.compose(without_settings, is_sweep=True)


def preset_grids(launch: ComposedConfig) -> list[list[str]]:
    """The overrides of each grid in ``sweep.grids``."""
    return list(convert_value(launch.select("sweep"), SweepOptions, "sweep").grids.values())


def sweeper_params(launch: ComposedConfig) -> list[str]:
    """``hydra.sweeper.params``, as overrides."""
    params = launch.select("hydra.sweeper").get("params") or {}
    return [f"{key}={value}" for key, value in params.items()]


def plan_notices(plan: Plan, jobs: list[PlannedJob]) -> Iterator[str]:
    """What the user should know before the jobs start, such as overrides without an effect.

    ``jobs`` are the plan's, or a sample of those that its sweeper may choose.
    """
    if plan.absent:
        yield f"Not present: {', '.join(sorted(plan.absent))} (see rdmdl-lab data)"
    if plan.slow:
        yield f"Left out as slow: {' '.join(sorted(plan.slow))} (sweep.skip_slow=false runs them)"
    if plan.replaced:
        texts = " ".join(dict.fromkeys(plan.replaced))
        yield f"Replaced by a later override of the same key: {without_password(texts)}"

    kept = [text for text in plan.overrides if text not in plan.replaced and text[0] != "~"]
    in_effect = {"perturbation", *(key for planned in jobs for key in planned.job.info.settings)}
    if not any(planned.job.info.folds for planned in jobs):
        in_effect.discard("folds")
    for_plugins = [
        text for text in kept if override_group(text) in ("score", "train", "folds", *GROUPS)
    ]
    if unused := [text for text in for_plugins if unused_overrides([text], in_effect)]:
        yield f"No effect with these plugins: {without_password(' '.join(unused))}"
    if unused := [t for t in kept if f"{override_key(t)}.".startswith(_unread_prefixes(plan))]:
        kind = "sweep" if plan.is_sweep else "run"
        yield f"No effect on this {kind}: {without_password(' '.join(unused))}"
    if unknown := _unknown_keys(plan, jobs):
        yield f"Nothing reads these keys of the config: {', '.join(unknown)}"

    # A failed conformance check was printed when it was run.
    printed = {text for planned in jobs for text in planned.job.failed_checks}
    for text in dict.fromkeys(text for planned in jobs for text in planned.job.info.notices):
        if text not in printed:
            yield f"note: {text}"
    if plan.merged:
        yield f"Merged {count(plan.merged, 'job')} with the same effective settings as another"


def _unread_prefixes(plan: Plan) -> tuple[str, ...]:
    """The keys that this kind of launch does not read."""
    if not plan.is_sweep:
        return "infer.", "hydra.sweep.", "hydra.sweeper.", "sweep.metric."
    if plan.is_grid:
        return "infer.", "hydra.run.", "sweep.metric."
    return "infer.", "hydra.run."


def _unknown_keys(plan: Plan, jobs: list[PlannedJob]) -> list[str]:
    """Keys that a file or a + added, and that no interpolation or callback could be using."""
    known = {*GROUPS, *read_fields(Options)}
    keys = dict.fromkeys(k for planned in jobs for k in planned.job.info.config if k not in known)
    if not keys or plan.launch.raw("hydra.callbacks"):
        return []
    written = "".join([*plan.overrides, *(str(planned.cfg) for planned in jobs)])
    return [key for key in keys if f"${{{key}" not in written]
