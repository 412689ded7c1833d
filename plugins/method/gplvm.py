from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, Terms, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.sampling import any_constant, standard_subsample
from rdmdl_lab.settings import require

from ..cause.gplvm import GplvmCause
from ..conditional.gplvm import GplvmConditional


@register("method", "gplvm")
@dataclass(frozen=True)
class Gplvm(GplvmConditional):
    """GPLVM: the direction whose two latent-variable Gaussian processes are the more likely.

    This is ``cause=gplvm`` with ``conditional=gplvm`` on one standardised subsample. The score is
    in bits for that subsample. The model is its authors', and the default budget is far smaller
    than their 200 inducing inputs and 20 starts.

    Data type: continuous numbers.
    Assumptions: the distribution of the cause and the mechanism are independent draws from
    Gaussian-process priors. The noise may enter in any smooth way.

    Parameters
    ----------
    inducing, cause_inducing
        The number of inducing inputs for a conditional, and for a cause.
    steps
        The most L-BFGS iterations from each of two starts, for each of the four models.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws the rows, and places the
        inducing inputs at the start.

    References
    ----------
    Dhir, Power and van der Wilk, "Bivariate causal discovery using Bayesian model selection", 2024.
    """

    cause_inducing: int = 12
    terms: Terms = "full"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(2 <= self.cause_inducing <= 200, "cause_inducing must be from 2 to 200")

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = standard_subsample(x, y, self.max_rows, self.seed)
        if any_constant(x, y):
            return 0.0
        cause = GplvmCause(self.cause_inducing, self.steps, self.max_rows, self.seed)
        conditional = GplvmConditional(self.inducing, self.steps, self.max_rows, self.seed)
        saving = compare_lengths(x, y, cause, conditional, self.terms)
        return Detailed(saving * len(x), **saving.details)
