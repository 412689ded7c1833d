import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.codes import gaussian_bits
from rdmdl_lab.numerics.floats import log2_range, unit_interval
from rdmdl_lab.numerics.groups import Groups, grouped
from rdmdl_lab.settings import require

_MAX_KNOTS = 2000
_LOG_WEIGHTS = np.arange(-45, 20, 0.25)  # In units of the smoothest direction's penalty.


@register("conditional", "cam")
@dataclass(frozen=True)
class CamConditional:
    """CAM's code: Gaussian residuals about a thin-plate regression spline, smoothed by GCV.

    The cost of the spline is not counted.

    Parameters
    ----------
    basis
        The number of basis functions. It is lowered to a third of the rows, and to the distinct x.
    seed
        Draws the knots where x has over 2,000 distinct values.

    References
    ----------
    Wood, "Thin plate regression splines", 2003.
    """

    estimates: ClassVar[str] = "entropy"

    basis: int = 10
    seed: int = 0

    def __post_init__(self) -> None:
        require(3 <= self.basis <= 100, "basis must be from 3 to 100")
        require(self.seed >= 0, "seed must be 0 or more")

    def size(self, rows: int) -> int:
        """The number of basis functions for this many rows."""
        return min(self.basis, math.ceil(rows / 3))

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        n, order = len(y), np.lexsort((y, given))
        groups = grouped(unit_interval(given)[order], unit_interval(y)[order])
        curves = _thin_plate(groups.x, min(self.size(n), len(groups.x)), self.seed)
        error, freedom = _fit_by_gcv(groups, curves)
        return Detailed(gaussian_bits(error, n, groups.total) + n * log2_range(y), freedom=freedom)


def _cubed_distances(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    distances = np.abs(x[:, None] - knots)
    distances *= distances * distances
    return distances


def _thin_plate(x: np.ndarray, size: int, seed: int) -> np.ndarray:
    """The size − 2 curved functions at the distinct x, scaled so that their penalty is a ridge."""
    if size < 3:
        return np.empty((len(x), 0))
    knots = x
    if len(x) > _MAX_KNOTS:
        knots = np.random.default_rng(seed).choice(x, _MAX_KNOTS, replace=False)
    # The eigenvalues fall as the fourth power of their rank, so a few passes find the largest.
    table = _cubed_distances(knots, knots)
    span = np.random.default_rng(0).normal(size=(len(knots), min(2 * size + 6, len(knots))))
    for _ in range(5):
        span = np.linalg.qr(table @ span)[0]
    values, vectors = np.linalg.eigh(span.T @ table @ span)
    largest = np.argsort(-np.abs(values))[:size]
    values, vectors = values[largest], span @ vectors[:, largest]

    free = scipy.linalg.svd(np.vander(knots, 2).T @ vectors)[2][2:].T
    penalties, directions = np.linalg.eigh(free.T * values @ free)
    # Beside a far outlier, the finest directions are lost in rounding.
    kept = penalties > 1e-15 * np.abs(values).max()
    coefficients = vectors @ free @ directions[:, kept] / np.sqrt(penalties[kept])
    if knots is x:
        return table @ coefficients
    blocks = np.array_split(x, len(x) // 100)
    return np.concatenate([_cubed_distances(block, knots) @ coefficients for block in blocks])


def _fit_by_gcv(groups: Groups, curves: np.ndarray) -> tuple[float, float]:
    """The RSS and degrees of freedom of a line plus a ridge fit on ``curves``, at the least GCV."""
    n, roots = len(groups.of_row), np.sqrt(groups.counts)
    line = np.linalg.qr(np.vander(groups.x, 2) * roots[:, None])[0]
    columns = np.column_stack([groups.means, curves]) * roots[:, None]
    columns -= line @ (line.T @ columns)
    directions, sizes, _ = np.linalg.svd(columns[:, 1:], full_matrices=False)
    along = columns[:, 0] @ directions
    least = groups.within + float(np.sum((columns[:, 0] - directions @ along) ** 2))
    strengths = (sizes / sizes.max(initial=1e-300)) ** 2

    log_weights = _LOG_WEIGHTS
    for _ in range(4):
        shrunk = 1 / (1 + strengths * np.exp(-log_weights)[:, None])
        errors, freedoms = least + shrunk**2 @ along**2, 2 + (1 - shrunk).sum(axis=1)
        best = np.argmin(errors / (n - freedoms) ** 2)
        log_weights = log_weights[best] + np.linspace(-1, 1, 21) * (log_weights[1] - log_weights[0])
    return float(errors[best]), float(freedoms[best])
