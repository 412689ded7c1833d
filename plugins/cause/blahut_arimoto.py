import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, Distortion, register
from rdmdl_lab.numerics.rate_distortion import rate_bounds
from rdmdl_lab.settings import require

from .rate_distortion import checked_distortion


@register("cause", "blahut_arimoto")
@dataclass(frozen=True)
class BlahutArimoto:
    """The sample's true rate-distortion function, N·R(D), in place of RDMDL's approximation.

    R(D) is the least mutual information between x and a reproduction of it whose mean squared error
    is at most D. It is computed for the empirical distribution, by the Blahut–Arimoto algorithm.
    D comes from the selected ``distortion`` rule.

    Parameters
    ----------
    tolerance
        The iteration stops when Blahut's lower and upper bounds are this close, in bits per row.
        The length is the upper bound, and the detail ``bound_gap`` is the distance that was left.

    References
    ----------
    Blahut, "Computation of channel capacity and rate-distortion functions", 1972.
    """

    estimates: ClassVar[str] = "rate_distortion"

    distortion: Distortion
    tolerance: float = 0.02

    def __post_init__(self) -> None:
        require(self.tolerance >= 0.001, "tolerance must be at least 0.001")

    def length(self, x: np.ndarray) -> float:
        x = np.sort(x)
        distortion = checked_distortion(x, self.distortion)
        if distortion == 0:  # As distortion.on_zero=infinite asks.
            return Detailed(math.inf, distortion=distortion)
        lower, upper = rate_bounds(x, distortion, self.tolerance)
        return Detailed(len(x) * upper, distortion=distortion, bound_gap=upper - lower)
