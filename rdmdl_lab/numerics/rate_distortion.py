"""The rate-distortion function of a sample under squared error, by the Blahut–Arimoto algorithm.

For a slope β, the algorithm minimises R + β·D over all channels. That gives one point of the curve
R(D), with a tangent. The curve is convex, so tangents bound it from below and chords from above.
The slope is refined until these bounds meet at the distortion that was asked for.

Each slope has its own grid, which is scaled to the width σ = 1/√(2β) of its kernel exp(−β·t²).
Long empty stretches are left out of the grid, so that outliers cost neither time nor precision.

References
----------
Blahut, "Computation of channel capacity and rate-distortion functions", 1972.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import LabError

# With 4 cells to a σ, the grid adds at most β·step²/4 = 0.011 bits to R + β·D.
_CELLS_PER_SIGMA = 4
_REACH = 6 * _CELLS_PER_SIGMA
_EXPONENTS = (np.arange(-_REACH, _REACH + 1) / _CELLS_PER_SIGMA) ** 2 / 2
_KERNEL = np.exp(-_EXPONENTS)

_MAX_ITERATIONS = 20_000
_ITERATIONS_BETWEEN_CHECKS = 8
_MAX_SLOPES = 200
# Keeps masses away from subnormal floats, on which arithmetic is slow.
_TINY = 1e-100


class _Point(NamedTuple):
    """A channel's distortion, and its rate in nats. R + slope·D is at least ``bound`` for all."""

    distortion: float
    rate: float
    slope: float
    bound: float


def rate_bounds(x: np.ndarray, distortion: float, tolerance: float = 0.02) -> tuple[float, float]:
    """Bound the rate R(D) of a sample's empirical distribution.

    Parameters
    ----------
    x : numpy.ndarray
        The sample.
    distortion : float
        The mean squared error D, above 0.
    tolerance : float
        The greatest distance between the two bounds, in bits per row.

    Returns
    -------
    lower, upper : float
        Bits per row. The bounds hold for the sample on a grid, which can move the rate by about
        0.01 bits.

    Raises
    ------
    ValueError
        If the bounds do not meet.

    Examples
    --------
    A standard Gaussian has R(D) = ½·log2(1/D):

    >>> x = np.random.default_rng(0).normal(size=5000)
    >>> [round(bound, 1) for bound in rate_bounds(x, 1 / 16)]
    [2.0, 2.0]
    """
    values, counts = np.unique(x, return_counts=True)
    masses = counts / len(x)
    values = (values - values[0]) / math.sqrt(distortion)  # In these units, D is 1.
    variance = float(masses @ (values - masses @ values) ** 2)
    if variance <= 1:
        return 0.0, 0.0

    nats = tolerance * math.log(2)
    # The two ends of the curve: lossless coding, and no description at all.
    below = _Point(0.0, -float(masses @ np.log(masses)), math.inf, 0.0)
    above = _Point(variance, 0.0, 0.0, 0.0)
    lower, upper = 0.0, math.inf
    slope = 0.5  # A smooth density has the slope 1/(2D).
    for _ in range(_MAX_SLOPES):
        point = _blahut_arimoto(_on_grid(values, masses, slope), slope, nats / 2)
        if point.distortion <= 1:
            below = point
        else:
            above = point
        share = (1 - below.distortion) / (above.distortion - below.distortion)
        upper = min(upper, below.rate + share * (above.rate - below.rate))
        lower = max(lower, point.bound - slope)
        if upper - lower <= nats:
            return min(lower, upper) / math.log(2), upper / math.log(2)
        slope = _next_slope(below.slope, above.slope)
    raise LabError("the bounds on R(D) did not meet; raise the tolerance")


def _next_slope(too_steep: float, too_flat: float) -> float:
    """Bisect on a log scale, or widen the search if one side is still open."""
    if too_steep == math.inf:
        return 1.5 * too_flat
    return math.sqrt(too_steep * too_flat) if too_flat else too_steep / 2


def _on_grid(values: np.ndarray, masses: np.ndarray, slope: float) -> np.ndarray:
    """The masses on this slope's grid. Each is split between two cells so as to keep its mean."""
    gaps = np.diff(values) * math.sqrt(2 * slope) * _CELLS_PER_SIGMA
    # No reproduction point reaches across a longer gap, so its length does not matter.
    positions = np.r_[0.0, np.cumsum(np.minimum(gaps, 2 * _REACH + 4))]
    cells = positions.astype(np.intp)
    upper_shares = positions - cells
    size = max(int(cells[-1]) + 2, len(_KERNEL))
    grid = np.bincount(cells, masses * (1 - upper_shares), size)
    return grid + np.bincount(cells + 1, masses * upper_shares, size)


def _blahut_arimoto(source: np.ndarray, slope: float, tolerance: float) -> _Point:
    """Minimise R + slope·D, until Blahut's lower and upper bounds are ``tolerance`` nats apart."""
    output = _smooth(source) + _TINY
    for iteration in range(_MAX_ITERATIONS):
        normalizer = _smooth(output)
        growth = _smooth(source / normalizer) + _TINY
        if iteration % _ITERATIONS_BETWEEN_CHECKS == 0:
            # Blahut's lower bound divides by the greatest growth factor. The greatest within reach
            # of each value is enough, and keeps a few rare values from delaying the stop.
            nearby = scipy.ndimage.maximum_filter1d(growth, len(_KERNEL))
            lower_gap = float(source @ np.log(nearby))
            upper_gap = float((output * growth) @ np.log(growth))
            if lower_gap - upper_gap <= tolerance:
                break
        output = output * growth + _TINY
    else:
        raise LabError("the Blahut–Arimoto algorithm did not converge; raise the tolerance")
    objective = -float(source @ np.log(normalizer))
    penalty = float(source @ (np.correlate(output, _KERNEL * _EXPONENTS, "same") / normalizer))
    return _Point(penalty / slope, objective - upper_gap - penalty, slope, objective - lower_gap)


def _smooth(masses: np.ndarray) -> np.ndarray:
    return np.correlate(masses, _KERNEL, "same")
