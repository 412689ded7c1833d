from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, Terms, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.sampling import standard_subsample

from ..cause.gmm import GaussianMixture
from ..conditional.gpi import GpiConditional

_VARIANCE_FLOOR = 1e-4


@dataclass(frozen=True)
class _Mixture:
    """cause=gmm with GPI's floor, which is in units of the variance and not of the range."""

    seed: int

    def length(self, x: np.ndarray) -> float:
        floor = _VARIANCE_FLOOR * float(x.var(ddof=1) / np.ptp(x) ** 2)
        return GaussianMixture(variance_floor=floor, seed=self.seed).length(np.sort(x))


@register("method", "gpi")
@dataclass(frozen=True)
class Gpi(GpiConditional):
    """GPI: cause=gmm with conditional=gpi, in bits for the standardised subsample. Costly.

    Data type: continuous numbers.
    Assumptions: y = f(x, e), with a smooth f that rises with the independent noise e.
    Cost: steps·rows·rank², about a second for 500 rows; the rank grows with f's roughness.

    References
    ----------
    Mooij, Stegle, Janzing, Zhang and Schölkopf, "Probabilistic latent variable models for
    distinguishing between cause and effect", 2010.
    """

    terms: Terms = "full"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = standard_subsample(x, y, self.max_rows, self.seed)
        if not (x.any() and y.any()):
            return 0.0  # The subsample missed a column's few other values.
        saving = compare_lengths(x, y, _Mixture(self.seed), self, self.terms)
        return Detailed(saving * len(x), **saving.details)
