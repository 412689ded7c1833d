"""``sweep.json``, which lists a sweep's folders, and the pointers to launches."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._support.files import absolute_path, hash_json
from ..errors import LabError
from .formats import check_types, damaged, read_versioned, write_versioned
from .run import INFO, Run, read_run
from .spec import ReportSpec

MANIFEST = "sweep.json"
REPRODUCED = "reproduced"
# Where in the output folder a launch is stored, unless the user names a folder.
USUAL_PARENTS = ("sweeps", "runs", REPRODUCED)
_LATEST = "latest.json"
# Holds a pointer to each folder that the user has named.
_OTHER_FOLDERS = ".folders"


@dataclass(frozen=True)
class Selection:
    """Stored runs to compare, their report's spec, and how many jobs did not finish."""

    title: str
    runs: list[Run]
    baseline: str | None = None
    unfinished: int = 0
    spec: ReportSpec = field(default_factory=ReportSpec)


def write_manifest(folder: Path, name: str, job_folders: list[Path], spec: ReportSpec) -> None:
    """Write ``sweep.json``, with paths relative to the sweep so that its folder can be moved."""
    jobs = [_portable_path(job_folder, folder) for job_folder in job_folders]
    write_versioned(folder / MANIFEST, manifest_values(name, jobs, spec))


def manifest_values(name: str, jobs: list[str], spec: ReportSpec) -> dict[str, Any]:
    """The contents of ``sweep.json``, apart from its format's version."""
    return {"name": name, "jobs": jobs, "baseline": spec.baseline, "report": spec.as_dict()}


def _portable_path(path: Path, start: Path) -> str:
    """A path with forward slashes, relative to ``start`` unless it is on another drive."""
    try:
        return os.path.relpath(path, start).replace(os.sep, "/")
    except ValueError:
        return str(path).replace(os.sep, "/")


def read_folder(folder: Path) -> Selection:
    """The runs in a sweep's folder, or the one in a run's."""
    if (folder / MANIFEST).is_file():
        manifest = read_manifest(folder)
        runs = [
            read_run(folder / job) for job in manifest["jobs"] if (folder / job / INFO).exists()
        ]
        unfinished = len(manifest["jobs"]) - len(runs)
        try:  # Earlier releases stored only the baseline.
            spec = ReportSpec(baseline=manifest.get("baseline")).updated(
                manifest.get("report") or {}
            )
        except LabError as error:
            raise damaged(folder / MANIFEST, error) from None
        return Selection(manifest["name"], runs, spec.baseline, unfinished, spec)
    if (folder / INFO).is_file():
        run = read_run(folder)
        return Selection(run.info.name, [run])
    raise LabError(f"{folder} holds no {MANIFEST} or {INFO}; name a sweep's or a run's folder")


def read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / MANIFEST
    manifest = read_versioned(file)
    types = {"name": str, "jobs": list, "baseline": str | None, "report": dict | None}
    check_types(file, manifest, types)
    if not all(isinstance(job, str) for job in manifest["jobs"]):
        raise damaged(file, "its list of jobs is damaged")
    return manifest


def mark_latest(output_dir: Path, folder: Path, is_sweep: bool) -> None:
    """Point to this launch as the latest, unless it is a single run and that one is a sweep.

    A folder that the user has named also gets a pointer of its own, so that it can be listed.
    """
    path = _portable_path(folder, output_dir)
    if path.rpartition("/")[0] not in USUAL_PARENTS:
        write_versioned(output_dir / _OTHER_FOLDERS / f"{hash_json(path)}.json", {"folder": path})
    try:
        leads_to_sweep = (latest_folder(output_dir) / MANIFEST).is_file()
    except LabError:
        leads_to_sweep = False
    if is_sweep or not leads_to_sweep:
        write_versioned(output_dir / _LATEST, {"folder": path})


def latest_folder(output_dir: Path) -> Path:
    """The latest sweep, or the latest run if there has been no sweep."""
    if not (output_dir / _LATEST).is_file():
        raise LabError(f"{output_dir} holds no sweep; launch one with rdmdl-lab -m, or name runs")
    return _follow(output_dir / _LATEST, output_dir)


def other_folders(output_dir: Path) -> list[Path]:
    """The folders that have a pointer. Earlier releases kept one only to the latest."""
    return list(_pointers(output_dir).values())


def forget_folder(output_dir: Path, folder: Path) -> bool:
    """Remove the pointers to a folder. Returns whether it was the latest."""
    files = [file for file, target in _pointers(output_dir).items() if target == folder]
    for file in files:
        file.unlink(missing_ok=True)
    return output_dir / _LATEST in files


def _pointers(output_dir: Path) -> dict[Path, Path]:
    targets = {}
    for file in [output_dir / _LATEST, *output_dir.glob(f"{_OTHER_FOLDERS}/*.json")]:
        with suppress(LabError):
            targets[file] = _follow(file, output_dir)
    return targets


def _follow(file: Path, output_dir: Path) -> Path:
    pointer = read_versioned(file)
    check_types(file, pointer, {"folder": str})
    # Undoes relpath, which knows nothing of links: the output folder may be one.
    return absolute_path(output_dir / pointer["folder"])
