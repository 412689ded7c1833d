import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, Distortion, register
from rdmdl_lab.numerics.codes import parameter_bits
from rdmdl_lab.numerics.floats import log2_range, unit_interval
from rdmdl_lab.settings import require

from ..cause.rate_distortion import DimensionGrid, checked_distortion


@register("conditional", "rate_distortion")
@dataclass(frozen=True, kw_only=True)
class RateDistortionConditional(DimensionGrid):
    """The rate of a polynomial's residuals E at y's distortion: N·dim(E)/2·log2(range(E)²/D).

    The decoder adds the polynomial back, so an error in E is the same error in y. Degree 0 gives
    ``cause=rate_distortion``'s length of a min-max scaled y, so knowing x never costs bits.

    Parameters
    ----------
    max_degree
        The highest degree. The one with the least length, counting k/2·log2 N for k coefficients,
        is chosen.
    eps_min, eps_max, eps_count
        The log-spaced grid of scales ε. Each gives floor(1/ε) equal bins over the range.
    intercept
        Whether the line of entropy against ln(1/ε), whose slope is the dimension, has an intercept.
        The paper's algorithm has one; its main text fits through the origin.
    """

    estimates: ClassVar[tuple[str, ...]] = ("rate_distortion", "dimension")

    distortion: Distortion
    max_degree: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(1 <= self.max_degree <= 15, "max_degree must be from 1 to 15")

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        distortion = checked_distortion(y, self.distortion)
        if distortion == 0:
            return math.inf
        # Sorting fixes the order of sums, on whose last digit a residual's bin can depend.
        n, order = len(y), np.lexsort((y, given))
        x, y = 2 * unit_interval(given)[order] - 1, y[order]
        design = np.polynomial.chebyshev.chebvander(x, self.max_degree)
        lengths = []
        for degree in range(self.max_degree + 1):
            coefficients = np.linalg.lstsq(design[:, : degree + 1], y)[0]
            residuals = y - np.polynomial.chebyshev.chebval(x, coefficients) if degree else y
            dimension = self.dimension(residuals)
            rate = dimension * max(0.0, log2_range(residuals) - math.log2(distortion) / 2)
            bits = n * rate
            if degree > 0:
                bits += parameter_bits(degree + 1, n)
            model = f"polynomial {degree}"
            lengths.append(Detailed(bits, model=model, dimension=dimension, distortion=distortion))
        return min(lengths)
