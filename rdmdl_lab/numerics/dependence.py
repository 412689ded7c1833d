"""Dependence of any shape, measured by correlations between waves of the two variables' ranks."""

import math

import numpy as np
import scipy

from .ordering import dense_ranks

# Waves of x and of y that are tested together: a trend, bends, and ripples along either variable.
_BLOCKS = ((1, 1), (2, 2), (4, 4), (8, 8), (24, 2), (2, 24))
_SHUFFLES = 399


def rank_waves(x: np.ndarray, count: int) -> np.ndarray:
    """Orthonormal, centred columns made of cos(kπ·rank/N), k = 1 … count, slowest first.

    Tied values share their mid-rank, and d distinct values give d − 1 columns at most.
    """
    n, (ranks, counts) = len(x), dense_ranks(x)
    size = min(count + 1, len(counts))
    if len(counts) == n:
        # These are the waves of the discrete cosine transform, which are orthogonal as they are.
        return _cosine_multiples((ranks + 0.5) * (np.pi / n), size)[1:].T * math.sqrt(2 / n)
    positions = (counts.cumsum() - counts / 2) / n
    if 2 * size * counts.max() < n:
        # Small groups of ties leave them nearly so, and Cholesky is then as exact as QR.
        waves = _cosine_multiples(np.pi * positions, size)
        whitening = np.linalg.inv(np.linalg.cholesky((waves * counts) @ waves.T))
        return (waves.T @ whitening[1:].T).take(ranks, axis=0)
    waves = np.cos(np.pi * np.outer(positions, np.arange(size)))
    roots = np.sqrt(counts)[:, None]
    return (np.linalg.qr(waves * roots)[0][:, 1:] / roots).take(ranks, axis=0)


def _cosine_multiples(angles: np.ndarray, size: int) -> np.ndarray:
    """cos(k·angles) in row k, from one cosine, by Chebyshev's recurrence."""
    waves, cosine = np.empty((size, len(angles))), np.cos(angles)
    waves[0], waves[1:2], twice = 1, cosine, 2 * cosine
    for k in range(2, size):
        np.subtract(twice * waves[k - 1], waves[k - 2], out=waves[k])
    return waves


def shared_information(x: np.ndarray, y: np.ndarray, waves: int) -> tuple[float, int]:
    """Half the sum of squared correlations, and their number.

    For weak dependence this is the mutual information in nats. Under independence, 2N times it
    is chi-squared with that many degrees of freedom.
    """
    correlations = rank_waves(x, waves).T @ rank_waves(y, waves)
    return float(np.vdot(correlations, correlations)) / 2, correlations.size


def independence_p(x: np.ndarray, y: np.ndarray, seed: int = 0) -> float:
    """The p-value of independence: the least over blocks of waves, with Bonferroni's factor."""
    n = len(x)
    blocks = [block for block in _BLOCKS if max(block) <= max(1, n // 6)]
    first, second = (rank_waves(values, max(map(max, blocks))) for values in (x, y))
    if not (first.size and second.size):
        return 1.0
    shapes = {(min(a, first.shape[1]), min(b, second.shape[1])) for a, b in blocks}

    def least_p(waves: np.ndarray) -> float:
        squares = (n - 1) * (first.T @ waves) ** 2
        return min(float(scipy.special.chdtrc(a * b, squares[:a, :b].sum())) for a, b in shapes)

    least = least_p(second)
    # Rare values among tied ones make chi-squared too eager, so shuffling settles close calls.
    if 1e-12 < least < 0.01 and max(np.abs(first).max(), np.abs(second).max()) > 3 / np.sqrt(n):
        random = np.random.default_rng(seed)
        as_small = sum(least_p(random.permutation(second)) <= least for _ in range(_SHUFFLES))
        return (as_small + 1) / (_SHUFFLES + 1)
    return min(1.0, least * len(shapes))
