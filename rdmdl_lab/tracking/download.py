"""Downloading stored runs by their MLflow id. This creates and changes nothing in the store."""

import logging
import shutil
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import LabError
from ..results.run import INFO
from . import tags
from .background import MlflowProcess
from .store import Store, store_errors

if TYPE_CHECKING:
    from .client import Connection, entities

_COMPLETE = ("FINISHED", "FAILED")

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
        if kind != "sweep" and status not in _COMPLETE:
            raise LabError(f"the run {run_id} is {status}; launch its command again")
        runs = _latest_attempts(connection, run) if kind == "sweep" else [run]
        return [_copy_artifacts(connection, job, destination) for job in runs], status in _COMPLETE


def _latest_attempts(connection: "Connection", parent: "entities.Run") -> list["entities.Run"]:
    """Choose each job's last attempt that finished, or else its last that failed."""
    jobs: dict[str, entities.Run] = {}
    for run in reversed(list(connection.children(parent))):
        if (identity := run.data.tags.get(tags.IDENTITY)) and run.info.status in _COMPLETE:
            earlier = jobs.get(identity)
            if not earlier or earlier.info.status == "FAILED" or run.info.status == "FINISHED":
                jobs[identity] = run
    return list(jobs.values())


def _copy_artifacts(connection: "Connection", run: "entities.Run", destination: Path) -> Path:
    folder, source = destination / run.info.run_id, connection.artifact_folder(run)
    folder.mkdir(parents=True, exist_ok=True)
    if source is None:
        connection.client.download_artifacts(run.info.run_id, "", str(folder))
    else:
        for file in source.glob("*"):
            if file.is_file():
                shutil.copyfile(file, folder / file.name)
    if not (folder / INFO).exists():
        raise LabError(
            f"the files of run {run.info.run_id} are missing from {source or run.info.artifact_uri}"
            "; put them back, or name the run's folder"
        )
    return folder
