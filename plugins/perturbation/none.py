from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register


@register("perturbation", "none")
@dataclass(frozen=True)
class NoPerturbation:
    """Leave each pair as the data set gives it."""

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return cause, effect
