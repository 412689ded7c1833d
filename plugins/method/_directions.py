"""The score of a method that measures one statistic in each direction."""

from collections.abc import Callable

import numpy as np

from rdmdl_lab import Detailed
from rdmdl_lab.numerics.floats import difference


def compare_directions(
    name: str, statistic: Callable[[np.ndarray, np.ndarray], float], x: np.ndarray, y: np.ndarray
) -> Detailed:
    """A score that favours the direction with the lower ``statistic(effect, cause)``.

    The two values become the details ``NAME_y_given_x`` and ``NAME_x_given_y``.
    """
    forward, backward = statistic(y, x), statistic(x, y)
    details = {f"{name}_y_given_x": forward, f"{name}_x_given_y": backward}
    return Detailed(difference(backward, forward), **details)
