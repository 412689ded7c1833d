from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register

from ._columnwise import Columnwise


@register("perturbation", "shuffle")
@dataclass(frozen=True)
class Shuffle(Columnwise):
    """Destroy the relation by permuting rows, and keep both marginal distributions.

    Parameters
    ----------
    target
        The variable to change: ``cause``, ``effect`` or ``both``. Permuting one is enough to
        destroy the relation. By default each is permuted separately, so that a method that reads
        the order of the rows cannot tell which variable kept its order.
    """

    def change(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return random.permutation(values)
