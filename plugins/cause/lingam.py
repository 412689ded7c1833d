import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import standardized

from .gaussian import Gaussian


def negentropy_bits(x: np.ndarray) -> float:
    """The bits that x's skew and tails save over a Gaussian code, by Hyvärinen's approximation."""
    u = standardized(np.sort(x))
    tails = np.mean(np.logaddexp(u, -u)) - math.log(2) - 0.37457
    skew = np.mean(u * np.exp(-np.minimum(u * u / 2, 700)))
    return len(x) * float(79.047 * tails**2 + 7.4129 * skew**2) / math.log(2)


@register("cause", "lingam")
@dataclass(frozen=True)
class LingamCause:
    """LiNGAM's entropy: ``cause=gaussian``, less an approximation to the negentropy.

    The approximation holds near a Gaussian. It overstates what very long tails save.
    """

    estimates: ClassVar[str] = "entropy"

    def length(self, x: np.ndarray) -> float:
        return Gaussian().length(x) - negentropy_bits(x)
