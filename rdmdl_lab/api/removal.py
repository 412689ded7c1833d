"""Removing sweeps and runs: the files that the lab wrote for them, and their MLflow runs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .._support.files import absolute_path
from .._support.terminal import short_path
from ..errors import LabError
from ..execution.options import Options
from ..report.page import report_files
from ..results.launches import UNFINISHED, Launch, find_folder, list_launches
from ..results.leaderboard import BEST
from ..results.run import FILES, SOURCE
from ..results.sweep import MANIFEST, forget_folder, mark_latest
from ..tracking.store import Store, stored_tracking

_HYDRA_FILES = (".hydra/config.yaml", ".hydra/hydra.yaml", ".hydra/overrides.yaml")
_SWEEP_FILES = ("multirun.yaml", "optimization_results.yaml", BEST, MANIFEST)
_SUBMITIT_FILE = r"[\d_]+(submission\.sh|submitted\.pkl|result\.pkl|log\.out|log\.err)"
_FILES_ONLY = "tracking.enabled=false removes the files alone"


@dataclass(frozen=True)
class Removal:
    """What removing some launches would do.

    Attributes
    ----------
    files, other_files
        For each launch, the files to remove, and those in its folder that stay.
    run_ids
        The MLflow runs to mark as deleted.
    shared_runs
        The number of their MLflow runs that stay, because other launches use them.
    """

    output_dir: Path
    files: dict[Launch, list[Path]]
    other_files: dict[Launch, list[Path]]
    run_ids: dict[Store, list[str]]
    shared_runs: int

    def carry_out(self) -> None:
        """Remove it all. MLflow comes first, since its runs are found through the files."""
        for launch in self.files:
            _check_removable(replace(launch), self.output_dir)  # It may have been launched again.
        for store, run_ids in self.run_ids.items():
            from ..tracking.deletion import delete_runs

            try:
                delete_runs(store, run_ids)
            except LabError as error:
                raise LabError(f"{error}. No file was removed; {_FILES_ONLY}") from None
        for launch, files in self.files.items():
            for file in files:
                file.unlink(missing_ok=True)
            parents = {parent for file in files for parent in file.parents}
            for folder in sorted(parents, reverse=True):
                if folder.is_relative_to(launch.folder):
                    with suppress(OSError):  # It holds something of the user's.
                        folder.rmdir()
        were_latest = [forget_folder(self.output_dir, launch.folder) for launch in self.files]
        if any(were_latest):
            left = [launch for launch in list_launches(self.output_dir) if launch.runs]
            if latest := max(left, key=lambda launch: launch.is_sweep, default=None):
                mark_latest(self.output_dir, latest.folder, latest.is_sweep)


def plan_removal(sources: Sequence[str], options: Options) -> Removal:
    """Find what belongs to the launches of these names, labels or paths. This changes nothing."""
    output_dir = absolute_path(options.output_dir)
    launches = list_launches(output_dir)
    removed = list(dict.fromkeys(_find_launch(name, launches, output_dir) for name in sources))
    kept = [launch for launch in launches if launch not in removed]
    in_use = {run.folder.resolve() for launch in kept for run in launch.runs}
    files, other_files = {}, {}
    for launch in removed:
        _check_removable(launch, output_dir)
        # This follows no link, so whatever the stored lists name, nothing outside is touched.
        present = set(_walk(launch.folder))
        written = dict.fromkeys(_written_files(launch, in_use))
        files[launch] = [file for file in written if file in present and not file.is_symlink()]
        other_files[launch] = sorted(present - set(files[launch]))

    run_ids, shared_runs = {}, 0
    for store in _stores(removed, replace(options, output_dir=output_dir)):
        from ..tracking.deletion import runs_to_delete  # Loads MLflow, which takes seconds.

        try:
            store.check_reachable()
            unused, shared = runs_to_delete(store, removed, kept)
        except LabError as error:
            raise LabError(f"{error}. Nothing was removed; {_FILES_ONLY}") from None
        shared_runs += shared
        if unused:
            run_ids[store] = unused
    return Removal(output_dir, files, other_files, run_ids, shared_runs)


def _find_launch(source: str, launches: list[Launch], output_dir: Path) -> Launch:
    folder = absolute_path(find_folder(source, output_dir))
    for launch in launches:
        if launch.folder == folder:
            return launch
    raise LabError(f"{source} is no whole sweep or single run of {output_dir}; see rdmdl-lab runs")


def _check_removable(launch: Launch, output_dir: Path) -> None:
    for folder in (launch.folder, *launch.folder.parents):
        if folder.is_symlink() and not output_dir.is_relative_to(folder):
            raise LabError(f"{short_path(folder)} is a link, which is not followed; remove by hand")
    if launch.is_running:
        raise LabError(
            f"{launch.name} is running; wait for it or stop it. If it has ended on another host "
            f"or on Slurm, first delete {short_path(launch.folder / UNFINISHED)}"
        )


def _walk(folder: Path) -> Iterator[Path]:
    """The files and links under a folder."""
    for entry in folder.iterdir():
        if entry.is_dir() and not entry.is_symlink():
            yield from _walk(entry)
        else:
            yield entry


def _written_files(launch: Launch, in_use: set[Path]) -> Iterator[Path]:
    """All that the lab may have written. What marks a launch is last, in case of an interrupt."""
    folders = [folder for folder in launch.jobs if folder.resolve() not in in_use]
    for folder in dict.fromkeys([*folders, launch.folder]):
        yield from (folder / "report" / name for name in reversed(report_files(folder / "report")))
    for run in launch.runs:
        if run.folder not in folders:
            continue
        for name in run.info.source_files:
            file = run.folder / SOURCE / name
            yield file
            yield from (c for c in file.parent.glob("__pycache__/*.pyc") if _is_compiled(c, file))
    for folder in folders:
        yield from (folder / name for name in (*_HYDRA_FILES, *FILES))
    if launch.is_sweep:
        submitted = launch.folder.glob(".submitit/*/*")
        yield from (file for file in submitted if re.fullmatch(_SUBMITIT_FILE, file.name))
        yield from (launch.folder / name for name in _SWEEP_FILES)
    yield launch.folder / UNFINISHED


def _is_compiled(bytecode: Path, source: Path) -> bool:
    return bytecode.name.partition(".")[0] == source.stem


def _stores(launches: list[Launch], options: Options) -> list[Store]:
    """The stores to look in: today's and the default one, with the launches' experiments.

    A stored URI is never opened, since it has no password and anybody may have written it.
    """
    if not options.tracking.enabled:
        return []
    today, experiments = Store.from_options(options), set()
    for launch in launches:
        used = [stored_tracking(run.info) for run in launch.runs] or [options.tracking]
        for tracking in (tracking for tracking in used if tracking.enabled):
            if tracking.uri and not today.uri:
                raise LabError(
                    f"{launch.name} was logged to {tracking.uri}; add that as tracking.uri=URI, "
                    f"or {_FILES_ONLY}"
                )
            experiments.add(tracking.experiment)
    stores = [today] if today.uri else []
    if today.default_file.exists():
        stores.append(replace(today, uri=None, experiment_id=None))
    return [
        store if name == store.experiment else replace(store, experiment=name, experiment_id=None)
        for store in stores
        for name in sorted(experiments)
    ]
