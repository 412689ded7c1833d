"""The connection to an MLflow store. MLflow is imported here, with its telemetry off."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from .._support.environment import mlflow_defaults
from .._support.passwords import escape_password
from ..errors import LabError
from . import tags
from .store import ARTIFACTS_FOLDER, COMPLETE_STATUSES, Store, local_path

with mlflow_defaults():
    from mlflow import MlflowClient, entities
    from mlflow.exceptions import MlflowException

    try:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
    except ImportError:  # It is not public, so a later MLflow may move it.
        get_artifact_repository = None  # type: ignore[assignment]

__all__ = ["Connection", "MlflowClient", "MlflowException", "entities", "get_artifact_repository"]

Result = TypeVar("Result")

_RETRY_SECONDS = 60
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_NOT_FOUND = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


class Connection:
    """An open store. Opening it writes nothing, unless ``create`` is set and it does not exist.

    Attributes
    ----------
    file
        The database file, if the store is SQLite.
    artifact_root
        The folder for a new experiment's artifacts, unless a server decides that.
    left_file_open
        Whether this process has a store's file open that it could not close.
    """

    left_file_open = False

    def __init__(self, store: Store, create: bool = False) -> None:
        self.store = store
        self.uri = escape_password(store.uri or "sqlite:")
        self.file: Path | None = None
        self.artifact_root: Path | None = None
        if self.uri.startswith(_DATABASES):
            self._prepare_database(create)
        self.client = MlflowClient(self.uri)

    def _prepare_database(self, create: bool) -> None:
        from . import database  # The client of a server needs none of SQLAlchemy.

        store = replace(self.store, uri=self.uri) if self.store.uri else self.store
        self.uri, self.file = database.locate(store)
        self.artifact_root = (self.file or store.default_file).resolve().with_name(ARTIFACTS_FOLDER)
        if self.file and database.is_empty(self.file):
            if not create:
                raise LabError("it does not exist; correct output_dir or tracking.uri")
            self.file.parent.mkdir(parents=True, exist_ok=True)
            with self.file_lock():
                if database.is_empty(self.file):
                    database.create(self.file)
        elif not database.has_schema(self.uri) and not create:
            raise LabError("it is no MLflow store; correct output_dir or tracking.uri")

    def file_lock(self) -> FileLock:
        """Make the lock for writing to a SQLite store, which takes one writer at a time."""
        return FileLock(f"{self.file}.lock")

    @property
    def is_default_store(self) -> bool:
        """Whether this is the ``mlflow.db`` in the output folder."""
        return self.file is not None and self.file.resolve() == self.store.default_file.resolve()

    def retry(
        self, request: Callable[[], Result], find: Callable[[], Result | None] = lambda: None
    ) -> Result:
        """Make a request that MLflow does not repeat by itself, and repeat it after a 5xx answer.

        A server may have done the work before the error. So before each repeat, ``find`` looks for
        what the request creates.
        """
        with mlflow_defaults():
            retries = int(os.environ["MLFLOW_HTTP_REQUEST_MAX_RETRIES"])
        deadline, attempt = time.monotonic() + _RETRY_SECONDS, 0
        while True:
            try:
                return request()
            except MlflowException as error:
                is_transient = self.store.is_server and error.get_http_status_code() >= 500
                if not is_transient or attempt >= retries or time.monotonic() > deadline:
                    raise
            time.sleep(2**attempt)
            attempt += 1
            if (found := find()) is not None:
                return found

    def get_experiment(self) -> entities.Experiment | None:
        """Look up the store's experiment, which may be a deleted one."""
        experiment_id = self.store.experiment_id
        if experiment_id is None:
            return self.client.get_experiment_by_name(self.store.experiment)
        try:
            return self.client.get_experiment(experiment_id)
        except MlflowException as error:
            if error.error_code not in _NOT_FOUND:
                raise
            message = f"it has no experiment {experiment_id}; correct MLFLOW_EXPERIMENT_ID"
            raise LabError(message) from None

    def get_run(self, run_id: str) -> entities.Run:
        try:
            return self.client.get_run(run_id)
        except MlflowException as error:
            if error.error_code not in _NOT_FOUND:
                raise
            raise LabError(f"it has no run {run_id}; copy the id from the UI") from None

    def search_runs(
        self,
        experiment_id: str,
        tagged: dict[str, str] | None = None,
        status: str | None = None,
        with_deleted: bool = False,
        page_size: int = 1000,
    ) -> Iterator[entities.Run]:
        """Yield matching runs, newest first. Values are not escaped: never pass a user's text."""
        terms = [f"tags.`{key}` = '{value}'" for key, value in (tagged or {}).items()]
        if status:
            terms.append(f"attributes.status = '{status}'")
        view = entities.ViewType.ALL if with_deleted else entities.ViewType.ACTIVE_ONLY
        query, token = " and ".join(terms), None
        while True:
            page = self.client.search_runs(
                [experiment_id], query, view, page_size, page_token=token
            )
            yield from page
            token = page.token
            if not token:
                return

    def latest_attempts(self, parent: entities.Run) -> list[entities.Run]:
        """List each job's latest attempt that finished or failed, in the order of logging."""
        runs = self.search_runs(parent.info.experiment_id, {tags.PARENT: parent.info.run_id})
        ended = [
            run
            for run in runs
            if run.info.status in COMPLETE_STATUSES and tags.IDENTITY in run.data.tags
        ]
        ended.sort(key=lambda run: run.info.end_time or 0)
        # An earlier attempt may have been made with other code or other labels.
        latest = {(r.data.tags[tags.IDENTITY], r.data.tags.get(tags.LABEL)): r for r in ended}
        return list(latest.values())

    def upload(self, run: entities.Run, folder: Path, artifact_path: str | None = None) -> None:
        if self.file and get_artifact_repository is not None:
            # The client would write to where it first saw the run, even after the store has moved.
            get_artifact_repository(run.info.artifact_uri).log_artifacts(str(folder), artifact_path)
        else:
            self.client.log_artifacts(run.info.run_id, str(folder), artifact_path)

    def end_run(self, run_id: str, status: str, end_time: int | None = None) -> None:
        with mlflow_defaults():  # Or MLflow prints the run's link, password and all.
            self.client.set_terminated(run_id, status, end_time)

    def artifact_folder(self, run: entities.Run) -> Path | None:
        """Find a run's artifacts on this disk, if the store is a file. It may have been moved."""
        stored = local_path(run.info.artifact_uri)
        if stored is None or self.file is None or self.artifact_root is None:
            return None
        for old_root in stored.parents:
            moved = self.artifact_root / stored.relative_to(old_root)
            if old_root.name == ARTIFACTS_FOLDER and os.path.isdir(moved):  # noqa: PTH112
                return moved
        return stored

    def update_artifact_root(self) -> None:
        """Point the lab's experiments in a moved or copied SQLite store to the folder beside it."""
        if self.file is None or self.artifact_root is None:
            return
        from . import database

        old_roots = set()
        for experiment in self.client.search_experiments(entities.ViewType.ALL, 50_000):
            root = local_path(experiment.artifact_location)
            if root is None or root.name != ARTIFACTS_FOLDER or _is_same(root, self.artifact_root):
                continue
            if tags.OWNER in experiment.tags or self.is_from_first_release(experiment):
                old_roots.add(experiment.artifact_location)
        for old_root in old_roots:
            with self.file_lock():
                database.replace_artifact_root(self.file, old_root, self.artifact_root.as_uri())

    def is_from_first_release(self, experiment: entities.Experiment) -> bool:
        """Tell whether the lab made an experiment before it stored an owner's tag on them."""
        if (
            tags.OWNER in experiment.tags
            or not tags.EXPERIMENT_KIND.items() <= experiment.tags.items()
            or not experiment.artifact_location.endswith(f"/{ARTIFACTS_FOLDER}")
        ):
            return False
        runs = list(self.search_runs(experiment.experiment_id, with_deleted=True))
        if not runs:
            return True
        oldest = runs[-1].data.tags
        return tags.KIND in oldest and tags.OWNER not in oldest

    def close(self) -> None:
        if self.file and self.file.exists():
            from . import database

            with suppress(MlflowException):
                if not database.close(self.uri):
                    Connection.left_file_open = True


def _is_same(path: Path, other: Path) -> bool:
    try:
        return path == other or path.samefile(other)
    except OSError:
        return False
