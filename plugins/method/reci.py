from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.numerics.least_squares import line_error
from rdmdl_lab.settings import require

from ._directions import compare_directions


@register("method", "reci")
@dataclass(frozen=True)
class Reci:
    """RECI: the direction in which a + b·x^power has the smaller error, after min-max scaling.

    Data type: continuous numbers.
    Assumptions: a nonlinear, invertible mechanism with little noise.

    Parameters
    ----------
    power
        The power of x that y is regressed on.

    References
    ----------
    Blöbaum, Janzing, Washio, Shimizu and Schölkopf, "Cause-effect inference by comparing
    regression errors", 2018.
    """

    power: int = 3

    def __post_init__(self) -> None:
        require(self.power >= 1, "power must be 1 or more")

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return compare_directions("error", self._error, unit_interval(x), unit_interval(y))

    def _error(self, y: np.ndarray, x: np.ndarray) -> float:
        return line_error(x**self.power, y) / len(x)
