from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.settings import require

from ._columnwise import Columnwise, standard_deviation


@register("perturbation", "noise")
@dataclass(frozen=True)
class Noise(Columnwise):
    """Add independent Gaussian measurement noise.

    Parameters
    ----------
    target
        The variable to change: ``cause``, ``effect`` or ``both``.
    scale
        The standard deviation of the noise, as a multiple of the variable's own.
    """

    scale: float = 0.3

    def __post_init__(self) -> None:
        require(self.scale >= 0, "scale must not be negative")

    def change(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return values + random.normal(0, self.scale * standard_deviation(values), len(values))
