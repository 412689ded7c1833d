from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import difference, standardized, unit_interval


@register("method", "igci")
@dataclass(frozen=True)
class Igci:
    """IGCI: the cause has the larger entropy, estimated from the gaps between sorted values.

    Data type: continuous numbers. Tied values add no gap.
    Assumptions: a nearly deterministic, invertible mechanism, and a cause near the reference.

    Parameters
    ----------
    reference
        "gaussian" standardises both variables, and "uniform" scales them onto [0, 1].

    References
    ----------
    Daniušis, Janzing, Mooij, Zscheischler, Steudel, Zhang and Schölkopf, "Inferring deterministic
    causal relations", 2010.
    """

    reference: Literal["gaussian", "uniform"] = "gaussian"

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        entropy_x, entropy_y = self._entropy(x), self._entropy(y)
        return Detailed(difference(entropy_x, entropy_y), entropy_x=entropy_x, entropy_y=entropy_y)

    def _entropy(self, values: np.ndarray) -> float:
        scale = standardized if self.reference == "gaussian" else unit_interval
        gaps = np.diff(scale(np.sort(values)))
        return float(np.log(gaps[gaps > 0]).sum()) / len(gaps)
