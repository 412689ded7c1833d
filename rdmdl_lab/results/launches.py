"""The sweeps and single runs of an output folder, and finding one by its name or its label."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from .._support.files import absolute_path, hash_json
from .._support.processes import ProcessId
from .._support.terminal import short_path
from ..errors import LabError
from .formats import read_versioned, write_versioned
from .leaderboard import Best, best_row, read_best, write_best
from .run import INFO, LOG, Run, read_run
from .sweep import MANIFEST, REPRODUCED, USUAL_PARENTS, other_folders, read_manifest

UNFINISHED = "unfinished.json"


@dataclass(frozen=True)
class Launch:
    """A sweep's folder or a single run's, of any release. Its files are read when first needed.

    ``name`` is the folder's own if the lab chose the folder, and otherwise its path.
    """

    name: str
    folder: Path

    @property
    def is_sweep(self) -> bool:
        return (self.folder / MANIFEST).is_file()

    @cached_property
    def jobs(self) -> list[Path]:
        """The folder of each job, finished or not. A damaged list raises ``LabError``."""
        if not self.is_sweep:
            return [self.folder]
        return [self.folder / job for job in read_manifest(self.folder)["jobs"]]

    @cached_property
    def runs(self) -> list[Run]:
        """The runs that have ended and can be read."""
        runs = []
        with suppress(LabError):
            for folder in self.jobs:
                with suppress(LabError):
                    runs.append(read_run(folder))
        return runs

    @cached_property
    def _unfinished(self) -> dict[str, Any]:
        try:
            return read_versioned(self.folder / UNFINISHED)
        except LabError:
            return {}

    @property
    def label(self) -> str | None:
        """The label that all its jobs share. A reproduction leaves its label to the original."""
        if self.folder.parent.name == REPRODUCED:
            return None
        if self._unfinished:
            return self._unfinished.get("label")
        labels = {run.info.label for run in self.runs}
        return labels.pop() if len(labels) == 1 else None

    @property
    def command(self) -> str:
        """Its command. The first release stored only the overrides that define a sweep."""
        command = self._unfinished.get("command") or (self.runs and self.runs[0].info.command)
        if not command and self.is_sweep:
            with suppress(LabError):
                return read_manifest(self.folder)["name"]
        return command or ""

    @cached_property
    def started(self) -> datetime:
        """When it was launched, in local time."""
        if stamp := re.match(r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d", self.name):
            with suppress(ValueError):
                return datetime.strptime(stamp[0], "%Y-%m-%d_%H-%M-%S")
        if self.runs and not self._unfinished:
            with suppress(ValueError):
                started = datetime.fromisoformat(self.runs[0].info.started)
                return started.astimezone().replace(tzinfo=None)
        return datetime.fromtimestamp(self._written)

    @property
    def _written(self) -> float:
        for name in (MANIFEST, INFO, ""):
            with suppress(OSError):
                return (self.folder / name).stat().st_mtime
        return 0

    @property
    def is_running(self) -> bool:
        """Whether it may be running. The end of another host's process cannot be seen."""
        if process := self._unfinished.get("process"):
            with suppress(TypeError):
                if not ProcessId(**process).has_ended():
                    return True
        return bool(self._unfinished.get("on_cluster")) and len(self.runs) < len(self.jobs)

    def find_best(self, output_dir: Path) -> Best | None:
        """Its best row. Where none is stored, it is computed from the scores and cached."""
        if best := read_best(self.folder):
            return best
        runs = [[str(r.folder), (r.folder / INFO).stat().st_mtime_ns] for r in self.runs]
        cached = output_dir / "cache" / "best" / hash_json(runs)
        with suppress(LabError):
            best = read_best(cached)
        if best is None and (best := best_row(self.runs)):
            with suppress(OSError):  # The cache only saves time.
                write_best(cached, best)
        return best


@contextmanager
def mark_running(folder: Path, command: str, label: str | None, on_cluster: bool) -> Iterator[None]:
    """Keep ``unfinished.json`` in a launch's folder. It stays if the launch is stopped.

    ``on_cluster`` says that the jobs can outlive this process.
    """
    file = folder / UNFINISHED
    about = {"command": command, "label": label, "on_cluster": on_cluster}
    write_versioned(file, about | {"process": asdict(ProcessId.current())})
    try:
        yield
    except BaseException:
        with suppress(OSError):  # A notebook's process outlives its launch.
            write_versioned(file, about)
        raise
    file.unlink(missing_ok=True)


def list_launches(output_dir: Path) -> list[Launch]:
    """The sweeps and single runs that were launched with this output folder, newest first."""
    output_dir = absolute_path(output_dir)
    usual = [folder for parent in USUAL_PARENTS for folder in output_dir.glob(f"{parent}/*")]
    names = {folder: short_path(folder) for folder in other_folders(output_dir)}
    names |= {folder: folder.name for folder in usual}
    launches = [Launch(name, folder) for folder, name in names.items() if _is_launch(folder)]
    return sorted(launches, key=lambda launch: (launch.started, launch._written), reverse=True)


def _is_launch(folder: Path) -> bool:
    names = (MANIFEST, INFO, UNFINISHED, LOG)
    return any(os.path.isfile(folder / name) for name in names)  # noqa: PTH113  It never raises.


def find_folder(source: str, output_dir: Path) -> Path:
    """The absolute folder of a sweep or a run, from its path, or else its name, or else its label.

    Raises ``LabError`` if nothing matches, or if several launches do.
    """
    folder = Path(os.path.expanduser(source)).absolute()  # noqa: PTH111  A label may start with ~.
    if _is_launch(folder):
        return folder
    launches = list_launches(output_dir)
    found = [launch for launch in launches if launch.name == source]
    found = found or [launch for launch in launches if launch.label == source]
    if len(found) > 1:
        names = ", ".join(short_path(x.folder) if x.name == source else x.name for x in found)
        raise LabError(f"{source!r} matches {len(found)} launches; name one, newest first: {names}")
    if found:
        return found[0].folder
    if os.path.isdir(folder):  # noqa: PTH112
        raise LabError(f"{folder} holds no {MANIFEST} or {INFO}; name a sweep's or a run's folder")
    raise LabError(
        f"{source} is neither a folder nor a name or a label in {short_path(output_dir)}; "
        "rdmdl-lab runs lists them"
    )
