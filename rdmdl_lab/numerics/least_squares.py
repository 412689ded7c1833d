"""Residual sums of squares (RSS) of many small least-squares fits, in one pass over the rows.

The values must be of a size whose squares are safe; see ``floats.rescaled``.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .floats import extremes

# Rows handled at a time: few enough for the cache, and for BLAS to stay on one thread.
_BLOCK = 8192
_EPSILON = float(np.finfo(float).eps)
_MAX_RSS_AMPLIFICATION = (1e-10 / _EPSILON) ** 0.5
_MAX_AMPLIFICATION = (1e-6 / _EPSILON) ** 0.5

# A regressor of moderate size, as a function of some rows of x.
Feature = Callable[[np.ndarray], np.ndarray]


def polynomial_errors(x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    """Compute the RSS of the least-squares polynomials of all degrees up to a limit.

    Parameters
    ----------
    x, y : ndarray
        The regressor and the target.
    degree : int
        The highest degree.

    Returns
    -------
    ndarray
        The RSS for the degrees 0, 1, …, ``degree``.
    """
    return fit_errors(x, y, degree)[0]


def line_error(feature: np.ndarray, y: np.ndarray) -> float:
    """Compute the RSS of the least-squares line y = a·feature + b.

    Parameters
    ----------
    feature, y : ndarray
        The regressor and the target.

    Returns
    -------
    float
        The RSS.
    """
    return float(polynomial_errors(feature, y, 1)[1])


def fit_errors(
    x: np.ndarray, y: np.ndarray, degree: int, features: Sequence[Feature] = ()
) -> tuple[np.ndarray, list[float]]:
    """Compute the RSS of polynomials in x, and of lines in functions of x.

    The triangular factor of [1, x, …, x^degree, y] holds in its last column the part of y along
    each orthogonal polynomial, so one factorisation serves all degrees.

    Parameters
    ----------
    x, y : ndarray
        The regressor and the target.
    degree : int
        The highest degree. One that x has too few distinct values for fits no better than the last.
    features : sequence of callable
        Elementwise functions f, each for a fit y = a·f(x) + b.

    Returns
    -------
    polynomials : ndarray
        The RSS for the degrees 0, 1, …, ``degree``.
    lines : list of float
        The RSS for each feature.
    """
    with_one, with_top, with_y = np.zeros((3, degree + 2))
    sums = np.zeros((len(features), 3))
    for rows, block in _blocks(x, y, degree):
        with_one += block @ block[0]
        with_top += block @ block[degree]
        with_y += block @ block[-1]
        for totals, feature in zip(sums, features, strict=True):
            values = feature(rows)
            totals += values @ block[0], values @ values, values @ block[-1]
    lines = []
    n, y_sum, y_squares = len(x), float(with_y[0]), float(with_y[-1])
    for (total, squares, cross), feature in zip(sums.tolist(), features, strict=True):
        spread = squares - total**2 / n
        error = y_squares - y_sum**2 / n - (cross - total * y_sum / n) ** 2 / (spread or 1)
        # Where the closed form has cancelled too many digits, the line is fitted separately.
        is_exact_enough = spread > 0 and spread * error > 1e-5 * squares * y_squares
        lines.append(float(error) if is_exact_enough else line_error(feature(x), y))

    # The product of two powers depends on their exponents' sum only.
    powers, exponents = np.concatenate([with_one[:degree], with_top[:-1]]), np.arange(degree + 1)
    products = np.empty((degree + 2, degree + 2))
    products[:-1, :-1] = powers[exponents[:, None] + exponents]
    products[-1] = products[:, -1] = with_y
    factor = _cholesky(products)
    if factor is None:
        return _errors_by_qr(x, y, degree), lines
    return _errors_from_factor(factor), lines


def _errors_from_factor(factor: np.ndarray) -> np.ndarray:
    return (factor[:0:-1, -1] ** 2).cumsum()[::-1]


def _cholesky(products: np.ndarray) -> np.ndarray | None:
    """Return the triangular factor, or None if it is too inexact and the slower QR is needed."""
    try:
        lower = np.linalg.cholesky(products)
        amplification = (np.abs(np.linalg.inv(lower)) @ np.sqrt(products.diagonal())).tolist()
    except np.linalg.LinAlgError:
        return None
    # The square of an entry bounds the relative error of its pivot, in units of rounding.
    # The last pivot is the RSS; the others need only be far from singular.
    if amplification[-1] > _MAX_RSS_AMPLIFICATION or max(amplification) > _MAX_AMPLIFICATION:
        return None
    return lower.T


def _errors_by_qr(x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    factor = np.zeros((degree + 2, degree + 2))
    for _, block in _blocks(x, y, degree):
        factor = np.asarray(np.linalg.qr(np.concatenate([factor, block.T]), mode="r"))
    errors = _errors_from_factor(factor)
    independent = np.abs(factor.diagonal()) > 1e-13 * np.linalg.norm(factor, axis=0)
    rank = max(1, int(np.argmin(np.append(independent[:-1], False))))
    errors[rank:] = errors[rank - 1]
    return errors


def _blocks(x: np.ndarray, y: np.ndarray, degree: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield blocks of x with their centred, transposed design matrix. The buffer is reused."""
    n = len(x)
    x_mean, y_mean = x.sum() / n, y.sum() / n
    low, high = extremes(x)
    x_unit = 1 / (high - low or 1.0)
    buffer = np.empty((degree + 2, min(n, _BLOCK)))
    buffer[0] = 1
    for start in range(0, n, _BLOCK):
        rows = x[start : start + _BLOCK]
        block = buffer[:, : len(rows)]
        if degree:
            np.subtract(rows, x_mean, out=block[1])
            block[1] *= x_unit
        for power in range(2, degree + 1):
            np.multiply(block[power - 1], block[1], out=block[power])
        np.subtract(y[start : start + _BLOCK], y_mean, out=block[-1])
        yield rows, block
