"""Expanding the swept overrides and a preset's grids into the jobs of a plan."""

from collections.abc import Callable, Iterable, Sequence

from ..catalog.discovery import discover
from ..catalog.spec import NAME
from ..errors import LabError
from ..kinds import GROUPS, kinds_with_role
from .config import ComposedConfig
from .overrides import (
    check_job_count,
    is_mapping,
    is_swept,
    override_group,
    override_key,
    quote_text_values,
    replaced_overrides,
    unused_overrides,
)
from .plan import Plan, PlannedJob, compose_launch, preset_grids, sweeper_params

_METHOD_GROUPS = (*kinds_with_role("method"), "score")

# The overrides of one job, and the plugin that it selects for each group.
Combination = tuple[list[str], dict[str, str]]


def add_jobs(plan: Plan, track: Callable[[list[list[str]]], Iterable[list[str]]] = iter) -> None:
    """Prepare every job before any runs, and leave out those that repeat another."""
    seen = set()
    for overrides in track(_expand(plan) if plan.is_sweep else [plan.job_overrides]):
        planned = plan.prepare(overrides)
        if planned and not _is_unaffected(planned, plan):
            options = planned.job.options
            key = (planned.job.info.identity, options.tracking, options.output_dir, options.label)
            if key in seen:
                plan.merged += 1
            else:
                seen.add(key)
                plan.add(planned)
    if plan.absent and not plan.jobs:
        raise LabError("the sweep has no job with data; fetch one with rdmdl-lab data NAME")
    if plan.slow and not plan.jobs:
        raise LabError("every job is slow, and is left out; add sweep.skip_slow=false")
    if not plan.jobs:
        raise LabError("the sweep has no job; check its patterns, and sweep.skip_unaffected")
    # A bug in a data set's plugin goes on to get a folder, which keeps its traceback.
    if all(planned.job.info.error and not planned.job.traceback for planned in plan.jobs):
        raise LabError(str(plan.jobs[0].job.info.error))


def _is_unaffected(planned: PlannedJob, plan: Plan) -> bool:
    """Whether ``sweep.skip_unaffected`` leaves out this job.

    It does if the command line chooses parts or settings for a method, and the job uses none.
    """
    if not (plan.is_sweep and planned.job.options.sweep.skip_unaffected):
        return False
    typed = [text for text in plan.job_overrides if override_group(text) in _METHOD_GROUPS]
    unused = [text for text in typed if unused_overrides([text], planned.job.info.settings)]
    return bool(typed) and unused == typed


def _expand(plan: Plan) -> list[list[str]]:
    """Each combination of each grid of each experiment. The command line overrides the grids."""
    app, typed = plan.app, plan.job_overrides
    experiments = [text for text in typed if override_key(text) == "experiment"]
    combinations: list[Combination] = []
    for experiment in app.expand(experiments):
        launch = plan.launch
        if any(map(is_swept, experiments)):
            others = [text for text in plan.overrides if text not in experiments]
            launch = compose_launch(app, others + experiment)
            _check_same_launcher(launch, plan.launch, experiment[0])
        params, defaults = sweeper_params(launch), default_plugins(launch)
        for grid in preset_grids(launch) or [[]]:
            preset = quote_text_values([*params, *grid, *typed])[: len(params) + len(grid)]
            plan.replaced += replaced_overrides(preset[len(params) :], mappings_merge=False)
            expanded = app.expand([*preset, *typed, *experiment])
            check_job_count(len(combinations) + len(expanded))
            combinations += [(texts, selected_plugins(texts, defaults)) for texts in expanded]
    known = known_settings(selected for _, selected in combinations)
    jobs = [applicable(texts, selected, known) for texts, selected in combinations]
    return [list(texts) for texts in dict.fromkeys(map(tuple, jobs))]


def default_plugins(launch: ComposedConfig) -> dict[str, str]:
    """The plugin of each group for a job that does not choose one."""
    nodes = {kind: launch.raw(kind) for kind in GROUPS if kind in launch.cfg}
    return {kind: node[NAME] for kind, node in nodes.items() if NAME in node}


def selected_plugins(overrides: Sequence[str], defaults: dict[str, str]) -> dict[str, str]:
    """The plugin of each group for a job with these overrides."""
    choices = [text for text in overrides if override_key(text) in GROUPS and not is_mapping(text)]
    return defaults | {override_key(text): text.partition("=")[2].strip("'\"") for text in choices}


def known_settings(selections: Iterable[dict[str, str]]) -> set[str]:
    """The settings, such as ``cause.k``, that at least one of the selected plugins has."""
    plugins = discover().plugins
    chosen = {choice for selected in selections for choice in selected.items()} & plugins.keys()
    return {f"{kind}.{key}" for kind, name in chosen for key in plugins[kind, name].settings}


def applicable(overrides: Sequence[str], selected: dict[str, str], known: set[str]) -> list[str]:
    """The overrides without the settings that belong to other plugins of the sweep.

    A setting that no plugin of the sweep has stays, so that composing the job refuses it.
    """
    elsewhere = known - known_settings([selected])
    return [t for t in overrides if ".".join(override_key(t).split(".")[:2]) not in elsewhere]


def _check_same_launcher(preset: ComposedConfig, launch: ComposedConfig, name: str) -> None:
    for part in ("launcher", "sweeper"):
        if preset.select(f"hydra.{part}._target_") != launch.select(f"hydra.{part}._target_"):
            raise LabError(f"{name} chooses a {part}, which cannot be swept; launch it on its own")
