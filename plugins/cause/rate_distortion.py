import math
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, Distortion, register
from rdmdl_lab.memo import remembered
from rdmdl_lab.numerics.entropy import histogram_entropies
from rdmdl_lab.settings import require


@dataclass(frozen=True)
class DimensionGrid:
    """The scales at which the information dimension is estimated.

    Parameters
    ----------
    eps_min, eps_max, eps_count
        The log-spaced grid of scales ε. Each gives floor(1/ε) equal bins over the range.
    intercept
        Whether the line of entropy against ln(1/ε), whose slope is the dimension, has an
        intercept. The paper's algorithm has one; its main text fits through the origin.
    """

    eps_min: float = 1e-5
    eps_max: float = 10**-0.5
    eps_count: int = 100
    intercept: bool = True

    def __post_init__(self) -> None:
        require(1e-7 <= self.eps_min < self.eps_max <= 1, "keep 1e-7 <= eps_min < eps_max <= 1")
        require(2 <= self.eps_count <= 1000, "eps_count must be from 2 to 1000")

    def dimension(self, x: np.ndarray) -> float:
        # The grid alone is the key, so that all distortion rules of a sweep share the result.
        """The estimated information dimension: the slope of the entropy against ln(1/ε)."""
        grid = (self.eps_min, self.eps_max, self.eps_count, self.intercept)
        return remembered(partial(_dimension, grid), x)

    def entropy_curve(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scales ε, and the entropy of x in nats at each."""
        scales, bins, _ = _grid(self.eps_min, self.eps_max, self.eps_count, self.intercept)
        return scales, histogram_entropies(x, bins)


@register("cause", "rate_distortion")
@dataclass(frozen=True, kw_only=True)
class RateDistortion(DimensionGrid):
    """RDMDL's code: the rate N·dim/2·log2(1/D) at which x is described to a distortion D.

    dim is the information dimension, estimated from histograms at many scales. D comes from the
    selected ``distortion`` rule. The formula is the leading term of the rate-distortion function as
    D approaches 0, for a variable that is scaled onto [0, 1].

    Parameters
    ----------
    eps_min, eps_max, eps_count
        The log-spaced grid of scales ε. Each gives floor(1/ε) equal bins over the range.
    intercept
        Whether the line of entropy against ln(1/ε), whose slope is the dimension, has an intercept.
        The paper's algorithm has one; its main text fits through the origin.

    References
    ----------
    Brogueira and Figueiredo, "Bivariate Causal Discovery Using Rate-Distortion MDL: An
    Information Dimension Approach".
    """

    estimates: ClassVar[tuple[str, ...]] = ("rate_distortion", "dimension")

    distortion: Distortion

    def length(self, x: np.ndarray) -> float:
        x = np.sort(x)  # Once, for the histograms and for any quartiles.
        distortion, dimension = checked_distortion(x, self.distortion), self.dimension(x)
        # At D = 0 the length is infinite by definition, even for a dimension of 0.
        bits = -len(x) * dimension / 2 * math.log2(distortion) if distortion else math.inf
        return Detailed(bits, dimension=dimension, distortion=distortion)


def checked_distortion(x: np.ndarray, rule: Distortion) -> float:
    """The rule's D for x, which is refused if it is negative or NaN."""
    distortion = float(rule.distortion(x))
    require(distortion >= 0, f"the distortion rule gave D = {distortion}; D must be 0 or more")
    return distortion


def _dimension(grid: tuple[float, float, int, bool], x: np.ndarray) -> float:
    _, bins, slope_weights = _grid(*grid)
    dimension = float(slope_weights @ histogram_entropies(x, bins))
    # A flat curve has slope 0, not rounding noise of either sign.
    return 0.0 if abs(dimension) < 1e-13 else dimension


@cache
def _grid(
    eps_min: float, eps_max: float, count: int, intercept: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scales from coarse to fine, their bin counts, and each entropy's weight in the slope."""
    scales = np.logspace(math.log10(eps_min), math.log10(eps_max), count)[::-1]
    regressor = -np.log(scales)
    if intercept:
        regressor -= regressor.mean()
    # Whether 1/1e-5 comes out just below 100,000 depends on the processor, so it is nudged up.
    bins = ((1 + 1e-12) / scales).astype(np.int64)
    return scales, bins, regressor / (regressor @ regressor)


distortion_of = checked_distortion  # The name in earlier releases.
