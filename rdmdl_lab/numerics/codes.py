"""Code lengths that several estimators share."""

import math

# Residuals below 1e-10 standard deviations are rounding noise. Counting them all as that size
# gives an exact fit a finite length, and the same one for every model that achieves it.
EXACT_FIT = 1e-20


def gaussian_bits(squared_error: float, n: int, total_squares: float) -> float:
    """Compute the length of residuals under a fitted Gaussian: N/2·log2(2πe·RSS/N).

    Parameters
    ----------
    squared_error : float
        The residual sum of squares, RSS.
    n : int
        The number of rows.
    total_squares : float
        The sum of squares about the mean. RSS counts as at least 1e-20 of it, so that an exact fit
        has a finite length.

    Returns
    -------
    float
        Bits for all rows. This is a density, so it can be negative.

    Examples
    --------
    >>> round(gaussian_bits(100.0, 100, 400.0), 1)
    204.7
    """
    variance = max(squared_error, EXACT_FIT * total_squares) / n or EXACT_FIT
    return n / 2 * math.log2(2 * math.pi * math.e * variance)


def parameter_bits(parameters: float, n: int) -> float:
    """Compute the cost of stating parameters to the precision that N rows support: k/2·log2 N.

    Parameters
    ----------
    parameters : float
        The number of parameters, k, which may be an effective number.
    n : int
        The number of rows.

    Returns
    -------
    float
        Bits.

    Examples
    --------
    >>> parameter_bits(3, 256)
    12.0
    """
    return parameters / 2 * math.log2(n)
