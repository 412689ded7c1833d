"""Stored runs arranged as methods × data sets."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from .._support.terminal import count
from ..errors import LabError, unknown
from ..results.grouping import chosen_metrics
from ..results.labels import method_labels
from ..results.leaderboard import Leaderboard, rank, split_perturbed
from ..results.metrics import MIN_DEFINED, MetricInfo
from ..results.run import Run, RunInfo
from ..settings import format_value
from .entry import MIN_SOURCES, Entry, Estimate, estimate_difference, estimate_mean

# With more matrices than this, as when a search varies the data too, the runs are one list.
_MAX_MATRICES = 12
_MAX_SUGGESTIONS = 40


@dataclass(frozen=True, eq=False)
class ScoreMatrix(Leaderboard[Entry]):
    """A leaderboard with its intervals, and the row that the others are compared with."""

    baseline: str
    metrics: dict[str, MetricInfo]
    # Cross-validated scores by data sets, which both the terminal table and the report need.
    best_rows: dict = field(default_factory=dict, repr=False)

    @property
    def columns(self) -> dict[str, list[str]]:
        """The data sets behind each table column: one each, and all of them for the mean."""
        columns = {dataset: [dataset] for dataset in self.datasets}
        if len(columns) > 1:
            columns[f"mean of {len(columns)}"] = self.datasets
        return columns

    def entries(self, dataset: str) -> list[Entry]:
        return [self.cells[method, dataset] for method in self.methods]

    def total(self, method: str, datasets: Sequence[str], counter: str) -> int:
        """The sum of a count, such as ``"failed"``, over the data sets."""
        return int(sum(self.cells[method, name].metrics.get(counter, 0) for name in datasets))

    def estimate(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The metric's mean over the data sets, or None if a run failed."""
        entries = self.finished(method, datasets)
        return estimate_mean(entries, metric) if entries else None

    def difference(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The method minus the baseline, both scored on the same resamples."""
        ours, theirs = self.finished(method, datasets), self.finished(self.baseline, datasets)
        return estimate_difference(ours, theirs, metric) if ours and theirs else None

    def seeds(self, method: str) -> str:
        """The method's number of seeds, or its range over the data sets."""
        counts = sorted(len(self.cells[method, dataset].runs) for dataset in self.datasets)
        return str(counts[0]) if counts[0] == counts[-1] else f"{counts[0]}–{counts[-1]}"

    @property
    def has_seeds(self) -> bool:
        return any(len(entry.runs) > 1 for entry in self.cells.values())


@dataclass(frozen=True)
class Comparison:
    """All the runs of a report, labelled and grouped.

    ``entries`` are ranked against each other in ``matrices``. ``perturbed`` are kept apart for the
    stress tests. ``metrics`` are those to show, in the order of their columns.
    """

    title: str
    entries: list[Entry]
    matrices: list[ScoreMatrix]
    perturbed: list[Entry]
    metrics: dict[str, MetricInfo]

    @property
    def runs(self) -> list[Run]:
        return [run for entry in [*self.entries, *self.perturbed] for run in entry.runs]

    @property
    def finished(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.failed]

    @cached_property
    def by_dataset(self) -> dict[str, list[Entry]]:
        """Each data set's finished entries, in the order of the leaderboard."""
        return {
            dataset: entries
            for matrix in self.matrices
            for dataset in matrix.datasets
            if (entries := [entry for entry in matrix.entries(dataset) if not entry.failed])
        }

    @property
    def is_irregular(self) -> bool:
        """Whether so few runs share their data that one list reads better than matrices."""
        return len(self.matrices) > _MAX_MATRICES

    @property
    def best_first(self) -> list[Entry]:
        return sorted(self.entries, key=lambda entry: -entry.metrics.get("auroc", -1))

    def metric_problems(self) -> list[str]:
        """The errors and warnings of the metric plugins, each one once."""
        evaluations = [own for run in self.runs for own in (run.evaluations or {}).values()]
        return list(dict.fromkeys(t for own in evaluations for t in own.metric.problems.values()))

    def data_notices(self) -> list[str]:
        """The notices that were stored with the runs, each one once."""
        entries = [*self.entries, *self.perturbed]
        return _merged([(t, e.dataset) for e in entries for r in e.runs for t in r.info.notices])

    def interval_warnings(self) -> list[str]:
        """A line for each reason why some intervals should not be taken at face value."""
        found = []
        first_draws: dict[str, set] = {}
        for entry in [*self.entries, *self.perturbed]:
            if entry.failed:
                continue
            run = entry.run
            draws = {own.info.settings.get("dataset.seed") for own in entry.runs}
            if first_draws.setdefault(entry.dataset, draws) != draws:
                text = "The rows have different seeds, so they were scored on different pairs."
                found.append((text, entry.dataset))
            if run.sources_from and run.named_sources:
                text = "Older runs do not record which pairs are related, so their intervals were "
                found.append((text + "recomputed with the sources of newer runs.", entry.dataset))
            elif "sources" not in run.metrics and not run.sources_from:
                text = "Older runs do not record which pairs are related, so their intervals "
                found.append((text + "treat all pairs as independent.", entry.dataset))
            sources = run.source_count * len(draws)
            if sources == 1:
                found.append(("All pairs have one source, so there is no interval.", entry.dataset))
            elif sources < MIN_SOURCES:
                text = f"With fewer than {MIN_SOURCES} independent pairs, intervals are too narrow."
                found.append((text, entry.dataset))
            for name, metric in self.metrics.items():
                if math.isnan(entry.mean(name)):
                    found.append((f"A dash means that {metric.title} is undefined.", entry.dataset))
                elif sources > 1 and math.isnan(entry.estimate(name).low):
                    text = (
                        f"An interval of {metric.title} is left out where it is undefined on over "
                    )
                    found.append((f"{text}{1 - MIN_DEFINED:.0%} of the resamples.", entry.dataset))
        return _merged(found)


def _merged(notices: list[tuple[str, str]]) -> list[str]:
    """Turn (text, data set) pairs into one line for each text."""
    datasets: dict[str, list[str]] = defaultdict(list)
    for text, dataset in dict.fromkeys(notices):
        datasets[text].append(dataset)
    return [f"{list_or_count(names, 'data set', 3)}: {text}" for text, names in datasets.items()]


def list_or_count(names: list[str], noun: str, limit: int) -> str:
    return ", ".join(names) if len(names) <= limit else count(len(names), noun)


def compare(
    runs: Sequence[Run], title: str, baseline: str | None = None, metrics: Sequence[str] = ()
) -> Comparison:
    """Label the runs and group them. Where ``baseline`` matches no row, the first run is used.

    ``metrics`` names those to show. By default they are all that the runs have intervals for.
    """
    known = chosen_metrics(runs)
    if missing := [name for name in metrics if name not in known]:
        raise unknown("metric", missing[0], known)
    shown = {name: known[name] for name in metrics or known}
    entries, perturbed = split_perturbed(Entry.from_runs(runs))
    matrices = [_make_matrix(board, baseline, shown) for board in rank(entries)]
    return Comparison(title, entries, matrices, perturbed, shown)


def _make_matrix(
    board: Leaderboard[Entry], baseline: str | None, metrics: dict[str, MetricInfo]
) -> ScoreMatrix:
    entries = board.cells.values()
    matches = [
        entry for entry in entries if baseline and _matches(baseline, entry.info, entry.method)
    ]
    if matches:
        reference = min(matches, key=lambda e: (e.method != baseline, len(e.info.changed)))
    else:
        reference = min(entries, key=lambda entry: entry.failed)
    return ScoreMatrix(board.methods, board.datasets, board.cells, reference.method, metrics)


def _matches(baseline: str, info: RunInfo, label: str) -> bool:
    """Whether ``baseline`` is a label of the row, or some of its settings or its code version."""
    known = {f"{key}={format_value(value)}" for key, value in info.settings.items()}
    known |= {str(value) for key, value in info.settings.items() if "." not in key}
    known |= {info.code_version, f"label={info.label}"}
    words = set(baseline.replace(", ", " ").split())
    return baseline in (label, info.label) or words <= known | set(label.split(", "))


def check_baseline(infos: Sequence[RunInfo], baseline: str | None) -> None:
    """Raise a ``LabError`` that lists the rows if ``baseline`` matches none of them."""
    labels = method_labels(infos)
    if not baseline or any(_matches(baseline, *row) for row in zip(infos, labels, strict=True)):
        return
    rows = list(dict.fromkeys(labels))
    if len(rows) > _MAX_SUGGESTIONS:
        rows[_MAX_SUGGESTIONS:] = ["…"]
    raise LabError(f"no run matches the baseline {baseline!r}; choose from: {' | '.join(rows)}")
