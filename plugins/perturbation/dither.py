from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register

from ._columnwise import Columnwise


@register("perturbation", "dither")
@dataclass(frozen=True)
class Dither(Columnwise):
    """Break ties by moving each value at random within its cell.

    A value's cell reaches halfway to the neighbouring distinct values. The first and the last cell
    are symmetric about their value. Afterwards, the number of distinct values says nothing.

    Parameters
    ----------
    target
        The variable to change: ``cause``, ``effect`` or ``both``.
    """

    def change(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        distinct, cell = np.unique(values, return_inverse=True)
        half_gaps = np.diff(distinct) / 2
        lower = distinct - np.r_[half_gaps[0], half_gaps]
        upper = distinct + np.r_[half_gaps, half_gaps[-1]]
        return lower[cell] + (upper - lower)[cell] * random.random(len(values))
