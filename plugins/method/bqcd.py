from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, Terms, register
from rdmdl_lab.mdl import compare_lengths

from ..cause.quantile import QuantileCause
from ..conditional.quantile import QuantileConditional


@register("method", "bqcd")
@dataclass(frozen=True)
class Bqcd(QuantileConditional):
    """bQCD: the direction in which conditional quantiles have the lower pinball loss.

    This is ``cause=quantile`` with ``conditional=quantile``. The score is the saving as a share of
    L(X) + L(Y).

    Data type: continuous numbers; only their ranks count, and ties are broken at random.
    Assumptions: conditional quantiles are better predicted from the cause than from the effect.

    Parameters
    ----------
    levels
        The number of quantile levels.
    seed
        Breaks ties between equal values.

    References
    ----------
    Tagasovska, Chavez-Demoulin and Vatter, "Distinguishing cause from effect using quantiles:
    bivariate quantile causal discovery", 2020.
    """

    terms: Terms = "full"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        cause, conditional = QuantileCause(self.levels), QuantileConditional(self.levels, self.seed)
        saving = compare_lengths(x, y, cause, conditional, self.terms)
        return Detailed(saving * len(x) / (cause.length(x) + cause.length(y)), **saving.details)
