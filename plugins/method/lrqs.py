from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import standardized
from rdmdl_lab.settings import require

from ._directions import compare_directions

_GROUPS = 10
_LEVELS = np.linspace(0.05, 0.95, 10)
# A table that moves by less than this is of low rank already, apart from rounding.
_NEGLIGIBLE = 1e-9


@register("method", "lrqs")
@dataclass(frozen=True)
class Lrqs:
    """LRQS: the table of the effect's conditional quantiles is closer to one of low rank.

    The rows are cut into ten equal groups by the supposed cause. Each gives the standardised other
    variable's quantiles at 5%, 15%, …, 95%. The table is then in turn cut to a low rank about its
    rows' means, and made non-decreasing by isotonic regression. The direction whose table moves
    less, in Frobenius norm, is the causal one. The paper's transformation is left out.

    Tied causes that span several groups count in each, by their share of its places. So the order
    of the rows does not matter.

    Data type: continuous numbers, several hundred rows or more.
    Assumptions: the cause sets the effect's location and scale, and little else of its shape.

    Parameters
    ----------
    rank
        The rank of the approximation. The paper has 2, and its authors' code has 1 by default.
    steps
        How often both steps are applied.

    References
    ----------
    Kamimura and Pham, 2026.
    """

    rank: int = 2
    steps: int = 5

    def __post_init__(self) -> None:
        require(1 <= self.rank <= 8, "rank must be from 1 to 8, since 9 fits any table")
        require(self.steps >= 1, "steps must be 1 or more")

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return compare_directions("distance", self._distance, x, y)

    def _distance(self, y: np.ndarray, given: np.ndarray) -> float:
        fitted = table = _quantile_table(y, given)
        for _ in range(self.steps):
            means = fitted.mean(axis=1, keepdims=True)
            left, values, right = np.linalg.svd(fitted - means)
            low_rank = left[:, : self.rank] * values[: self.rank] @ right[: self.rank] + means
            fitted = np.array([scipy.optimize.isotonic_regression(row).x for row in low_rank])
        distance = float(np.linalg.norm(fitted - table))
        return distance if distance > _NEGLIGIBLE else 0.0


def _quantile_table(y: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The quantiles of the standardised y, with a row for each group of ``given``."""
    order = np.lexsort((y, given))
    y, given = standardized(y[order]), given[order]
    # The places that each row's run of ties takes up.
    starts, stops = given.searchsorted(given, "left"), given.searchsorted(given, "right")
    size, larger = divmod(len(y), _GROUPS)
    bounds = [group * size + min(group, larger) for group in range(_GROUPS + 1)]
    table = []
    for low, high in pairwise(bounds):
        rows = slice(starts[low], stops[high - 1])
        overlaps = np.minimum(stops[rows], high) - np.maximum(starts[rows], low)
        table.append(_weighted_quantiles(y[rows], overlaps / (stops[rows] - starts[rows])))
    return np.array(table)


def _weighted_quantiles(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean of the sorted values over one unit of weight at each level.

    With weights of 1, this is the linear interpolation of ``numpy.quantile``.
    """
    order = np.argsort(values, kind="stable")
    places = np.concatenate([[0], weights[order].cumsum()])
    integrals = np.concatenate([[0], (weights * values)[order].cumsum()])
    starts = _LEVELS * (places[-1] - 1)
    return np.interp(starts + 1, places, integrals) - np.interp(starts, places, integrals)
