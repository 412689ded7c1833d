from dataclasses import dataclass

from rdmdl_lab import register

from ..conditional.roche import RocheConditional
from ._network import NetworkMethod


@register("method", "roche")
@dataclass(frozen=True)
class Roche(NetworkMethod, RocheConditional):
    """ROCHE: LOCI with Student-t noise, which is less sensitive to outliers.

    Data type: continuous numbers.
    Assumptions: the cause sets the effect's mean and spread; the noise may have heavy tails.
    Cost: steps·(nodes·units + rows).

    Parameters
    ----------
    criterion
        "hsic" compares the residuals' dependence on the input (ROCHE-H). "likelihood" compares the
        losses, in nats per row (ROCHE-M): that is ``cause=gaussian`` with ``conditional=roche``.
    standardize
        false keeps the data's own units. The RDMDL paper's run does, with "likelihood".
    steps, units
        The numbers of Adam steps and of tanh units.
    nodes
        The network is evaluated at no more than this many values of x, and interpolated between
        them. null evaluates it at every value.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and the first weights.

    References
    ----------
    Tran, Duong, Nguyen and Nguyen, "Robust estimation of causal heteroscedastic noise models",
    2024.
    """
