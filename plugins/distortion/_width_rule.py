from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdmdl_lab.numerics.floats import rescaled
from rdmdl_lab.settings import require

SCOTT_FACTOR = 3.5


def scott_width(x: np.ndarray) -> float:
    """σ·N^(−1/3), with the population σ."""
    return float(x.std()) * len(x) ** (-1 / 3)


@dataclass(frozen=True)
class WidthRule(ABC):
    """D = δ²/divisor for a bin width δ = factor·width(x).

    A divisor of 12 gives the squared error of rounding to bins of that width. Where δ is 0,
    ``on_zero="fallback"`` takes Scott's width, and ``"infinite"`` leaves D at 0.
    """

    factor: float = 1.0
    divisor: float = 12.0
    on_zero: Literal["fallback", "infinite"] = "fallback"

    def __post_init__(self) -> None:
        require(self.factor > 0, "factor must be above 0")
        require(self.divisor > 0, "divisor must be above 0")

    @abstractmethod
    def width(self, x: np.ndarray) -> float:
        """The bin width before ``factor``."""

    def unused(self) -> tuple[str, ...]:
        """The settings without effect. Most widths are 0 only for a constant, which is refused."""
        return ("on_zero",)

    def distortion(self, x: np.ndarray) -> float:
        require(
            abs(rescaled(x)[1]) < 400,
            "the values are too large or too small to square; use scaling=minmax",
        )
        delta = self.factor * self.width(x)
        if delta == 0 and self.on_zero == "fallback":
            delta = SCOTT_FACTOR * scott_width(x)
        return delta**2 / self.divisor
