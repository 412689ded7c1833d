"""All use of MLflow. It logs finished run folders, and computes nothing."""

import json
import math
import re
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path

import yaml
from filelock import FileLock
from sqlalchemy.engine import URL, make_url

from .._support.environment import set_mlflow_defaults
from .._support.processes import ProcessId
from ..errors import LabError, one_line
from ..results.naming import without_password
from ..results.record import FILES, FORMAT_VERSION, Run, read_run
from ..settings import spell
from .store import Store

set_mlflow_defaults()

from mlflow import MlflowClient, entities  # noqa: E402
from mlflow.exceptions import MlflowException  # noqa: E402

_PARENT = "mlflow.parentRunId"
_FORMAT = "rdmdl.format_version"
_KIND = "rdmdl.kind"
_IDENTITY = "rdmdl.identity"
_OWNER = "rdmdl.process"
_LONGEST_VALUE = 5000
_VIEW = "rdmdl"
_SHOWN_METRICS = ("auroc", "accuracy", "audrc", "failed", "undecided")


class Tracker:
    """One experiment in one store. Opening it creates both if need be."""

    def __init__(self, store: Store, owner: ProcessId) -> None:
        self._store, self._owner = store, json.dumps(asdict(owner))
        self.uri = store.uri or _sqlite_uri(store.own_file)
        self._lock: AbstractContextManager[object] = nullcontext()
        self._artifacts = None if store.is_server else store.output_dir / "mlartifacts"
        self._parent: str | None = None
        self._children: dict[str, entities.Run] = {}
        database = Path(make_url(self.uri).database or "") if self._is_sqlite else None
        if database:
            database.parent.mkdir(parents=True, exist_ok=True)
            self._artifacts = database.resolve().with_name("mlartifacts")
            # SQLite takes one writer, and MLflow's first use of a file is not safe to share.
            self._lock = FileLock(f"{database}.lock")
        with self._lock:
            if database and not (database.exists() and database.stat().st_size):
                _create_database(database)
            self._client = MlflowClient(self.uri)
            self.experiment_id = self._open_experiment()
            self._close_dead_runs()

    @property
    def _is_sqlite(self) -> bool:
        return self.uri.startswith("sqlite:")

    def _open_experiment(self) -> str:
        name = self._store.experiment
        experiment = self._client.get_experiment_by_name(name)
        if experiment is None:
            is_local = self._artifacts is not None and not self.uri.startswith("databricks")
            location = self._artifacts.as_uri() if self._artifacts and is_local else None
            tags = {"mlflow.experimentKind": "custom_model_development"}
            try:
                return self._client.create_experiment(name, location, tags)
            except MlflowException:
                experiment = self._client.get_experiment_by_name(name)  # Another launch won.
                if experiment is None:
                    raise
        if experiment.lifecycle_stage != "active":
            # A deleted experiment keeps its name reserved. Move it aside, still deleted.
            self._client.restore_experiment(experiment.experiment_id)
            new_name = f"{name} (deleted, {experiment.experiment_id})"
            self._client.rename_experiment(experiment.experiment_id, new_name)
            self._client.delete_experiment(experiment.experiment_id)
            return self._open_experiment()
        return experiment.experiment_id

    def _search(self, condition: str) -> Iterator[entities.Run]:
        """Runs, newest first. Conditions hold our own words and digests, never users' text."""
        token = None
        while True:
            page = self._client.search_runs([self.experiment_id], condition, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def _children_of(self, parent: str) -> Iterator[entities.Run]:
        return self._search(f"tags.`{_PARENT}` = '{parent}'")

    def _close_dead_runs(self) -> None:
        for run in list(self._search("attributes.status = 'RUNNING'")):
            owner = run.data.tags.get(_OWNER)
            if owner and ProcessId(**json.loads(owner)).has_ended():
                self._client.set_terminated(run.info.run_id, "KILLED")

    def _create(self, name: str, kind: str, identity: str, tags: dict[str, str]) -> str:
        tags = {_FORMAT: str(FORMAT_VERSION), _KIND: kind, _IDENTITY: identity, **tags}
        tags |= {_OWNER: self._owner, "mlflow.source.name": "rdmdl-lab"}
        return self._client.create_run(self.experiment_id, None, tags, name[:250]).info.run_id

    def start_sweep(self, name: str, identity: str, jobs: int, anew: bool) -> None:
        """Open the parent run: the one that these same jobs had before, or else a new one."""
        with self._lock:
            earlier = self._search(f"tags.`{_IDENTITY}` = '{identity}'")
            idle = next((run for run in earlier if run.info.status != "RUNNING"), None)
            if idle is None or anew:
                self._parent = self._create(f"sweep: {name}", "sweep", identity, {})
                self._client.log_param(self._parent, "jobs", jobs)
                return
            self._parent = idle.info.run_id
            self._client.set_tag(self._parent, _OWNER, self._owner)
            self._client.update_run(self._parent, "RUNNING")
            for child in self._children_of(self._parent):
                self._children.setdefault(child.data.tags.get(_IDENTITY, ""), child)

    def log_run(self, folder: Path) -> None:
        """Log a run folder, unless the store has it already."""
        run = read_run(folder)
        with self._lock:
            earlier = self._earlier(run)
            if earlier and earlier.info.status == "FINISHED" and run.info.reused:
                return
            run_id = self._log(run)
            self._client.set_terminated(run_id, "FAILED" if run.failed else "FINISHED")
            if earlier and self._parent:
                # A job has one child, so this attempt replaces the one before.
                self._client.delete_run(earlier.info.run_id)

    def _earlier(self, run: Run) -> entities.Run | None:
        if self._parent:
            return self._children.get(run.info.identity)
        finished = f"tags.`{_IDENTITY}` = '{run.info.identity}' and attributes.status = 'FINISHED'"
        return next(self._search(finished), None)

    def _log(self, run: Run) -> str:
        info = run.info
        tags = {f"version.{name}": version for name, version in info.versions.items()}
        tags |= {"rdmdl.data_digest": info.data_digest, "rdmdl.source_digest": info.source_digest}
        tags |= {"rdmdl.reused": spell(info.reused), "rdmdl.folder": str(run.folder)}
        if self._parent:
            tags[_PARENT] = self._parent
        if info.error:
            tags["rdmdl.error"] = info.error[:_LONGEST_VALUE]
        run_id = self._create(info.name, "run", info.identity, tags)

        now = int(time.time() * 1000)
        self._client.log_batch(
            run_id,
            metrics=[entities.Metric(name, value, now, 0) for name, value in run.metrics.items()],
            params=[
                entities.Param(re.sub(r"[^\w.-]", "_", key), spell(value)[:_LONGEST_VALUE])
                for key, value in info.settings.items()
            ],
        )
        if info.data_digest:
            name = info.settings["dataset"]
            dataset = entities.Dataset(name, info.data_digest, "code", json.dumps({"tags": {}}))
            self._client.log_inputs(run_id, [entities.DatasetInput(dataset, [])])
        with tempfile.TemporaryDirectory() as staging:
            config = yaml.safe_dump(info.config, sort_keys=False, allow_unicode=True)
            Path(staging, "config.yaml").write_text(config, encoding="utf-8")
            for file in (run.folder / name for name in FILES):
                if file.exists():
                    Path(staging, file.name).write_bytes(file.read_bytes())
            self._client.log_artifacts(run_id, staging)
        return run_id

    def attach_report(self, folder: Path) -> None:
        assert self._parent
        with self._lock:
            self._client.log_artifacts(self._parent, str(folder), "report")

    def end_sweep(self, status: str) -> None:
        if self._parent:
            with self._lock:
                self._client.set_terminated(self._parent, status)

    def runs_page(self) -> str:
        """The UI's address of the runs table, after the server's own.

        MLflow opens on another view, with children folded away and metrics hidden, so the link
        names a stored view that shows them.
        """
        sweeps = self._search(f"tags.`{_KIND}` = 'sweep'")
        latest = max(sweeps, key=lambda run: run.info.end_time or math.inf, default=None)
        children = list(self._children_of(latest.info.run_id)) if latest else []
        values = {item for run in children for item in run.data.params.items()}
        varying = sorted(key for key, seen in Counter(key for key, _ in values).items() if seen > 1)
        columns = [f"metrics.`{name}`" for name in _SHOWN_METRICS]
        columns += [f"params.`{key}`" for key in varying]
        view = {
            "selectedColumns": columns,
            # A width counts only for a column in the order. "0" is that of the check boxes.
            "columnOrder": ["0", "attributes.`Run Name`", "runDateAndNestInfo", *columns],
            "columnWidths": {"attributes.`Run Name`": 330},
            # Any order but by start time lists the children unfolded.
            "orderByKey": "attributes.end_time",
            "orderByAsc": False,
        }
        with self._lock:
            self._client.set_experiment_tag(
                self.experiment_id, f"mlflow.sharedViewState.{_VIEW}", json.dumps(view)
            )
        query = f"workflowType=machine_learning&viewStateShareKey={_VIEW}"
        return f"#/experiments/{self.experiment_id}/runs?{query}"

    def download(self, run_id: str, destination: Path) -> list[Path]:
        """The stored folder of a run, or those of a sweep's children."""
        try:
            runs = [self._client.get_run(run_id)]
        except MlflowException:
            raise LabError(f"{self._store} has no run {run_id}; copy the id from the UI") from None
        if runs[0].data.tags.get(_KIND) == "sweep":
            condition = f"tags.`{_PARENT}` = '{runs[0].info.run_id}'"
            runs = self._client.search_runs([runs[0].info.experiment_id], condition, 1, 50_000)[
                ::-1
            ]
        folders = []
        for run in runs:
            if run.info.status in ("FINISHED", "FAILED"):
                folders.append(destination / run.info.run_id)
                folders[-1].mkdir(exist_ok=True)
                self._client.download_artifacts(run.info.run_id, "", str(folders[-1]))
        return folders


def open_tracker(store: Store) -> Tracker:
    try:
        return Tracker(store, ProcessId.current())
    except LabError:
        raise
    except Exception as error:
        reason = without_password(one_line(error))[:200]
        raise LabError(f"cannot open {store} ({reason}); repair it, or name another") from None


def _sqlite_uri(database: Path) -> str:
    uri = URL.create("sqlite", database=str(database)).render_as_string()
    plain = f"sqlite:///{database}"
    for candidate in (plain, uri):
        if make_url(candidate).database == str(database):
            return candidate
    raise LabError(f"SQLAlchemy cannot open {database}; set output_dir to a path without ? or %")


def _create_database(database: Path) -> None:
    """Build the store under another name: one that is interrupted half-built never opens."""
    partial = database.with_name(f".{database.name}.partial")
    for leftover in (partial, Path(f"{partial}-journal")):
        leftover.unlink(missing_ok=True)
    MlflowClient(_sqlite_uri(partial.absolute())).search_experiments()
    partial.replace(database)
