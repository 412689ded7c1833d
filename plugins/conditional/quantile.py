from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from rdmdl_lab import register
from rdmdl_lab.numerics.quantiles import normal_scores, pinball_bits, quadrature_levels
from rdmdl_lab.numerics.sampling import untied_ranks
from rdmdl_lab.settings import require

_GRID = np.linspace(-6, 6, 241)
_STEP = float(_GRID[1] - _GRID[0])


@register("conditional", "quantile")
@dataclass(frozen=True)
class QuantileConditional:
    """bQCD's code: the pinball loss about conditional quantiles from a kernel copula.

    The copula is a Gaussian kernel density of the normal scores, whose bandwidth matrix is
    N^(−1/3) times their correlation matrix.

    Parameters
    ----------
    levels
        The number of quantile levels.
    seed
        Breaks ties between equal values.
    """

    estimates: ClassVar[None] = None

    levels: int = 7
    seed: int = 0

    def __post_init__(self) -> None:
        require(1 <= self.levels <= 100, "levels must be from 1 to 100")
        require(self.seed >= 0, "seed must be 0 or more")

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        n = len(y)
        scores = normal_scores(n)
        x, y = (scores[ranks] for ranks in untied_ranks(given, y, self.seed))
        below = _density(x, y).cumsum(axis=1)
        marginal = below.sum(axis=0) / below[:, -1].sum()
        conditional = below / below[:, -1:]
        bits = 0.0
        for level, weight in zip(*quadrature_levels(self.levels, n), strict=True):
            # Going through the smoothed marginal undoes the widening that the kernel causes.
            shares = [np.interp(level, row, marginal) for row in conditional]
            predictions = np.interp(np.interp(x, _GRID, shares) * (n - 1), np.arange(n), scores)
            bits += weight * pinball_bits(y, predictions, level)
        return bits


def _density(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The kernel estimate on the grid, up to a factor, with x along the first axis."""
    edges = np.append(_GRID - _STEP / 2, _GRID[-1] + _STEP / 2)
    counts = np.histogram2d(x, y, [edges, edges])[0]
    correlation = float(np.clip(x @ y / (x @ x), -0.95, 0.95))
    u, v = np.meshgrid(_GRID[60:-60], _GRID[60:-60], sparse=True)
    distance = (u * u - 2 * correlation * u * v + v * v) / (1 - correlation**2)
    kernel = np.exp(-np.minimum(distance * len(x) ** (1 / 3) / 2, 100))
    # The floor lies above the transform's rounding noise, and keeps every row's sum rising.
    return np.maximum(scipy.signal.fftconvolve(counts, kernel, mode="same"), 1e-9)
