"""Keeps very large and very small values within the range of a float."""

import math

import numpy as np


def extremes(x: np.ndarray) -> tuple[float, float]:
    """The least and the greatest value. On a small sample, min and max take longer to start."""
    return float(x[x.argmin()]), float(x[x.argmax()])


def rescaled(x: np.ndarray) -> tuple[np.ndarray, int]:
    """``x / 2**exponent`` and the exponent, chosen so that squares of the values are safe.

    The division is exact, and values of ordinary size come back as they are.
    """
    low, high = extremes(x)
    exponent = math.frexp(max(-low, high))[1]
    return (x, 0) if abs(exponent) < 100 else (np.ldexp(x, -exponent), exponent)


def unit_interval(x: np.ndarray) -> np.ndarray:
    """x mapped onto [0, 1] as v·k − min·k, with k = 1/(max − min). A constant becomes 0.

    The order of operations is scikit-learn's. It matters: rounded data sits on bin edges, where
    (v − min)/(max − min) would put some values into the other bin.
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
    """x with mean 0 and population standard deviation 1. A constant becomes 0."""
    x = rescaled(x)[0]
    if x.min() == x.max():
        return np.zeros(len(x))
    centred = x - x.mean()
    centred -= centred.mean()  # Far from zero, the first mean is itself rounded.
    return centred / math.sqrt(np.mean(centred * centred))


def deviation(x: np.ndarray) -> float:
    """``x.std()``, without the dispatch that takes most of its time on a small sample."""
    centred = x - x.sum() / len(x)
    return math.sqrt(np.square(centred, out=centred).sum() / len(x))


def log2_range(x: np.ndarray) -> float:
    """log2(max − min): the bits per row between a density on x and one on ``unit_interval(x)``."""
    x, exponent = rescaled(x)
    low, high = extremes(x)
    return math.log2(high - low or 1.0) + exponent


def difference(first: float, second: float) -> float:
    """Values that are equal up to rounding differ by 0: rounding noise must decide nothing."""
    return 0.0 if math.isclose(first, second, rel_tol=1e-13) else float(first) - float(second)


moderated = rescaled  # The name in earlier releases.
