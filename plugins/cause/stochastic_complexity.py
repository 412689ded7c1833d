import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import rescaled
from rdmdl_lab.settings import require


@dataclass(frozen=True)
class Discretization:
    """How a column of numbers becomes a column of categories."""

    max_levels: int = 32
    bins: int = 10

    def __post_init__(self) -> None:
        require(self.max_levels >= 2, "max_levels must be 2 or more")
        require(self.bins >= 2, "bins must be 2 or more")

    def categories(self, x: np.ndarray) -> np.ndarray:
        """Each row's category, numbered from 0 without gaps."""
        levels, codes = np.unique(x, return_inverse=True)
        if len(levels) <= self.max_levels:
            return codes
        x = rescaled(x)[0]
        low, high = np.quantile(x, [0.01, 0.99])
        if low == high:
            low, high = x.min(), x.max()
        # Rounding keeps a value on an edge in the same bin, whatever its units.
        positions = (self.bins * (x.clip(low, high) - low) / (high - low)).round(9)
        return np.unique(np.minimum(positions.astype(int), self.bins - 1), return_inverse=True)[1]


@register("cause", "stochastic_complexity")
@dataclass(frozen=True)
class StochasticComplexity(Discretization):
    """CISC's code for categories: the normalised maximum likelihood of a multinomial.

    The length is N·H + log2 R(m, N), for the empirical entropy H of m categories and the
    normaliser R. It is discrete, and belongs with ``conditional=stochastic_complexity``.

    Parameters
    ----------
    max_levels
        Up to this many distinct values are each a category.
    bins
        A column with more values is cut into this many equal bins between its 1st and its 99th
        percentile. The outer bins take the tails, and an empty bin is no category.

    References
    ----------
    Kontkanen and Myllymäki, "A linear-time algorithm for computing the multinomial stochastic
    complexity", 2007.
    """

    estimates: ClassVar[str] = "discrete_entropy"

    def length(self, x: np.ndarray) -> float:
        counts = np.bincount(self.categories(x))
        return Detailed(multinomial_bits(counts, len(counts)), levels=len(counts))


def multinomial_bits(counts: np.ndarray, levels: int) -> float:
    """The stochastic complexity of a sample with these counts, over ``levels`` categories."""
    n = int(counts.sum())
    entropy = -scipy.special.xlogy(counts, counts / n).sum()
    return float(entropy + _log_normalizer(levels, n)) / math.log(2)


def _log_normalizer(levels: int, n: int) -> float:
    """ln R: the maximum likelihoods of all samples of n values, summed."""
    if levels == 1:
        return 0.0
    heads = np.arange(n + 1)
    terms = scipy.special.xlogy(heads, heads / n) - scipy.special.gammaln(heads + 1)
    previous, current = 0.0, math.log(np.exp(terms + terms[::-1] + math.lgamma(n + 1)).sum())
    for m in range(3, levels + 1):
        previous, current = current, np.logaddexp(current, previous + math.log(n / (m - 2)))
    return current
