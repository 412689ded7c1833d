"""Marking the MLflow runs of removed launches as deleted.

A launch that repeats stored work logs nothing, and one that resumes adds to the earlier parent run.
So several launches may share a run, which is deleted with the last of them.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from pathlib import PurePath

from ..results.launches import Launch
from ..results.run import Run
from . import contents, tags
from .client import Connection, entities
from .ownership import Owner
from .store import Store, store_errors, stored_tracking


def runs_to_delete(
    store: Store, removed: Sequence[Launch], kept: Sequence[Launch]
) -> tuple[list[str], int]:
    """List the owner's runs that only the removed launches use. Count those that they share."""
    with store_errors(store), closing(Connection(store)) as connection:
        experiment, owner = connection.get_experiment(), Owner(connection)
        if experiment is None or experiment.lifecycle_stage != "active":
            return [], 0
        # The first release's runs have no owner's tag.
        tagged = {} if connection.is_default_store else owner.tag
        logged = _Logged(
            list(filter(owner.owns_run, connection.search_runs(experiment.experiment_id, tagged)))
        )
    own = {run_id for launch in removed for run_id in logged.used_by(launch, store, set())}
    unused = set(own)
    for launch in kept:
        unused -= logged.used_by(launch, store, unused)
    # A sweep that stays, such as one whose folder is gone, stays whole.
    for parent_id in logged.parents.keys() - unused:
        unused -= {child.info.run_id for child in logged.children[parent_id]}
    # Parents first: after a failure, the children that are left can still be found.
    return sorted(unused, key=lambda run_id: run_id not in logged.parents), len(own - unused)


def delete_runs(store: Store, run_ids: Sequence[str]) -> None:
    with store_errors(store), closing(Connection(store)) as connection, Owner(connection).lock():
        for run_id in run_ids:
            connection.client.delete_run(run_id)


class _Logged:
    """An owner's runs in one experiment. ``children`` has the single runs under ""."""

    def __init__(self, runs: list[entities.Run]) -> None:
        self.parents = {r.info.run_id: r for r in runs if r.data.tags.get(tags.KIND) == "sweep"}
        self.children: dict[str, list[entities.Run]] = defaultdict(list)
        for run in runs:
            if run.info.run_id not in self.parents:
                self.children[run.data.tags.get(tags.PARENT, "")].append(run)

    def used_by(self, launch: Launch, store: Store, leaving: set[str]) -> set[str]:
        """The runs that a launch logged, or else those that it found logged already."""
        runs = [run for run in launch.runs if stored_tracking(run.info).enabled]
        if launch.runs and not runs:
            return set()
        # The project may have moved since, so only the end of a folder's path is compared.
        place = launch.folder
        if place.name == launch.name and place.parent.parent == store.output_dir:
            place = place.relative_to(store.output_dir)
        jobs = {(place / run.folder.relative_to(launch.folder)).parts: run for run in runs}
        if not launch.is_sweep:
            return self._used_by_single_run(jobs, leaving)

        sweeps = {key: own for key, own in self.children.items() if key}
        found = [key for key, own in sweeps.items() if _logged_from(own, jobs)]
        if not found:
            results = {_result(run) for run in runs}
            found = [key for key in self.parents if self._is_repeated_by(key, launch, results)]
        children = [child.info.run_id for key in found for child in self.children[key]]
        return {*children, *(key for key in found if key in self.parents)}

    def _is_repeated_by(self, parent_id: str, launch: Launch, results: set[str]) -> bool:
        parent, children = self.parents[parent_id], self.children[parent_id]
        if not results:  # It was stopped before its first job ended.
            command = contents.storable(launch.command)
            return not children and parent.data.tags.get(tags.COMMAND) == command
        logged = {child.data.tags.get(tags.RESULT) for child in children}
        return results <= logged and parent.data.params.get("jobs") == str(len(launch.jobs))

    def _used_by_single_run(self, jobs: dict[tuple[str, ...], Run], leaving: set[str]) -> set[str]:
        if own := {run.info.run_id for run in self.children[""] if _logged_from([run], jobs)}:
            return own
        results = set(map(_result, jobs.values()))
        everything = (run for runs in self.children.values() for run in runs)
        same = [run.info.run_id for run in everything if run.data.tags.get(tags.RESULT) in results]
        # Any one of them will do, so it needs one that is leaving only if there is no other.
        staying = [run_id for run_id in same if run_id not in leaving]
        return set((staying or same)[-1:])


def _logged_from(logged: list[entities.Run], jobs: dict[tuple[str, ...], Run]) -> bool:
    """Whether some runs came from these folders, and not from what the folders held earlier."""
    lengths, matches = set(map(len, jobs)), []
    for run in logged:
        about = run.data.tags
        parts = PurePath(about.get("rdmdl.folder", "")).parts
        for job in filter(None, (jobs.get(parts[-length:]) for length in lengths)):
            label = job.info.label and contents.storable(job.info.label)
            is_same_job = about.get(tags.IDENTITY) == job.info.identity
            matches.append(is_same_job and about.get(tags.LABEL) == label)
    return bool(matches) and all(matches)


def _result(run: Run) -> str:
    return contents.hash_result(run, stored_tracking(run.info))
