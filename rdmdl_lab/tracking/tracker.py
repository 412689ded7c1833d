"""The tracker, which logs finished run folders to one MLflow experiment.

It deletes no run, changes none that has finished, and changes none of another owner.
"""

import json
import tempfile
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .._support.passwords import without_password
from .._support.processes import ProcessId
from ..errors import LabError
from ..results.run import FORMAT_VERSION, Run, read_run
from . import contents, tags
from .client import Connection, MlflowException, entities
from .ownership import Lease, Owner
from .store import Store, local_path
from .ui import view_tag


@dataclass
class _Sweep:
    """The sweep that is being logged.

    Attributes
    ----------
    parent
        Its open parent run. None while all its runs so far were found under a finished parent.
    logged
        The hashes of the results under its earlier parent.
    skipped
        The runs that were found there.
    """

    name: str
    identity: str
    jobs: int
    parent: entities.Run | None = None
    logged: set[str] = field(default_factory=set)
    skipped: list[Run] = field(default_factory=list)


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
            connection.retry(
                lambda: self._client.create_experiment(name, location, experiment_tags),
                find=connection.get_experiment,
            )
        except MlflowException:
            if connection.get_experiment() is None:  # Otherwise another launch was quicker.
                raise
        return connection.get_experiment()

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

    def start_sweep(self, name: str, identity: str, jobs: int, force: bool) -> None:
        """Reopen the parent run that these jobs left unfinished, or else create one.

        If they have a finished parent, a new one is created only once a result is not under it.
        """
        self._sweep = sweep = _Sweep(name, identity, jobs)
        with self._lock:
            earlier = None if force else self._find_parent(identity)
            if earlier is None:
                self._create_parent(sweep)
                return
            sweep.logged = {
                child.data.tags.get(tags.RESULT, "")
                for child in self._connection.children(earlier)
                if child.info.status in ("FINISHED", "FAILED") and self._owner.owns_run(child)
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
        sweep.parent = self._create_run(f"sweep: {sweep.name}", "sweep", sweep.identity, {})
        self._client.log_param(sweep.parent.info.run_id, "jobs", sweep.jobs, synchronous=True)
        sweep.logged = set()
        for run in sweep.skipped:
            self._log(run, sweep.parent)

    def log_run(self, folder: Path) -> None:
        """Log a run folder, unless it was reused or failed and we have logged that very result."""
        run, sweep = read_run(folder), self._sweep
        result, may_be_logged = contents.hash_result(run), run.info.reused or run.failed
        with self._lock:
            if sweep is None:
                tagged = self._owner.tag | {tags.RESULT: result}
                earlier = self._connection.search_runs(self.experiment_id, tagged, "FINISHED")
                if not (may_be_logged and next(earlier, None)):
                    self._log(run, None)
            elif may_be_logged and result in sweep.logged:
                sweep.skipped.append(run)
            else:
                if sweep.parent is None:
                    self._create_parent(sweep)
                self._log(run, sweep.parent)

    def _log(self, run: Run, parent: entities.Run | None) -> None:
        info, run_tags = run.info, contents.run_tags(run)
        if parent:
            run_tags[tags.PARENT] = parent.info.run_id
        created = self._create_run(info.name, "run", info.identity, run_tags)
        run_id, now = created.info.run_id, int(time.time() * 1000)
        metrics = [entities.Metric(name, value, now, 0) for name, value in run.metrics.items()]
        params = [entities.Param(*item) for item in contents.params(info.settings).items()]
        self._client.log_batch(run_id, metrics, params, synchronous=True)
        if info.data_digest:
            source = json.dumps({"tags": {}})
            dataset = entities.Dataset(info.settings["dataset"], info.data_digest, "code", source)
            inputs = [entities.DatasetInput(dataset, [])]
            self._connection.retry(lambda: self._client.log_inputs(run_id, inputs))
        with tempfile.TemporaryDirectory() as staging:
            contents.stage_artifacts(run, Path(staging))
            self._connection.upload(created, Path(staging))
        self._end_run(run_id, "FAILED" if run.failed else "FINISHED")

    def attach_report(self, folder: Path) -> None:
        if self._sweep and self._sweep.parent:
            with self._lock:
                self._connection.upload(self._sweep.parent, folder, "report")

    def end_sweep(self, status: str) -> None:
        sweep, self._sweep = self._sweep, None
        if sweep and sweep.parent:
            with self._lock:
                self._end_run(sweep.parent.info.run_id, status)

    def _create_run(
        self, name: str, kind: str, identity: str, more_tags: dict[str, str]
    ) -> entities.Run:
        lease = self._owner.new_lease()
        run_tags = {tags.FORMAT: str(FORMAT_VERSION), tags.KIND: kind, tags.IDENTITY: identity}
        run_tags |= {"mlflow.source.name": "rdmdl-lab", "mlflow.user": self._connection.store.user}
        run_tags |= more_tags | self._owner.tag | self._lease_tags(lease)
        name = without_password(name)[:250]
        # No other run has this lease, so a repeated request can tell whether the first got through.
        same_lease = {tags.LEASE: lease.name}
        run = self._connection.retry(
            lambda: self._client.create_run(self.experiment_id, None, run_tags, name),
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

    def _end_run(self, run_id: str, status: str) -> None:
        self._connection.end_run(run_id, status)
        self._leases.pop(run_id).release()

    def close(self) -> None:
        """Mark the runs that are still open as KILLED, and close the store."""
        for run_id in list(self._leases):
            with self._lock:
                self._end_run(run_id, "KILLED")
        self._connection.close()
