"""Non-parametric code lengths from the gaps between sorted values."""

import math
from functools import lru_cache

import numpy as np

from .ordering import by_rank, dense_ranks, quantile

# The 90% quantile of Student's t with four degrees of freedom.
_REFERENCE_DECILE = 1.533206


def spread_ties(values: np.ndarray) -> np.ndarray:
    """Spread equal values evenly over their resolution, the gap to the nearest other value.

    The rows get their offsets in the order of the golden-ratio sequence, so the offsets have no
    trend along the rows, and need no seed.

    Parameters
    ----------
    values : ndarray
        The sample.

    Returns
    -------
    ndarray
        The spread values, or ``values`` itself if it has no ties or is constant.
    """
    n, (ranks, counts) = len(values), dense_ranks(values)
    if len(counts) in (1, n):
        return values
    rows, starts = by_rank(np.arange(n), ranks), counts.cumsum() - counts
    distinct = values.take(rows.take(starts))
    gaps = np.concatenate([[np.inf], distinct[1:] - distinct[:-1], [np.inf]])
    resolution = np.minimum(gaps[:-1], gaps[1:])
    # An atom, such as the zeros of rainfall, would otherwise be a spike that outweighs all else.
    atom_widths = np.where(counts > 1, 1.5 * values.std() * counts / n, 0)
    resolution = np.maximum(resolution, atom_widths)
    shares = (np.arange(0.5, n) - starts.repeat(counts)) / counts.repeat(counts) - 0.5
    offsets = np.empty(n)
    offsets[by_rank(rows.take(_golden_order(n)), ranks)] = resolution.repeat(counts) * shares
    return values + offsets


def _golden_order(n: int) -> np.ndarray:
    """Return 0 … n − 1, ordered by the fractional part of i times the golden ratio.

    For consecutive Fibonacci numbers a and b ≥ n, i·a mod b has that order, so no sort is needed.
    """
    a, b = 1, 2
    while b < n:
        a, b = b, a + b
    order = np.arange(b) * pow(a, -1, b) % b
    return order[order < n]


def spacing_bits(values: np.ndarray) -> float:
    """Estimate N times the differential entropy, from m-spacings with m = 0.75·√N.

    The values first go through the distribution function of a fitted Student's t. They come out
    nearly uniform, where spacings have no bias, and the t's own code length is added back.

    Parameters
    ----------
    values : ndarray
        A sample without ties; see ``spread_ties``.

    Returns
    -------
    float
        Bits for all rows.
    """
    ordered, n = np.sort(values), len(values)
    low, centre, high = (quantile(ordered, level) for level in (0.1, 0.5, 0.9))
    scale = (high - low) / (2 * _REFERENCE_DECILE) + 1e-3 * ordered.std() or 1.0
    z = (ordered - centre) / scale
    squares = z * z
    reference = n * math.log(scale / 0.375) + 2.5 * np.log1p(squares / 4).sum()
    # The distribution function of the t, less ½.
    sine = z / np.sqrt(4 + squares)
    uniform = sine * (3 - sine * sine) / 4

    reach = max(1, round(0.75 * math.sqrt(n)))
    padded = np.concatenate([uniform[:1].repeat(reach), uniform, uniform[-1:].repeat(reach)])
    spacings = np.maximum(padded[2 * reach :] - padded[:n], 1e-12)
    excess = np.log(spacings).sum() - _uniform_log_spacings(n, reach)
    return float(reference + excess) / math.log(2)


@lru_cache(maxsize=16)
def _uniform_log_spacings(n: int, reach: int) -> float:
    """Return the expected sum of log spacings of n uniform values.

    A spacing over k gaps has the mean logarithm H(k − 1) − H(n), for the harmonic numbers H.
    """
    rank = np.arange(n)
    gaps = np.minimum(rank + reach, n - 1) - np.maximum(rank - reach, 0)
    harmonic = np.append(0, np.cumsum(1 / (rank + 1)))
    return float(harmonic[gaps - 1].sum() - n * harmonic[n])
