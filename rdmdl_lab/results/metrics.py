"""Weighted AUROC, accuracy and AUDRC, and their bootstrap over sources.

All take the margins t = score·truth, which are positive where a method is right. Weights may have
leading axes, one row for each resample.
"""

from functools import lru_cache

import numpy as np

RESAMPLES = 2000
# Resampled weights are worked through in batches of this many, which fit the processor's cache.
_BATCH = 12_000
_TINY = np.finfo(float).tiny


def _credit(margins: np.ndarray) -> np.ndarray:
    return (np.sign(margins) + 1) / 2


def _running_total(weights: np.ndarray) -> np.ndarray:
    """Cumulative sums along the last axis, starting with 0."""
    totals = np.zeros((*weights.shape[:-1], weights.shape[-1] + 1))
    np.cumsum(weights, axis=-1, out=totals[..., 1:])
    return totals


def accuracy(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted share of right decisions; no decision counts as half."""
    return (weights * _credit(margins)).sum(axis=-1) / weights.sum(axis=-1)


def _by_confidence(margins: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All weight and the right weight at each confidence |t|, from the highest down."""
    order = np.argsort(-np.abs(margins), kind="stable")
    confidence, weights = np.abs(margins[order]), weights.take(order, axis=-1).astype(float)
    right = weights * _credit(margins[order])
    starts = np.flatnonzero(np.append(True, confidence[1:] != confidence[:-1]))
    if len(starts) == len(order):
        return weights, right
    return np.add.reduceat(weights, starts, axis=-1), np.add.reduceat(right, starts, axis=-1)


def decision_rate_curve(margins: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of weight decided and the accuracy so far, most confident first.

    Pairs of equal confidence enter together, so their order does not matter.
    """
    decided, right = (part.cumsum(axis=-1) for part in _by_confidence(margins, weights))
    return decided / decided[..., -1:], right / np.maximum(decided, _TINY)


def all_metrics(margins: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """The three metrics, from one sort."""
    entering, right = _by_confidence(margins, weights)
    decided, right_so_far = entering.cumsum(axis=-1), right.cumsum(axis=-1)
    whole = decided[..., -1]
    # Of two pairs, the more confident one settles whether tᵢ > −tⱼ.
    settled = 2 * (whole[..., None] - decided) + entering
    return {
        "auroc": np.vecdot(right, settled) / whole**2,
        "accuracy": right_so_far[..., -1] / whole,
        "audrc": np.vecdot(entering, right_so_far / np.maximum(decided, _TINY)) / whole,
    }


def auroc(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted AUROC with every pair present in both orientations."""
    return all_metrics(margins, weights)["auroc"]


def audrc(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The area under the decision-rate curve: the weighted mean of the running accuracy."""
    return all_metrics(margins, weights)["audrc"]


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

    Chance is 1. One error that was stated with certainty makes it infinite.
    """
    bits = np.where(weights > 0, np.logaddexp(0, -margins) / np.log(2), 0)
    return (weights * bits).sum(axis=-1) / weights.sum(axis=-1)


def reliability_curve(
    margins: np.ndarray, weights: np.ndarray, bins: int = 5
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean stated probability, the accuracy and the share of weight, in bins from ½ to 1.

    Scores are natural log-odds, and the probability is that of the direction chosen. The first
    two are NaN for an empty bin.
    """
    stated = 1 / (1 + np.exp(-np.abs(margins)))
    places = (np.linspace(0.5, 1, bins + 1)[1:-1] - 1e-12).searchsorted(stated)
    whole = np.bincount(places, weights, bins)
    mean, right = (
        np.bincount(places, weights * values, bins) / np.where(whole > 0, whole, np.nan)
        for values in (stated, _credit(margins))
    )
    return mean, right, whole / whole.sum()


METRICS = {"auroc": auroc, "accuracy": accuracy, "audrc": audrc}
METRIC_NAMES = {"auroc": "AUROC", "accuracy": "accuracy", "audrc": "AUDRC"}


def bootstrap(
    margins: np.ndarray, weights: np.ndarray, seed: int, sources: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Each metric on resamples of the sources. One seed draws the same resamples for any method.

    ``sources`` has one value for all the pairs of a source. Without it, each pair is its own.
    """
    kept = np.flatnonzero(weights > 0)
    names, places = np.unique(kept if sources is None else sources[kept], return_inverse=True)
    draws = _times_drawn(len(names), seed)
    margins, weights = margins[kept], weights[kept]
    step = max(16, _BATCH // len(kept))
    batches = [
        all_metrics(margins, draws[start : start + step].take(places, axis=1) * weights)
        for start in range(0, RESAMPLES, step)
    ]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in METRICS}


@lru_cache(maxsize=16)
def _times_drawn(sources: int, seed: int) -> np.ndarray:
    """How often each resample holds each source. All the methods on a data set share this."""
    random = np.random.default_rng(seed)
    times = np.empty((RESAMPLES, sources), np.uint8)
    for batch in np.array_split(times, min(RESAMPLES, 1 + times.size // _BATCH)):
        draws = random.integers(sources, size=batch.shape)
        draws += sources * np.arange(len(batch))[:, None]
        batch[:] = np.bincount(draws.ravel(), minlength=batch.size).reshape(batch.shape)
    return times


def interval(replicates: np.ndarray) -> tuple[float, float]:
    """The central 95% of bootstrap replicates."""
    low, high = np.percentile(replicates, [2.5, 97.5])
    return float(low), float(high)
