import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import difference
from rdmdl_lab.numerics.kernels import pivoted_features
from rdmdl_lab.numerics.sampling import any_constant, check_subsample, standard_subsample
from rdmdl_lab.settings import require

GAMMAS = np.exp(np.linspace(-10, 3, 10))
PENALTIES = np.exp(np.linspace(-7, 7, 10))


@register("method", "gran")
@dataclass(frozen=True)
class Gran:
    """GR-AN: with equal marginals, the residuals are more nearly Gaussian in the wrong direction.

    One variable is transformed to the other's distribution, and each is regressed on the other in
    a kernel's feature space. The score compares the energy distances of the residuals from a
    Gaussian. Both variables are transformed in turn, and the larger difference decides.

    Data type: continuous numbers.
    Assumptions: additive noise that is not Gaussian. On Gaussian noise, as in the data sets ``an``
    and ``ls``, it is nearly always wrong, as published.

    Parameters
    ----------
    folds
        The number of cross-validation folds that choose the kernel's width and the ridge penalty.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and the folds.

    References
    ----------
    Hernández-Lobato, Morales-Mombiela, Lopez-Paz and Suárez, "Non-linear causal inference using
    Gaussianity measures", 2016.
    """

    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"folds": 2, "max_rows": 20}

    folds: int = 10
    max_rows: int = 500
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.folds >= 2, "folds must be 2 or more")
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        for_x, for_y = self._evidence(x, y), self._evidence(y, x)
        if abs(for_x) == abs(for_y):
            score = (for_x - for_y) / 2
        else:
            score = for_x if abs(for_x) > abs(for_y) else -for_y
        return Detailed(score, evidence_x=for_x, evidence_y=for_y)

    def _evidence(self, x: np.ndarray, y: np.ndarray) -> float:
        """How much less Gaussian the residuals are for x → y, once x has y's distribution."""
        x, y = standard_subsample(x, y, self.max_rows, self.seed)
        n = len(x)
        y = y * math.sqrt(1 - 1 / n)  # The authors' standard deviation divides by N − 1.
        x = match_distribution(x, y)
        if any_constant(x, y):
            return 0.0
        folds = np.random.default_rng(self.seed).permutation(n) % self.folds
        x_features, y_features = ([_features(v, gamma) for gamma in GAMMAS] for v in (x, y))
        forward = energy_distance(_main_residual(x_features, y_features, folds))
        backward = energy_distance(_main_residual(y_features, x_features, folds))
        return difference(forward, backward)


def match_distribution(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """x, monotonically transformed to have y's empirical distribution."""
    levels, counts = np.unique(y, return_counts=True)
    return np.interp(np.sort(x).searchsorted(x, "right"), counts.cumsum(), levels)


def energy_distance(z: np.ndarray) -> float:
    """N times the energy distance of a centred sample from the standard normal distribution."""
    z, n = np.sort(z), len(z)
    to_normal = z * scipy.special.ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    within = (2 * np.arange(1, n + 1) - 1 - n) @ z
    return float(4 * to_normal.sum() - 2 * n / math.sqrt(math.pi) - 2 / n * within)


def _features(values: np.ndarray, gamma: float) -> np.ndarray:
    """V with V·Vᵀ = exp(−gamma·distance²), one row for each value."""
    return pivoted_features(values[None], 1 / math.sqrt(2 * gamma), 1e-9, len(values))[0].T


def _ridge_residuals(
    inputs: np.ndarray, targets: np.ndarray, train: np.ndarray, test: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The test rows' residuals under each penalty, and their targets less the training mean."""
    inputs, targets = inputs - inputs[train].mean(axis=0), targets - targets[train].mean(axis=0)
    known = inputs[train]
    spectrum, vectors = np.linalg.eigh(known.T @ known)
    projections = vectors.T @ (known.T @ targets[train])
    fitted = (inputs[test] @ vectors / (spectrum + PENALTIES[:, None, None])) @ projections
    return targets[test] - fitted, targets[test]


def _main_residual(
    inputs: list[np.ndarray], targets: list[np.ndarray], folds: np.ndarray
) -> np.ndarray:
    """The standardised first principal component of the best kernel regression's residuals."""
    unexplained = np.zeros((len(GAMMAS), len(PENALTIES)))
    for shares, features, target in zip(unexplained, inputs, targets, strict=True):
        for fold in np.unique(folds):
            residuals, centred = _ridge_residuals(features, target, folds != fold, folds == fold)
            shares += np.einsum("pij,pij->p", residuals, residuals) / (np.sum(centred**2) or 1.0)
    gamma, penalty = np.unravel_index(unexplained.argmin(), unexplained.shape)
    rows = np.arange(len(folds))
    residuals = _ridge_residuals(inputs[gamma], targets[gamma], rows, rows)[0][penalty]
    return np.linalg.svd(residuals, full_matrices=False)[0][:, 0] * math.sqrt(len(rows))
