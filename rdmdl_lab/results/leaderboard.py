"""Which groups of runs are ranked together, which row is the best, and ``best.json``."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from .formats import check_types, read_versioned, write_versioned
from .grouping import Group, mean_metric, metric_infos
from .run import Run

BEST = "best.json"

G = TypeVar("G", bound=Group)


@dataclass(frozen=True)
class Best:
    """The best row's label, with the mean of a metric over its seeds and these data sets."""

    method: str
    metric: str
    value: float
    datasets: list[str]


@dataclass(frozen=True, eq=False)
class Leaderboard(Generic[G]):
    """Data sets on which the same methods were run. ``methods`` is sorted by mean AUROC."""

    methods: list[str]
    datasets: list[str]
    cells: dict[tuple[str, str], G]

    def row(self, method: str, datasets: Sequence[str]) -> list[G]:
        """The method's results on these data sets."""
        return [self.cells[method, dataset] for dataset in datasets]

    def in_sample(self, method: str, datasets: Sequence[str]) -> bool:
        """Whether the method was fitted on any of these data sets."""
        return any(group.in_sample for group in self.row(method, datasets))

    def finished(self, method: str, datasets: Sequence[str]) -> list[G]:
        """The method's results on these data sets, or none if any of them failed."""
        groups = self.row(method, datasets)
        return [] if any(group.failed for group in groups) else groups

    def competitors(self, datasets: Sequence[str]) -> dict[str, list[G]]:
        """The rows that can be called the best: finished, and not fitted on this data."""
        rows = {method: self.finished(method, datasets) for method in self.methods}
        return {m: row for m, row in rows.items() if row and not self.in_sample(m, datasets)}

    def best(self, datasets: Sequence[str], metric: str = "auroc") -> Best | None:
        """The best of the competitors on these data sets, or None if none has a value."""
        rows = [
            Best(method, metric, mean_metric(row, metric), list(datasets))
            for method, row in self.competitors(datasets).items()
        ]
        rows = [row for row in rows if not math.isnan(row.value)]
        infos = metric_infos(run for group in self.cells.values() for run in group.runs)
        return max(rows, key=lambda row: infos[metric].sign * row.value, default=None)


def split_perturbed(groups: Sequence[G]) -> tuple[list[G], list[G]]:
    """The groups to rank, and the perturbed ones, which are never ranked with those.

    If all have one and the same perturbation, they are ranked, and their data sets' labels name it.
    """
    perturbed = [group for group in groups if group.perturbation]
    if perturbed and len({group.perturbation for group in groups}) == 1:
        suffix = f", perturbation={perturbed[0].perturbation}"
        return [replace(group, dataset=group.dataset + suffix) for group in perturbed], []
    return [group for group in groups if not group.perturbation], perturbed


def rank(groups: Sequence[G]) -> list[Leaderboard[G]]:
    """A leaderboard for each set of methods that share their data sets."""
    columns: dict[str, list[G]] = defaultdict(list)
    for group in groups:
        columns[group.dataset].append(group)
    by_methods: dict[frozenset[str], list[G]] = defaultdict(list)
    for column in columns.values():
        by_methods[frozenset(group.method for group in column)] += column
    return [_make_leaderboard(own) for own in by_methods.values()]


def _make_leaderboard(groups: list[G]) -> Leaderboard[G]:
    totals: dict[str, float] = defaultdict(float)
    for group in groups:
        totals[group.method] += group.metrics.get("auroc", -len(groups))
    return Leaderboard(
        methods=sorted(totals, key=lambda method: (-totals[method], method)),
        datasets=list(dict.fromkeys(group.dataset for group in groups)),
        cells={(group.method, group.dataset): group for group in groups},
    )


def leaderboards(runs: Sequence[Run]) -> list[Leaderboard[Group]]:
    """The leaderboards of some runs, the largest first, whatever the order of the runs."""
    ranked, _ = split_perturbed(Group.from_runs(runs))
    return sorted(rank(ranked), key=lambda board: (-len(board.cells), sorted(board.datasets)))


def best_of(boards: Sequence[Leaderboard[G]], metric: str = "auroc") -> Best | None:
    """The best row of the first leaderboard that has one. Other data would not be comparable."""
    rows = (board.best(board.datasets, metric) for board in boards)
    return next(filter(None, rows), None)


def best_row(runs: Sequence[Run]) -> Best | None:
    """The row of the highest AUROC among some runs, or None if no row competes."""
    return best_of(leaderboards(runs))


def write_best(folder: Path, best: Best) -> None:
    """Store a sweep's best row, so that a list of sweeps need not read their runs."""
    write_versioned(folder / BEST, asdict(best))


def read_best(folder: Path) -> Best | None:
    """A sweep's best row. None if it has none, has not ended, or is of an earlier release."""
    file = folder / BEST
    if not file.is_file():
        return None
    values = read_versioned(file)
    types = {"method": str, "metric": str, "value": int | float, "datasets": list}
    check_types(file, values, types)
    return Best(**{key: values[key] for key in types})
