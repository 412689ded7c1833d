"""Searches: sweepers that choose each job from the results so far, such as Optuna's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..errors import LabError, one_line
from ..results.naming import is_data_key
from . import grid
from .config import brief_errors
from .launcher import JobLauncher
from .optuna_sweeper import OptunaSweeper, is_optuna
from .overrides import is_swept, override_key, parse_override, quote_text_values
from .plan import Plan, PlannedJob, sweeper_params
from .private_api import JobReturn, JobStatus

# How far inside an interval its ends are tried, since the ends themselves are never drawn.
_MARGIN = 1e-6


class Search:
    """The configured sweeper's search. Its trials become the plan's jobs."""

    def __init__(self, plan: Plan) -> None:
        if plan.launch.select("sweep.grids"):
            raise LabError(
                "this preset lists grids, which only the basic sweeper runs; remove one of them"
            )
        self.plan = plan
        given = quote_text_values([*sweeper_params(plan.launch), *plan.job_overrides])
        self.overrides = list({override_key(text): text for text in given}.values())
        self._optuna = OptunaSweeper(plan, self.overrides) if is_optuna(plan) else None
        self._samples = self._sample_overrides()
        self._defaults = grid.default_plugins(plan.launch)
        selections = [grid.selected_plugins(texts, self._defaults) for texts in self._samples]
        self._known_settings = grid.known_settings(selections)

    def check(self) -> list[PlannedJob]:
        """Prepare a sample of the possible jobs, so that a mistake is refused before any trial."""
        jobs = [planned for texts in self._samples if (planned := self.prepare(texts))]
        if not jobs:
            raise LabError("the search has no job with data; fetch one with rdmdl-lab data NAME")
        for planned in jobs:
            info = planned.job.info
            if info.error:
                raise LabError(info.error)
            if planned.job.options.sweep.metric == "log_loss" and not info.log_odds:
                method = info.settings["method"]
                raise LabError(f"{method} has no log loss; choose another sweep.metric")
        if self._optuna:
            self._optuna.open_study(jobs)
            self.plan.search_job_count = self._optuna.job_count
        return jobs

    def notices(self) -> list[str]:
        """A warning if another sweeper than the lab's own would tune the data."""
        tuned = [t for t in self.overrides if is_swept(t) and is_data_key(override_key(t))]
        if self._optuna or not tuned:
            return []
        return [f"warning: this sweeper tunes {' '.join(tuned)}; hydra/sweeper=optuna averages"]

    def prepare(self, overrides: Sequence[str]) -> PlannedJob | None:
        selected = grid.selected_plugins(overrides, self._defaults)
        return self.plan.prepare(grid.applicable(overrides, selected, self._known_settings))

    def run(self, launcher: JobLauncher, on_error: Callable[[str], None]) -> None:
        """Run the trials. ``on_error`` is told of each that is refused, and of an early stop."""
        trials = _TrialLauncher(self, launcher, on_error)
        plan = self.plan
        try:
            if self._optuna:
                self._optuna.run(trials.launch)
                return
            with brief_errors():
                callbacks = launcher.context.callbacks
                sweeper = plan.app.runtime.create_sweeper(plan.launch.cfg, trials, callbacks)
            sweeper.sweep(arguments=plan.job_overrides)
        except Exception as error:
            if plan.jobs:
                on_error(f"the sweeper stopped early: {one_line(error)}")
            else:
                raise LabError(
                    f"the sweeper failed ({one_line(error)}); check hydra.sweeper"
                ) from error

    def _sample_overrides(self) -> list[list[str]]:
        """The overrides of jobs that try each choice, and each end of a range, once."""
        sweeper = self.plan.launch.select("hydra.sweeper")
        has_own_space = sweeper.get("custom_search_space") or sweeper.get("search_space")
        if self._optuna:
            is_searched = bool(self._optuna.distributions)
        else:
            is_searched = any(map(is_swept, self.overrides))
        if not is_searched and not has_own_space:
            raise LabError("the sweeper has nothing to choose; add a range, as 'KEY=interval(1,3)'")
        axes = [self._values_to_try(text) for text in self.overrides]
        if not all(axes):
            raise LabError("the sweep has no job; check its patterns")
        first = [values[0] for values in axes]
        samples = [first]
        for index, values in enumerate(axes):
            samples += [[*first[:index], value, *first[index + 1 :]] for value in values[1:]]
        return samples

    def _values_to_try(self, text: str) -> list[str]:
        override = parse_override(text)
        if override.is_interval_sweep():
            span, key = override.value(), override.get_key_element()
            margin = 0 if isinstance(span.start, int) else _MARGIN * (span.end - span.start)
            return [f"{key}={span.start + margin}", f"{key}={span.end - margin}"]
        values = [combination[0] for combination in self.plan.app.expand([text])]
        if override.is_range_sweep() and len(values) > 2:
            return [values[0], values[-1]]
        return values


@dataclass
class _TrialLauncher:
    """The launcher that a sweeper sees. It makes an ordinary job of each trial."""

    search: Search
    launcher: JobLauncher
    on_error: Callable[[str], None]

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int = 0
    ) -> list[JobReturn]:
        trials = [self._prepare(overrides) for overrides in job_overrides]
        jobs = [trial for trial in trials if isinstance(trial, PlannedJob)]
        results = iter(self.launcher.run(jobs) if jobs else ())
        return [trial if isinstance(trial, JobReturn) else next(results) for trial in trials]

    def _prepare(self, overrides: Sequence[str]) -> PlannedJob | JobReturn:
        """The trial's job, or a failed result if its settings are refused."""
        try:
            planned = self.search.prepare(overrides)
            if planned is None:
                raise LabError("its data set is not present, or its method is slow")
        except LabError as error:
            self.on_error(f"a trial was refused: {error}")
            refused = JobReturn(list(overrides), status=JobStatus.FAILED)
            refused.return_value = error
            return refused
        self.search.plan.add(planned)
        return planned
