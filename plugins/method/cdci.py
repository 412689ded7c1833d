from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import standardized

from ._cells import histogram, slices
from ._directions import compare_directions

_TINY = 1e-8

# Each takes one distribution in each row, and their mean.
_DISTANCES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "ctv": lambda p, q: np.abs(p - q).sum(axis=1) / 2,
    "ckl": lambda p, q: (p * np.log((p + _TINY) / (q + _TINY))).sum(axis=1),
    "ccs": lambda p, q: ((p - q) ** 2 / (q + _TINY)).sum(axis=1),
    "chd": lambda p, q: np.linalg.norm(np.sqrt(p) - np.sqrt(q), axis=1),
    "ckm": lambda p, q: np.abs((p - q).cumsum(axis=1)).max(axis=1),
}


@register("method", "cdci")
@dataclass(frozen=True)
class Cdci:
    """CDCI: the standardised conditional distributions of the effect vary less in shape.

    Data type: continuous or discrete numbers, several hundred rows or more.
    Assumptions: the cause shifts and scales the effect's distribution, and does not reshape it.

    Parameters
    ----------
    distance
        Total variation, Kullback–Leibler, chi-squared, Hellinger or Kolmogorov.

    References
    ----------
    Duong and Nguyen, "Bivariate causal discovery via conditional divergence", 2022.
    """

    distance: Literal["ctv", "ckl", "ccs", "chd", "ckm"] = "ctv"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return compare_directions("divergence", self._divergence, x, y)

    def _divergence(self, y: np.ndarray, given: np.ndarray) -> float:
        shapes = [histogram(standardized(values)) for values in slices(y, given)]
        if not shapes:
            return 0.0
        return float(_DISTANCES[self.distance](np.array(shapes), np.mean(shapes, axis=0)).mean())
