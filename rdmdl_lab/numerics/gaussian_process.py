"""Gaussian-process regression with an RBF kernel, in low-rank form, and its gradients."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from .kernels import pivoted_features

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Regression:
    """A Gaussian-process fit: y ~ N(0, variance·exp(−‖pᵢ − pⱼ‖²/2) + diag(noise)).

    The kernel is factorised as ΦᵀΦ by pivoted Cholesky, to a ten-thousandth of the smallest noise
    where floats allow.

    Parameters
    ----------
    points : ndarray of shape (inputs, N)
        The inputs p, divided by the kernel's width.
    y : ndarray
        The targets.
    variance : float
        The kernel's variance.
    noise : ndarray
        Each row's noise variance.

    Attributes
    ----------
    cost : float
        −ln of the marginal likelihood.
    features, of_features : ndarray of shape (rank, N)
        Φ, and the gradient of ``cost`` in Φ.
    weights : ndarray
        The posterior mean of the features' weights.
    residuals, duals : ndarray
        y less the posterior mean, and those residuals divided by the noise.
    kernel, gaps : ndarray
        The unit kernel between the pivots and all points, and their differences along each input.
    """

    def __init__(self, points: np.ndarray, y: np.ndarray, variance: float, noise: np.ndarray):
        tolerance = min(max(1e-4 * noise.min() / variance, 1e-14), 1e-8)
        unit, pivots = pivoted_features(points, 1.0, tolerance, len(y))
        self.points, self.noise, self.features = points, noise, math.sqrt(variance) * unit
        # Φ = L⁻¹·k(pivots, points), and only k depends on a point.
        self._lower = unit[:, pivots].T / math.sqrt(variance)
        self.gaps = points[:, pivots, None] - points[:, None]
        self.kernel = np.exp(-0.5 * np.minimum(np.add.reduce(self.gaps**2), 400))

        weighted = self.features / noise
        precision = weighted @ self.features.T + np.eye(len(pivots))
        self._factor = factor = np.linalg.cholesky(precision)
        self.gain = self.solve(weighted)
        self.weights = self.gain @ y
        self.residuals = y - self.weights @ self.features
        self.duals = self.residuals / noise
        squares = self.duals @ self.residuals + self.weights @ self.weights
        volume = 2 * np.log(factor.diagonal()).sum() + np.log(2 * np.pi * noise).sum()
        self.cost = float(squares + volume) / 2
        self.of_features = self.gain - np.outer(self.weights, self.duals)

    def solve(self, values: np.ndarray) -> np.ndarray:
        """Multiply ``values`` by the posterior covariance of the weights."""
        return scipy.linalg.cho_solve((self._factor, True), values, check_finite=False)

    def through_pivots(self, values: np.ndarray) -> np.ndarray:
        """Convert coefficients of ``features`` into coefficients of ``kernel``."""
        return scipy.linalg.solve_triangular(
            self._lower, values, trans="T", lower=True, check_finite=False
        )

    def feature_slopes(self, axis: int) -> np.ndarray:
        """Return the derivative of each point's features along one input."""
        return scipy.linalg.solve_triangular(
            self._lower, self.kernel * self.gaps[axis], lower=True, check_finite=False
        )

    def gradient(self) -> tuple[float, float, np.ndarray]:
        """Return the gradient of ``cost`` in ln variance, ln width and each row's noise.

        This holds for a regression on one input.
        """
        d_points = np.einsum("ij,ij->j", self.of_features, self.feature_slopes(0))
        leverages = np.einsum("ij,ij->j", self.gain, self.features)
        return (
            float(np.vdot(self.of_features, self.features)) / 2,
            -float(d_points @ self.points[0]),
            ((1 - leverages) / self.noise - self.duals**2) / 2,
        )


def minimize(
    objective: Objective,
    start: np.ndarray,
    bounds: np.ndarray | None = None,
    **options: Any,
) -> tuple[np.ndarray, float]:
    """Minimise by L-BFGS-B, backing away from points at which the arithmetic fails.

    Parameters
    ----------
    objective : callable
        Maps a point to its cost and gradient. It may raise ``ArithmeticError`` or ``LinAlgError``.
    start : ndarray
        The first point.
    bounds : ndarray of shape (len(start), 2), optional
        The lower and upper limit of each coordinate.
    **options
        SciPy's options for L-BFGS-B, such as ``maxiter``.

    Returns
    -------
    point : ndarray
        The best point that was evaluated.
    cost : float
        Its cost, which is infinite if no point could be evaluated.
    """
    best = start, math.inf

    def guarded(point: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        try:
            with np.errstate(all="raise", under="ignore"):
                cost, gradient = objective(point)
        except (ArithmeticError, np.linalg.LinAlgError):
            return best[1] + abs(best[1]) + 1, np.zeros(len(point))
        if cost < best[1]:
            best = point.copy(), cost
        return cost, gradient

    scipy.optimize.minimize(
        guarded, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return best


minimised = minimize  # The name in earlier releases.
