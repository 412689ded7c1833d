"""Penalised cubic splines whose effective size is chosen by description length.

NumPy alone is used, because importing SciPy would double the time of a small ``infer``.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .ordering import in_order, run_bounds

_NEIGHBOURS = np.arange(-2, 4)[:, None]
_GAUSS_POINTS = 0.5 + np.array([[-1], [1]]) / math.sqrt(12)
_PENALTY_WEIGHTS = np.exp(np.arange(-14, 22, 0.5))[:, None]


class Smooth(NamedTuple):
    """A fitted curve at the rows, its effective number of parameters, and their cost in nats."""

    curve: np.ndarray
    freedom: float
    nats: float


def _cubic_basis(x: np.ndarray, knots: np.ndarray, second_derivative: bool = False) -> np.ndarray:
    """Evaluate the B-splines, or their second derivatives, by de Boor's recursion."""
    interval = knots[1:-1].searchsorted(x, "right")
    size = len(knots) + 2
    # The three knots to either side of each x, of which the outermost repeat.
    around = knots.take(np.arange(size - 3) + _NEIGHBOURS, mode="clip").take(interval, axis=1)
    pieces = np.zeros((4, len(x)))
    pieces[0] = 1
    for degree in (1, 2, 3):
        left, right = around[3 - degree : 3], around[3 : 3 + degree]
        shares = pieces[:degree] / (right - left)
        differentiate = second_derivative and degree > 1
        pieces[:degree] = shares * (-degree if differentiate else right - x)
        pieces[1 : degree + 1] += shares * (degree if differentiate else x - left)
    basis = np.zeros(len(x) * size)
    basis[np.arange(0, len(basis), size) + interval + _NEIGHBOURS[2:]] = pieces
    return basis.reshape(-1, size)


def _knots(x: np.ndarray, intervals: int) -> np.ndarray:
    """Place knots between equal steps and quantiles, to cover the bulk and the tails."""
    ordered = in_order(np.concatenate([[0.0], x.round(9), [1.0]]))
    distinct = ordered[run_bounds(ordered)[:-1]]
    position = (distinct + np.linspace(0, 1, len(distinct))) / 2
    knots = np.interp(np.linspace(0, 1, min(intervals + 1, len(distinct))), position, distinct)
    knots = np.concatenate([knots[:1], knots[1:][knots[1:] - knots[:-1] > 1e-4]])
    knots[-1] = 1
    return knots


class Smoother:
    """Fits penalised cubic splines to any number of targets over one x.

    The weight of the penalty is the one with the shortest Bayesian mixture code.

    Parameters
    ----------
    x : ndarray
        The sorted regressor, which spans [0, 1].
    intervals : int
        The most intervals between knots.
    """

    def __init__(self, x: np.ndarray, intervals: int) -> None:
        bounds = run_bounds(x)
        values = x.take(bounds[:-1])
        knots = _knots(values, intervals)
        self._basis = _cubic_basis(values, knots)
        if len(values) < len(x):
            self._basis = self._basis.repeat(bounds[1:] - bounds[:-1], axis=0)
        # Second derivatives are piecewise linear, so two Gauss points give ∫f″² exactly.
        gaps = knots[1:] - knots[:-1]
        points = (knots[:-1] + gaps * _GAUSS_POINTS).ravel()
        curvatures = _cubic_basis(points, knots, second_derivative=True)
        curvatures *= np.sqrt(np.concatenate([gaps, gaps]))[:, None]
        self._penalty = curvatures.T @ curvatures * (len(x) / (curvatures**2).sum())

    def fit(self, y: np.ndarray, weights: np.ndarray | float, absolute: bool = False) -> Smooth:
        """Fit a spline to one target.

        Parameters
        ----------
        y : ndarray
            The target.
        weights : ndarray or float
            The rows' inverse variances.
        absolute : bool
            Whether the weights are exact. If false, they are known only up to a factor.

        Returns
        -------
        Smooth
            The fit.
        """
        return self.weighted(weights, absolute)(y)

    def weighted(
        self, weights: np.ndarray | float, absolute: bool = False
    ) -> Callable[[np.ndarray], Smooth]:
        """Return ``fit`` as a function of y alone, for many targets with the same weights.

        Nearly all of a fit's work depends on the weights only, and is done once here.
        """
        n, weighted = len(self._basis), self._basis.T * weights
        row_weights = np.full(n, weights)
        shares, directions = _diagonalize(weighted @ self._basis, self._penalty)
        roughness_ratios = (1 - shares) / shares
        roughness_ratios[-2:] = 0  # Lines are not penalised.
        penalties = _PENALTY_WEIGHTS * roughness_ratios
        # Under each penalty weight: the share of each direction that the fit keeps.
        kept = 1 / (1 + penalties)
        model_nats = math.log(n) - np.log((penalties * kept)[:, :-2]).sum(axis=1) / 2

        def fit(y: np.ndarray) -> Smooth:
            coefficients = directions.T.dot(weighted.dot(y)) / shares
            explained = coefficients**2 * shares
            errors = np.maximum(row_weights.dot(y * y) - kept.dot(explained), 1e-12)
            data_nats = errors / 2 if absolute else (n - 2) / 2 * np.log(errors)
            best = (model_nats + data_nats).argmin()
            variance = 1 if absolute else errors[best] / n
            chosen = kept[best]
            roughness = (chosen * (1 - chosen)).dot(explained) / (2 * variance)
            curve = self._basis.dot(directions.dot(chosen * coefficients))
            return Smooth(curve, float(chosen.sum()), float(model_nats[best] + roughness))

        return fit


def _diagonalize(fit: np.ndarray, penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Diagonalise both matrices so that they sum to I; return the fit's diagonal and the basis."""
    both = fit + penalty
    both.ravel()[:: len(both) + 1] += 1e-9
    whitening = np.linalg.inv(np.linalg.cholesky(both))
    shares, directions = np.linalg.eigh(whitening @ fit @ whitening.T)
    return np.minimum(np.maximum(shares, 1e-14), 1 - 1e-14), whitening.T @ directions
