"""The comparison that every MDL method makes: L(X) + L(Y|X) against L(Y) + L(X|Y)."""

import math

import numpy as np

from .contracts import Cause, Conditional, Detail, Detailed, Terms, get_details
from .errors import LabError
from .memo import remembered
from .numerics.floats import difference

_DIRECTIONS = (("x", "y_given_x"), ("y", "x_given_y"))


def compare_lengths(
    x: np.ndarray, y: np.ndarray, cause: Cause, conditional: Conditional, terms: Terms = "full"
) -> Detailed:
    """The bits per row that x → y saves over y → x.

    The details hold ``length_x``, ``length_y``, ``length_y_given_x`` and ``length_x_given_y``, as
    far as ``terms`` uses them, and each length's own details under the same suffix.
    """
    lengths: dict[str, float] = {}
    saving = 0.0
    if terms != "conditional_only":
        lengths["x"] = remembered(cause.length, x)
        lengths["y"] = remembered(cause.length, y)
        saving += difference(lengths["y"], lengths["x"])
    if terms != "cause_only":
        lengths["y_given_x"] = remembered(conditional.length, y, x)
        lengths["x_given_y"] = remembered(conditional.length, x, y)
        saving += difference(lengths["x_given_y"], lengths["y_given_x"])

    details: dict[str, Detail] = {f"length_{name}": float(bits) for name, bits in lengths.items()}
    for name, bits in lengths.items():
        if math.isnan(bits):
            raise LabError(f"L({name.replace('_given_', '|')}) is NaN; run rdmdl-lab plugins check")
        details |= {f"{key}_{name}": value for key, value in get_details(bits).items()}
    # If both directions are infinitely long, neither is favoured.
    totals = [sum(lengths.get(key, 0) for key in keys) for keys in _DIRECTIONS]
    is_tie = math.isnan(saving) or min(totals) == math.inf
    return Detailed(0.0 if is_tie else saving / len(x), **details)
