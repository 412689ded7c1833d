"""The metrics of a run: weighted AUROC, accuracy and AUDRC, their curves, and their bootstrap.

All take the margins t = score·truth, which are positive where a method is correct. Weights may have
leading axes, one row for each resample.

To add a metric that runs from 0 to 1 and is better when higher, compute it in ``ranking_metrics``
and list it in ``METRICS`` and ``METRIC_NAMES``. It then gets an interval, and appears in
``metrics.json``, MLflow and the tables of one data set. For older runs it is computed from their
scores. Tables across data sets show AUROC and accuracy only. To let Optuna tune it, add it to
``SweepOptions.metric``, and to show it in MLflow's default view, to ``tracking/ui.py``.
"""

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

RESAMPLES = 2000
# Resampled weights are processed in batches of this many, which fit the processor's cache.
_BATCH = 12_000
_TINY = np.finfo(float).tiny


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


def bootstrap(
    margins: np.ndarray, weights: np.ndarray, seed: int, sources: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Each metric on resamples of the sources. One seed draws the same resamples for any method.

    ``sources`` has one value for all the pairs of a source. Without it, each pair is its own.
    """
    kept = np.flatnonzero(weights > 0)
    names, indices = np.unique(kept if sources is None else sources[kept], return_inverse=True)
    return _resample(margins[kept], weights[kept], _resample_counts(len(names), seed), indices)


def bootstrap_by_name(
    margins: np.ndarray, weights: np.ndarray, sources: Sequence[str]
) -> dict[str, np.ndarray]:
    """Each metric on resamples in which a source's count depends only on its name.

    This is the Poisson bootstrap. Its resamples are paired between any runs that share sources,
    even if they share only some.
    """
    names, indices = np.unique(sources, return_inverse=True)
    counts = np.transpose([_poisson_counts(name) for name in names.tolist()])
    # A resample that drew nothing falls back on the whole sample.
    counts[~counts[:, indices[weights > 0]].any(axis=1)] = 1
    return _resample(margins, weights, counts, indices)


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
    """The percentile interval of bootstrap replicates."""
    tail = round(50 * (1 - level), 9)
    low, high = np.percentile(replicates, [tail, 100 - tail])
    return float(low), float(high)
