import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.settings import require


def smallest_gap(x: np.ndarray, cap: float | None) -> float:
    """The smallest positive gap between values, and no more than ``cap``."""
    smallest = float(np.diff(np.unique(x)).min(initial=math.inf))
    return smallest if cap is None else min(smallest, cap)


@register("cause", "resolution")
@dataclass(frozen=True)
class Resolution:
    """SLOPE's code: −N·log2 of the smallest gap between values.

    Parameters
    ----------
    cap
        The coarsest resolution, or None for no limit.
    """

    estimates: ClassVar[str] = "quantized_entropy"

    cap: float | None = 0.01

    def __post_init__(self) -> None:
        require(self.cap is None or self.cap > 0, "cap must be above 0, or null")

    def length(self, x: np.ndarray) -> float:
        resolution = smallest_gap(x, self.cap)
        return Detailed(-len(x) * math.log2(resolution), resolution=resolution)


resolution_of = smallest_gap  # The name in earlier releases.
