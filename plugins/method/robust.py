from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from rdmdl_lab import register

from .consensus import Consensus


@register("method", "robust")
@dataclass
class Robust(Consensus):
    """A calibrated ensemble that resists outliers and rounding; the score is log-odds of x → y.

    It sets aside the rows that lie far beyond the central 98% of either variable. Its relation
    members then see dithered values, and its precision members the recorded ones. The details
    hold both sums, as ``log_odds_relation`` and ``log_odds_precision``, with ``rows_set_aside``
    and each member's score and vote. With ``train``, the weights are fitted anew.

    Data type: a hundred independent rows or more, with ten or more values in each variable.
    Assumptions: the pair is like those that the weights were fitted on.

    Parameters
    ----------
    members
        Without ``train``, the methods that the weights must be for. The shipped weights are for
        reci, cdci, location_scale and location_scale:misfit, and for distinct_values and rdmdl
        as precision members.
    weights
        A file written by ``rdmdl-lab calibrate --robust``, in place of the shipped one. With
        weights fitted without that flag, the method works as ``consensus`` does.
    seed
        Draws the dither, and the 10,000 rows to which a larger sample is cut.
    """

    default_weights: ClassVar[Path] = Path(__file__).with_name("_robust.yaml")
