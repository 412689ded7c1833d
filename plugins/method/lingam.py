from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Terms, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.floats import standardized

from ..cause.lingam import LingamCause
from ..conditional.lingam import LingamConditional


@register("method", "lingam")
@dataclass(frozen=True)
class Lingam:
    """LiNGAM: the direction in which a linear model with non-Gaussian noise is the more likely.

    This is ``cause=lingam`` with ``conditional=lingam``, in bits per row. It is the likelihood
    ratio that DirectLiNGAM uses, and not the original form by ICA.

    Data type: continuous numbers.
    Assumptions: a linear mechanism with additive noise; cause and noise are not both Gaussian.

    References
    ----------
    Shimizu, Hoyer, Hyvärinen and Kerminen, "A linear non-Gaussian acyclic model for causal
    discovery", 2006. Hyvärinen and Smith, "Pairwise likelihood ratios for estimation of
    non-Gaussian structural equation models", 2013.
    """

    terms: Terms = "full"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = standardized(x), standardized(y)
        return compare_lengths(x, y, LingamCause(), LingamConditional(), self.terms)
