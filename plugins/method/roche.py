from dataclasses import dataclass

from rdmdl_lab import register

from ..conditional.roche import RocheConditional
from ._network import NetworkMethod


@register("method", "roche")
@dataclass(frozen=True)
class Roche(NetworkMethod, RocheConditional):
    """ROCHE: LOCI with Student-t noise, which outliers bend less. Costly.

    Data type: continuous numbers.
    Assumptions: the cause sets the effect's mean and spread; the noise may have heavy tails.
    Cost: steps·(nodes·units + rows), about a second for 1,000 rows.

    Parameters
    ----------
    criterion
        "hsic" compares the residuals' dependence on the input (ROCHE-H). "likelihood" compares
        the losses, in nats per row (ROCHE-M): that is cause=gaussian with conditional=roche.
    standardize
        false keeps the data's own units. The RDMDL paper's run does, with "likelihood".
    steps, units, nodes, max_rows, seed
        As for conditional=loci.

    References
    ----------
    Tran, Duong, Nguyen and Nguyen, "Robust estimation of causal heteroscedastic noise models",
    2024.
    """
