from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register

from ._width_rule import WidthRule


@register("distortion", "fixed")
@dataclass(frozen=True)
class Fixed(WidthRule):
    """The same bin width δ = factor for every variable.

    Parameters
    ----------
    factor
        The bin width, in the units of the scaled variable.
    divisor
        D = δ²/divisor. 12 gives the mean squared error of rounding to bins of width δ.
    on_zero
        Has no effect here, because this width is never 0.
    """

    factor: float = 0.05

    def width(self, x: np.ndarray) -> float:
        return 1.0
