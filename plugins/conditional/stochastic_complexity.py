from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register

from ..cause.stochastic_complexity import Discretization, multinomial_bits


@register("conditional", "stochastic_complexity")
@dataclass(frozen=True)
class StochasticComplexityConditional(Discretization):
    """CISC's code for categories: y's stochastic complexity within each category of x, summed.

    Every group is coded over all of y's categories. The length is discrete, and belongs with
    ``cause=stochastic_complexity``.

    Parameters
    ----------
    max_levels, bins
        How each variable becomes categories, as for ``cause=stochastic_complexity``.
    """

    estimates: ClassVar[str] = "discrete_entropy"

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        y, groups = self.categories(y), self.categories(given)
        levels = int(y.max()) + 1
        members = np.split(y[groups.argsort()], np.bincount(groups).cumsum()[:-1])
        return sum(multinomial_bits(np.bincount(values), levels) for values in members)
