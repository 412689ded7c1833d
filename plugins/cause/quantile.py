from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.quantiles import normal_scores, pinball_bits, quadrature_levels
from rdmdl_lab.settings import require


@register("cause", "quantile")
@dataclass(frozen=True)
class QuantileCause:
    """bQCD's code: the pinball loss of the normal scores about their own quantiles.

    With ties broken, every sample of one size has the same normal scores, so this length cannot
    tell two variables apart.

    Parameters
    ----------
    levels
        The number of quantile levels.
    """

    estimates: ClassVar[None] = None

    levels: int = 7

    def __post_init__(self) -> None:
        require(1 <= self.levels <= 100, "levels must be from 1 to 100")

    def length(self, x: np.ndarray) -> float:
        scores = normal_scores(len(x))
        return sum(
            weight * pinball_bits(scores, np.quantile(scores, level), level)
            for level, weight in zip(*quadrature_levels(self.levels, len(x)), strict=True)
        )
