from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Cause, Conditional, Scaling, Terms, register
from rdmdl_lab.mdl import compare_lengths


@register("method", "rdmdl")
@dataclass(frozen=True)
class Rdmdl:
    """RDMDL: the direction with the shorter description, L(cause) + L(effect | cause).

    The score is [L(Y) + L(X|Y) − L(X) − L(Y|X)] / N, in bits per row. The lengths come from the
    selected ``cause``, ``conditional`` and ``scaling``, whose defaults are the paper's.

    Data type: continuous or discrete numbers.
    Assumptions: one variable causes the other, with no hidden common cause; the conditional
    model is close to the mechanism.

    References
    ----------
    Brogueira and Figueiredo, "Bivariate Causal Discovery Using Rate-Distortion MDL: An
    Information Dimension Approach".
    """

    cause: Cause
    conditional: Conditional
    scaling: Scaling
    terms: Terms = "full"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = self.scaling.scale(x), self.scaling.scale(y)
        return compare_lengths(x, y, self.cause, self.conditional, self.terms)

    def unused(self) -> tuple[str, ...]:
        if self.terms == "cause_only":
            return ("conditional",)
        return ("cause",) if self.terms == "conditional_only" else ()
