"""Downloading stored runs by their MLflow id. This creates and changes nothing in the store."""

import logging
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import LabError
from ..results.run import INFO
from . import tags
from .background import MlflowProcess
from .contents import copy_files
from .store import COMPLETE_STATUSES, Store, store_errors

if TYPE_CHECKING:
    from .client import Connection, entities

_log = logging.getLogger(__name__)


def download(store: Store, run_id: str, destination: Path) -> list[Path]:
    """Copy a run's folder, or that of each job of a sweep, into ``destination``. Return them."""
    store.check_reachable()
    process = MlflowProcess(store)
    try:
        folders, is_complete = process.call(
            download_here, store, run_id, destination.absolute(), limit=None
        )
        process.keep()
    except LabError:
        process.keep()
        raise
    finally:
        process.kill()
    if folders and not is_complete:
        _log.warning(f"the sweep {run_id} is unfinished, so jobs may be missing")
    return folders


def download_here(store: Store, run_id: str, destination: Path) -> tuple[list[Path], bool]:
    """Do the work of ``download`` in this process. Also tell whether the run has ended."""
    from .client import Connection

    with store_errors(store), closing(Connection(store)) as connection:
        run = connection.get_run(run_id)
        kind, status = run.data.tags.get(tags.KIND), run.info.status
        if kind is None:
            raise LabError(f"rdmdl-lab did not log the run {run_id}; name one of its runs")
        if kind != "sweep" and status not in COMPLETE_STATUSES:
            raise LabError(f"the run {run_id} is {status}; launch its command again")
        runs = connection.latest_attempts(run) if kind == "sweep" else [run]
        folders = [_copy_artifacts(connection, job, destination) for job in runs]
        return folders, status in COMPLETE_STATUSES


def _copy_artifacts(connection: "Connection", run: "entities.Run", destination: Path) -> Path:
    folder, source = destination / run.info.run_id, connection.artifact_folder(run)
    folder.mkdir(parents=True, exist_ok=True)
    if source is None:
        connection.client.download_artifacts(run.info.run_id, "", str(folder))
    else:
        copy_files(source, folder)
    if not (folder / INFO).exists():
        raise LabError(
            f"the files of run {run.info.run_id} are missing from {source or run.info.artifact_uri}"
            "; put them back, or name the run's folder"
        )
    return folder
