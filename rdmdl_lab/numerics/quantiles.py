"""Normal scores and the pinball loss, on which quantile codes are built."""

import math

import numpy as np
import scipy

# Below this many rows, only the median is estimated well enough.
_MIN_ROWS_FOR_LEVELS = 200


def normal_scores(n: int) -> np.ndarray:
    """Compute the normal scores of a sample without ties.

    Parameters
    ----------
    n : int
        The number of rows.

    Returns
    -------
    ndarray
        The standard normal quantiles of rank/(n + 1), ascending.
    """
    return scipy.special.ndtri(np.arange(1, n + 1) / (n + 1))


def quadrature_levels(count: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose quantile levels for averaging over (0, 1), by Gauss–Legendre quadrature.

    Parameters
    ----------
    count : int
        The number of levels.
    n : int
        The number of rows. Below 200, the median is the only level.

    Returns
    -------
    levels, weights : ndarray
        The levels, and weights that sum to 1.
    """
    nodes, weights = np.polynomial.legendre.leggauss(count if n >= _MIN_ROWS_FOR_LEVELS else 1)
    return (nodes + 1) / 2, weights / 2


def pinball_bits(values: np.ndarray, predictions: np.ndarray | float, level: float) -> float:
    """Compute the total pinball loss, which is an asymmetric Laplace length up to a constant.

    Parameters
    ----------
    values : ndarray
        The observed values.
    predictions : ndarray or float
        Their predicted quantiles.
    level : float
        The quantile's level.

    Returns
    -------
    float
        The loss divided by ln 2.
    """
    return float(((values <= predictions) - level) @ (predictions - values)) / math.log(2)
