"""An Optuna study that several launches may share, one after another or at the same time."""

import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock
from hydra.utils import instantiate
from optuna.trial import FrozenTrial, Trial, TrialState
from sqlalchemy import URL, create_engine, inspect, make_url

from .._support.periodic import call_every
from .._support.processes import ProcessId
from .._support.terminal import count, notice
from ..errors import LabError, one_line
from ..execution.code_hash import current_hash, describe
from .objective import Objective
from .search_space import describe_distribution

FORMAT_VERSION = 1
ADVICE = "give this search its own hydra.sweeper.study_name"

_HEARTBEAT_SECONDS = 30
_SECONDS_UNTIL_LOST = 300
# How long a live launch may take to put its name on a trial that it has just created.
_SECONDS_TO_CLAIM = 2


def open_storage(setting: Any, tracking_uris: Sequence[str]) -> Any:
    """Open ``hydra.sweeper.storage``, unless it is a database of MLflow's."""
    if setting is None:
        return optuna.storages.InMemoryStorage()
    address = setting.get("url") if isinstance(setting, dict) else setting
    try:
        url = make_url(address) if address else None
        if url and _belongs_to_mlflow(url, tracking_uris):
            raise LabError(
                "hydra.sweeper.storage is MLflow's database, which Optuna cannot share; "
                "name another, such as sqlite:///study.db"
            )
        with _creation_lock(url):
            is_object = isinstance(setting, dict)
            return instantiate(setting) if is_object else optuna.storages.get_storage(setting)
    except LabError:
        raise
    except Exception as error:
        reason = one_line(error)[:300]
        raise LabError(f"cannot open hydra.sweeper.storage ({reason}); check it") from error


def _sqlite_file(url: URL | None) -> Path | None:
    if url is None or url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        return None
    return Path(str(url.database).removeprefix("file:")).resolve()


def _location(url: URL) -> object:
    return _sqlite_file(url) or (url.get_backend_name(), url.host, url.port, url.database)


def _belongs_to_mlflow(url: URL, tracking_uris: Sequence[str]) -> bool:
    """Whether MLflow is about to use a database, or has used it."""
    for uri in tracking_uris:
        with suppress(Exception):  # A folder or a workspace is no database URL.
            if _location(make_url(uri)) == _location(url):
                return True
    if (file := _sqlite_file(url)) and not file.exists():
        return False
    engine = create_engine(url)
    try:
        return {"experiments", "runs", "latest_metrics"} <= set(inspect(engine).get_table_names())
    finally:
        engine.dispose()


def _creation_lock(url: URL | None) -> AbstractContextManager[object]:
    """Two launches that create the tables of one file at once would both fail."""
    file = _sqlite_file(url)
    return FileLock(file.with_name(f".{file.name}.lock")) if file else nullcontext()


