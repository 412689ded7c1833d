"""Sweepers that choose each job from the results so far, such as Optuna's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext

from ..errors import LabError, one_line
from .config import brief_errors
from .launcher import Driver
from .overrides import is_swept, parse_override, quote_text_values
from .plan import Plan, PlannedJob, sweeper_params

# How far inside an interval its ends are tried, since the ends themselves are never drawn.
_INSIDE = 1e-6


def sample_jobs(plan: Plan) -> list[PlannedJob]:
    """Each choice and each end of a range once, so that a bad setting is refused before a trial."""
    if plan.launch.select("sweep.grids"):
        raise LabError(
            "this preset lists grids, which only the basic sweeper runs; remove one of them"
        )
    overrides = quote_text_values([*sweeper_params(plan.launch), *plan.own])
    if not any(map(is_swept, overrides)) and not plan.launch.select("hydra.sweeper").get(
        "custom_search_space"
    ):
        raise LabError("the sweeper has nothing to choose; add a range, as 'KEY=interval(1,3)'")
    axes = [_values_to_try(plan, text) for text in overrides]
    if not all(axes):
        raise LabError("the sweep has no job; check its patterns")
    first = [values[0] for values in axes]
    others = [[*first[:i], v, *first[i + 1 :]] for i, values in enumerate(axes) for v in values[1:]]
    jobs = [planned for sample in [first, *others] if (planned := plan.draft(sample))]
    for planned in jobs:
        info = planned.job.info
        if info.error:
            raise LabError(info.error)
        if planned.job.options.sweep.metric == "log_loss" and not info.log_odds:
            raise LabError(
                f"{info.settings['method']} has no log loss; choose another sweep.metric"
            )
    return jobs


def _values_to_try(plan: Plan, text: str) -> list[str]:
    override = parse_override(text)
    span = override.value()
    if override.is_interval_sweep():
        margin = 0 if isinstance(span.start, int) else _INSIDE * (span.end - span.start)
        return [
            f"{override.get_key_element()}={end}"
            for end in (span.start + margin, span.end - margin)
        ]
    values = [combination[0] for combination in plan.app.expand([text])]
    return values[:1] + values[1:][-1:] if override.is_range_sweep() else values


@dataclass
class _Trials:
    """Stands between a sweeper and the launcher, and makes an ordinary job of each trial."""

    plan: Plan
    driver: Driver
    on_refusal: Callable[[str], None]

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> list[JobReturn]:
        drafts = [self._draft(overrides) for overrides in job_overrides]
        jobs = [draft for draft in drafts if isinstance(draft, PlannedJob)]
        results = iter(self.driver.run(jobs) if jobs else ())
        return [draft if isinstance(draft, JobReturn) else next(results) for draft in drafts]

    def _draft(self, overrides: Sequence[str]) -> PlannedJob | JobReturn:
        try:
            planned = self.plan.draft(overrides)
            if planned is None:
                raise LabError("its data set is not present")
        except LabError as error:
            self.on_refusal(f"a trial was refused: {error}")
            refusal = JobReturn(list(overrides), status=JobStatus.FAILED)
            refusal.return_value = error
            return refusal
        self.plan.add(planned)
        return planned


def search(plan: Plan, driver: Driver, on_refusal: Callable[[str], None]) -> None:
    """Let the configured sweeper run. Its trials become the plan's jobs."""
    runtime = plan.app.runtime
    context = HydraContext(runtime.loader, driver.context.callbacks)
    with brief_errors(), runtime.lending(_Trials(plan, driver, on_refusal)):
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=context, task_function=lambda cfg: None, config=plan.launch.cfg
        )
    try:
        sweeper.sweep(arguments=plan.own)
    except Exception as error:
        if not plan.jobs:
            raise LabError(
                f"the sweeper failed ({one_line(error)}); check hydra.sweeper"
            ) from error
        on_refusal(f"the sweeper stopped early: {one_line(error)}")
