"""The tracker, which logs finished run folders to one MLflow experiment.

It deletes no run, changes none that has finished, and changes none of another owner.
"""

import json
import tempfile
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .._support.processes import ProcessId
from ..errors import LabError
from ..execution.options import TrackingOptions
from ..results.run import FORMAT_VERSION, Run, read_run
from . import contents, summary, tags
from .client import Connection, MlflowException, entities
from .ownership import Lease, Owner
from .store import Store, local_path
from .summary import SweepInfo
from .ui import update_view, view_tag


@dataclass
class _Sweep:
    """The sweep that is being logged.

    Attributes
    ----------
    parent
        Its open parent run. None while all its runs so far were found under a finished parent.
    logged
        The hashes of the results under its earlier parent.
    runs
        Its runs so far, each with the options that it is logged with.
    """

    info: SweepInfo
    parent: entities.Run | None = None
    logged: set[str] = field(default_factory=set)
    runs: list[tuple[Run, TrackingOptions]] = field(default_factory=list)


class Tracker:
    """Logs to one experiment in one store, and creates both if need be.

    ``launcher`` is the process that runs the jobs.
    """

    def __init__(self, store: Store, launcher: ProcessId) -> None:
        self._connection = Connection(store, create=True)
        self._client = self._connection.client
        self._owner = Owner(self._connection, create=True)
        self._launcher = json.dumps(asdict(launcher))
        self._lock = self._owner.lock()
        self._leases: dict[str, Lease] = {}
        self._sweep: _Sweep | None = None
        self._connection.update_artifact_root()
        with self._lock:
            self.experiment = self._open_experiment()
        self.experiment_id = self.experiment.experiment_id
        self._owner.close_dead_runs(self.experiment_id)

    def _open_experiment(self) -> entities.Experiment:
        connection = self._connection
        if experiment := connection.get_experiment():
            if experiment.lifecycle_stage == "active":
                return experiment
            self._rename_deleted_experiment(experiment)
        location = connection.artifact_root.as_uri() if connection.artifact_root else None
        experiment_tags = tags.EXPERIMENT_KIND | self._owner.tag | view_tag()
        name = connection.store.experiment
        try:
            experiment_id = connection.retry(
                lambda: self._client.create_experiment(name, location, experiment_tags)
            )
        except MlflowException:
            # Another launch was quicker, or a request that we repeated had got through.
            if experiment := connection.get_experiment():
                return experiment
            raise
        return self._client.get_experiment(experiment_id)

    def _rename_deleted_experiment(self, experiment: entities.Experiment) -> None:
        """Free the name that a deleted experiment keeps reserved, if all of it is ours."""
        connection, experiment_id = self._connection, experiment.experiment_id
        runs = connection.search_runs(experiment_id, with_deleted=True)
        if not (
            connection.is_default_store
            and connection.store.experiment_id is None
            and self._owner.owns_experiment(experiment)
            and all(map(self._owner.owns_run, runs))
        ):
            raise LabError(
                f"the experiment {experiment.name!r} was deleted, and keeps its name; set "
                "tracking.experiment to another, or run: "
                f"mlflow experiments restore -x {experiment_id}"
            )
        new_name = f"{experiment.name} (deleted, {experiment_id})"
        self._client.restore_experiment(experiment_id)
        self._client.rename_experiment(experiment_id, new_name)
        self._client.delete_experiment(experiment_id)

    def start_sweep(self, info: SweepInfo) -> None:
        """Reopen the parent run that these jobs left unfinished, or else create one.

        If they have a finished parent, a new one is created only once a result is not under it.
        """
        self._sweep = sweep = _Sweep(info)
        with self._lock:
            earlier = None if info.force else self._find_parent(info.identity)
            if earlier is None:
                self._create_parent(sweep)
                return
            sweep.logged = {
                child.data.tags.get(tags.RESULT, "")
                for child in self._connection.latest_attempts(earlier)
                if self._owner.owns_run(child)
            }
            if earlier.info.status != "FINISHED":
                self._reopen_run(earlier.info.run_id)
                sweep.parent = earlier

    def _find_parent(self, identity: str) -> entities.Run | None:
        """Find our latest parent run of these jobs that no other launch has open."""
        root = local_path(self.experiment.artifact_location)
        tagged = self._owner.tag | {tags.KIND: "sweep", tags.IDENTITY: identity}
        for run in self._connection.search_runs(self.experiment_id, tagged):
            # In a database that was copied alone, the old runs' artifacts are the original's.
            folder = local_path(run.info.artifact_uri)
            has_own_artifacts = folder is None or root is None or folder.is_relative_to(root)
            if has_own_artifacts and run.info.status != "RUNNING":
                return run
        return None

    def _create_parent(self, sweep: _Sweep) -> None:
        info = sweep.info
        name = summary.parent_name(info, info.tags.get(tags.LABEL))
        sweep.parent = self._create_run(name, "sweep", info.identity, _parent_tags(info, []))
        self._log_batch(sweep.parent, settings={"jobs": info.jobs} | (info.swept or {}))
        update_view(self._connection, self._owner, self.experiment)
        sweep.logged = set()
        for run, tracking in sweep.runs:
            self._log(run, tracking, sweep)

    def log_run(self, folder: Path, tracking: TrackingOptions) -> None:
        """Log a run folder, unless it was reused or failed and we have logged that very result."""
        run, sweep = read_run(folder), self._sweep
        result, maybe_already_logged = (
            contents.hash_result(run, tracking),
            run.info.reused or run.failed,
        )
        with self._lock:
            if sweep is None:
                tagged = self._owner.tag | {tags.RESULT: result}
                earlier = self._connection.search_runs(self.experiment_id, tagged, "FINISHED")
                if not (maybe_already_logged and next(earlier, None)):
                    self._log(run, tracking, None)
                return
            if not (maybe_already_logged and result in sweep.logged):
                if sweep.parent is None:
                    self._create_parent(sweep)
                self._log(run, tracking, sweep)
            sweep.runs.append((run, tracking))

    def _log(self, run: Run, tracking: TrackingOptions, sweep: _Sweep | None) -> None:
        info, run_tags = run.info, contents.run_tags(run, tracking)
        if sweep and sweep.parent:
            run_tags[tags.PARENT] = sweep.parent.info.run_id
            run_tags[tags.SWEEP] = contents.storable(_sweep_name(sweep.info))
        sweep_info = sweep.info if sweep else None
        name = summary.short_name(info, sweep_info)
        # The run ends now, and lasts as long as its scoring did.
        end_time = _now()
        start_time = end_time - round(1000 * (info.seconds or run.metrics.get("seconds", 0)))
        created = self._create_run(name, "run", info.identity, run_tags, start_time)
        run_id = created.info.run_id
        metrics = run.metrics | ({"fit_seconds": info.fit_seconds} if info.trained_on else {})
        self._log_batch(created, metrics, summary.shown_settings(info, sweep_info))
        if info.data_digest:
            source = json.dumps({"tags": {}})
            dataset = entities.Dataset(info.settings["dataset"], info.data_digest, "code", source)
            inputs = [entities.DatasetInput(dataset, [])]
            self._connection.retry(lambda: self._client.log_inputs(run_id, inputs))
        with tempfile.TemporaryDirectory() as staging:
            contents.stage_artifacts(run, Path(staging), tracking.log_source)
            self._connection.upload(created, Path(staging))
        self._end_run(run_id, "FAILED" if run.failed else "FINISHED", end_time)

    def _log_batch(
        self,
        run: entities.Run,
        metrics: Mapping[str, float] = {},
        settings: Mapping[str, Any] = {},
        run_tags: Mapping[str, str] = {},
    ) -> None:
        self._client.log_batch(
            run.info.run_id,
            [entities.Metric(name, value, _now(), 0) for name, value in metrics.items()],
            [entities.Param(*item) for item in contents.params(settings).items()],
            [entities.RunTag(*item) for item in run_tags.items()],
            synchronous=True,
        )

    def attach_report(self, folder: Path) -> None:
        if self._sweep and self._sweep.parent:
            with self._lock:
                self._connection.upload(self._sweep.parent, folder, "report")

    def end_sweep(self, status: str) -> None:
        """Give the parent run its leaderboard, its best metrics and this status."""
        sweep, self._sweep = self._sweep, None
        if sweep is None or sweep.parent is None:
            return
        runs = [run for run, _ in sweep.runs]
        best = summary.best_metrics(runs)
        settings = {}
        if runs and "dataset" not in (sweep.info.swept or {}):  # Fills that column in the UI.
            settings["dataset"] = sorted({run.info.settings["dataset"] for run in runs})
        with self._lock:
            self._log_batch(sweep.parent, best, settings, _parent_tags(sweep.info, runs))
            if sweep.info.swept is None:  # Only its children show what a search has varied.
                update_view(self._connection, self._owner, self.experiment)
            self._end_run(sweep.parent.info.run_id, status)

    def _create_run(
        self,
        name: str,
        kind: str,
        identity: str,
        more_tags: dict[str, str],
        start_time: int | None = None,
    ) -> entities.Run:
        lease = self._owner.new_lease()
        run_tags = {tags.FORMAT: str(FORMAT_VERSION), tags.KIND: kind, tags.IDENTITY: identity}
        run_tags |= {"mlflow.source.name": "rdmdl-lab", "mlflow.user": self._connection.store.user}
        run_tags |= more_tags | self._owner.tag | self._lease_tags(lease)
        # No other run has this lease, so a repeated request can tell whether the first got through.
        same_lease = {tags.LEASE: lease.name}
        run = self._connection.retry(
            lambda: self._client.create_run(self.experiment_id, start_time, run_tags, name),
            find=lambda: next(self._connection.search_runs(self.experiment_id, same_lease), None),
        )
        self._leases[run.info.run_id] = lease
        return run

    def _reopen_run(self, run_id: str) -> None:
        self._leases[run_id] = lease = self._owner.new_lease()
        for key, value in self._lease_tags(lease).items():
            self._client.set_tag(run_id, key, value, synchronous=True)
        self._client.update_run(run_id, "RUNNING")

    def _lease_tags(self, lease: Lease) -> dict[str, str]:
        return {tags.LEASE: lease.name, tags.PROCESS: self._launcher}

    def _end_run(self, run_id: str, status: str, end_time: int | None = None) -> None:
        self._connection.end_run(run_id, status, end_time)
        self._leases.pop(run_id).release()

    def close(self) -> None:
        """Mark the runs that are still open as KILLED, and close the store."""
        for run_id in list(self._leases):
            with self._lock:
                self._end_run(run_id, "KILLED")
        self._connection.close()


def _sweep_name(sweep: SweepInfo) -> str:
    return sweep.tags.get(tags.LABEL) or sweep.title


def _parent_tags(sweep: SweepInfo, runs: list[Run]) -> dict[str, str]:
    note, command = sweep.tags.get(tags.DESCRIPTION, ""), sweep.tags.get(tags.COMMAND, "")
    versions = dict.fromkeys(contents.code_version(run.info) for run in runs)
    own = {
        tags.SWEEP: _sweep_name(sweep),
        tags.DESCRIPTION: summary.describe_sweep(note, command, runs),
        tags.CODE_VERSION: ", ".join(versions),
    }
    return sweep.tags | {key: contents.storable(text) for key, text in own.items() if text}


def _now() -> int:
    """The time in milliseconds, as MLflow stores it."""
    return round(1000 * time.time())
