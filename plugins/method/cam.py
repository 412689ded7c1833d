import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.codes import parameter_bits

from ..cause.gaussian import Gaussian
from ..conditional.cam import CamConditional

# In bits per row. Where both fits are straight lines, the directions differ by no more than this.
_TIE = 1e-9


@register("method", "cam")
@dataclass(frozen=True)
class Cam(CamConditional):
    """CAM: the direction in which an additive Gaussian model is the more likely.

    This is ``cause=gaussian`` with ``conditional=cam``. Each direction has the score
    S = −ln(var(x)·var(residuals)).

    Data type: continuous numbers; it abstains on fewer distinct values than basis functions.
    Assumptions: a smooth, nonlinear mechanism, and a Gaussian cause and additive Gaussian noise.

    Parameters
    ----------
    criterion
        "difference" is S(x → y) − S(y → x), whose sign is CAM's decision. "winner" is the larger S,
        negated for y → x, as in the RDMDL paper's run. It depends on units, and has the opposite
        sign to the decision wherever S is negative.
    basis
        The number of basis functions. It is lowered to a third of the rows, and to the number of
        distinct x.
    seed
        Draws the knots where x has over 2,000 distinct values.

    References
    ----------
    Bühlmann, Peters and Ernest, "CAM: causal additive models, high-dimensional order search and
    penalized regression", 2014.
    """

    criterion: Literal["difference", "winner"] = "difference"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        n = len(x)
        if min(len(np.unique(values)) for values in (x, y)) < self.size(n):
            return 0.0
        saving = compare_lengths(x, y, Gaussian(), CamConditional(self.basis, self.seed))
        if abs(saving) < _TIE:
            return Detailed(0.0, **saving.details)
        if self.criterion == "difference":
            return Detailed(2 * math.log(2) * saving, **saving.details)
        keys = ("length_x", "length_y_given_x") if saving > 0 else ("length_y", "length_x_given_y")
        bits = sum(float(saving.details[key]) for key in keys) - parameter_bits(2, n)
        # CAM's variances divide by N − 1.
        winner = 2 * (math.log(2 * math.pi * math.e * (n - 1) / n) - bits * math.log(2) / n)
        return Detailed(winner if saving > 0 else -winner, **saving.details)
