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
        of_x, of_y = len(np.unique(x)), len(np.unique(y))
        # Equal ratios must give equal scores, in both directions, or they would not tie in ranks.
        size = math.log(max(of_x, of_y) / min(of_x, of_y))
        return Detailed(math.copysign(size, of_y - of_x), distinct_x=of_x, distinct_y=of_y)
