import math
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import difference, unit_interval
from rdmdl_lab.numerics.kernels import gaussian_features, precise_median_distance
from rdmdl_lab.numerics.sampling import check_subsample, rounded, subsample

_RIDGE = 1e-3


@register("method", "emd")
@dataclass(frozen=True)
class Emd:
    """EMD: in kernel mean embeddings, cause and mechanism are nearer to uniform references.

    Data type: continuous numbers.
    Assumptions: the cause is near uniform on its range, and unrelated to the mechanism.

    Parameters
    ----------
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and the two uniform
        samples, which are the same in both directions.

    References
    ----------
    Chen, Zhang, Chan and Schölkopf, "Causal discovery via reproducing kernel Hilbert space
    embeddings", 2014.
    """

    max_rows: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = (rounded(unit_interval(v)) for v in subsample(x, y, self.max_rows, self.seed))
        if not (x.any() and y.any()):
            return 0.0  # The subsample missed a column's few other values.
        width = math.sqrt(precise_median_distance(x, y) / 5)
        draws = np.random.default_rng(self.seed).random((2, len(x)))
        forward, backward = (_distance(*pair, draws, width) for pair in ((x, y), (y, x)))
        return Detailed(
            difference(backward, forward), distance_y_given_x=forward, distance_x_given_y=backward
        )


def _distance(x: np.ndarray, y: np.ndarray, draws: np.ndarray, width: float) -> float:
    """Between the data, the same mechanism with a uniform cause, and two uniform variables."""
    (cause, uniform_cause), (effect, uniform_effect) = (
        np.hsplit(gaussian_features(np.r_[values, uniform], width, precise=True), 2)
        for values, uniform in zip((x, y), draws, strict=True)
    )
    n = len(x)
    observed, reference = effect @ cause.T / n, uniform_effect @ uniform_cause.T / n
    covariance = cause @ cause.T / n + _RIDGE * np.eye(len(cause))
    transferred = observed @ np.linalg.solve(covariance, uniform_cause @ uniform_cause.T / n)
    return float(np.sum((observed - transferred) ** 2) + np.sum((transferred - reference) ** 2))
