from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register


@register("cause", "mine")
@dataclass(frozen=True)
class Mine:
    """Two-part code under a fitted Laplace distribution."""

    estimates = "entropy"  # What `plugins validate` compares the length with.

    parameters: int = 2

    def length(self, x: np.ndarray) -> float:
        spread = np.mean(np.abs(x - np.median(x)))
        return len(x) * np.log2(2 * np.e * spread) + self.parameters / 2 * np.log2(len(x))
