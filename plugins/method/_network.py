"""How LOCI and ROCHE compare the networks of the two directions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdmdl_lab import Detailed
from rdmdl_lab.numerics.floats import difference
from rdmdl_lab.numerics.kernels import hsic
from rdmdl_lab.numerics.sampling import any_constant, standard_subsample, subsample

from ..conditional._network import NetworkConditional


@dataclass(frozen=True)
class NetworkMethod(NetworkConditional):
    """Trains a network in each direction, and compares their residuals or their losses."""

    criterion: Literal["hsic", "likelihood"] = "hsic"
    standardize: bool = True

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        draw_rows = standard_subsample if self.standardize else subsample
        x, y = draw_rows(x, y, self.max_rows, self.seed)
        if any_constant(x, y):
            return 0.0
        details = {}
        for name, cause, effect in (("y_given_x", x, y), ("x_given_y", y, x)):
            fit = self.fit(effect, cause, self.standardize)
            details[f"hsic_{name}"] = hsic(cause, fit.residuals, precise=True)
            details[f"loss_{name}"] = fit.loss
        key = "hsic" if self.criterion == "hsic" else "loss"
        score = difference(details[f"{key}_x_given_y"], details[f"{key}_y_given_x"])
        return Detailed(score, **details)
