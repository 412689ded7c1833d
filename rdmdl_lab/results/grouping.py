"""Runs joined into groups: one method on one data set, over its seeds."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from .evaluation import BuiltMetric
from .identity import seed_settings
from .labels import data_labels, method_labels, perturbation_labels
from .metrics import USUAL_METRICS, MetricInfo
from .run import Run, RunInfo


@dataclass(frozen=True, eq=False)
class Group:
    """The result of one method on one data set: the runs that differ only in their seeds.

    ``method``, ``dataset`` and ``perturbation`` are labels. The last is "" for unchanged data.
    """

    method: str
    dataset: str
    perturbation: str
    runs: tuple[Run, ...]

    @classmethod
    def from_runs(cls, runs: Sequence[Run]) -> list[Self]:
        """Label the runs, and join those that differ only in their seeds. A repeat counts once."""
        distinct = {
            (run.info.identity, run.info.source_digest, run.info.code_version, run.info.label): run
            for run in runs
        }
        runs = borrow_sources(list(distinct.values()))
        methods = method_labels([run.info for run in runs])
        labels = zip(methods, data_labels(runs), perturbation_labels(runs), strict=True)
        cells: dict[tuple[str, str, str], list[Run]] = defaultdict(list)
        for run, key in zip(runs, labels, strict=True):
            cells[key].append(run)

        groups = []
        for (method, dataset, perturbation), own in cells.items():
            seeds = {run: sorted(seed_settings(run.info).items(), key=str) for run in own}
            if len(set(map(str, seeds.values()))) == len(own):
                own.sort(key=lambda run: [(len(str(v)), str(v)) for _, v in seeds[run]])
                groups.append(cls(method, dataset, perturbation, tuple(own)))
                continue
            # Something differs that is not stored, such as a secret in the environment.
            for run in own:
                suffix = f" (run {run.info.identity[:6]})"
                if perturbation:
                    groups.append(cls(method, dataset, perturbation + suffix, (run,)))
                else:
                    groups.append(cls(method + suffix, dataset, "", (run,)))
        return groups

    @property
    def run(self) -> Run:
        """The first seed's run."""
        return self.runs[0]

    @property
    def info(self) -> RunInfo:
        return self.run.info

    @property
    def failed(self) -> bool:
        """Whether any seed failed. A mean of the others could be biased."""
        return any(run.failed for run in self.runs)

    @property
    def in_sample(self) -> bool:
        """Whether the method was fitted on the pairs of any seed."""
        return any(run.info.in_sample for run in self.runs)

    @property
    def cross_validated(self) -> bool:
        """Whether its training data overlaps with the pairs of any seed."""
        return any(run.info.folds for run in self.runs)

    def mean(self, metric: str) -> float:
        """A metric's mean over the seeds. NaN if it is undefined for any of them."""
        return sum(run.metrics.get(metric, math.nan) for run in self.runs) / len(self.runs)

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The counts of pairs summed over the seeds and, unless one failed, the mean metrics."""
        values: dict[str, float] = {
            name: sum(run.metrics.get(name, 0) for run in self.runs)
            for name in ("pairs", "failed", "undecided")
        }
        if self.failed:
            return values
        return values | {name: self.mean(name) for name in chosen_metrics(self.runs)}


def metric_infos(runs: Iterable[Run]) -> dict[str, MetricInfo]:
    """All the metrics that any of these runs has, by name."""
    return USUAL_METRICS | {name: own for run in runs for name, own in run.metric_infos.items()}


def chosen_metrics(runs: Iterable[Run]) -> dict[str, MetricInfo]:
    """These runs' metrics that have intervals: the usual ones, and those that were asked for."""
    return {name: own for name, own in metric_infos(runs).items() if own.is_chosen}


def built_metrics(runs: Iterable[Run]) -> list[BuiltMetric]:
    """The metric plugins that these runs were evaluated with, each one once."""
    evaluations = (own for run in runs for own in (run.evaluations or {}).values())
    return list(dict.fromkeys(own.metric for own in evaluations))


def mean_metric(groups: Sequence[Group], metric: str) -> float:
    """A metric's mean over the seeds of each group, and then over the groups."""
    return sum(group.mean(metric) for group in groups) / len(groups)


def borrow_sources(runs: Sequence[Run]) -> list[Run]:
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
