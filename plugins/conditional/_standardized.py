"""Lengths that are estimated on a standardised subsample, and scaled up to the whole sample."""

import math
from collections.abc import Callable

import numpy as np

from rdmdl_lab.numerics.codes import gaussian_bits
from rdmdl_lab.numerics.floats import rescaled
from rdmdl_lab.numerics.sampling import standard_subsample, subsample


def subsampled_length(
    nats_per_row: Callable[[np.ndarray, np.ndarray], float],
    y: np.ndarray,
    given: np.ndarray,
    max_rows: int,
    seed: int,
) -> float:
    """``nats_per_row(y, given)`` of a subsample, as bits for all rows in y's own units."""
    n = len(y)
    values, exponent = rescaled(subsample(y, given, max_rows, seed)[0])
    if values.min() == values.max():
        # The subsample missed y's rare values and has nothing to fit, so y is coded as Gaussian.
        values, exponent = rescaled(y)
        squares = n * float(values.var())
        return gaussian_bits(squares, n, squares) + n * exponent
    nats = nats_per_row(*standard_subsample(y, given, max_rows, seed))
    return n * (nats / math.log(2) + math.log2(values.std()) + exponent)


whole_length = subsampled_length  # The name in earlier releases.
