from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register

from ._width_rule import WidthRule


@register("distortion", "rice")
@dataclass(frozen=True)
class Rice(WidthRule):
    """The Rice rule's bin width: δ = factor·range·N^(−1/3).

    Parameters
    ----------
    factor
        Multiplies the width.
    divisor
        D = δ²/divisor. 12 gives the mean squared error of rounding to bins of width δ.
    on_zero
        Has no effect here, because this width is 0 only for a constant.
    """

    factor: float = 0.5

    def width(self, x: np.ndarray) -> float:
        return float(x.max() - x.min()) * len(x) ** (-1 / 3)
