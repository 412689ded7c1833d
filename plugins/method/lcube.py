from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.floats import standardized, unit_interval

from ..cause.gaussian import Gaussian
from ..cause.uniform import Uniform
from ..conditional.lcube import LcubeConditional


@register("method", "lcube")
@dataclass(frozen=True)
class Lcube(LcubeConditional):
    """LCUBE: the direction in which a cubic regression spline gives the shorter code.

    This is ``conditional=lcube``, with both variables on a common scale. The score is in bits for
    the whole sample.

    Data type: continuous numbers.
    Assumptions: a smooth mechanism with little additive Gaussian noise.

    Parameters
    ----------
    reference
        "gaussian" standardises and takes ``cause=gaussian``; "uniform" scales onto [0, 1] and takes
        ``cause=uniform``. Either way the two cause lengths are equal, and units decide nothing.
    rows_per_interval, max_intervals
        The spline has from 1 to N / ``rows_per_interval`` intervals, and ``max_intervals`` at most.

    References
    ----------
    Hlaváčková-Schindler and Marsela, "Identifying causal direction via dense functional classes",
    2025.
    """

    reference: Literal["gaussian", "uniform"] = "gaussian"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        conditional = LcubeConditional(self.rows_per_interval, self.max_intervals)
        if self.reference == "gaussian":
            saving = compare_lengths(standardized(x), standardized(y), Gaussian(), conditional)
        else:
            saving = compare_lengths(unit_interval(x), unit_interval(y), Uniform(), conditional)
        return Detailed(saving * len(x), **saving.details)
