"""Dependence of any shape, measured by correlating cosines of the two variables' ranks."""

import math

import numpy as np
import scipy

from .ordering import dense_ranks

# The numbers of cosines of x and of y that are tested together. Few find a trend or a curve, and
# many along one variable find an oscillation.
_BLOCKS = ((1, 1), (2, 2), (4, 4), (8, 8), (24, 2), (2, 24))
_PERMUTATIONS = 399


def rank_waves(x: np.ndarray, count: int) -> np.ndarray:
    """Expand a variable in the cosine basis cos(kπ·rank/N), for k = 1 … count.

    Parameters
    ----------
    x : ndarray
        The values. Tied values share their mid-rank.
    count : int
        The number of cosines. With d distinct values, at most d − 1 are returned.

    Returns
    -------
    ndarray of shape (N, cosines)
        Centred, orthonormal columns, with the lowest frequency first.
    """
    n, (ranks, counts) = len(x), dense_ranks(x)
    size = min(count + 1, len(counts))
    if len(counts) == n:
        # Without ties this is the basis of the discrete cosine transform, already orthogonal.
        return _cosine_multiples((ranks + 0.5) * (np.pi / n), size)[1:].T * math.sqrt(2 / n)
    positions = (counts.cumsum() - counts / 2) / n
    if 2 * size * counts.max() < n:
        # With few ties the cosines are nearly orthogonal, and Cholesky is as exact as QR.
        waves = _cosine_multiples(np.pi * positions, size)
        whitening = np.linalg.inv(np.linalg.cholesky((waves * counts) @ waves.T))
        return (waves.T @ whitening[1:].T).take(ranks, axis=0)
    waves = np.cos(np.pi * np.outer(positions, np.arange(size)))
    roots = np.sqrt(counts)[:, None]
    return (np.linalg.qr(waves * roots)[0][:, 1:] / roots).take(ranks, axis=0)


def _cosine_multiples(angles: np.ndarray, size: int) -> np.ndarray:
    """Return cos(k·angles) in row k, by Chebyshev's recurrence."""
    waves, cosine = np.empty((size, len(angles))), np.cos(angles)
    waves[0], waves[1:2], twice = 1, cosine, 2 * cosine
    for k in range(2, size):
        np.subtract(twice * waves[k - 1], waves[k - 2], out=waves[k])
    return waves


def shared_information(x: np.ndarray, y: np.ndarray, waves: int) -> tuple[float, int]:
    """Estimate the mutual information of two weakly dependent variables.

    Parameters
    ----------
    x, y : ndarray
        The two variables.
    waves : int
        The number of cosines of each variable's ranks to correlate.

    Returns
    -------
    nats : float
        Half the sum of the squared correlations.
    terms : int
        The number of correlations. Under independence, 2N·nats is chi-squared with this many
        degrees of freedom.
    """
    correlations = rank_waves(x, waves).T @ rank_waves(y, waves)
    return float(np.vdot(correlations, correlations)) / 2, correlations.size


def independence_p(x: np.ndarray, y: np.ndarray, seed: int = 0) -> float:
    """Test two variables for independence, against dependence of any shape.

    Several blocks of cosines are tested, and the smallest p-value gets Bonferroni's correction.

    Parameters
    ----------
    x, y : ndarray
        The two variables. Only their ranks count.
    seed : int
        Seeds the permutation test that is used where a few values are rare among tied ones.

    Returns
    -------
    float
        The p-value.
    """
    n = len(x)
    blocks = [block for block in _BLOCKS if max(block) <= max(1, n // 6)]
    first, second = (rank_waves(values, max(map(max, blocks))) for values in (x, y))
    if not (first.size and second.size):
        return 1.0
    shapes = {(min(a, first.shape[1]), min(b, second.shape[1])) for a, b in blocks}

    def smallest_p(waves: np.ndarray) -> float:
        squares = (n - 1) * (first.T @ waves) ** 2
        return min(float(scipy.special.chdtrc(a * b, squares[:a, :b].sum())) for a, b in shapes)

    least = smallest_p(second)
    # With rare values among tied ones, chi-squared rejects too often. A permutation test then
    # decides the close cases.
    has_rare_values = max(np.abs(first).max(), np.abs(second).max()) > 3 / np.sqrt(n)
    if has_rare_values and 1e-12 < least < 0.01:
        random = np.random.default_rng(seed)
        as_small = sum(
            smallest_p(random.permutation(second)) <= least for _ in range(_PERMUTATIONS)
        )
        return (as_small + 1) / (_PERMUTATIONS + 1)
    return min(1.0, least * len(shapes))
