from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import log2_range, unit_interval
from rdmdl_lab.numerics.spacings import spacing_bits, spread_ties


@register("cause", "spacing")
@dataclass(frozen=True)
class Spacing:
    """A non-parametric code: N times the entropy, estimated from the gaps between sorted values.

    Tied values are first spread evenly over their resolution.

    References
    ----------
    Vasicek, "A test for normality based on sample entropy", 1976.
    """

    estimates: ClassVar[str] = "entropy"

    def length(self, x: np.ndarray) -> float:
        return spacing_bits(spread_ties(unit_interval(x))) + len(x) * log2_range(x)
