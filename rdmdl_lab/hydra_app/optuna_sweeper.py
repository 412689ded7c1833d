"""``hydra/sweeper=optuna``: a search through Optuna's ask-and-tell interface.

Each trial is scored on all the given data sets and seeds, and its value is the mean. Optuna is
imported only when a search starts, since it is an optional dependency.
"""

import math
import pkgutil
import random
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import yaml
from hydra.utils import instantiate

from .._support.files import write_atomically
from .._support.terminal import count, notice
from ..errors import LabError, located, one_line
from ..execution.code_hash import find_code, user_files
from ..results.grouping import Group, mean_metric
from ..results.identity import is_averaged
from ..results.run import Run
from ..settings import require
from ..usercode.functions import find_function
from .objective import describe_objective
from .overrides import is_swept, override_key
from .plan import Plan, PlannedJob
from .search_space import SearchSpace

if TYPE_CHECKING:
    from .study import Study

# Takes the overrides of each job of each trial, and gives each trial's runs: none if it is refused.
Launch = Callable[[list[list[list[str]]]], list[list[Run]]]

# In a space of up to so many points, those that no launch has tried are listed.
_MAX_POINTS_LISTED = 10_000
_MAX_PROPOSALS = 20


def is_optuna(plan: Plan) -> bool:
    return plan.launch.select("hydra.sweeper._target_") == f"{__name__}.OptunaSweeper"


