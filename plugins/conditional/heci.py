from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.codes import gaussian_bits, parameter_bits
from rdmdl_lab.numerics.floats import log2_range, unit_interval
from rdmdl_lab.numerics.least_squares import polynomial_errors
from rdmdl_lab.settings import require
from rdmdl_lab.toolkit import count

_MIN_DISTINCT = 10
_ERROR_FLOOR = 1e-4


@register("conditional", "heci")
@dataclass(frozen=True)
class HeciConditional:
    """HECI's code: the best split of x into segments, each with its own polynomial and variance.

    Parameters
    ----------
    bins
        Segments are runs of this many equal bins, merged where they hold under 10 distinct x.
    max_degree
        The highest degree of a segment's polynomial.
    """

    estimates: ClassVar[str] = "entropy"

    bins: int = 20
    max_degree: int = 3

    def __post_init__(self) -> None:
        require(1 <= self.bins <= 200, "bins must be from 1 to 200")
        require(1 <= self.max_degree <= 8, "max_degree must be from 1 to 8")

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        n, order = len(y), np.lexsort((y, given))
        x, target = unit_interval(given)[order], unit_interval(y)[order]
        cuts = self._cuts(x)
        # best[i] is the least length of the rows before cuts[i], with its number of segments.
        best = [(0.0, 0)]
        for stop in cuts[1:]:
            options = [
                (bits + self._segment_bits(x[start:stop], target[start:stop], n), segments + 1)
                for (bits, segments), start in zip(best, cuts, strict=False)
            ]
            best.append(min(options))
        bits, segments = best[-1]
        return Detailed(bits + n * log2_range(y), model=count(segments, "segment"))

    def _cuts(self, x: np.ndarray) -> list[int]:
        """The first row of each bin of the sorted x, and then the number of rows."""
        rank = np.cumsum(np.diff(x, prepend=x[0]) > 0)
        cuts, row = [0], 0
        for step in range(1, self.bins):
            row = max(row + 1, int(x.searchsorted(step / self.bins, "right")))
            if row >= len(x):
                break
            if x[row] > x[row - 1] and rank[row] - rank[cuts[-1]] >= _MIN_DISTINCT:
                cuts.append(row)
        if len(cuts) > 1 and rank[-1] - rank[cuts[-1]] + 1 < _MIN_DISTINCT:
            cuts.pop()
        return [*cuts, len(x)]

    def _segment_bits(self, x: np.ndarray, y: np.ndarray, n: int) -> float:
        errors = polynomial_errors(x, y, self.max_degree).tolist()
        lengths = (
            gaussian_bits(errors[degree] + _ERROR_FLOOR, len(x), 0) + parameter_bits(degree + 2, n)
            for degree in range(1, self.max_degree + 1)
        )
        return min(lengths)
