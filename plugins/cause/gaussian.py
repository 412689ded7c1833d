from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.codes import gaussian_bits, parameter_bits
from rdmdl_lab.numerics.floats import rescaled


@register("cause", "gaussian")
@dataclass(frozen=True)
class Gaussian:
    """A two-part code under a fitted Gaussian: N/2·log2(2πe·σ²) + log2 N."""

    estimates: ClassVar[str] = "entropy"

    def length(self, x: np.ndarray) -> float:
        n = len(x)
        x, exponent = rescaled(x)
        squares = n * float(x.var())
        return gaussian_bits(squares, n, squares) + n * exponent + parameter_bits(2, n)
