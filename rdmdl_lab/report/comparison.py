"""Stored runs arranged as methods × data sets."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..errors import LabError
from ..results.metrics import interval
from ..results.run import Run, RunInfo
from ..settings import format_value
from .labels import labels

# With more blocks than this, as when a search varies the data too, the runs make one list.
_MOST_BLOCKS = 12
_MOST_CHOICES = 40


class Estimate(NamedTuple):
    """A value with its 95% bootstrap interval."""

    value: float
    low: float
    high: float

    @staticmethod
    def of(run: Run, metric: str) -> "Estimate":
        return Estimate(*(run.metrics[metric + end] for end in ("", "_low", "_high")))


class Entry(NamedTuple):
    method: str
    dataset: str
    run: Run

    @property
    def marked(self) -> str:
        """The method's label where this data set alone is shown."""
        return f"{self.method} (fitted on this data)" if self.run.info.in_sample else self.method


@dataclass(frozen=True)
class Block:
    """Data sets on which the same methods were run. ``methods`` is ranked by mean AUROC."""

    methods: list[str]
    datasets: list[str]
    runs: dict[tuple[str, str], Run]
    baseline: str
    # What picking earns, by data sets. The terminal's table and the page both ask.
    pickings: dict = field(default_factory=dict, repr=False, compare=False)

    def entries(self, dataset: str) -> list[Entry]:
        return [Entry(method, dataset, self.runs[method, dataset]) for method in self.methods]

    def is_fitted(self, method: str, datasets: Sequence[str]) -> bool:
        """Whether the method was fitted on any of these data sets."""
        return any(self.runs[method, dataset].info.in_sample for dataset in datasets)

    def finished(self, method: str, datasets: Sequence[str]) -> list[Run]:
        """The method's runs on these data sets, or none if any of them failed."""
        runs = [self.runs[method, dataset] for dataset in datasets]
        return [] if any(run.failed for run in runs) else runs

    def estimate(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The metric's mean over the data sets."""
        runs = self.finished(method, datasets)
        if len(runs) == 1:
            return Estimate.of(runs[0], metric)
        if not runs:
            return None
        bounds = _interval_of_mean(runs, [run.replicates[metric] for run in runs])
        return Estimate(mean_of(runs, metric), *(bounds or (0.0, 1.0)))

    def difference(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The method less the baseline, both scored on the same resamples of the sources."""
        ours, theirs = self.finished(method, datasets), self.finished(self.baseline, datasets)
        if not ours or not theirs:
            return None
        gaps = [
            a.replicates[metric] - b.replicates[metric] for a, b in zip(ours, theirs, strict=True)
        ]
        gap = mean_of(ours, metric) - mean_of(theirs, metric)
        return Estimate(gap, *(_interval_of_mean(ours, gaps) or (-1.0, 1.0)))


def columns_of(block: Block) -> dict[str, list[str]]:
    """Each column's data sets: one apiece, and all of them for the mean."""
    columns = {dataset: [dataset] for dataset in block.datasets}
    return columns | ({f"mean of {len(columns)}": block.datasets} if len(columns) > 1 else {})


def mean_of(runs: Sequence[Run], metric: str) -> float:
    return sum(run.metrics[metric] for run in runs) / len(runs)


def _interval_of_mean(
    runs: Sequence[Run], replicates: list[np.ndarray]
) -> tuple[float, float] | None:
    """None if a data set has a single source, whose resamples say nothing.

    Data sets that share a source, such as two versions of a benchmark, are no independent
    evidence. Their replicates are put in one order, as if they rose and fell together.
    """
    if min(run.source_count for run in runs) < 2:
        return None
    aligned: list[np.ndarray] = []
    first_with: dict[str, int] = {}
    for index, (run, values) in enumerate(zip(runs, replicates, strict=True)):
        leader = min((first_with.setdefault(s, index) for s in run.named_sources), default=index)
        if leader != index:
            values = np.sort(values)[aligned[leader].argsort(kind="stable").argsort()]
        aligned.append(values)
    return interval(np.mean(aligned, axis=0))


@dataclass(frozen=True)
class Comparison:
    title: str
    entries: list[Entry]
    blocks: list[Block]

    @property
    def finished(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.run.failed]

    @property
    def ranked(self) -> dict[str, list[Entry]]:
        """Each data set's finished runs, in the leaderboard's order."""
        columns = {d: block.entries(d) for block in self.blocks for d in block.datasets}
        columns = {d: [e for e in entries if not e.run.failed] for d, entries in columns.items()}
        return {dataset: entries for dataset, entries in columns.items() if entries}

    @property
    def is_scattered(self) -> bool:
        return len(self.blocks) > _MOST_BLOCKS

    @property
    def best_first(self) -> list[Entry]:
        return sorted(self.entries, key=lambda entry: -entry.run.metrics.get("auroc", -1))


def compare(runs: Sequence[Run], title: str, baseline: str | None = None) -> Comparison:
    """Without a baseline, or in a block that lacks it, the first method is the baseline."""
    runs = _with_sources(list({run.info.identity: run for run in runs}.values()))
    entries = [Entry(*names, run) for names, run in zip(_names(runs), runs, strict=True)]
    columns: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        columns[entry.dataset].append(entry)
    groups: dict[frozenset[str], list[Entry]] = defaultdict(list)
    for column in columns.values():
        groups[frozenset(entry.method for entry in column)] += column
    return Comparison(title, entries, [_block(group, baseline) for group in groups.values()])


def _with_sources(runs: list[Run]) -> list[Run]:
    """A run stored without sources borrows them, if the other runs on its pairs agree on them."""
    lenders: dict[str, dict[str, Run]] = defaultdict(dict)
    for run in runs:
        if not run.failed and run.facts.pairs:
            same_pairs = run.facts.sourceless_digest or run.data_digest
            lenders[same_pairs].setdefault(run.data_digest, run)

    def lent(run: Run) -> Run:
        offers = list(lenders[run.data_digest].values())
        borrows = len(offers) == 1 and (run.failed or not run.facts.pairs)
        return replace(run, sources_from=offers[0]) if borrows else run

    return [lent(run) for run in runs]


def _names(runs: Sequence[Run]) -> list[tuple[str, str]]:
    """Each run's row and column. Digests tell apart equal settings on other data or code."""
    infos = [run.info for run in runs]
    methods, datasets = labels(infos, "method"), labels(infos, "dataset")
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


def _block(entries: list[Entry], baseline: str | None) -> Block:
    totals: dict[str, float] = defaultdict(float)
    for entry in entries:
        totals[entry.method] += entry.run.metrics.get("auroc", -len(entries))
    chosen = [e for e in entries if baseline and _is_named(e.run.info, e.method, baseline)]
    # Of several matches, the one nearest to the defaults is meant.
    chosen.sort(key=lambda entry: len(entry.run.info.changed))
    candidates = chosen + sorted(entries, key=lambda entry: entry.run.failed)
    return Block(
        methods=sorted(totals, key=lambda method: -totals[method]),
        datasets=list(dict.fromkeys(entry.dataset for entry in entries)),
        runs={(entry.method, entry.dataset): entry.run for entry in entries},
        baseline=candidates[0].method,
    )


def _is_named(info: RunInfo, label: str, name: str) -> bool:
    """Whether ``name`` is the row's label, or lists some of the run's settings or plugins."""
    known = {f"{key}={format_value(value)}" for key, value in info.settings.items()}
    known |= {str(value) for key, value in info.settings.items() if "." not in key}
    words = set(name.replace(", ", " ").split())
    return name == label or words <= known | set(label.split(", "))


def check_baseline(infos: Sequence[RunInfo], baseline: str | None) -> None:
    names = labels(infos, "method")
    if baseline and not any(map(_is_named, infos, names, [baseline] * len(names))):
        distinct = list(dict.fromkeys(names))
        rows = " | ".join(distinct[:_MOST_CHOICES] + ["…"] * (len(distinct) > _MOST_CHOICES))
        raise LabError(f"no run matches the baseline {baseline!r}; choose from: {rows}")
