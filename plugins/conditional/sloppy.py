import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.numerics.groups import Groups, grouped

# R's largest weight, at spar = 1.5, in units of the ratio of the fit's trace to the penalty's.
_MAX_LOG_PENALTY = 3.5 * math.log(256)
# A weight in the middle of that range, at which the two are factorised together.
_BALANCE = 1e4


@register("conditional", "sloppy")
@dataclass(frozen=True)
class SloppyConditional:
    """SLOPPY's score: the least N/2·log2(1 + RSS/N) + k/2·log2 N over smoothing splines.

    k is the degrees of freedom achieved when 2, 3, … are asked for, with the penalty's weight
    capped as in R's smooth.spline. Both variables are min-max scaled. This is half of the
    published score, which puts it in bits. It is a penalised error and not a code length.
    """

    estimates: ClassVar[None] = None

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        n = len(y)
        groups = grouped(unit_interval(given).round(6), unit_interval(y))
        freedom, errors = np.column_stack([[1, groups.total], _smoothing_splines(groups)])
        bits = n / 2 * np.log2(1 + errors / n) + freedom / 2 * math.log2(n)
        return Detailed(bits.min(), model=f"smoothing spline, df {freedom[bits.argmin()]:.3g}")


def _knots(distinct: np.ndarray) -> np.ndarray:
    """Knots evenly spaced among the distinct values, as many as R's smooth.spline takes."""
    n = len(distinct)
    usual = 2 ** np.interp(n, [50, 200, 800, 3200], np.log2([50, 100, 140, 200]))
    size = min(n, int(usual + max(0, n - 3200) ** 0.2 + 1e-9))
    return distinct[np.linspace(0, n - 1, size).astype(int)]


def _smoothing_splines(groups: Groups) -> np.ndarray:
    """The degrees of freedom (first row) and the RSS (second row) of each smoothing spline."""
    if len(groups.x) < 2:
        return np.empty((2, 0))
    roughness, explained = _diagonalize(groups)
    targets = np.arange(2, len(roughness) + 1)[:, None]
    # Bisection on the logarithm of the penalty's weight.
    low, high = np.full(targets.shape, -60.0), np.full(targets.shape, _MAX_LOG_PENALTY)
    for _ in range(45):
        middle = (low + high) / 2
        kept = 1 / (1 + np.exp(middle) * roughness)
        too_free = kept.sum(axis=1, keepdims=True) > targets
        low, high = np.where(too_free, middle, low), np.where(too_free, high, middle)
    errors = np.maximum(groups.total - (kept * (2 - kept)) @ explained, 0)
    return np.array([kept.sum(axis=1), errors])


def _diagonalize(groups: Groups) -> tuple[np.ndarray, np.ndarray]:
    """The roughness of each spline of an orthonormal basis, and the sum of squares it explains."""
    knots = _knots(groups.x)
    padded = np.pad(knots, 3, mode="edge")
    basis = scipy.interpolate.BSpline.design_matrix(groups.x, padded, 3, extrapolate=True)
    weighted = basis.multiply(groups.counts[:, None]).T
    fit = (weighted @ basis).toarray()
    # Second derivatives are piecewise linear, so two Gauss points give ∫f″² exactly.
    gaps = np.diff(knots)
    points = np.concatenate([knots[:-1] + gaps * (0.5 + side / math.sqrt(12)) for side in (-1, 1)])
    curvatures = scipy.interpolate.BSpline(padded, np.eye(len(fit)), 3)(points, nu=2)
    curvatures *= np.sqrt(np.tile(gaps, 2) / 2)[:, None]
    inner = slice(2, -3) if len(fit) > 5 else slice(None)
    unit = fit.diagonal()[inner].sum() / np.sum(curvatures[:, inner] ** 2)

    # Each direction has a share in the fit and the rest in the penalty. Factorising the square
    # roots keeps the digits that close knots would cost the penalty's own matrix.
    values, vectors = np.linalg.eigh(fit)
    kept = values > 1e-12 * values[-1]
    root = (vectors[:, kept] * np.sqrt(values[kept])).T
    scaled_totals = vectors[:, kept].T @ (weighted @ groups.means) / np.sqrt(values[kept])
    orthogonal = np.linalg.qr(np.concatenate([root, curvatures * math.sqrt(unit * _BALANCE)]))[0]
    directions, singular, _ = np.linalg.svd(orthogonal[: len(root)], full_matrices=False)
    shares = np.clip(singular**2, 1e-100, 1)
    roughness = (1 - shares) / shares / _BALANCE
    roughness[:2] = 0  # Lines are not penalised.
    return roughness, (directions.T @ scaled_totals) ** 2
