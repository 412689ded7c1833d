"""A SQLite store that was moved or copied, with the artifacts that lie beside it.

MLflow stores their place as an absolute path, and has no call that changes it.
"""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from . import tags
from .connection import Connection
from .library import entities


def local_path(uri: str) -> Path | None:
    return Path(url2pathname(urlsplit(uri).path)) if uri.startswith("file:") else None


def folder_of(connection: Connection, run: entities.Run) -> Path | None:
    """Where a run's artifacts are now, if the store is a file and they are on this disk."""
    stored = local_path(run.info.artifact_uri)
    if stored is None or connection.file is None or connection.artifacts is None:
        return None
    for former in stored.parents:
        beside = connection.artifacts / stored.relative_to(former)
        if former.name == connection.artifacts.name and os.path.isdir(beside):  # noqa: PTH112
            return beside
    return stored


def follow_move(connection: Connection) -> None:
    """Point the store to the folder beside it, wherever it points to the one that it once had."""
    if connection.file is None or connection.artifacts is None:
        return
    for former in _former_homes(connection, connection.artifacts):
        with connection.file_lock(), closing(sqlite3.connect(connection.file, 20)) as database:
            _repoint(database, former, connection.artifacts.as_uri())
            database.commit()


def _former_homes(connection: Connection, home: Path) -> set[str]:
    """The artifact locations, other than ``home``, of the experiments that the lab has made."""
    homes = set()
    for experiment in connection.client.search_experiments(entities.ViewType.ALL, 50_000):
        path = local_path(experiment.artifact_location)
        if path is None or path.name != home.name or _is_same(path, home):
            continue
        if tags.OWNER in experiment.tags or is_from_first_release(connection, experiment):
            homes.add(experiment.artifact_location)
    return homes


def is_from_first_release(connection: Connection, experiment: entities.Experiment) -> bool:
    """Whether the lab made it before experiments named their owner, by its marks and first run."""
    home, marks = connection.artifacts, experiment.tags
    is_marked = tags.OWNER not in marks and tags.FOR_TRAINING.items() <= marks.items()
    if not (is_marked and home and experiment.artifact_location.endswith(f"/{home.name}")):
        return False
    runs = [run.data.tags for run in connection.runs(experiment.experiment_id, with_deleted=True)]
    return not runs or (tags.KIND in runs[-1] and tags.OWNER not in runs[-1])


def _is_same(path: Path, other: Path) -> bool:
    try:
        return path == other or path.samefile(other)
    except OSError:
        return False


def _repoint(database: sqlite3.Connection, former: str, home: str) -> None:
    def exists(uri: str) -> bool:
        return os.path.exists(local_path(uri) or "")  # noqa: PTH110

    for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
        for row, uri in database.execute(f"select rowid, {column} from {table}").fetchall():
            if not f"{uri}/".startswith(f"{former}/"):
                continue
            moved = home + uri.removeprefix(former)
            # Artifacts that stayed behind are still read from there.
            if table == "experiments" or exists(moved) or not exists(uri):
                database.execute(f"update {table} set {column} = ? where rowid = ?", (moved, row))
