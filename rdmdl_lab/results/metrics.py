"""The metrics of a run: weighted AUROC, accuracy and AUDRC, their curves, and their bootstrap.

All take the margins t = score·truth, which are positive where a method is correct. Weights may have
leading axes, one row for each resample.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

RESAMPLES = 2000
# Resampled weights are processed in batches of this many, which fit the processor's cache.
_BATCH = 12_000
_TINY = np.finfo(float).tiny
# An interval needs a value on this share of the resamples. The others are left out.
MIN_DEFINED = 0.9


@dataclass(frozen=True)
class MetricInfo:
    """What tables and figures need to know of a metric. See ``contracts.Metric``.

    Attributes
    ----------
    name
        Its key in files, in MLflow and in Python.
    spec, version
        For a plugin, the spec string that builds it, and a hash of its code and its settings.
    is_chosen
        False for a plugin that nobody asked for, which has a value and no interval.
    """

    name: str
    title: str
    higher_is_better: bool = True
    is_share: bool = False
    unit: str = ""
    chance: float | None = None
    needs_log_odds: bool = False
    spec: str = ""
    version: str = ""
    is_chosen: bool = True

    @property
    def sign(self) -> int:
        """The factor that makes a better value the larger."""
        return 1 if self.higher_is_better else -1

    @property
    def scale(self) -> int:
        """The factor by which a value is shown."""
        return 100 if self.is_share else 1

    @property
    def widest_interval(self) -> tuple[float, float]:
        """The interval that says nothing: 0 to 1 for a share, and none for any other metric."""
        return (0.0, 1.0) if self.is_share else (math.nan, math.nan)

    @property
    def heading(self) -> str:
        """The title at the start of a sentence. A plugin's bare name stays as it is written."""
        is_name = self.spec and self.title.partition(" (")[0] == self.spec.split()[0]
        return self.title if is_name else self.title[0].upper() + self.title[1:]

    @property
    def note(self) -> str:
        """A sentence on how to read it, or "" for a share that is better when higher."""
        facts = [] if self.is_share else [f"is in {self.unit}" if self.unit else "is no percentage"]
        if not self.higher_is_better:
            facts.append("is better when lower")
        return f"{self.heading} {' and '.join(facts)}." if facts else ""

    def format(self, value: float, signed: bool = False) -> str:
        """A value as tables show it: a share in %, any other with three digits or more."""
        if math.isnan(value):
            return "–"
        if self.is_share:
            value, digits = round(100 * value, 1), ".1f"
        elif 0.01 <= abs(value) < 100 or not value:
            digits = ".3f"
        else:
            digits = ".1f" if 100 <= abs(value) < 1e6 else "#.3g"
        text = format(value + 0.0, f"+{digits}" if signed else digits)  # Adding 0.0 removes −0.0.
        return text.replace("inf", "∞")


def _credit(margins: np.ndarray) -> np.ndarray:
    """1 for a correct decision, 0 for a wrong one, and ½ for none."""
    return (np.sign(margins) + 1) / 2


def _running_total(weights: np.ndarray) -> np.ndarray:
    """Cumulative sums along the last axis, starting with 0."""
    totals = np.zeros((*weights.shape[:-1], weights.shape[-1] + 1))
    np.cumsum(weights, axis=-1, out=totals[..., 1:])
    return totals


