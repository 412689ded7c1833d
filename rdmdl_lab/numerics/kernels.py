"""Gaussian kernels in low-rank form, so that kernel methods take time linear in N."""

import math

import numpy as np

_MOST_RANK = 120
_MOST_PRECISE_RANK = 1000
_TOLERANCE = 1e-6


def median_distance(x: np.ndarray) -> float:
    """The median distance between unequal values, from 128 quantiles; 1 for a constant."""
    points = np.sort(x)[np.linspace(0, len(x) - 1, min(len(x), 128)).round().astype(int)]
    distances = points[:, None] - points
    return float(np.median(distances[distances > 0])) if points[0] < points[-1] else 1.0


def precise_median_distance(*samples: np.ndarray) -> float:
    """The lower median of all distances between unequal values of one sample, pooled.

    It is found by bisection, to twelve digits, without forming the distances.
    """
    varied = [np.sort(x) for x in samples if x.min() < x.max()]
    if not varied:
        return 1.0

    def beyond(distance: float) -> int:
        return sum(int((len(x) - x.searchsorted(x + distance, "right")).sum()) for x in varied)

    gaps = np.concatenate([np.diff(x) for x in varied])
    low, high, half = float(gaps[gaps > 0].min()), float(gaps.sum()), beyond(0) / 2
    for _ in range(50):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if beyond(middle) > half else (low, middle)
    return high


def pivoted_features(
    points: np.ndarray, width: float, tolerance: float, most_rank: int
) -> tuple[np.ndarray, list[int]]:
    """F with FᵀF ≈ exp(−‖pᵢ − pⱼ‖²/(2·width²)) for the columns p, and its Cholesky pivots."""
    n = points.shape[1]
    features, remaining = np.empty((min(most_rank, n), n)), np.ones(n)
    pivots: list[int] = []
    for rank, row in enumerate(features):
        pivot = int(remaining.argmax())
        if remaining[pivot] < tolerance:
            break
        distances = np.minimum(np.abs(points - points[:, pivot, None]), 15 * width) / width
        kernel = np.exp(-0.5 * np.add.reduce(distances * distances))
        row[:] = (kernel - features[:rank, pivot] @ features[:rank]) / math.sqrt(remaining[pivot])
        remaining -= row * row
        pivots.append(pivot)
    return features[: len(pivots)], pivots


def gaussian_features(x: np.ndarray, width: float, precise: bool = False) -> np.ndarray:
    """F with FᵀF ≈ exp(−(xᵢ − xⱼ)²/(2·width²)). ``precise`` allows the rank of long tails."""
    most_rank = _MOST_PRECISE_RANK if precise else _MOST_RANK
    return pivoted_features(x[None], width, _TOLERANCE, most_rank)[0]


def hsic(x: np.ndarray, y: np.ndarray, precise: bool = False) -> float:
    """The biased Hilbert–Schmidt independence criterion, with the median heuristic's widths.

    Without ``precise`` the widths are estimated, which is quicker and good to a few percent.
    """
    median = precise_median_distance if precise else median_distance
    first, second = (gaussian_features(v, median(v) / math.sqrt(2), precise) for v in (x, y))
    covariance = first @ (second - second.mean(axis=1, keepdims=True)).T / len(x)
    return float(np.sum(covariance**2))
