"""Gaussian kernels in low-rank form, so that kernel methods take time linear in N."""

import math

import numpy as np

_MAX_RANK = 120
_MAX_PRECISE_RANK = 1000
_TOLERANCE = 1e-6


def median_distance(x: np.ndarray) -> float:
    """Estimate the median distance between unequal values, from 128 quantiles.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    float
        The distance, or 1 for a constant.
    """
    points = np.sort(x)[np.linspace(0, len(x) - 1, min(len(x), 128)).round().astype(int)]
    distances = points[:, None] - points
    return float(np.median(distances[distances > 0])) if points[0] < points[-1] else 1.0


def precise_median_distance(*samples: np.ndarray) -> float:
    """Find the lower median of the distances between unequal values, to twelve digits.

    Bisection finds it without forming the N² distances.

    Parameters
    ----------
    *samples : ndarray
        The distances are taken within each sample, and pooled.

    Returns
    -------
    float
        The distance, or 1 if all samples are constant.
    """
    varied = [np.sort(x) for x in samples if x.min() < x.max()]
    if not varied:
        return 1.0

    def count_farther(distance: float) -> int:
        return sum(int((len(x) - x.searchsorted(x + distance, "right")).sum()) for x in varied)

    gaps = np.concatenate([np.diff(x) for x in varied])
    low, high, half = float(gaps[gaps > 0].min()), float(gaps.sum()), count_farther(0) / 2
    for _ in range(50):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if count_farther(middle) > half else (low, middle)
    return high


def pivoted_features(
    points: np.ndarray, width: float, tolerance: float, most_rank: int
) -> tuple[np.ndarray, list[int]]:
    """Factorise the Gaussian kernel exp(−‖pᵢ − pⱼ‖²/(2·width²)) by pivoted Cholesky.

    Parameters
    ----------
    points : ndarray of shape (inputs, N)
        One point p in each column.
    width : float
        The kernel's width.
    tolerance : float
        The factorisation stops once no diagonal entry has a larger error.
    most_rank : int
        It also stops at this rank.

    Returns
    -------
    features : ndarray of shape (rank, N)
        F, such that FᵀF approximates the kernel.
    pivots : list of int
        The points that were chosen, in order.
    """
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
    """Factorise the Gaussian kernel exp(−(xᵢ − xⱼ)²/(2·width²)) of one variable.

    Parameters
    ----------
    x : ndarray
        The values.
    width : float
        The kernel's width.
    precise : bool
        Whether the rank may reach 1,000 in place of 120, which long tails need.

    Returns
    -------
    ndarray of shape (rank, N)
        F, such that FᵀF approximates the kernel.
    """
    most_rank = _MAX_PRECISE_RANK if precise else _MAX_RANK
    return pivoted_features(x[None], width, _TOLERANCE, most_rank)[0]


def hsic(x: np.ndarray, y: np.ndarray, precise: bool = False) -> float:
    """Compute the biased Hilbert–Schmidt independence criterion, with median-heuristic widths.

    Parameters
    ----------
    x, y : ndarray
        The two variables.
    precise : bool
        If false, the widths are estimated, which is quicker and good to a few percent.

    Returns
    -------
    float
        tr(KHLH)/N², which approaches 0 for independent variables.
    """
    median = precise_median_distance if precise else median_distance
    first, second = (gaussian_features(v, median(v) / math.sqrt(2), precise) for v in (x, y))
    covariance = first @ (second - second.mean(axis=1, keepdims=True)).T / len(x)
    return float(np.sum(covariance**2))
