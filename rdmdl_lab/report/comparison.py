"""Stored runs arranged as methods × data sets."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._support.terminal import count
from ..errors import LabError
from ..results.metrics import interval
from ..results.run import Run, RunInfo
from ..settings import format_value
from .labels import make_labels

# With more matrices than this, as when a search varies the data too, the runs are one list.
_MAX_MATRICES = 12
_MAX_SUGGESTIONS = 40
# With fewer sources, bootstrap intervals cover the truth clearly less often than 95% of the time.
MIN_SOURCES = 10


class Estimate(NamedTuple):
    """A value with its 95% bootstrap interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Entry:
    """The result of one method on one data set, with the labels of both."""

    method: str
    dataset: str
    run: Run

    @property
    def info(self) -> RunInfo:
        return self.run.info

    @property
    def failed(self) -> bool:
        return self.run.failed

    @property
    def metrics(self) -> dict[str, float]:
        return self.run.metrics

    @property
    def margins(self) -> np.ndarray:
        return self.run.margins

    @property
    def weights(self) -> np.ndarray:
        return self.run.weights

    @property
    def caption(self) -> str:
        """The method's label, with a warning if it was fitted on this data."""
        return f"{self.method} (fitted on this data)" if self.info.in_sample else self.method

    def estimate(self, metric: str) -> Estimate:
        return Estimate(*(self.metrics[metric + end] for end in ("", "_low", "_high")))


def mean_metric(entries: Sequence[Entry], metric: str) -> float:
    return sum(entry.metrics[metric] for entry in entries) / len(entries)


