"""Traits of a sample under which a calibrated panel knows less than it states."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..numerics.dependence import independence_p
from ..numerics.floats import standardized
from .answer import TOO_CLOSE
from .inputs import Sample
from .support import SIGNIFICANCE, rows_to_check

# docs/ask.md has the measurements behind each of these.
MOST_PROBABILITY = 0.9
FEWEST_ROWS = 50
_FEW_ROWS, _MOST_FOR_FEW_ROWS = 100, 0.7
_FEWEST_VALUES = 10


class Ceiling(NamedTuple):
    probability: float
    reason: str


def ceilings(sample: Sample, seed: int) -> Iterator[Ceiling]:
    yield Ceiling(MOST_PROBABILITY, "real pairs support no stronger claim")
    if len(sample.x) < _FEW_ROWS:
        yield Ceiling(_MOST_FOR_FEW_ROWS, f"below {_FEW_ROWS} rows the panel is overconfident")
    for name, values in zip(sample.names, (sample.x, sample.y), strict=True):
        if (distinct := len(np.unique(values))) < _FEWEST_VALUES:
            yield Ceiling(
                TOO_CLOSE,
                f"{name} has only {distinct} values, and the panel takes such a variable for the "
                "cause even where it is the effect",
            )
    rows = rows_to_check(sample, np.random.default_rng(seed))
    if _is_bivariate_normal(sample.x[rows], sample.y[rows], seed):
        yield Ceiling(
            TOO_CLOSE, "the pair looks linear with normal noise, which fits both ways alike"
        )


def _is_bivariate_normal(x: np.ndarray, y: np.ndarray, seed: int) -> bool:
    """Whether neither third and fourth moments nor a line's residuals speak against it."""
    x, y = standardized(x), standardized(y)
    slope = x @ y / len(x)
    # Under normality, products of the Hermite polynomials of x and of the residuals are
    # uncorrelated, with variance i!·j!.
    first, second = (
        np.polynomial.hermite_e.hermevander(values, 4)
        for values in (x, standardized(y - slope * x))
    )
    sums = first.T @ second
    terms = [
        sums[i, j] ** 2 / (len(x) * math.factorial(i) * math.factorial(j))
        for i, j in itertools.product(range(5), repeat=2)
        if i + j in (3, 4)
    ]
    return bool(scipy.special.chdtrc(len(terms), sum(terms)) > SIGNIFICANCE) and all(
        independence_p(a, b - slope * a, seed) > SIGNIFICANCE for a, b in ((x, y), (y, x))
    )
