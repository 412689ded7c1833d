"""``sweep.json``, which lists a sweep's folders, and the pointer to the latest launch."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import LabError
from .formats import check_types, damaged, read_versioned, write_versioned
from .run import INFO, Run, read_run

MANIFEST = "sweep.json"
_LATEST = "latest.json"


@dataclass(frozen=True)
class Selection:
    """Stored runs to compare, and how many of their sweep's jobs did not finish."""

    title: str
    runs: list[Run]
    baseline: str | None = None
    unfinished: int = 0


def write_manifest(folder: Path, name: str, job_folders: list[Path], baseline: str | None) -> None:
    """Write ``sweep.json``, with paths relative to the sweep so that its folder can be moved."""
    jobs = [os.path.relpath(job_folder, folder) for job_folder in job_folders]
    write_versioned(folder / MANIFEST, {"name": name, "jobs": jobs, "baseline": baseline})


def read_folder(folder: Path) -> Selection:
    """The runs in a sweep's folder, or the one in a run's."""
    if (folder / MANIFEST).is_file():
        manifest = _read_manifest(folder / MANIFEST)
        runs = [
            read_run(folder / job) for job in manifest["jobs"] if (folder / job / INFO).exists()
        ]
        unfinished = len(manifest["jobs"]) - len(runs)
        return Selection(manifest["name"], runs, manifest.get("baseline"), unfinished)
    if (folder / INFO).is_file():
        run = read_run(folder)
        return Selection(run.info.name, [run])
    raise LabError(f"{folder} holds no {MANIFEST} or {INFO}; name a sweep's or a run's folder")


def _read_manifest(file: Path) -> dict[str, Any]:
    manifest = read_versioned(file)
    check_types(file, manifest, {"name": str, "jobs": list, "baseline": str | None})
    if not all(isinstance(job, str) for job in manifest["jobs"]):
        raise damaged(file, "its list of jobs is damaged")
    return manifest


def mark_latest(output_dir: Path, folder: Path, is_sweep: bool) -> None:
    """Point to this launch, unless it is a single run and the pointer leads to a sweep."""
    pointer = output_dir / _LATEST
    try:
        leads_to_sweep = (latest_folder(output_dir) / MANIFEST).is_file()
    except LabError:
        leads_to_sweep = False
    if is_sweep or not leads_to_sweep:
        write_versioned(pointer, {"folder": os.path.relpath(folder, output_dir)})


def latest_folder(output_dir: Path) -> Path:
    """The latest sweep, or the latest run if there has been no sweep."""
    if not (output_dir / _LATEST).is_file():
        raise LabError(f"{output_dir} holds no sweep; launch one with rdmdl-lab -m, or name runs")
    pointer = read_versioned(output_dir / _LATEST)
    check_types(output_dir / _LATEST, pointer, {"folder": str})
    return output_dir / pointer["folder"]
