import math
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import difference, unit_interval


@register("method", "range_fill")
@dataclass(frozen=True)
class RangeFill:
    """Baseline: the variable that fills its range better is the cause.

    The score is ln(sd of x / sd of y), after min-max scaling of both.

    Data type: any numbers. One far value decides the answer.
    Assumptions: none about the mechanism. It shows what a benchmark gives away by the shapes of
    its variables alone.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        sd_x, sd_y = float(unit_interval(x).std()), float(unit_interval(y).std())
        return Detailed(difference(math.log(sd_x), math.log(sd_y)), sd_x=sd_x, sd_y=sd_y)
