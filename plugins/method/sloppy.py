from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.floats import unit_interval

from ..cause.uniform import Uniform
from ..conditional.sloppy import SloppyConditional


@register("method", "sloppy")
@dataclass(frozen=True)
class Sloppy:
    """SLOPPY: the direction in which a smoothing spline has the lower penalised error.

    This is ``conditional=sloppy`` in both directions. The score is the saving as a share of the
    larger length.

    Data type: numbers with five or more distinct values; it abstains otherwise.
    Assumptions: an invertible mechanism with little noise.

    References
    ----------
    Marx and Vreeken, "Identifiability of cause and effect using regularized regression", 2019.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        if min(len(np.unique(values)) for values in (x, y)) <= 4:
            return 0.0
        saving = compare_lengths(unit_interval(x), unit_interval(y), Uniform(), SloppyConditional())
        larger = max(float(saving.details[f"length_{key}"]) for key in ("y_given_x", "x_given_y"))
        return Detailed(saving * len(x) / larger, **saving.details)
