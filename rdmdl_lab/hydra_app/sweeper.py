"""Searches: sweepers that choose each job from the results so far, such as Optuna's."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ..errors import LabError, one_line
from ..execution.options import Options
from ..results.identity import is_averaged
from ..results.run import Run, read_run
from . import grid
from .config import brief_errors
from .launcher import JobLauncher
from .optuna_sweeper import OptunaSweeper, is_optuna
from .overrides import count_values, is_swept, override_key, parse_override, quote_text_values
from .plan import Plan, PlannedJob, sweeper_params
from .private_api import JobReturn, JobStatus
from .search_space import MARGIN, SearchSpace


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

    def check(self, tracking_uri: Callable[[Options], str]) -> list[PlannedJob]:
        """Prepare a sample of the possible jobs, so that a mistake is refused before any trial.

        ``tracking_uri`` gives a job's MLflow store, in which no study may be kept.
        """
        jobs = [planned for texts in self._samples if (planned := self.prepare(texts))]
        if not jobs:
            raise LabError("the search has no job with data; fetch one with rdmdl-lab data NAME")
        self.plan.choose_metrics(jobs[0].job.options.sweep.metric)
        objective = self.plan.objective
        for planned in jobs:
            info = planned.job.info
            if info.error:
                raise LabError(info.error)
            if objective.needs_log_odds and not info.log_odds:
                method = info.settings["method"]
                raise LabError(f"{method} has no {objective.title}; choose another sweep.metric")
        if self._optuna:
            self._optuna.open_study(jobs, [tracking_uri(jobs[0].job.options)])
            self.plan.search_job_count = self._optuna.job_count
        return jobs

    def notices(self) -> list[str]:
        """A warning if another sweeper than the lab's own would tune the data."""
        tuned = [t for t in self.overrides if is_swept(t) and is_averaged(override_key(t))]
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
                self._optuna.run(trials.launch_trials)
                return
            with brief_errors():
                callbacks = launcher.context.callbacks
                sweeper = plan.app.runtime.create_sweeper(plan.launch.cfg, trials, callbacks)
            sweeper.sweep(arguments=plan.job_overrides)
        except Exception as error:
            if plan.jobs:
                on_error(f"the sweeper stopped early: {one_line(error)}")
            elif isinstance(error, LabError):
                raise
            else:
                raise LabError(
                    f"the sweeper failed ({one_line(error)}); check hydra.sweeper"
                ) from error

    def _sample_overrides(self) -> list[list[str]]:
        """The overrides of jobs that try each choice, and each end of a range, once."""
        sweeper = self.plan.launch.select("hydra.sweeper")
        has_own_space = sweeper.get("custom_search_space") or sweeper.get("search_space")
        if self._optuna:
            is_searched = bool(self._optuna.space.distributions)
        else:
            is_searched = any(map(is_swept, self.overrides))
        if not is_searched and not has_own_space:
            raise LabError("the sweeper has nothing to choose; add a range, as 'KEY=interval(1,3)'")
        space = self._optuna.space if self._optuna else SearchSpace({}, [])
        tuned = {key.lstrip("+") for key in space.distributions}
        axes = [self._values_to_try(t) for t in self.overrides if override_key(t) not in tuned]
        axes += map(space.overrides_to_try, space.distributions)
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
            margin = 0 if isinstance(span.start, int) else MARGIN * (span.end - span.start)
            return [f"{key}={span.start + margin}", f"{key}={span.end - margin}"]
        if override.is_range_sweep() and (size := count_values(override)) > 2:
            span, key = override.value(), override.get_key_element()
            return [f"{key}={span.start}", f"{key}={span.start + (size - 1) * span.step}"]
        return [combination[0] for combination in self.plan.app.expand([text])]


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
        returned = self.launcher.run(jobs) if jobs else []
        for planned, result in zip(jobs, returned, strict=True):
            if result.status == JobStatus.COMPLETED:  # A metric plugin is computed after its job.
                metrics = read_run(planned.folder).metrics
                result.return_value = metrics.get(self.search.plan.objective.name)
        results = iter(returned)
        return [trial if isinstance(trial, JobReturn) else next(results) for trial in trials]

    def launch_trials(self, trials: list[list[list[str]]]) -> list[list[Run]]:
        """Run the jobs of each trial, and return its runs, or none if a job is refused."""
        prepared = [self._prepare_trial(jobs) for jobs in trials]
        if jobs := [job for own in prepared for job in own if isinstance(job, PlannedJob)]:
            self.launcher.run(jobs)
        results = []
        for own in prepared:
            runs = [read_run(job.folder) for job in own if isinstance(job, PlannedJob)]
            results.append(runs if len(runs) == len(own) else [])
        return results

    def _prepare_trial(self, jobs: list[list[str]]) -> list[PlannedJob | JobReturn]:
        """As in a grid, jobs with the same effective settings are one."""
        distinct: dict[str, PlannedJob | JobReturn] = {}
        for overrides in jobs:
            job = self._prepare(overrides, known=distinct)
            key = job.job.info.identity if isinstance(job, PlannedJob) else str(overrides)
            distinct.setdefault(key, job)
        return list(distinct.values())

    def _prepare(
        self, overrides: Sequence[str], known: Collection[str] = ()
    ) -> PlannedJob | JobReturn:
        """A job, added to the plan unless its cache key is known, or a failed result if refused."""
        try:
            planned = self.search.prepare(overrides)
            if planned is None:
                raise LabError("its data set is not present, or its method is slow")
        except LabError as error:
            self.on_error(f"a trial was refused: {error}")
            refused = JobReturn(list(overrides), status=JobStatus.FAILED)
            refused.return_value = error
            return refused
        if planned.job.info.identity not in known:
            self.search.plan.add(planned)
        return planned
