from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.sampling import any_constant, standard_subsample

from ..cause.gaussian import Gaussian
from ..conditional.comic import ComicConditional


@register("method", "comic")
@dataclass(frozen=True)
class Comic(ComicConditional):
    """COMIC, reconstructed: the direction that a Bayesian neural network compresses better.

    This is ``conditional=comic`` on a standardised subsample, where the Gaussian lengths of the
    two causes are equal. The score is in bits for that subsample. The authors' code was not
    available, and this reconstruction does not reach their figure on the Tübingen pairs.

    Data type: continuous numbers.
    Assumptions: a Gaussian cause, which sets the mean and the spread of Gaussian noise.

    Parameters
    ----------
    steps
        The number of Adam steps that fit the weights' means, and again that fit their posterior.
    units
        The number of tanh units.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and the weights.

    References
    ----------
    Tran, Duong, Nguyen and Nguyen, "Identifying causal direction via variational Bayesian
    compression", 2025.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = standard_subsample(x, y, self.max_rows, self.seed)
        if any_constant(x, y):
            return 0.0
        saving = compare_lengths(x, y, Gaussian(), self, "conditional_only")
        return Detailed(saving * len(x), **saving.details)
