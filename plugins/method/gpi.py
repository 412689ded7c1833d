from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, Terms, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.sampling import any_constant, standard_subsample

from ..cause.gmm import GaussianMixture
from ..conditional.gpi import GpiConditional

_VARIANCE_FLOOR = 1e-4


@dataclass(frozen=True)
class _GpiMixture:
    """``cause=gmm`` with GPI's variance floor, which is relative to the variance, not the range."""

    seed: int

    def length(self, x: np.ndarray) -> float:
        floor = _VARIANCE_FLOOR * float(x.var(ddof=1) / np.ptp(x) ** 2)
        return GaussianMixture(variance_floor=floor, seed=self.seed).length(np.sort(x))


@register("method", "gpi")
@dataclass(frozen=True)
class Gpi(GpiConditional):
    """GPI: the more likely direction under a Gaussian process whose inputs are cause and noise.

    This is ``cause=gmm`` with ``conditional=gpi``. The score is in bits for the standardised
    subsample.

    Data type: continuous numbers.
    Assumptions: y = f(x, e), with a smooth f that rises with the independent noise e.
    Cost: steps·rows·rank², where the rank grows with f's roughness.

    Parameters
    ----------
    steps
        The most L-BFGS iterations from each start.
    prior
        Whether the kernel's amplitude and widths have a Gamma(30, 0.5) prior.
    barrier
        The weight of the penalty where f does not rise with e.
    max_rows, seed
        A larger sample is cut down to this many rows, drawn with this seed.

    References
    ----------
    Mooij, Stegle, Janzing, Zhang and Schölkopf, "Probabilistic latent variable models for
    distinguishing between cause and effect", 2010.
    """

    terms: Terms = "full"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = standard_subsample(x, y, self.max_rows, self.seed)
        if any_constant(x, y):
            return 0.0
        saving = compare_lengths(x, y, _GpiMixture(self.seed), self, self.terms)
        return Detailed(saving * len(x), **saving.details)
