"""One cell of a comparison, with its runs over seeds, and paired estimates from such cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..results.grouping import Group
from ..results.grouping import mean_metric as mean_metric
from ..results.identity import seed_settings
from ..results.labels import format_training
from ..results.metrics import METRICS, bootstrap_by_name, draw_sources_by_name, interval, subtract
from ..results.run import Run
from .marks import MARKS, flags

# With fewer sources, bootstrap intervals cover the truth clearly less often than 95% of the time.
MIN_SOURCES = 10


class Estimate(NamedTuple):
    """A value with its bootstrap interval. Either is NaN where it is undefined."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Entry(Group):
    """A group of runs as a cell of a report, with what its intervals need.

    Where a spec names the row, ``method`` is that name, and ``settings`` the usual label.
    ``is_chosen`` says that the row took these settings out of several. An entry that stands for all
    the data of ``select_on`` has their entries in ``mean_of``.
    """

    settings: str = ""
    used_for_choice: bool = False
    is_chosen: bool = False
    mean_of: tuple["Entry", ...] = ()

    @property
    def caption(self) -> str:
        """The method's label, with its marks in words."""
        words = [MARKS[name].words for name, is_set in flags([self]).items() if is_set]
        return f"{self.method} ({', '.join(words)})" if words else self.method

    @cached_property
    def margins(self) -> np.ndarray:
        """The margins of all seeds together, which go with ``weights``."""
        return np.concatenate([run.margins for run in self.runs])

    @cached_property
    def weights(self) -> np.ndarray:
        return np.concatenate([run.weights / run.weights.sum() for run in self.runs])

    @cached_property
    def source_weights(self) -> dict[str, float]:
        """The weight of each source, by a name that is the same in every run that has it."""
        names = [name for run in self.runs for name in _source_names(run)]
        totals: dict[str, float] = {}
        for name, weight in zip(names, self.weights.tolist(), strict=True):
            if weight > 0:
                totals[name] = totals.get(name, 0) + weight
        return totals

    @property
    def effective_sources(self) -> float:
        """Kish's effective sample size, which is the number of sources if they weigh the same."""
        weights = np.array(list(self.source_weights.values()))
        return round(float(weights.sum() ** 2 / (weights @ weights)), 6)

    @cached_property
    def _replicates_by_name(self) -> dict[str, np.ndarray]:
        each = [bootstrap_by_name(r.margins, r.weights, _source_names(r)) for r in self.runs]
        return {name: np.mean([own[name] for own in each], axis=0) for name in METRICS}

    def replicates_by_name(self, metric: str) -> np.ndarray:
        """The mean over the seeds, on resamples that are paired with those of any other entry."""
        known = self._replicates_by_name
        if metric not in known:
            each = []
            for run in self.runs:
                draws = draw_sources_by_name(run.weights, _source_names(run))
                each.append((run.evaluations or {})[metric].resample(*draws))
            known[metric] = np.mean(each, axis=0)
        return known[metric]

    def estimate(self, metric: str) -> Estimate:
        return estimate_mean(self.mean_of or [self], metric)

    def record(self, run: Run) -> dict[str, Any]:
        """The first fields of a CSV row about one of the runs."""
        seeds = seed_settings(run.info) if len(self.runs) > 1 else {}
        return {"method": self.method, "dataset": self.dataset} | seeds


def row_fields(entries: Sequence[Entry]) -> dict[str, Any]:
    """The last fields of a CSV row about one method's entries: their marks, and what it is."""
    first = entries[0]
    texts = {"settings": first.settings, "trained_on": format_training(first.info)}
    return flags(entries) | {key: text for key, text in texts.items() if text}


def _source_names(run: Run) -> list[str]:
    """Each pair's source. A data set with a seed of its own has new pairs for each seed."""
    settings = run.info.settings
    seed = settings.get("dataset.seed")
    ids = run.texts("pair_id")
    return [
        f"{seed}/{facts['source']}"
        if facts.get("source")
        else f"{seed}/{settings['dataset']}/{pair}"
        for pair, facts in zip(ids, run.facts.pairs or [{}] * len(ids), strict=True)
    ]


def seed_spread(entries: Sequence[Entry], metric: str) -> float | None:
    """The standard deviation over seeds of the mean of these entries, if they share their seeds."""
    seeds = [[seed_settings(run.info) for run in entry.runs] for entry in entries]
    if not seeds or len(seeds[0]) < 2 or any(own != seeds[0] for own in seeds):
        return None
    values = [[run.metrics[metric] for run in entry.runs] for entry in entries]
    return float(np.mean(values, axis=0).std(ddof=1)) if np.isfinite(values).all() else None


def paired_replicates(rows: Sequence[Sequence[Entry]], metric: str) -> np.ndarray:
    """Bootstrap replicates of each row's mean over data sets, all on the same resamples.

    A run's own resamples serve where each data set is the same for all rows and independent of the
    others. Otherwise, as with several seeds or two versions of a benchmark, a source must be drawn
    equally often wherever it occurs.
    """
    digests = [[run.data_digest for entry in row for run in entry.runs] for row in rows]
    same_data = all(own == digests[0] and len(own) == len(rows[0]) for own in digests)
    if same_data and not _share_sources(rows[0]):
        replicates = [[entry.run.replicates[metric] for entry in row] for row in rows]
    else:
        replicates = [[entry.replicates_by_name(metric) for entry in row] for row in rows]
    return np.mean(replicates, axis=1)


def _share_sources(entries: Sequence[Entry]) -> bool:
    if len(entries) == 1:
        return False
    names = [name for entry in entries for name in entry.source_weights]
    return len(set(names)) < len(names)


def _has_interval(entries: Sequence[Entry]) -> bool:
    """All resamples of a single source are alike, which is no sign of certainty."""
    return all(len(entry.source_weights) > 1 for entry in entries)


def estimate_mean(entries: Sequence[Entry], metric: str) -> Estimate:
    """The metric's mean over the entries' data sets and seeds, with its 95% interval."""
    if len(entries) == 1 and len(entries[0].runs) == 1:
        stored = entries[0].run.metrics
        return Estimate(stored[metric], stored[f"{metric}_low"], stored[f"{metric}_high"])
    mean = mean_metric(entries, metric)
    if math.isnan(mean):
        return Estimate(mean, mean, mean)
    if not _has_interval(entries):
        return Estimate(mean, *entries[0].run.metric_infos[metric].widest_interval)
    return Estimate(mean, *interval(paired_replicates([entries], metric)[0]))


def estimate_difference(ours: Sequence[Entry], theirs: Sequence[Entry], metric: str) -> Estimate:
    """Our mean minus theirs, with its paired 95% interval."""
    gap = mean_metric(ours, metric) - mean_metric(theirs, metric)
    if math.isnan(gap):
        return Estimate(gap, gap, gap)
    if not _has_interval([*ours, *theirs]):
        low, high = ours[0].run.metric_infos[metric].widest_interval
        return Estimate(gap, low - high, high - low)
    first, second = paired_replicates([ours, theirs], metric)
    return Estimate(gap, *interval(subtract(first, second)))
