from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.samples import FEWEST_ROWS
from rdmdl_lab.settings import require


@register("perturbation", "subsample")
@dataclass(frozen=True)
class Subsample:
    """Keep a random subset of the rows, in their order.

    Parameters
    ----------
    rows
        The number of rows to keep. A pair with no more than that is left whole.
    """

    rows: int = 100

    def __post_init__(self) -> None:
        require(self.rows >= FEWEST_ROWS, f"rows must be at least {FEWEST_ROWS}")

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        kept = np.sort(random.permutation(len(cause))[: self.rows])
        return cause[kept], effect[kept]
