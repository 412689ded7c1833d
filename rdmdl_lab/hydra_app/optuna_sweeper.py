"""``hydra/sweeper=optuna``: a search through Optuna's ask-and-tell interface.

Each trial is scored on all the given data sets and seeds, and its value is the mean. Optuna is
imported only when a search starts, since it is an optional dependency.
"""

import math
import pkgutil
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import yaml
from hydra.core.override_parser.types import Transformer
from hydra.utils import get_method, instantiate

from .._support.files import hash_json, write_atomically
from .._support.passwords import without_password
from .._support.terminal import count, notice
from ..errors import LabError, one_line
from ..results.naming import is_data_key
from ..settings import format_value, require
from .overrides import is_swept, override_key
from .plan import Plan, PlannedJob
from .private_api import JobReturn, error_of

Launch = Callable[[Sequence[Sequence[str]]], list[JobReturn]]


def is_optuna(plan: Plan) -> bool:
    return plan.launch.select("hydra.sweeper._target_") == f"{__name__}.OptunaSweeper"


class OptunaSweeper:
    """A study over the swept overrides, configured by ``conf/hydra/sweeper/optuna.yaml``.

    Attributes
    ----------
    distributions
        What is tuned, by the key of its override.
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
        stated = self._settings["search_space"] or {}
        self.distributions = {key: _from_mapping(key, value) for key, value in stated.items()}
        for text in overrides:
            self.distributions.pop(override_key(text), None)  # The command line comes first.
        with plan.app.runtime.active():  # glob() looks up a group's options when it is iterated.
            for override in plan.app.parse(tuned):
                self.distributions[override.get_key_element()] = _from_override(override)
        self.repeats = plan.app.expand([text for text in overrides if text not in tuned])
        self._trial_count = self._settings["n_trials"]
        self._study: Any = None

    @property
    def job_count(self) -> int:
        return self._trial_count * len(self.repeats)

    def _is_averaged(self, text: str) -> bool:
        """Whether a swept override chooses the data, which is never tuned."""
        if not is_data_key(override_key(text)):
            return False
        is_interval = self._plan.app.parse([text])[0].is_interval_sweep()
        require(not is_interval, f"{text} would tune the data; list the values to average over")
        return True

    def open_study(self, samples: list[PlannedJob]) -> None:
        """Create the study, or load it from ``storage``. ``samples`` are jobs of the search."""
        import optuna

        storage, direction = self._settings["storage"], self._settings["direction"]
        if isinstance(direction, list) and len(direction) == 1:
            (direction,) = direction
        require(
            direction in ("maximize", "minimize"),
            "hydra.sweeper.direction takes maximize or minimize",
        )
        self._metric = samples[0].job.options.sweep.metric
        objective = hash_json([direction, self._metric, self._what_is_scored(samples)])
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            self._study = optuna.create_study(
                storage=instantiate(storage) if isinstance(storage, dict) else storage,
                study_name=self._settings["study_name"] or f"rdmdl-lab-{objective[:8]}",
                direction=direction,
                load_if_exists=True,
            )
        except Exception as error:
            reason = without_password(one_line(error))[:300]
            raise LabError(f"cannot open hydra.sweeper.storage ({reason}); check it") from error
        if self._study.user_attrs.get("objective", objective) != objective:
            raise LabError(
                f"the stored study {self._study.study_name} was scored with other data, code, "
                "settings or metric; give this search its own hydra.sweeper.study_name"
            )
        self._study.set_user_attr("objective", objective)
        earlier = len(self._study.trials)
        self._study.sampler = self._create_sampler(earlier)
        if earlier:
            notice(f"Resuming the study {self._study.study_name} after {count(earlier, 'trial')}")

    def _what_is_scored(self, samples: list[PlannedJob]) -> list[str]:
        """The data, the user's code and the fixed settings, on which a trial's value depends."""
        tuned = tuple(key.lstrip("+") for key in self.distributions)
        described = set()
        for info in (planned.job.info for planned in samples):
            described |= {info.data_digest, info.code_version}
            for key in info.changed:
                if not any(f"{name}.".startswith(f"{key}.") for name in tuned):
                    described.add(f"{key}={info.settings[key]}")
        return sorted(described)

    def _create_sampler(self, earlier_trials: int) -> Any:
        settings = {k: v for k, v in self._settings["sampler"].items() if v is not None}
        if settings["_target_"].endswith("GridSampler"):
            grid = {key: _grid_values(key, value) for key, value in self.distributions.items()}
            settings["search_space"] = grid
            size = math.prod(map(len, grid.values()))
            self._trial_count = min(self._trial_count, size)
        elif "seed" in settings:
            settings["seed"] += earlier_trials  # The same seed would repeat the first proposals.
        try:
            # Hydra 1.4 warns at each instantiate(), so it is kept for the rare nested object.
            sampler_class = pkgutil.resolve_name(settings.pop("_target_"))
            for key, value in settings.items():
                if isinstance(value, dict) and "_target_" in value:
                    settings[key] = instantiate(value)
            return sampler_class(**settings)
        except Exception as error:
            reason = one_line(error.__cause__ or error)
            raise LabError(f"cannot create the sampler ({reason}); check its keys") from error

    def run(self, launch: Launch) -> None:
        """Run the trials in batches of ``n_jobs``, and write ``optimization_results.yaml``."""
        batch_size = self._settings["n_jobs"]
        try:
            for done in range(0, self._trial_count, batch_size):
                size = min(batch_size, self._trial_count - done)
                self._run_batch([self._ask() for _ in range(size)], launch)
        finally:
            self._write_best()

    def _ask(self) -> Any:
        trial = self._study.ask(self.distributions)
        if self._settings["custom_search_space"]:
            get_method(self._settings["custom_search_space"])(self._plan.launch.cfg, trial)
        return trial

    def _run_batch(self, trials: list[Any], launch: Launch) -> None:
        jobs = [
            [*repeat, *(f"{key}={format_value(value)}" for key, value in trial.params.items())]
            for trial in trials
            for repeat in self.repeats
        ]
        try:
            results = launch(jobs)
        except BaseException:
            for trial in trials:  # A resumed study starts with these, from their last pair.
                self._tell(trial, None)
                self._study.enqueue_trial(trial.params)
            raise
        failed = 0
        for index, trial in enumerate(trials):
            own = results[index * len(self.repeats) : (index + 1) * len(self.repeats)]
            values: list[Any] = [None if error_of(one) else one.return_value for one in own]
            self._tell(trial, None if None in values else statistics.fmean(values))
            failed += None in values
        if failed / len(trials) > self._settings["max_failure_rate"]:
            raise LabError(f"{failed} of {len(trials)} trials failed, over max_failure_rate")

    def _tell(self, trial: Any, value: float | None) -> None:
        from optuna.trial import TrialState

        try:
            self._study.tell(trial, value, TrialState.FAIL if value is None else None)
        except RuntimeError as error:
            # The grid sampler calls this after its last point, which only optimize() allows.
            if "Study.stop" not in str(error):
                raise

    def _write_best(self) -> None:
        if not any(trial.value is not None for trial in self._study.trials):
            return
        best = self._study.best_trial
        results = {"name": "optuna", "best_params": best.params, "best_value": best.value}
        write_atomically(self._plan.folder / "optimization_results.yaml", yaml.safe_dump(results))
        params = " ".join(f"{key}={format_value(value)}" for key, value in best.params.items())
        notice(
            f"Best trial: {params}, with {self._metric} {best.value:.3f} as the mean of "
            f"{count(len(self.repeats), 'run')}. It was chosen on this data, so that is optimistic."
        )


def _from_override(override: Any) -> Any:
    """The distribution of ``a,b``, ``glob(*)``, ``range(1,9)`` or ``tag(log,interval(1,9))``."""
    from optuna import distributions

    span = override.value()
    if override.is_interval_sweep():
        ends, options = (span.start, span.end), {"log": "log" in span.tags}
    elif override.is_range_sweep() and not span.shuffle:
        ends, options = (span.start, span.stop), {"step": span.step}
    else:
        choices = list(override.sweep_iterator(transformer=Transformer.encode))
        require(bool(choices), "the sweep has no job; check its patterns")
        return distributions.CategoricalDistribution(choices)
    is_whole = all(isinstance(number, int) for number in (*ends, options.get("step", 1)))
    kind: Any = distributions.IntDistribution if is_whole else distributions.FloatDistribution
    try:
        return kind(*ends, **options)
    except ValueError as error:
        raise LabError(f"{override.input_line} is not a valid range ({error})") from None


def _from_mapping(key: str, stated: dict[str, Any]) -> Any:
    """The distribution of an entry of ``hydra.sweeper.search_space``."""
    from optuna import distributions

    kinds: dict[str, Any] = {
        "int": distributions.IntDistribution,
        "float": distributions.FloatDistribution,
        "categorical": distributions.CategoricalDistribution,
    }
    try:
        arguments = {name: value for name, value in stated.items() if value is not None}
        return kinds[arguments.pop("type")](**arguments)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise LabError(f"hydra.sweeper.search_space.{key} is not valid ({error})") from None


def _grid_values(key: str, distribution: Any) -> list[Any]:
    if hasattr(distribution, "choices"):
        return list(distribution.choices)
    require(bool(distribution.step), f"a grid needs steps for {key}; list them, or use range()")
    steps = round((distribution.high - distribution.low) / distribution.step)
    return [distribution.low + index * distribution.step for index in range(steps + 1)]
