from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import log2_range


@register("cause", "uniform")
@dataclass(frozen=True)
class Uniform:
    """A uniform density on the sample's range: N·log2(max − min)."""

    estimates: ClassVar[str] = "entropy"

    def length(self, x: np.ndarray) -> float:
        bits = log2_range(x)
        # Min-max scaling leaves a range of 1 up to rounding, which must not pick a direction.
        return 0.0 if abs(bits) < 1e-8 else len(x) * bits
