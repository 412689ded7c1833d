from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register

from ._width_rule import SCOTT_FACTOR, WidthRule, scott_width


@register("distortion", "scott")
@dataclass(frozen=True)
class Scott(WidthRule):
    """Scott's bin width: δ = factor·σ·N^(−1/3).

    Parameters
    ----------
    factor
        Multiplies the width.
    divisor
        D = δ²/divisor. 12 gives the mean squared error of rounding to bins of width δ.
    on_zero
        Has no effect here, because this width is 0 only for a constant.
    """

    factor: float = SCOTT_FACTOR

    def width(self, x: np.ndarray) -> float:
        return scott_width(x)
