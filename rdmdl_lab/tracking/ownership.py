"""Which runs and experiments are this user's and this output folder's, and which runs still live.

Names of hosts and users repeat, and a notebook's process outlives its sweeps. So a folder has a
random token, and an open run a lease: a file in that folder, locked for as long as the run is open.
"""

import json
import socket
import uuid
from pathlib import Path

from filelock import FileLock, Timeout

from .._support.files import hash_json, write_atomically
from . import tags
from .connection import Connection
from .library import entities
from .relocation import is_from_first_release


class Lease:
    def __init__(self, file: Path) -> None:
        self.name, self._file = file.stem, file
        self._lock = FileLock(file, thread_local=False)
        self._lock.acquire(timeout=0)

    def end(self) -> None:
        self._lock.release()
        self._file.unlink(missing_ok=True)


class Owner:
    """One user in one output folder. Only a launch may ``create`` the folder's token."""

    def __init__(self, connection: Connection, create: bool = False) -> None:
        self._connection, store = connection, connection.store
        self._folder = store.output_dir / ".tracking"
        if create:
            self._folder.mkdir(parents=True, exist_ok=True)
        # A folder's own store moves with it. In any other, a copy of the folder is a stranger.
        place = [] if connection.is_in_output_dir else [self._token(create), self._folder.resolve()]
        self.tag = {tags.OWNER: hash_json([store.user, *map(str, place)])}

    def _token(self, create: bool) -> str:
        file = self._folder / "token"
        if create:
            with FileLock(f"{file}.lock"):
                if not file.exists():
                    write_atomically(file, uuid.uuid4().hex)
        return file.read_text() if file.exists() else ""

    def lock(self) -> FileLock:
        """Keeps out the other launches that could take the same runs for theirs."""
        connection = self._connection
        return connection.file_lock() if connection.file else FileLock(self._folder / "store.lock")

    def has_run(self, run: entities.Run) -> bool:
        if tags.OWNER in run.data.tags:
            return self.tag.items() <= run.data.tags.items()
        return self._connection.is_in_output_dir and tags.KIND in run.data.tags

    def has_experiment(self, experiment: entities.Experiment) -> bool:
        if tags.OWNER in experiment.tags:
            return self.tag.items() <= experiment.tags.items()
        connection = self._connection
        return connection.is_in_output_dir and is_from_first_release(connection, experiment)

    def new_lease(self) -> Lease:
        return Lease(self._folder / f"{uuid.uuid4().hex}.lease")

    def close_dead_runs(self, experiment_id: str) -> None:
        """Mark as KILLED our RUNNING runs whose lease is here, and held by nobody."""
        if not (files := {file.stem: file for file in self._folder.glob("*.lease")}):
            return
        with self.lock():
            for run in list(self._connection.runs(experiment_id, self.tag, "RUNNING")):
                file = files.get(run.data.tags.get(tags.LEASE, ""))
                # Some network file systems keep each host's locks apart.
                host = json.loads(run.data.tags.get(tags.PROCESS, "{}")).get("host")
                if file is None or host != socket.gethostname():
                    continue
                try:
                    lease = Lease(file)
                except Timeout:
                    continue
                self._connection.end(run.info.run_id, "KILLED")
                lease.end()
