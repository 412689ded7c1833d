"""Which runs belong to this user and output folder, and which of the open ones are still alive.

Host names and user names repeat, and a notebook's process outlives its sweeps. So an output folder
is known by a random token, and an open run by a lease.
"""

import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from .._support.files import hash_json, write_atomically
from . import tags
from .client import Connection, entities

_HEARTBEAT_SECONDS = 1


class Lease:
    """A file that is locked for as long as a run is open. Taking a held one raises ``Timeout``.

    Some network file systems keep each host's locks apart, so the holder also touches the file
    every second.
    """

    def __init__(self, file: Path) -> None:
        self.name, self._file = file.stem, file
        self._lock = FileLock(file, thread_local=False)
        self._lock.acquire(timeout=0)
        self._released = threading.Event()
        threading.Thread(target=self._heartbeat, daemon=True).start()

    def _heartbeat(self) -> None:
        while not self._released.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._file)

    def release(self) -> None:
        self._released.set()
        self._lock.release()
        self._file.unlink(missing_ok=True)


def _has_heartbeat(file: Path) -> bool:
    """Watch a lease for a few seconds, and tell whether its holder touches or removes it."""

    def modified() -> int:
        with file.open("rb") as opened:  # Opening it makes NFS ask the server.
            return os.fstat(opened.fileno()).st_mtime_ns

    try:
        before = modified()
        for _ in range(5):
            time.sleep(_HEARTBEAT_SECONDS)
            if modified() != before:
                return True
    except OSError:
        return True
    return False


class Owner:
    """One user in one output folder. With ``create``, the folder gets a token if it has none.

    Attributes
    ----------
    tag
        The tag that marks this owner's runs and experiments.
    """

    def __init__(self, connection: Connection, create: bool = False) -> None:
        self._connection = connection
        self._folder = connection.store.output_dir / ".tracking"
        if create:
            self._folder.mkdir(parents=True, exist_ok=True)
        parts = [connection.store.user]
        if not connection.is_default_store:
            # In a shared store, a copied folder must not be able to change the original's runs.
            parts += [self._read_token(create), str(self._folder.resolve())]
        self.tag = {tags.OWNER: hash_json(parts)}

    def _read_token(self, create: bool) -> str:
        file = self._folder / "token"
        if create:
            with FileLock(f"{file}.lock"):
                if not file.exists():
                    write_atomically(file, uuid.uuid4().hex)
        return file.read_text() if file.exists() else ""

    def lock(self) -> FileLock:
        """Make the lock that keeps this owner's other launches from writing at the same time."""
        if self._connection.file:
            return self._connection.file_lock()
        return FileLock(self._folder / "store.lock")

    def owns_run(self, run: entities.Run) -> bool:
        if tags.OWNER in run.data.tags:
            return run.data.tags[tags.OWNER] == self.tag[tags.OWNER]
        return self._connection.is_default_store and tags.KIND in run.data.tags

    def owns_experiment(self, experiment: entities.Experiment) -> bool:
        if tags.OWNER in experiment.tags:
            return experiment.tags[tags.OWNER] == self.tag[tags.OWNER]
        connection = self._connection
        return connection.is_default_store and connection.is_from_first_release(experiment)

    def new_lease(self) -> Lease:
        return Lease(self._folder / f"{uuid.uuid4().hex}.lease")

    def close_dead_runs(self, experiment_id: str) -> None:
        """Mark as KILLED this owner's RUNNING runs whose lease nobody holds."""
        files = {file.stem: file for file in self._folder.glob("*.lease")}
        if not files:
            return
        with self.lock():
            for run in list(self._connection.search_runs(experiment_id, self.tag, "RUNNING")):
                file = files.get(run.data.tags.get(tags.LEASE, ""))
                host = json.loads(run.data.tags.get(tags.PROCESS, "{}")).get("host")
                if file is None or (host != socket.gethostname() and _has_heartbeat(file)):
                    continue
                try:
                    lease = Lease(file)
                except Timeout:
                    continue
                self._connection.end_run(run.info.run_id, "KILLED")
                lease.release()
