import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.codes import gaussian_bits, parameter_bits
from rdmdl_lab.numerics.floats import log2_range, unit_interval
from rdmdl_lab.numerics.groups import grouped
from rdmdl_lab.numerics.splines import EvenSpline
from rdmdl_lab.settings import require
from rdmdl_lab.toolkit import count


@register("conditional", "lcube")
@dataclass(frozen=True)
class LcubeConditional:
    """LCUBE's code: Gaussian residuals of a cubic spline on m equal intervals.

    The length is the least log2 m + Σ log2 uⱼ + (m + 4)/2·log2 N + N/2·log2(2πe·RSS/N), where
    interval j holds uⱼ > 0 rows.

    Parameters
    ----------
    rows_per_interval, max_intervals
        m runs from 1 to N / ``rows_per_interval``, and to ``max_intervals`` at most.
    """

    estimates: ClassVar[str] = "entropy"

    rows_per_interval: int = 40
    max_intervals: int = 500

    def __post_init__(self) -> None:
        require(self.rows_per_interval >= 1, "rows_per_interval must be 1 or more")
        require(self.max_intervals >= 1, "max_intervals must be 1 or more")

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        n = len(y)
        groups = grouped(unit_interval(given), unit_interval(y))

        def bits(intervals: int) -> float:
            spline = EvenSpline(groups.x, intervals)
            error = groups.squared_error(spline.fit(groups.means, groups.counts))
            occupied = np.bincount(spline.interval, groups.counts)
            placement = math.log2(intervals) + float(np.log2(occupied[occupied > 0]).sum())
            model = placement + parameter_bits(intervals + 4, n)
            return model + gaussian_bits(error, n, groups.total)

        most = max(1, min(n // self.rows_per_interval, self.max_intervals))
        least, intervals = min((bits(m), m) for m in range(1, most + 1))
        return Detailed(least + n * log2_range(y), model=f"spline, {count(intervals, 'interval')}")
