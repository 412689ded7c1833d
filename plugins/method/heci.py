from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.floats import unit_interval

from ..cause.uniform import Uniform
from ..conditional.heci import HeciConditional


@register("method", "heci")
@dataclass(frozen=True)
class Heci(HeciConditional):
    """HECI: the direction with the shorter code when the noise variance may change in steps.

    This is ``cause=uniform`` with ``conditional=heci``. The score is in bits for the whole sample.

    Data type: continuous numbers; it abstains on a binary variable, which has no density.
    Assumptions: Gaussian noise whose variance is constant on segments of the cause.

    Parameters
    ----------
    bins
        Segments are runs of this many equal bins, merged where they hold under 10 distinct x.
    max_degree
        The highest degree of a segment's polynomial.

    References
    ----------
    Xu, Mian, Marx and Vreeken, "Inferring cause and effect in the presence of heteroscedastic
    noise", 2022.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        if min(len(np.unique(values)) for values in (x, y)) <= 2:
            return 0.0
        conditional = HeciConditional(self.bins, self.max_degree)
        saving = compare_lengths(unit_interval(x), unit_interval(y), Uniform(), conditional)
        return Detailed(saving * len(x), **saving.details)
