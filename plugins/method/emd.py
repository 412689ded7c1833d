import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.numerics.kernels import gaussian_features, precise_median_distance
from rdmdl_lab.numerics.sampling import any_constant, check_subsample, rounded, subsample

from ._directions import compare_directions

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
        if any_constant(x, y):
            return 0.0
        width = math.sqrt(precise_median_distance(x, y) / 5)
        draws = np.random.default_rng(self.seed).random((2, len(x)))
        return compare_directions("distance", partial(_distance, draws=draws, width=width), x, y)


def _distance(y: np.ndarray, x: np.ndarray, draws: np.ndarray, width: float) -> float:
    """Squared distances from the data to its mechanism under a uniform cause, and on to noise."""

    def features(values: np.ndarray, uniform: np.ndarray) -> list[np.ndarray]:
        return np.hsplit(gaussian_features(np.r_[values, uniform], width, precise=True), 2)

    cause, uniform_cause = features(x, draws[0])
    effect, uniform_effect = features(y, draws[1])
    n = len(x)
    observed, reference = effect @ cause.T / n, uniform_effect @ uniform_cause.T / n
    covariance = cause @ cause.T / n + _RIDGE * np.eye(len(cause))
    transferred = observed @ np.linalg.solve(covariance, uniform_cause @ uniform_cause.T / n)
    return float(np.sum((observed - transferred) ** 2) + np.sum((transferred - reference) ** 2))
