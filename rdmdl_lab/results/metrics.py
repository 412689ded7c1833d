"""Weighted AUROC, accuracy and AUDRC, and their bootstrap over pairs.

All take the margins t = score·truth, which are positive where a method is right. Weights may have
leading axes, one row for each resample.
"""

import numpy as np

RESAMPLES = 2000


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


def auroc(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted AUROC with every pair present in both orientations."""
    order = np.argsort(margins, kind="stable")
    margins, weights = margins[order], weights[..., order]
    totals = _running_total(weights)
    not_above = totals[..., margins.searchsorted(-margins, "right")]
    below = totals[..., margins.searchsorted(-margins, "left")]
    whole = totals[..., -1]
    return 1 - (weights * (not_above + below)).sum(axis=-1) / (2 * whole**2)


def decision_rate_curve(margins: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of weight decided and the accuracy so far, most confident first.

    Pairs of equal confidence enter together, so their order does not matter.
    """
    order = np.argsort(-np.abs(margins), kind="stable")
    margins, weights = margins[order], weights[..., order]
    confidence = np.abs(margins)
    ends = np.flatnonzero(np.append(confidence[1:] != confidence[:-1], True))
    decided = weights.cumsum(axis=-1)[..., ends]
    right = (weights * _credit(margins)).cumsum(axis=-1)[..., ends]
    running = np.divide(right, decided, out=np.zeros_like(right), where=decided > 0)
    return decided / decided[..., -1:], running


def audrc(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The area under the decision-rate curve: the weighted mean of the running accuracy."""
    rate, running = decision_rate_curve(margins, weights)
    return (np.diff(rate, axis=-1, prepend=0) * running).sum(axis=-1)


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


def bootstrap(margins: np.ndarray, weights: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """Each metric on resamples of the pairs. One seed draws the same resamples for any method."""
    margins, weights = margins[weights > 0], weights[weights > 0]
    n, random = len(margins), np.random.default_rng(seed)
    batch = max(1, 200_000 // n)
    batches: dict[str, list[np.ndarray]] = {name: [] for name in METRICS}
    for done in range(0, RESAMPLES, batch):
        rows = min(batch, RESAMPLES - done)
        draws = random.integers(n, size=(rows, n)) + n * np.arange(rows)[:, None]
        resampled = np.bincount(draws.ravel(), minlength=rows * n).reshape(rows, n) * weights
        for name, metric in METRICS.items():
            batches[name].append(metric(margins, resampled))
    return {name: np.concatenate(values) for name, values in batches.items()}


def interval(replicates: np.ndarray) -> tuple[float, float]:
    """The central 95% of bootstrap replicates."""
    low, high = np.percentile(replicates, [2.5, 97.5])
    return float(low), float(high)
