"""Logs finished run folders, and computes nothing.

It deletes no run, changes none that has finished, and changes none of another owner.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from .._support.passwords import without_password
from .._support.processes import ProcessId
from ..results.run import FORMAT_VERSION, Run, read_run
from . import contents, retrieval, tags, view
from .connection import Connection
from .experiments import open_experiment
from .failures import opening
from .library import entities
from .ownership import Lease, Owner
from .relocation import follow_move, local_path
from .store import Store


@dataclass
class _Sweep:
    """``logged`` are the results under its earlier parent, and ``skipped`` the runs found there."""

    name: str
    identity: str
    jobs: int
    logged: set[str]
    skipped: list[Run]
    parent: entities.Run | None = None


class Tracker:
    """One experiment in one store. Opening it creates both if need be."""

    def __init__(self, store: Store, owner: ProcessId) -> None:
        self._connection = Connection(store, create=True)
        self._client, self.uri = self._connection.client, self._connection.uri
        self._owner = Owner(self._connection, create=True)
        self._process = json.dumps(asdict(owner))
        self._lock = self._owner.lock()
        self._leases: dict[str, Lease] = {}
        self._sweep: _Sweep | None = None
        follow_move(self._connection)
        with self._lock:
            self.experiment = open_experiment(self._connection, self._owner)
        self.experiment_id = self.experiment.experiment_id
        self._owner.close_dead_runs(self.experiment_id)

    def start_sweep(self, name: str, identity: str, jobs: int, anew: bool) -> None:
        """Open the parent run: the one that these jobs left unfinished, or else a new one.

        After a finished one, the new one waits for the first result that is not in the store.
        """
        self._sweep = sweep = _Sweep(name, identity, jobs, set(), [])
        with self._lock:
            earlier = None if anew else self._earlier_parent(identity)
            if earlier is None:
                self._open_parent(sweep)
                return
            sweep.logged = {
                child.data.tags.get(tags.RESULT, "")
                for child in self._connection.children(earlier)
                if child.info.status in ("FINISHED", "FAILED") and self._owner.has_run(child)
            }
            if earlier.info.status != "FINISHED":
                self._reopen(earlier.info.run_id)
                sweep.parent = earlier

    def _earlier_parent(self, identity: str) -> entities.Run | None:
        ours = self._owner.tag | {tags.KIND: "sweep", tags.IDENTITY: identity}
        runs = self._connection.runs(self.experiment_id, ours)
        return next((r for r in runs if r.info.status != "RUNNING" and self._came_along(r)), None)

    def _came_along(self, run: entities.Run) -> bool:
        """False if the store is a copy, and the run's artifacts are still the original's."""
        folder, home = map(local_path, (run.info.artifact_uri, self.experiment.artifact_location))
        return folder is None or home is None or folder.is_relative_to(home)

    def _open_parent(self, sweep: _Sweep) -> None:
        sweep.parent = self._begin(f"sweep: {sweep.name}", "sweep", sweep.identity, {})
        self._client.log_param(sweep.parent.info.run_id, "jobs", sweep.jobs, synchronous=True)
        sweep.logged = set()
        for run in sweep.skipped:
            self._log(run, sweep.parent)

    def log_run(self, folder: Path) -> None:
        """Log a run folder, unless we have logged this very result before."""
        run, sweep = read_run(folder), self._sweep
        result, may_be_known = contents.result_of(run), run.info.reused or run.failed
        with self._lock:
            if sweep is None:
                same = self._owner.tag | {tags.RESULT: result}
                earlier = self._connection.runs(self.experiment_id, same, "FINISHED")
                if not (may_be_known and next(earlier, None)):
                    self._log(run, None)
            elif may_be_known and result in sweep.logged:
                sweep.skipped.append(run)
            else:
                if sweep.parent is None:
                    self._open_parent(sweep)
                self._log(run, sweep.parent)

    def _log(self, run: Run, parent: entities.Run | None) -> None:
        marks = contents.tags_of(run) | ({tags.PARENT: parent.info.run_id} if parent else {})
        stored = self._begin(run.info.name, "run", run.info.identity, marks)
        contents.fill(self._connection, stored, run)
        self._end(stored.info.run_id, "FAILED" if run.failed else "FINISHED")

    def attach_report(self, folder: Path) -> None:
        if self._sweep and self._sweep.parent:
            with self._lock:
                self._connection.upload(self._sweep.parent, folder, "report")

    def end_sweep(self, status: str) -> None:
        sweep, self._sweep = self._sweep, None
        if sweep and sweep.parent:
            with self._lock:
                self._end(sweep.parent.info.run_id, status)

    def _begin(self, name: str, kind: str, identity: str, marks: dict[str, str]) -> entities.Run:
        lease = self._owner.new_lease()
        marks = marks | self._owner.tag | self._liveness(lease)
        marks |= {tags.FORMAT: str(FORMAT_VERSION), tags.KIND: kind, tags.IDENTITY: identity}
        marks |= {"mlflow.source.name": "rdmdl-lab", "mlflow.user": self._connection.store.user}
        run = self._client.create_run(self.experiment_id, None, marks, without_password(name)[:250])
        self._leases[run.info.run_id] = lease
        return run

    def _reopen(self, run_id: str) -> None:
        self._leases[run_id] = lease = self._owner.new_lease()
        for key, value in self._liveness(lease).items():
            self._client.set_tag(run_id, key, value, synchronous=True)
        self._client.update_run(run_id, "RUNNING")

    def _liveness(self, lease: Lease) -> dict[str, str]:
        return {tags.LEASE: lease.name, tags.PROCESS: self._process}

    def _end(self, run_id: str, status: str) -> None:
        self._connection.end(run_id, status)
        self._leases.pop(run_id).end()

    def runs_page(self) -> str:
        """The UI's address of the runs table, after the server's own."""
        return view.runs_page(self._connection, self._owner, self.experiment)

    def download(self, run_id: str, destination: Path) -> list[Path]:
        """The stored folder of a run, or those of a sweep's jobs."""
        with opening(self._connection.store):
            return retrieval.fetch(self._connection, run_id, destination).folders

    def close(self) -> None:
        """Mark what is still open as KILLED, and let go of the store."""
        for run_id in list(self._leases):
            with self._lock:
                self._end(run_id, "KILLED")
        self._connection.close()


def open_tracker(store: Store) -> Tracker:
    with opening(store):
        return Tracker(store, ProcessId.current())
