from dataclasses import dataclass

from rdmdl_lab import register

from ..conditional.loci import LociConditional
from ._network import NetworkMethod


@register("method", "loci")
@dataclass(frozen=True)
class Loci(NetworkMethod, LociConditional):
    """LOCI: a network fits mean and variance, and leaves more independent residuals.

    Data type: continuous numbers.
    Assumptions: the cause sets the effect's mean and spread; the noise is near Gaussian.
    Cost: steps·(nodes·units + rows).

    Parameters
    ----------
    criterion
        "hsic" compares the residuals' dependence on the input (LOCI-H). "likelihood" compares the
        losses, in nats per row (LOCI-M): that is ``cause=gaussian`` with ``conditional=loci``.
    standardize
        false keeps the data's own units, as the RDMDL paper's run does.
    steps, units
        The numbers of Adam steps and of tanh units.
    nodes
        The network is evaluated at no more than this many values of x, and interpolated between
        them. null evaluates it at every value.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and the first weights.

    References
    ----------
    Immer, Schultheiss, Vogt, Schölkopf, Bühlmann and Marx, "On the identifiability and estimation
    of causal location-scale noise models", 2023.
    """
