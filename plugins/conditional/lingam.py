from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.codes import EXACT_FIT, gaussian_bits, parameter_bits
from rdmdl_lab.numerics.floats import log2_range, standardized, unit_interval

from ..cause.lingam import negentropy_bits


@register("conditional", "lingam")
@dataclass(frozen=True)
class LingamConditional:
    """LiNGAM's code: a straight line, with its residuals coded as by ``cause=lingam``."""

    estimates: ClassVar[str] = "entropy"

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        n, x, target = len(y), standardized(given), unit_interval(y)
        target -= target.mean()
        residuals = target - x * (x @ target / n)
        error, total = float(residuals @ residuals), float(target @ target)
        # The shape of rounding noise must decide nothing.
        saving = negentropy_bits(residuals) if error > EXACT_FIT * total else 0
        return gaussian_bits(error, n, total) - saving + parameter_bits(3, n) + n * log2_range(y)
