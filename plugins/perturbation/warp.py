from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdmdl_lab import register

from ._columnwise import Columnwise, rank_quantiles, to_range, to_unit_interval


@register("perturbation", "warp")
@dataclass(frozen=True)
class Warp(Columnwise):
    """Change the scale of measurement by an increasing function, such as ranks or logarithms.

    The order of the values and their ties stay, and the result is mapped to the original range.

    Parameters
    ----------
    target
        The variable to change: ``cause``, ``effect`` or ``both``.
    function
        ``rank`` gives average ranks, and ``normal`` their standard normal quantiles. ``log`` is
        the logarithm; a variable that is not positive is first shifted to start at 1% of its range.
    """

    function: Literal["rank", "normal", "log"] = "rank"

    def change(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return to_range(to_unit_interval(self._warp(values)), values)

    def _warp(self, values: np.ndarray) -> np.ndarray:
        if self.function == "log":
            positive = values if values.min() > 0 else to_unit_interval(values) + 0.01
            # Relative to the least value, so that close values far from 0 stay distinct.
            return np.log1p((positive - positive.min()) / positive.min())
        quantiles = rank_quantiles(values)
        if self.function == "normal":
            from scipy.special import ndtri

            return ndtri(quantiles)
        return quantiles