@dataclass(frozen=True, eq=False)
class ScoreMatrix:
    """Data sets on which the same methods were run. ``methods`` is sorted by mean AUROC."""

    methods: list[str]
    datasets: list[str]
    cells: dict[tuple[str, str], Entry]
    baseline: str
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

    def in_sample(self, method: str, datasets: Sequence[str]) -> bool:
        """Whether the method was fitted on any of these data sets."""
        return any(self.cells[method, dataset].info.in_sample for dataset in datasets)

    def finished(self, method: str, datasets: Sequence[str]) -> list[Entry]:
        """The method's results on these data sets, or none if any of them failed."""
        entries = [self.cells[method, dataset] for dataset in datasets]
        return [] if any(entry.failed for entry in entries) else entries

    def total(self, method: str, datasets: Sequence[str], counter: str) -> int:
        """The sum of a count, such as ``"failed"``, over the data sets."""
        return int(sum(self.cells[method, name].metrics.get(counter, 0) for name in datasets))

    def estimate(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The metric's mean over the data sets, or None if a run failed."""
        entries = self.finished(method, datasets)
        if not entries:
            return None
        if len(entries) == 1:
            return entries[0].estimate(metric)
        bounds = _interval_of_mean(entries, [entry.run.replicates[metric] for entry in entries])
        return Estimate(mean_metric(entries, metric), *(bounds or (0.0, 1.0)))

    def difference(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The method minus the baseline, both scored on the same resamples."""
        ours, theirs = self.finished(method, datasets), self.finished(self.baseline, datasets)
        if not ours or not theirs:
            return None
        pairs = zip(ours, theirs, strict=True)
        gaps = [a.run.replicates[metric] - b.run.replicates[metric] for a, b in pairs]
        gap = mean_metric(ours, metric) - mean_metric(theirs, metric)
        return Estimate(gap, *(_interval_of_mean(ours, gaps) or (-1.0, 1.0)))


def _interval_of_mean(
    entries: Sequence[Entry], replicates: list[np.ndarray]
) -> tuple[float, float] | None:
    """The interval of a mean over data sets, or None if one of them has a single source.

    Data sets that share a source, such as two versions of a benchmark, are not independent. Their
    replicates are put in the same rank order, as if they were perfectly correlated.
    """
    if min(entry.run.source_count for entry in entries) < 2:
        return None
    aligned: list[np.ndarray] = []
    first_with: dict[str, int] = {}
    for index, (entry, values) in enumerate(zip(entries, replicates, strict=True)):
        sources = entry.run.named_sources
        first = min((first_with.setdefault(name, index) for name in sources), default=index)
        if first != index:
            values = np.sort(values)[aligned[first].argsort(kind="stable").argsort()]
        aligned.append(values)
    return interval(np.mean(aligned, axis=0))


@dataclass(frozen=True)
class Comparison:
    """All the runs of a report, labelled and grouped into matrices."""

    title: str
    entries: list[Entry]
    matrices: list[ScoreMatrix]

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

    def data_notices(self) -> list[str]:
        """The notices that were stored with the runs, each one once."""
        return _merged([(text, e.dataset) for e in self.entries for text in e.info.notices])

    def interval_warnings(self) -> list[str]:
        """A line for each reason why some intervals should not be taken at face value."""
        found = []
        for entry in self.finished:
            run = entry.run
            if run.sources_from and run.named_sources:
                text = "Older runs do not record which pairs are related, so their intervals were "
                found.append((text + "recomputed with the sources of newer runs.", entry.dataset))
            elif "sources" not in run.metrics and not run.sources_from:
                text = "Older runs do not record which pairs are related, so their intervals "
                found.append((text + "treat all pairs as independent.", entry.dataset))
            if run.source_count == 1:
                found.append(("All pairs have one source, so there is no interval.", entry.dataset))
            elif run.source_count < MIN_SOURCES:
                text = f"With fewer than {MIN_SOURCES} independent pairs, intervals are too narrow."
                found.append((text, entry.dataset))
        return _merged(found)


def _merged(notices: list[tuple[str, str]]) -> list[str]:
    """Turn (text, data set) pairs into one line for each text."""
    datasets: dict[str, list[str]] = defaultdict(list)
    for text, dataset in dict.fromkeys(notices):
        datasets[text].append(dataset)
    return [f"{list_or_count(names, 'data set', 3)}: {text}" for text, names in datasets.items()]


def list_or_count(names: list[str], noun: str, limit: int) -> str:
    return ", ".join(names) if len(names) <= limit else count(len(names), noun)


def compare(runs: Sequence[Run], title: str, baseline: str | None = None) -> Comparison:
    """Label the runs and group them. Where ``baseline`` matches no row, the first run is used."""
    runs = _borrow_sources(list({run.info.identity: run for run in runs}.values()))
    entries = [Entry(*labels, run) for labels, run in zip(_label_runs(runs), runs, strict=True)]
    columns: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        columns[entry.dataset].append(entry)
    groups: dict[frozenset[str], list[Entry]] = defaultdict(list)
    for column in columns.values():
        groups[frozenset(entry.method for entry in column)] += column
    return Comparison(title, entries, [_make_matrix(group, baseline) for group in groups.values()])


def _borrow_sources(runs: list[Run]) -> list[Run]:
    """Give a run stored without sources those of the other runs on its pairs, if they agree."""
    with_sources: dict[str, dict[str, Run]] = defaultdict(dict)
    for run in runs:
        if not run.failed and run.facts.pairs:
            same_pairs = run.facts.sourceless_digest or run.data_digest
            with_sources[same_pairs].setdefault(run.data_digest, run)
    completed = []
    for run in runs:
        candidates = list(with_sources[run.data_digest].values())
        if len(candidates) == 1 and (run.failed or not run.facts.pairs):
            run = replace(run, sources_from=candidates[0])
        completed.append(run)
    return completed


def _label_runs(runs: Sequence[Run]) -> list[tuple[str, str]]:
    """Each run's row and column. Hashes tell apart equal settings on other data or code."""
    infos = [run.info for run in runs]
    methods, datasets = make_labels(infos, "method"), make_labels(infos, "dataset")
    contents = {(name, run.data_digest) for name, run in zip(datasets, runs, strict=True)}
    versions = Counter(name for name, _ in contents)
    datasets = [
        name if versions[name] == 1 else f"{name} (data {run.data_digest[:6] or 'missing'})"
        for name, run in zip(datasets, runs, strict=True)
    ]
    cells = Counter(zip(methods, datasets, strict=True))
    return [
        (method if cells[method, data] == 1 else f"{method} (run {info.identity[:6]})", data)
        for method, data, info in zip(methods, datasets, infos, strict=True)
    ]


def _make_matrix(entries: list[Entry], baseline: str | None) -> ScoreMatrix:
    totals: dict[str, float] = defaultdict(float)
    for entry in entries:
        totals[entry.method] += entry.metrics.get("auroc", -len(entries))
    matches = [
        entry for entry in entries if baseline and _matches(baseline, entry.info, entry.method)
    ]
    if matches:
        reference = min(matches, key=lambda entry: len(entry.info.changed))
    else:
        reference = min(entries, key=lambda entry: entry.failed)
    return ScoreMatrix(
        methods=sorted(totals, key=lambda method: -totals[method]),
        datasets=list(dict.fromkeys(entry.dataset for entry in entries)),
        cells={(entry.method, entry.dataset): entry for entry in entries},
        baseline=reference.method,
    )


def _matches(baseline: str, info: RunInfo, label: str) -> bool:
    """Whether ``baseline`` is the row's label, or lists some of the run's settings or plugins."""
    known = {f"{key}={format_value(value)}" for key, value in info.settings.items()}
    known |= {str(value) for key, value in info.settings.items() if "." not in key}
    words = set(baseline.replace(", ", " ").split())
    return baseline == label or words <= known | set(label.split(", "))


def check_baseline(infos: Sequence[RunInfo], baseline: str | None) -> None:
    """Raise a ``LabError`` that lists the rows if ``baseline`` matches none of them."""
    labels = make_labels(infos, "method")
    if not baseline or any(_matches(baseline, *row) for row in zip(infos, labels, strict=True)):
        return
    rows = list(dict.fromkeys(labels))
    if len(rows) > _MAX_SUGGESTIONS:
        rows[_MAX_SUGGESTIONS:] = ["…"]
    raise LabError(f"no run matches the baseline {baseline!r}; choose from: {' | '.join(rows)}")
