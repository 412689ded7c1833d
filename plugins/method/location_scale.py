from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, Terms, register
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.numerics.sampling import check_subsample, subsample

from ..cause.spacing import Spacing
from ..conditional.location_scale import LocationScaleConditional


@register("method", "location_scale")
@dataclass(frozen=True)
class LocationScale(LocationScaleConditional):
    """The direction with the shorter code when the cause sets the effect's mean and spread.

    This is ``cause=spacing`` with ``conditional=location_scale``. The score is in bits per row.

    Data type: continuous or rounded numbers.
    Assumptions: the cause sets the effect's mean and spread, and the noise has one shape
    throughout; not linear and Gaussian at once.

    Parameters
    ----------
    residuals
        The code for the standardised residuals.
    max_knots
        The mean's spline has up to this many intervals, and the scale's half as many.
    max_rows, seed
        A larger sample is cut down to this many rows, drawn with this seed. The lengths are then
        scaled up to the whole sample.
    """

    max_rows: int = 20_000
    seed: int = 0
    terms: Terms = "full"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> Detailed:
        n = len(x)
        if n > self.max_rows:
            x, y = subsample(x, y, self.max_rows, self.seed)
        conditional = LocationScaleConditional(self.residuals, self.max_knots)
        x, y = unit_interval(x), unit_interval(y)
        saving = compare_lengths(x, y, Spacing(), conditional, self.terms)
        lengths = {k: float(v) * n / len(x) for k, v in saving.details.items() if "length_" in k}
        return Detailed(saving, **(saving.details | lengths))
