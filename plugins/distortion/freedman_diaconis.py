from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.ordering import in_order, quantile

from ._width_rule import WidthRule


@register("distortion", "freedman_diaconis")
@dataclass(frozen=True)
class FreedmanDiaconis(WidthRule):
    """Bin width factor·IQR·N^(−1/3)."""

    factor: float = 2.0

    def width(self, x: np.ndarray) -> float:
        # A vectorised sort is faster than the selection in numpy.percentile.
        ordered = in_order(x)
        return (quantile(ordered, 0.75) - quantile(ordered, 0.25)) * len(x) ** (-1 / 3)

    def unused(self) -> tuple[str, ...]:
        return ()