class Study:
    """One launch's view of a study, which is created if need be.

    Attributes
    ----------
    optuna
        Optuna's own object.
    is_verified
        False for a study of an earlier release, whose objective is not fully known.
    """

    def __init__(self, storage: Any, name: str, direction: Any, objective: Objective) -> None:
        self.optuna = optuna.create_study(
            storage=storage, study_name=name, direction=direction, load_if_exists=True
        )
        self.name, self._direction, self._objective = name, direction, objective
        self._launch = uuid.uuid4().hex
        self._running: dict[int, Trial] = {}
        stored = self.optuna.user_attrs
        self.is_verified = "format_version" in stored or self.best_trial() is None

    def mismatch(self, distributions: Mapping[str, Any]) -> str | None:
        """Why this search cannot resume the study, or None if it can."""
        stored, trials = self.optuna.user_attrs, self._trials()
        if stored.get("format_version", 0) > FORMAT_VERSION:
            return "was written by a newer rdmdl-lab"
        for trial in trials:
            for key in trial.distributions.keys() & distributions.keys():
                before = describe_distribution(trial.distributions[key])
                if before != describe_distribution(distributions[key]):
                    was = f"the choices {before}" if isinstance(before, list) else "another scale"
                    return f"has {was} for {key}, which Optuna cannot change"
        ours = (self._objective.digest, self._objective.earlier_digest)
        is_other_direction = self.optuna.directions[0].name.lower() != self._direction
        if stored.get("objective", ours[0]) not in ours or is_other_direction:
            return "was scored with other data, code, settings or metric"
        loaded = {item for t in trials for item in t.user_attrs.get("loaded_later", {}).items()}
        for file, digest in loaded:
            if Path(file).exists() and current_hash(file) != digest:
                return f"was scored with another version of {describe(file)}"
        return None

    def record_objective(self) -> None:
        """Mark the study as one of this objective."""
        libraries = self.optuna.user_attrs.get("libraries", self._objective.libraries)
        if libraries != self._objective.libraries:
            notice(f"warning: the study {self.name} began with other versions of the libraries")
        self.optuna.set_user_attr("objective", self._objective.digest)
        self.optuna.set_user_attr("libraries", libraries)
        self.optuna.set_user_attr("format_version", FORMAT_VERSION)
        self.is_verified = True

    def _trials(self, *states: TrialState) -> list[FrozenTrial]:
        return self.optuna.get_trials(deepcopy=False, states=states or None)

    def best_trial(self) -> FrozenTrial | None:
        """The best trial. One that was fitted on its data counts only if all were."""
        trials = self._trials(TrialState.COMPLETE)
        if any("constraints" in trial.system_attrs for trial in trials):
            return self.optuna.best_trial  # Optuna knows which are feasible.
        trials = [trial for trial in trials if not trial.user_attrs.get("in_sample")] or trials
        sign = 1 if self._direction == "maximize" else -1
        return max(trials, key=lambda trial: sign * trial.values[0], default=None)

    def start_trial(self) -> Trial:
        """Create a trial without values yet, or take a waiting one, and mark it as ours."""
        trial = self.optuna.ask()
        self._running[trial.number] = trial
        owner = {"launch": self._launch, "process": asdict(ProcessId.current())}
        trial.set_user_attr("owner", owner | {"started": time.time()})
        return trial

    def end_trial(self, trial: Trial, value: float | None, **attributes: Any) -> None:
        """Store a trial's value, or that it failed."""
        state = TrialState.FAIL if value is None else TrialState.COMPLETE
        self._end(trial, state, value, attributes)

    def drop_trial(self, trial: Trial) -> None:
        """Close a trial that need not be scored."""
        self._end(trial, TrialState.PRUNED, None, {})

    def _end(self, trial: Trial, state: TrialState, value: float | None, attributes: dict) -> None:
        del self._running[trial.number]
        if trial.number not in {own.number for own in self._trials(TrialState.RUNNING)}:
            return  # Another launch took this one for lost, and has queued it again.
        for key, item in attributes.items():
            trial.set_user_attr(key, item)
        self.optuna.tell(trial, value, state)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Show other hosts that our trials are alive, and queue again those that do not end."""

        def beat() -> None:
            for trial in list(self._running.values()):
                with suppress(Exception):  # It has just ended, or the database is busy.
                    trial.set_user_attr("heartbeat", time.time())

        try:
            with call_every(_HEARTBEAT_SECONDS, beat):
                yield
        finally:
            for trial in list(self._running.values()):
                self._queue_again(trial.number, trial.params)

    def recover_lost_trials(self) -> None:
        """Close the trials of launches that were killed, and queue their values again."""
        trials = self._trials(TrialState.RUNNING)
        if any("owner" not in trial.user_attrs for trial in trials):
            time.sleep(_SECONDS_TO_CLAIM)
            seen = {trial.number for trial in trials}
            trials = [trial for trial in self._trials(TrialState.RUNNING) if trial.number in seen]
        if lost := sum(self._queue_again(t.number, t.params) for t in trials if _is_lost(t)):
            notice(f"Queued again: {count(lost, 'trial')} of a launch that was killed")

    def _queue_again(self, number: int, params: dict[str, Any]) -> bool:
        try:
            self.optuna.tell(number, state=TrialState.FAIL)
        except (ValueError, RuntimeError):  # Another launch has just done it.
            return False
        if params:
            self.optuna.enqueue_trial(params)
        return True

    def count_running_elsewhere(self) -> int:
        return sum(not self._is_ours(trial) for trial in self._trials(TrialState.RUNNING))

    def has_waiting_trials(self) -> bool:
        return bool(self._trials(TrialState.WAITING))

    def is_shared(self) -> bool:
        """Whether another launch has made trials."""
        return not all(map(self._is_ours, self._trials()))

    def tried(self) -> set[str]:
        """The points that are scored or under way, or that have failed in this launch."""
        trials = self._trials(TrialState.COMPLETE, TrialState.RUNNING)
        trials = [*trials, *filter(self._is_ours, self._trials(TrialState.FAIL))]
        return {point_key(trial.params) for trial in trials}

    def repeats_another_launch(self, trial: Trial) -> bool:
        """Whether another launch has these values. Of two at once, the later trial gives way."""
        point = point_key(trial.params)
        return any(
            not self._is_ours(other)
            and (other.number < trial.number or other.state == TrialState.COMPLETE)
            and point_key(other.params) == point
            for other in self._trials(TrialState.COMPLETE, TrialState.RUNNING)
        )

    def _is_ours(self, trial: FrozenTrial) -> bool:
        return trial.user_attrs.get("owner", {}).get("launch") == self._launch


def point_key(params: Mapping[str, Any]) -> str:
    """Equal for equal values, whatever rounding errors the steps of a range have."""
    rounded = {k: float(f"{v:.12g}") if isinstance(v, float) else v for k, v in params.items()}
    return repr(sorted(rounded.items()))


def _is_lost(trial: FrozenTrial) -> bool:
    owner = trial.user_attrs.get("owner")
    if owner is None:
        return True
    process = ProcessId(**owner["process"])
    if process.host == ProcessId.current().host:
        return process.has_ended()
    return time.time() - trial.user_attrs.get("heartbeat", owner["started"]) > _SECONDS_UNTIL_LOST
