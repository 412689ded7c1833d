import math
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.sampling import check_subsample
from rdmdl_lab.settings import require

from ..cause.rate_distortion import RateDistortion
from ..conditional.parametric import Parametric
from ..distortion.freedman_diaconis import FreedmanDiaconis
from ..scaling.minmax import MinMax
from .location_scale import LocationScale
from .rdmdl import Rdmdl

# The standard error of the misfit where the model holds is this many bits over N.
_MISFIT_NOISE = 5.0
# The margins, in bits per row, at which each method's evidence is half of the most it can be.
_HALF_LOCATION_SCALE, _HALF_RDMDL = 0.02, 1.0


@register("method", "adaptive")
@dataclass(frozen=True)
class Adaptive:
    """A blend of location_scale and RDMDL, weighted by how well the location-scale model fits.

    The score, between −1 and 1, is w·e(location_scale) + (1 − w)·e(rdmdl), where e maps a score
    onto (−1, 1). A direction's misfit is the information that its residuals still share with the
    input, and the weight w falls smoothly with the smaller of the two misfits. The misfit is an
    effect size, so more rows make it more precise, where a test statistic would keep growing.

    Data type: continuous, rounded or discrete numbers.
    Assumptions: those of whichever method has the weight.

    Parameters
    ----------
    tolerance
        The misfit, in bits per row, at which a large sample gives both methods equal weight.
    max_rows, seed
        As for ``method=location_scale``. RDMDL sees all rows.
    """

    tolerance: float = 0.02
    max_rows: int = 20_000
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.tolerance > 0, "tolerance must be above 0")
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        flexible = LocationScale(max_rows=self.max_rows, seed=self.seed).score(x, y)
        rdmdl = Rdmdl(RateDistortion(distortion=FreedmanDiaconis()), Parametric(), MinMax())
        fallback = rdmdl.score(x, y)

        misfit = min(float(flexible.details[f"misfit_{key}"]) for key in ("y_given_x", "x_given_y"))
        noise = _MISFIT_NOISE / min(len(x), self.max_rows)
        # One standard error of misfit is forgiven, and a noisier misfit makes the transition wider.
        excess = (misfit - noise - self.tolerance) / math.hypot(self.tolerance, noise)
        weight = (1 - math.tanh(excess)) / 2
        evidence = {
            "location_scale": weight * _squashed(flexible, _HALF_LOCATION_SCALE),
            "rdmdl": (1 - weight) * _squashed(fallback, _HALF_RDMDL),
        }
        weaker, stronger = sorted(evidence, key=lambda name: abs(evidence[name]))
        return Detailed(
            sum(evidence.values()),
            decided_by=stronger,
            overruled=weaker if flexible * fallback < 0 else "",
            location_scale_weight=weight,
            misfit=misfit,
            location_scale_score=float(flexible),
            rdmdl_score=float(fallback),
        )


def _squashed(margin: float, half: float) -> float:
    return margin / (abs(margin) + half)
