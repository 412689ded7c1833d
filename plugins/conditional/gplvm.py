from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.gplvm import gplvm_nats
from rdmdl_lab.numerics.sampling import check_subsample
from rdmdl_lab.settings import require

from ._standardized import subsampled_length


@register("conditional", "gplvm")
@dataclass(frozen=True)
class GplvmConditional:
    """GPLVM's code: y = f(x, w) + noise, with a Gaussian-process f and a normal latent w.

    The length is the negative variational bound on the marginal likelihood.

    Parameters
    ----------
    inducing
        The number of inducing inputs that summarise f.
    steps
        The most L-BFGS iterations from each of two starts.
    max_rows, seed
        A larger sample is cut down to this many rows, and the length is scaled up to all rows. The
        seed draws the rows, and places the inducing inputs at the start.
    """

    estimates: ClassVar[str] = "entropy"
    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"steps": 3, "inducing": 5, "max_rows": 40}

    inducing: int = 20
    steps: int = 90
    max_rows: int = 400
    seed: int = 0

    def __post_init__(self) -> None:
        require(2 <= self.inducing <= 200, "inducing must be from 2 to 200")
        require(self.steps >= 1, "steps must be 1 or more")
        check_subsample(self.max_rows, self.seed)

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        return subsampled_length(self._nats_per_row, y, given, self.max_rows, self.seed)

    def _nats_per_row(self, y: np.ndarray, x: np.ndarray) -> float:
        return gplvm_nats(y, x, self.inducing, self.steps, self.seed) / len(y)
