"""An open store, and what can be read from it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from .._support.environment import mlflow_defaults
from .._support.passwords import escape_password
from ..errors import LabError
from . import tags
from .library import MlflowClient, MlflowException, entities, get_artifact_repository
from .store import Store

_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


class Connection:
    """Opening one writes nothing, unless it is to ``create`` a store that does not exist."""

    def __init__(self, store: Store, create: bool = False) -> None:
        self.store = store
        self.uri = escape_password(store.uri or "sqlite:")
        # The SQLite file, and where a new experiment's artifacts go, unless a server decides that.
        self.file: Path | None = None
        self.artifacts: Path | None = None
        if self.uri.startswith(_DATABASES):
            self._prepare_database(create)
        self.client = MlflowClient(self.uri)

    def _prepare_database(self, create: bool) -> None:
        from . import database  # A server's client needs none of SQLAlchemy.

        self.uri, self.file = database.locate(replace(self.store, uri=self.store.uri and self.uri))
        self.artifacts = database.artifacts_beside(self.file or self.store.own_file)
        if self.file and database.is_blank(self.file):
            if not create:
                raise LabError("it does not exist; correct output_dir or tracking.uri")
            self.file.parent.mkdir(parents=True, exist_ok=True)
            with self.file_lock():
                if database.is_blank(self.file):
                    database.create(self.file)
        elif not database.has_schema(self.uri) and not create:
            raise LabError("it is no MLflow store; correct output_dir or tracking.uri")

    def file_lock(self) -> FileLock:
        """SQLite takes one writer, and MLflow's first use of a file is not safe to share."""
        return FileLock(f"{self.file}.lock")

    @property
    def is_in_output_dir(self) -> bool:
        return self.file is not None and self.file.resolve() == self.store.own_file.resolve()

    def experiment(self) -> entities.Experiment | None:
        """The store's experiment, which may be a deleted one."""
        if self.store.experiment_id is None:
            return self.client.get_experiment_by_name(self.store.experiment)
        try:
            return self.client.get_experiment(self.store.experiment_id)
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                raise
            number = self.store.experiment_id
            raise LabError(f"it has no experiment {number}; correct MLFLOW_EXPERIMENT_ID") from None

    def runs(
        self,
        experiment_id: str,
        tagged: dict[str, str] | None = None,
        status: str | None = None,
        with_deleted: bool = False,
    ) -> Iterator[entities.Run]:
        """Runs, newest first. The values are our own words and digests, never users' text."""
        terms = [f"tags.`{key}` = '{value}'" for key, value in (tagged or {}).items()]
        terms += [f"attributes.status = '{status}'"] if status else []
        view = entities.ViewType.ALL if with_deleted else entities.ViewType.ACTIVE_ONLY
        token = None
        while True:
            page = self.client.search_runs(
                [experiment_id], " and ".join(terms), view, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def children(self, parent: entities.Run) -> Iterator[entities.Run]:
        return self.runs(parent.info.experiment_id, {tags.PARENT: parent.info.run_id})

    def upload(self, run: entities.Run, folder: Path, under: str | None = None) -> None:
        if self.file:
            # The client would write to where it first saw the run, even after the store has moved.
            get_artifact_repository(run.info.artifact_uri).log_artifacts(str(folder), under)
        else:
            self.client.log_artifacts(run.info.run_id, str(folder), under)

    def end(self, run_id: str, status: str) -> None:
        with mlflow_defaults():  # Or MLflow prints the run's link, password and all.
            self.client.set_terminated(run_id, status)

    def close(self) -> None:
        if self.file and self.file.exists():
            from . import database

            with suppress(MlflowException):
                database.let_go(self.uri)
