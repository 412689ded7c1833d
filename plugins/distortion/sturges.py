import math
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register

from ._width_rule import WidthRule


@register("distortion", "sturges")
@dataclass(frozen=True)
class Sturges(WidthRule):
    """Sturges's bin width: δ = factor·range/(1 + log2 N).

    Parameters
    ----------
    factor
        Multiplies the width.
    divisor
        D = δ²/divisor. 12 gives the mean squared error of rounding to bins of width δ.
    on_zero
        Has no effect here, because this width is 0 only for a constant.
    """

    factor: float = 1.0

    def width(self, x: np.ndarray) -> float:
        return float(x.max() - x.min()) / (1 + math.log2(len(x)))
