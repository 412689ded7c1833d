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
    """A fitted curve, its effective number of parameters, and its cost in the mixture code."""

    curve: np.ndarray
    freedom: float
    nats: float


def _cubic_basis(x: np.ndarray, knots: np.ndarray, bends: bool = False) -> np.ndarray:
    """The B-splines on these knots, or their second derivatives, by de Boor's recursion."""
    interval = knots[1:-1].searchsorted(x, "right")
    size = len(knots) + 2
    # The three knots to either side of each x, of which the outermost repeat.
    around = knots.take(np.arange(size - 3) + _NEIGHBOURS, mode="clip").take(interval, axis=1)
    pieces = np.zeros((4, len(x)))
    pieces[0] = 1
    for degree in (1, 2, 3):
        left, right = around[3 - degree : 3], around[3 : 3 + degree]
        shares = pieces[:degree] / (right - left)
        differentiate = bends and degree > 1
        pieces[:degree] = shares * (-degree if differentiate else right - x)
        pieces[1 : degree + 1] += shares * (degree if differentiate else x - left)
    basis = np.zeros(len(x) * size)
    basis[np.arange(0, len(basis), size) + interval + _NEIGHBOURS[2:]] = pieces
    return basis.reshape(-1, size)


def _knots(x: np.ndarray, intervals: int) -> np.ndarray:
    """Halfway between equal steps and equal shares: dense where the data is, and in its tails."""
    ordered = in_order(np.concatenate([[0.0], x.round(9), [1.0]]))
    distinct = ordered[run_bounds(ordered)[:-1]]
    position = (distinct + _steps(len(distinct) - 1)) / 2
    knots = np.interp(_steps(min(intervals, len(distinct) - 1)), position, distinct)
    knots = np.concatenate([knots[:1], knots[1:][knots[1:] - knots[:-1] > 1e-4]])
    knots[-1] = 1
    return knots


def _steps(count: int) -> np.ndarray:
    """``linspace(0, 1, count + 1)``, in a third of the time."""
    steps = np.arange(count + 1.0) * (1 / count)
    steps[-1] = 1
    return steps


class Smoother:
    """Smooths any number of targets against one x, which spans [0, 1]."""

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
        bends = _cubic_basis(points, knots, bends=True)
        bends *= np.sqrt(np.concatenate([gaps, gaps]))[:, None]
        self._penalty = bends.T @ bends * (len(x) / (bends**2).sum())

    def fit(self, y: np.ndarray, weights: np.ndarray | float, absolute: bool = False) -> Smooth:
        """``weights`` are inverse variances: ``absolute`` ones, or else up to a factor."""
        return self.weighted(weights, absolute)(y)

    def weighted(
        self, weights: np.ndarray | float, absolute: bool = False
    ) -> Callable[[np.ndarray], Smooth]:
        """``fit`` as a function of y. Nearly all the work depends on the weights alone."""
        n, weighted = len(self._basis), self._basis.T * weights
        row_weights = np.full(n, weights)
        shares, directions = _diagonalised(weighted @ self._basis, self._penalty)
        stiffness = (1 - shares) / shares
        stiffness[-2:] = 0  # Lines are not penalised.
        penalties = _PENALTY_WEIGHTS * stiffness
        kept = 1 / (1 + penalties)
        occam = math.log(n) - np.log((penalties * kept)[:, :-2]).sum(axis=1) / 2

        def fit(y: np.ndarray) -> Smooth:
            coefficients = directions.T.dot(weighted.dot(y)) / shares
            explained = coefficients**2 * shares
            errors = np.maximum(row_weights.dot(y * y) - kept.dot(explained), 1e-12)
            best = (occam + (errors / 2 if absolute else (n - 2) / 2 * np.log(errors))).argmin()
            variance = 1 if absolute else errors[best] / n
            chosen = kept[best]
            roughness = (chosen * (1 - chosen)).dot(explained) / (2 * variance)
            curve = self._basis.dot(directions.dot(chosen * coefficients))
            return Smooth(curve, float(chosen.sum()), float(occam[best] + roughness))

        return fit


def _diagonalised(fit: np.ndarray, penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fit's share in the directions where it and the penalty are diagonal and sum to 1."""
    both = fit + penalty
    both.ravel()[:: len(both) + 1] += 1e-9
    whitening = np.linalg.inv(np.linalg.cholesky(both))
    shares, directions = np.linalg.eigh(whitening @ fit @ whitening.T)
    return np.minimum(np.maximum(shares, 1e-14), 1 - 1e-14), whitening.T @ directions
