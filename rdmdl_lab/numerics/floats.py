"""Scaling and comparison that stay accurate for very large and very small values."""

import math

import numpy as np


def extremes(x: np.ndarray) -> tuple[float, float]:
    """Find the minimum and the maximum.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    low, high : float
        The minimum and the maximum.
    """
    # On a small sample, argmin and argmax have less overhead than min and max.
    return float(x[x.argmin()]), float(x[x.argmax()])


def rescaled(x: np.ndarray) -> tuple[np.ndarray, int]:
    """Divide by a power of two, if needed, so that squares neither overflow nor underflow.

    Parameters
    ----------
    x : ndarray
        The values. Those of ordinary size are returned as they are, with the exponent 0.

    Returns
    -------
    values : ndarray
        ``x / 2**exponent``, which is exact.
    exponent : int
        The bits per row to add to a density length of ``values``, to get that of x.
    """
    low, high = extremes(x)
    exponent = math.frexp(max(-low, high))[1]
    return (x, 0) if abs(exponent) < 100 else (np.ldexp(x, -exponent), exponent)


def unit_interval(x: np.ndarray) -> np.ndarray:
    """Min-max scale a variable onto [0, 1].

    The result is v·k − min·k with k = 1/(max − min), as in scikit-learn. The order of operations
    matters: rounded data sits on bin edges, where (v − min)/(max − min) would put some values into
    the other bin.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    ndarray
        A new array. A constant becomes 0.

    Examples
    --------
    >>> unit_interval(np.array([2.0, 4.0, 10.0]))
    array([0.  , 0.25, 1.  ])
    """
    low, high = extremes(x)
    if low == high:
        return np.zeros(len(x))
    if not 1e-200 < high - low < 1e200:
        return unit_interval(rescaled(x)[0])
    if high - low < 1e-7 * abs(low):
        # Far from zero, as epoch times are, v·k would round the differences away.
        x, low, high = x - low, 0.0, high - low
    k = 1 / (high - low)
    scaled = x * k
    scaled -= low * k
    return scaled


def standardized(x: np.ndarray) -> np.ndarray:
    """Scale a variable to mean 0 and population standard deviation 1.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    ndarray
        A new array. A constant becomes 0.
    """
    x = rescaled(x)[0]
    if x.min() == x.max():
        return np.zeros(len(x))
    centred = x - x.mean()
    centred -= centred.mean()  # Far from zero, the first mean is itself rounded.
    return centred / math.sqrt(np.mean(centred * centred))


def deviation(x: np.ndarray) -> float:
    """Compute the population standard deviation.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    float
        ``x.std()``.
    """
    return float(x.std())


def log2_range(x: np.ndarray) -> float:
    """Compute log2(max − min), without overflow.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    float
        The bits per row to add to a density length of ``unit_interval(x)``, to get that of x.
    """
    x, exponent = rescaled(x)
    low, high = extremes(x)
    return math.log2(high - low or 1.0) + exponent


def difference(first: float, second: float) -> float:
    """Subtract two numbers, so that rounding noise cannot decide a direction.

    Parameters
    ----------
    first, second : float
        The numbers.

    Returns
    -------
    float
        ``first - second``, or 0 if they agree to 13 digits.

    Examples
    --------
    >>> difference(0.1 + 0.2, 0.3)
    0.0
    """
    return 0.0 if math.isclose(first, second, rel_tol=1e-13) else float(first) - float(second)


moderated = rescaled  # The name in earlier releases.
