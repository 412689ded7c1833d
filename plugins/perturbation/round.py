from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.settings import require

from ._columnwise import Columnwise, Target, to_range, to_unit_interval


@register("perturbation", "round")
@dataclass(frozen=True)
class Round(Columnwise):
    """Round to a few equally spaced levels, as a coarse instrument would.

    Parameters
    ----------
    target
        The variable to change: ``cause``, ``effect`` or ``both``.
    levels
        The number of levels, from the smallest value to the largest.
    """

    target: Target = "effect"
    levels: int = 10

    def __post_init__(self) -> None:
        require(self.levels >= 2, "levels must be at least 2")

    def change(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        steps = self.levels - 1
        return to_range(np.round(to_unit_interval(values) * steps) / steps, values)