def accuracy(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted share of correct decisions; no decision counts as half."""
    return (weights * _credit(margins)).sum(axis=-1) / weights.sum(axis=-1)


def _by_confidence(margins: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The total weight and the correct weight at each confidence |t|, from the highest down."""
    order = np.argsort(-np.abs(margins), kind="stable")
    confidence, weights = np.abs(margins[order]), weights.take(order, axis=-1).astype(float)
    correct = weights * _credit(margins[order])
    starts = np.flatnonzero(np.append(True, confidence[1:] != confidence[:-1]))
    if len(starts) == len(order):
        return weights, correct
    return np.add.reduceat(weights, starts, axis=-1), np.add.reduceat(correct, starts, axis=-1)


def decision_rate_curve(margins: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted share of pairs decided and the accuracy so far, most confident first.

    Pairs of equal confidence enter together, so their order does not matter.
    """
    decided, correct = (part.cumsum(axis=-1) for part in _by_confidence(margins, weights))
    return decided / decided[..., -1:], correct / np.maximum(decided, _TINY)


def ranking_metrics(margins: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """The metrics that depend only on the order and the signs of the margins, from one sort."""
    at_level, correct = _by_confidence(margins, weights)
    decided, correct_so_far = at_level.cumsum(axis=-1), correct.cumsum(axis=-1)
    total = decided[..., -1]
    # AUROC is P(tᵢ > −tⱼ), which holds exactly if the more confident of two pairs is correct.
    outranked = 2 * (total[..., None] - decided) + at_level
    return {
        "auroc": np.vecdot(correct, outranked) / total**2,
        "accuracy": correct_so_far[..., -1] / total,
        "audrc": np.vecdot(at_level, correct_so_far / np.maximum(decided, _TINY)) / total,
    }


def auroc(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted AUROC with every pair present in both orientations."""
    return ranking_metrics(margins, weights)["auroc"]


def audrc(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The area under the decision-rate curve: the weighted mean of the running accuracy."""
    return ranking_metrics(margins, weights)["audrc"]


def roc_curve(margins: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """False and true positive rates, with every pair present in both orientations."""
    thresholds, position = np.unique(np.concatenate([-margins, margins]), return_inverse=True)
    false, true = (
        _running_total(np.bincount(half, weights, len(thresholds))[::-1]) / weights.sum()
        for half in np.split(position, 2)
    )
    return false, true


def log_loss(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of −log2 p(truth) in bits, for scores that are natural log-odds.

    Chance is 1. One error that was predicted with certainty makes it infinite.
    """
    bits = np.where(weights > 0, np.logaddexp(0, -margins) / np.log(2), 0)
    return (weights * bits).sum(axis=-1) / weights.sum(axis=-1)


def reliability_curve(
    margins: np.ndarray, weights: np.ndarray, bins: int = 5
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean predicted probability, accuracy and weighted share of pairs, in bins from ½ to 1.

    Scores are natural log-odds, and the probability is that of the direction chosen. The first
    two are NaN for an empty bin.
    """
    predicted = 1 / (1 + np.exp(-np.abs(margins)))
    indices = (np.linspace(0.5, 1, bins + 1)[1:-1] - 1e-12).searchsorted(predicted)
    total = np.bincount(indices, weights, bins)
    mean, correct = (
        np.bincount(indices, weights * values, bins) / np.where(total > 0, total, np.nan)
        for values in (predicted, _credit(margins))
    )
    return mean, correct, total / total.sum()


# Each metric on its own, for use from Python, and its name in tables.
METRICS = {"auroc": auroc, "accuracy": accuracy, "audrc": audrc}
METRIC_NAMES = {"auroc": "AUROC", "accuracy": "accuracy", "audrc": "AUDRC"}
USUAL_METRICS = {
    name: MetricInfo(name, title, is_share=True, chance=0.5) for name, title in METRIC_NAMES.items()
}


def bootstrap(
    margins: np.ndarray, weights: np.ndarray, seed: int, sources: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Each metric on resamples of the sources. One seed draws the same resamples for any method.

    ``sources`` has one value for all the pairs of a source. Without it, each pair is its own.
    """
    kept = weights > 0
    draws, indices = draw_sources(weights, seed, sources)
    return _resample(margins[kept], weights[kept], draws, indices[kept])


def draw_sources(
    weights: np.ndarray, seed: int, sources: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each source's count in each resample of `bootstrap`, and each pair's column of these."""
    kept, indices = np.flatnonzero(weights > 0), np.zeros(len(weights), int)
    names, indices[kept] = np.unique(
        kept if sources is None else sources[kept], return_inverse=True
    )
    return _resample_counts(len(names), seed), indices


def bootstrap_by_name(
    margins: np.ndarray, weights: np.ndarray, sources: Sequence[str]
) -> dict[str, np.ndarray]:
    """Each metric on resamples in which a source's count depends only on its name.

    This is the Poisson bootstrap. Its resamples are paired between any runs that share sources,
    even if they share only some.
    """
    return _resample(margins, weights, *draw_sources_by_name(weights, sources))


def draw_sources_by_name(
    weights: np.ndarray, sources: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each source's count in each resample of `bootstrap_by_name`, and each pair's column."""
    names, indices = np.unique(sources, return_inverse=True)
    counts = np.transpose([_poisson_counts(name) for name in names.tolist()])
    # A resample that drew nothing falls back on the whole sample.
    counts[~counts[:, indices[weights > 0]].any(axis=1)] = 1
    return counts, indices


@lru_cache(maxsize=4096)
def _poisson_counts(name: str) -> np.ndarray:
    seed = int.from_bytes(hashlib.sha256(name.encode(errors="replace")).digest()[:8])
    return np.random.default_rng(seed).poisson(size=RESAMPLES).astype(np.uint8)


def _resample(
    margins: np.ndarray, weights: np.ndarray, draws: np.ndarray, indices: np.ndarray
) -> dict[str, np.ndarray]:
    """``draws`` has each source's count in each resample, and ``indices`` each pair's source."""
    step = max(16, _BATCH // len(margins))
    batches = [
        ranking_metrics(margins, draws[start : start + step].take(indices, axis=1) * weights)
        for start in range(0, RESAMPLES, step)
    ]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in METRICS}


@lru_cache(maxsize=16)
def _resample_counts(sources: int, seed: int) -> np.ndarray:
    """How often each resample holds each source. All the methods on a data set share this."""
    random = np.random.default_rng(seed)
    times = np.empty((RESAMPLES, sources), np.uint8)
    for batch in np.array_split(times, min(RESAMPLES, 1 + times.size // _BATCH)):
        draws = random.integers(sources, size=batch.shape)
        draws += sources * np.arange(len(batch))[:, None]
        batch[:] = np.bincount(draws.ravel(), minlength=batch.size).reshape(batch.shape)
    return times


def interval(replicates: np.ndarray, level: float = 0.95) -> tuple[float, float]:
    """The percentile interval of bootstrap replicates. NaN if too many of them are undefined."""
    defined = replicates[~np.isnan(replicates)]
    if len(defined) < MIN_DEFINED * len(replicates):
        return math.nan, math.nan
    tail = round(50 * (1 - level), 9)
    if np.isfinite(defined).all():
        low, high = np.percentile(defined, [tail, 100 - tail])
    else:  # Nothing can be interpolated towards infinity.
        low, high = np.percentile(defined, [tail, 100 - tail], method="nearest")
    return float(low), float(high)


def subtract(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The difference of paired replicates, which is undefined where both are the same infinity."""
    is_defined = np.isfinite(first) | (first != second)
    return np.subtract(first, second, out=np.full(np.shape(first), math.nan), where=is_defined)
