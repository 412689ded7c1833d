"""Copies stored runs out of an open store."""

import shutil
from pathlib import Path
from typing import NamedTuple

from ..errors import LabError
from ..results.run import INFO
from . import tags
from .connection import Connection
from .library import MlflowException, entities
from .relocation import folder_of

_COMPLETE = ("FINISHED", "FAILED")


class Fetched(NamedTuple):
    folders: list[Path]
    is_complete: bool


def fetch(connection: Connection, run_id: str, destination: Path) -> Fetched:
    try:
        run = connection.client.get_run(run_id)
    except MlflowException as error:
        if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise
        raise LabError(f"it has no run {run_id}; copy the id from the UI") from None
    kind, is_complete = run.data.tags.get(tags.KIND), run.info.status in _COMPLETE
    if kind is None:
        raise LabError(f"rdmdl-lab did not log the run {run_id}; name one of its runs or sweeps")
    if kind != "sweep" and not is_complete:
        raise LabError(f"the run {run_id} is {run.info.status}; launch its command again")
    runs = _jobs(connection, run) if kind == "sweep" else [run]
    return Fetched([_copy(connection, job, destination) for job in runs], is_complete)


def _jobs(connection: Connection, parent: entities.Run) -> list[entities.Run]:
    """Of each job's attempts, the last that finished, or else the last that failed."""
    jobs: dict[str, entities.Run] = {}
    for run in reversed(list(connection.children(parent))):
        if (identity := run.data.tags.get(tags.IDENTITY)) and run.info.status in _COMPLETE:
            earlier = jobs.get(identity)
            if not earlier or earlier.info.status == "FAILED" or run.info.status == "FINISHED":
                jobs[identity] = run
    return list(jobs.values())


def _copy(connection: Connection, run: entities.Run, destination: Path) -> Path:
    folder, source = destination / run.info.run_id, folder_of(connection, run)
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
