from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.ordering import in_order, quantile

from ._width_rule import WidthRule


@register("distortion", "freedman_diaconis")
@dataclass(frozen=True)
class FreedmanDiaconis(WidthRule):
    """Freedman and Diaconis's bin width: δ = factor·IQR·N^(−1/3).

    Parameters
    ----------
    factor
        Multiplies the width. The RDMDL paper's text has 2, and its code 1.9.
    divisor
        D = δ²/divisor. 12 gives the mean squared error of rounding to bins of width δ.
    on_zero
        What happens where the IQR is 0: "fallback" takes Scott's width, and "infinite" leaves D at
        0, which makes the length infinite.
    """

    factor: float = 2.0

    def width(self, x: np.ndarray) -> float:
        # A vectorised sort is faster than the selection in numpy.percentile.
        ordered = in_order(x)
        return (quantile(ordered, 0.75) - quantile(ordered, 0.25)) * len(x) ** (-1 / 3)

    def unused(self) -> tuple[str, ...]:
        return ()
