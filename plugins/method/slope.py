from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, Terms, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.floats import unit_interval

from ..cause.resolution import Resolution
from ..conditional.slope import SlopeConditional


@register("method", "slope")
@dataclass(frozen=True)
class Slope(SlopeConditional):
    """SLOPE: the direction in which simple regression functions give the shorter code.

    This is ``cause=resolution`` with ``conditional=slope``. The score is the saving as a share of
    L(X) + L(Y).

    Data type: numbers with three or more distinct values; it abstains on a binary variable.
    Assumptions: a simple mechanism with little noise.

    Parameters
    ----------
    min_group
        The fewest rows with one x that may get a local fit. SLOPE's first release has 5. The
        default is that of the release in the RDMDL paper, and all but turns local fits off.

    References
    ----------
    Marx and Vreeken, "Telling cause from effect using MDL-based local and global regression", 2017.
    """

    terms: Terms = "full"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y, cause = unit_interval(x), unit_interval(y), Resolution()
        if min(len(np.unique(values.round(5))) for values in (x, y)) <= 2:
            return 0.0
        saving = compare_lengths(x, y, cause, SlopeConditional(self.min_group), self.terms)
        return Detailed(saving * len(x) / (cause.length(x) + cause.length(y)), **saving.details)
