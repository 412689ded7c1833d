"""Stored runs arranged as methods × data sets."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import LabError
from ..results.metrics import interval
from ..results.record import Run, RunInfo
from ..settings import spell
from .labels import labels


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


@dataclass(frozen=True)
class Block:
    """Data sets on which the same methods were run. ``methods`` is ranked by mean AUROC."""

    methods: list[str]
    datasets: list[str]
    runs: dict[tuple[str, str], Run]
    baseline: str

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
        return Estimate(_mean(runs, metric), *interval(_replicates(runs, metric)))

    def difference(self, metric: str, method: str, datasets: Sequence[str]) -> Estimate | None:
        """The method less the baseline, both scored on the same resamples of the pairs."""
        ours, theirs = self.finished(method, datasets), self.finished(self.baseline, datasets)
        if not ours or not theirs:
            return None
        replicates = _replicates(ours, metric) - _replicates(theirs, metric)
        return Estimate(_mean(ours, metric) - _mean(theirs, metric), *interval(replicates))


def _mean(runs: Sequence[Run], metric: str) -> float:
    return sum(run.metrics[metric] for run in runs) / len(runs)


def _replicates(runs: Sequence[Run], metric: str) -> np.ndarray:
    return np.mean([run.replicates[metric] for run in runs], axis=0)


@dataclass(frozen=True)
class Comparison:
    title: str
    entries: list[Entry]
    blocks: list[Block]

    @property
    def finished(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.run.failed]


def compare(runs: Sequence[Run], title: str, baseline: str | None = None) -> Comparison:
    """Without a baseline, or in a block that lacks it, the first method is the baseline."""
    runs = list({run.info.identity: run for run in runs}.values())
    entries = [Entry(*names, run) for names, run in zip(_names(runs), runs, strict=True)]
    columns: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        columns[entry.dataset].append(entry)
    groups: dict[frozenset[str], list[Entry]] = defaultdict(list)
    for column in columns.values():
        groups[frozenset(entry.method for entry in column)] += column
    return Comparison(title, entries, [_block(group, baseline) for group in groups.values()])


def _names(runs: Sequence[Run]) -> list[tuple[str, str]]:
    """Each run's row and column. Digests tell apart equal settings on other data or code."""
    infos = [run.info for run in runs]
    methods, datasets = labels(infos, "method"), labels(infos, "dataset")
    contents = {(name, i.data_digest) for name, i in zip(datasets, infos, strict=True)}
    versions = Counter(name for name, _ in contents)
    datasets = [
        name if versions[name] == 1 else f"{name} (data {info.data_digest[:6] or 'missing'})"
        for name, info in zip(datasets, infos, strict=True)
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
    known = {f"{key}={spell(value)}" for key, value in info.settings.items()}
    known |= {str(value) for key, value in info.settings.items() if "." not in key}
    words = set(name.replace(", ", " ").split())
    return name == label or words <= known | set(label.split(", "))


def check_baseline(infos: Sequence[RunInfo], baseline: str | None) -> None:
    names = labels(infos, "method")
    if baseline and not any(map(_is_named, infos, names, [baseline] * len(names))):
        rows = " | ".join(dict.fromkeys(names))
        raise LabError(f"no run matches the baseline {baseline!r}; choose from: {rows}")
