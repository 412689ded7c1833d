from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import standardized
from rdmdl_lab.numerics.kernels import gaussian_features, hsic
from rdmdl_lab.numerics.sampling import any_constant, check_subsample, subsample

from ._directions import compare_directions

_WIDTHS = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0)  # standard deviations
_NOISE_RATIOS = np.logspace(-5, 2, 22)[:, None]


@register("method", "anm")
@dataclass(frozen=True)
class Anm:
    """ANM: the direction whose kernel regression leaves the more independent residuals, by HSIC.

    Data type: continuous numbers.
    Assumptions: additive noise that is independent of the cause; not linear and Gaussian at once.

    Parameters
    ----------
    max_rows, seed
        A larger sample is cut down to this many rows, drawn with this seed.

    References
    ----------
    Hoyer, Janzing, Mooij, Peters and Schölkopf, "Nonlinear causal discovery with additive noise
    models", 2008.
    """

    max_rows: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = map(standardized, subsample(x, y, self.max_rows, self.seed))
        if any_constant(x, y):
            return 0.0
        return compare_directions("hsic", _dependence, x, y)


def _dependence(y: np.ndarray, x: np.ndarray) -> float:
    return hsic(x, _residuals(y, x))


def _residuals(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The residuals of Gaussian-process regression, at its most likely width and noise."""
    n, candidates = len(y), []
    for width in _WIDTHS:
        features = gaussian_features(x, width)
        spectrum, vectors = np.linalg.eigh(features @ features.T)
        projections = vectors.T @ (features @ y)
        weights = projections / (spectrum + _NOISE_RATIOS)
        unexplained = np.maximum(y @ y - weights @ projections, 1e-12)
        costs = n * np.log(unexplained) + np.log1p(spectrum / _NOISE_RATIOS).sum(axis=1)
        best = costs.argmin()
        candidates.append((costs[best], y - vectors @ weights[best] @ features))
    return min(candidates, key=lambda candidate: candidate[0])[1]