class OptunaSweeper:
    """A study over the swept overrides, configured by ``conf/hydra/sweeper/optuna.yaml``.

    Attributes
    ----------
    space
        What is tuned.
    repeats
        The overrides of each job of a trial, apart from the tuned ones: one list for each
        combination of data set and seed.
    """

    def __init__(self, plan: Plan, overrides: Sequence[str]) -> None:
        try:
            import optuna
        except ImportError:
            raise LabError("Optuna is not installed; install the extra: .[optuna]") from None
        require(
            int(optuna.__version__.partition(".")[0]) >= 4,
            f"Optuna {optuna.__version__} is too old; uninstall hydra-optuna-sweeper, and install "
            "the extra: .[optuna]",
        )
        self._plan, self._settings = plan, plan.launch.select("hydra.sweeper")
        for key in ("n_trials", "n_jobs"):
            value = self._settings[key]
            require(type(value) is int and value > 0, f"hydra.sweeper.{key} must be 1 or more")

        tuned = [t for t in overrides if is_swept(t) and not self._is_averaged(t)]
        given = set(map(override_key, overrides))  # The command line comes first.
        stated = self._settings["search_space"] or {}
        stated = {key: value for key, value in stated.items() if key.lstrip("+") not in given}
        with plan.app.runtime.active():  # glob() looks up a group's options when it is iterated.
            self.space = SearchSpace(stated, plan.app.parse(tuned))
        self.repeats = plan.app.expand([text for text in overrides if text not in tuned])
        self._trial_count = self._settings["n_trials"]
        self._suggest_more = None
        if name := self._settings["custom_search_space"]:
            self._suggest_more = find_function(name, "hydra.sweeper.custom_search_space").ready()
        self._seed_offset: int | None = None

    @property
    def job_count(self) -> int:
        return self._trial_count * len(self.repeats)

    def _is_averaged(self, text: str) -> bool:
        """Whether a swept override chooses the data or a seed, which are never tuned."""
        if not is_averaged(override_key(text)):
            return False
        is_interval = self._plan.app.parse([text])[0].is_interval_sweep()
        require(not is_interval, f"{text} would tune the data; list the values to average over")
        return True

    def open_study(self, samples: list[PlannedJob], tracking_uris: Sequence[str]) -> None:
        """Create the study, or load it from ``storage``. ``samples`` are jobs of the search."""
        import optuna

        from .study import open_storage

        direction = self._settings["direction"]
        if isinstance(direction, list) and len(direction) == 1:
            (direction,) = direction
        require(
            direction in ("maximize", "minimize"),
            "hydra.sweeper.direction takes maximize or minimize",
        )
        self._direction, self._metric = direction, self._plan.objective.name
        infos = [planned.job.info for planned in samples]
        self._objective = describe_objective(
            infos, self.space.distributions, direction, self._plan.objective, len(self.repeats)
        )
        self._loaded_on_import = {name for info in infos for name in info.dependencies}
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._sampler = self._create_sampler(0)
        self._storage = open_storage(self._settings["storage"], tracking_uris)
        self._study = self._find_study(with_earlier_releases=True)

    def _find_study(self, with_earlier_releases: bool) -> "Study":
        """Open the named study, or else the first that fits among those with a generated name."""
        from optuna import get_all_study_names

        from .study import ADVICE, Study

        given, objective = self._settings["study_name"], self._objective
        stored = get_all_study_names(self._storage)
        own, earlier = (f"rdmdl-lab-{d[:8]}" for d in (objective.digest, objective.earlier_digest))
        names = [own, *(f"{own}-{number + 2}" for number in range(len(stored)))]
        if with_earlier_releases and earlier in stored and own not in stored:
            names.insert(0, earlier)
        for name in [str(given)] if given else names:
            study = Study(self._storage, name, self._direction, objective)
            if not (problem := study.mismatch(self.space.distributions)):
                break
            require(not given, f"the stored study {name} {problem}; {ADVICE}")
        study.optuna.sampler = self._sampler
        if study.is_verified:
            study.record_objective()
        if trials := len(study.optuna.trials):
            notice(f"Resuming the study {study.name} after {count(trials, 'trial')}")
        elif stored and not given and study.name not in stored:
            notice(f"Starting the new study {study.name}: none has this objective and its choices")
        return study

    def _create_sampler(self, seed_offset: int) -> Any:
        settings = {k: v for k, v in self._settings["sampler"].items() if v is not None}
        is_grid = settings["_target_"].endswith("GridSampler")
        if is_grid:
            settings["search_space"] = self.space.grid()
            self._trial_count = min(self._trial_count, int(self.space.size))
        elif "seed" in settings:
            settings["seed"] += seed_offset
        try:
            # Hydra 1.4 warns at each instantiate(), so it is kept for the rare nested object.
            sampler_class = pkgutil.resolve_name(settings.pop("_target_"))
            for key, value in settings.items():
                if isinstance(value, dict) and "_target_" in value:
                    settings[key] = instantiate(value)
            sampler = sampler_class(**settings)
        except Exception as error:
            reason = one_line(error.__cause__ or error)
            raise LabError(f"cannot create the sampler ({reason}); check its keys") from error
        if is_grid:  # It would stop the study after its last point, which only optimize() allows.
            sampler.after_trial = lambda *arguments: None
        return sampler

    def run(self, launch: Launch) -> None:
        """Run the trials in batches of ``n_jobs``, and write ``optimization_results.yaml``."""
        if not self._study.is_verified:
            self._verify_earlier_study(launch)
        try:
            with self._study.running():
                self._run_trials(launch)
        finally:
            self._write_best()
        if others := self._study.count_running_elsewhere():
            notice(f"Not counted: {count(others, 'trial')} that another launch has under way")
        elif not self._study.best_trial():
            raise LabError(f"no trial has a value of {self._metric}, so none is the best")

    def _verify_earlier_study(self, launch: Launch) -> None:
        """Adopt a study of an earlier release if its best trial still gives its stored value."""
        from .study import ADVICE

        study, best = self._study, self._study.best_trial()
        assert best is not None
        notice(f"An earlier release stored the study {study.name}; checking its best trial")
        value = self._value(launch([self._jobs(best.params)])[0])
        if value is not None and math.isclose(value, best.values[0], rel_tol=1e-9):
            study.record_objective()
            return
        problem = f"the best trial of the stored study {study.name} has another value here"
        require(not self._settings["study_name"], f"{problem}; {ADVICE}")
        notice(f"warning: {problem}")
        self._study = self._find_study(with_earlier_releases=False)
        self._study.optuna.enqueue_trial(best.params)  # Its runs are in this sweep's report.

    def _run_trials(self, launch: Launch) -> None:
        left = self._trial_count
        while left:
            self._study.recover_lost_trials()
            size = min(self._settings["n_jobs"], left)
            trials: list[Any] = []
            while len(trials) < size and (trial := self._next_trial()):
                trials.append(trial)
            if not trials:
                notice(f"The study {self._study.name} has no new values left to try")
                break
            self._run_batch(trials, launch)
            left -= len(trials)
        if not self._plan.jobs and (best := self._study.best_trial()):
            launch([self._jobs(best.params)])  # So that the sweep's folder has its runs.

    def _next_trial(self) -> Any:
        """A trial with values that no other launch has, or None if there are none."""
        study = self._study
        for attempt in range(_MAX_PROPOSALS):
            untried = None if study.has_waiting_trials() else self._untried_points()
            if untried == []:
                return None
            if untried and attempt:
                study.optuna.enqueue_trial(random.Random(len(study.optuna.trials)).choice(untried))
            trial = self._propose()
            if not study.repeats_another_launch(trial):
                return trial
            study.drop_trial(trial)
        return None

    def _untried_points(self) -> list[dict[str, Any]] | None:
        """What is left of a small space that is shared with other launches. Otherwise None."""
        from .study import point_key

        if self._suggest_more or self.space.size > _MAX_POINTS_LISTED:
            return None
        if not self._study.is_shared():
            return None
        tried = self._study.tried()
        return [point for point in self.space.points() if point_key(point) not in tried]

    def _propose(self) -> Any:
        trial = self._study.start_trial()
        if self._seed_offset is None:
            # No other launch starts with this number, so none draws the same values.
            self._seed_offset = trial.number
            self._study.optuna.sampler = self._create_sampler(trial.number)
        self.space.suggest(trial)
        if self._suggest_more:
            try:
                self._suggest_more(self._plan.launch.cfg, trial)
            except Exception as error:
                self._study.end_trial(trial, None)
                raise LabError(
                    f"hydra.sweeper.custom_search_space failed ({located(error)}); correct it, or "
                    "if its choices have changed, set another hydra.sweeper.study_name"
                ) from error
        return trial

    def _jobs(self, params: dict[str, Any]) -> list[list[str]]:
        return [[*repeat, *self.space.overrides(params)] for repeat in self.repeats]

    def _value(self, runs: list[Run]) -> float | None:
        """The metric's mean over seeds and then over the data, as a report takes it."""
        if not runs or any(run.failed or self._metric not in run.metrics for run in runs):
            return None
        return mean_metric(Group.from_runs(runs), self._metric)

    def _run_batch(self, trials: list[Any], launch: Launch) -> None:
        failed = 0
        results = launch([self._jobs(trial.params) for trial in trials])
        for trial, runs in zip(trials, results, strict=True):
            value = self._value(runs)
            files = {
                path: h for run in runs for path, h in user_files(run.info.dependencies).items()
            }
            late = {str(p): h for p, h in files.items() if str(p) not in self._loaded_on_import}
            late |= self._loaded_later_by_metric()
            in_sample = any(run.info.in_sample for run in runs)
            self._study.end_trial(
                trial, value, runs=len(runs), in_sample=in_sample, loaded_later=late
            )
            failed += value is None
        if failed / len(trials) > self._settings["max_failure_rate"]:
            raise LabError(f"{failed} of {len(trials)} trials failed, over max_failure_rate")

    def _loaded_later_by_metric(self) -> dict[str, str]:
        """The user's files that the metric imports only when it is called."""
        own = [metric.built for metric in self._plan.metrics if metric.info.name == self._metric]
        late = find_code(own[0]).late_dependencies().used if own else {}
        return {str(path): digest for path, digest in user_files(late).items()}

    def _write_best(self) -> None:
        if not (best := self._study.best_trial()):
            return
        params = self.space.plain(best.params)
        results = {"name": "optuna", "best_params": params, "best_value": best.value}
        write_atomically(self._plan.folder / "optimization_results.yaml", yaml.safe_dump(results))
        runs = count(best.user_attrs.get("runs", len(self.repeats)), "run")
        if any(planned.job.info.perturbation_summary for planned in self._plan.jobs):
            runs += ", perturbed ones included"
        metric = self._plan.objective
        value = f"{best.value:.3f}" if metric.is_share else metric.format(best.values[0])
        how = "fitted and chosen" if best.user_attrs.get("in_sample") else "chosen"
        notice(
            f"Best trial: {' '.join(self.space.overrides(best.params))}, with {self._metric} "
            f"{value} as the mean of {runs}. It was {how} on this data, so that is "
            "optimistic."
        )
