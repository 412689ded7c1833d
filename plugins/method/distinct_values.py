import math
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register


@register("method", "distinct_values")
@dataclass(frozen=True)
class DistinctValues:
    """Baseline: the variable with fewer distinct values is the cause.

    The score is ln(distinct values of y / distinct values of x).

    Data type: any numbers. Without ties it decides nothing.
    Assumptions: none about the mechanism. It shows what a benchmark gives away by how its
    variables were recorded.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        count_x, count_y = len(np.unique(x)), len(np.unique(y))
        # The larger count is divided by the smaller, so that equal ratios tie exactly.
        size = math.log(max(count_x, count_y) / min(count_x, count_y))
        return Detailed(
            math.copysign(size, count_y - count_x), distinct_x=count_x, distinct_y=count_y
        )
