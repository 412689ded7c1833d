import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import standardized
from rdmdl_lab.numerics.gaussian_process import Regression, minimize
from rdmdl_lab.numerics.sampling import check_subsample
from rdmdl_lab.settings import require

from ._standardized import subsampled_length

_JITTER = 1e-5
_MIN_SLOPE = 1e-3
_PRIOR_SHAPE, _PRIOR_SCALE = 30, 0.5
_FIRST_SCALES = (10.0, 10.0, 100.0)  # The amplitude, and the kernel's widths in x and in e.
_PLAIN_STEPS = 20
_ROUND = 40  # The iterations between two rescalings.
_TOLERANCE = 1e-4  # The least gain, in nats per row, for which another round follows.


@register("conditional", "gpi")
@dataclass(frozen=True)
class GpiConditional:
    """GPI's code: y = f(x, e), with a Gaussian-process f and an optimised normal e.

    Parameters
    ----------
    steps
        The most L-BFGS iterations from each start.
    prior
        Whether the kernel's amplitude and widths have a Gamma(30, 0.5) prior.
    barrier
        The weight of the penalty where f does not rise with e.
    max_rows, seed
        A larger sample is cut down to this many rows, drawn with this seed.
    """

    estimates: ClassVar[str] = "entropy"
    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"steps": 3, "max_rows": 40}

    steps: int = 2000
    prior: bool = True
    barrier: float = 100.0
    max_rows: int = 500
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.steps >= 1, "steps must be 1 or more")
        require(self.barrier >= 0, "barrier must be 0 or more")
        check_subsample(self.max_rows, self.seed)

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        return subsampled_length(self._nats_per_row, y, given, self.max_rows, self.seed)

    def _nats_per_row(self, y: np.ndarray, x: np.ndarray) -> float:
        n = len(y)
        shrink = math.sqrt(1 - 1 / n)  # GPI's standard deviations divide by N − 1.
        x, y = shrink * x, shrink * y
        residuals, additive_scales = _additive_fit(y, x)
        noise = shrink * standardized(residuals)
        start = np.r_[noise, np.log(_FIRST_SCALES)]
        # From a very high cost, the rescaled descent can collapse to an f that is white noise. A
        # few plain iterations avoid that on most such pairs, and do harm on others, so both run.
        steps = min(_PLAIN_STEPS, self.steps)
        warm_start, _ = minimize(
            lambda point: self.cost(point, y, x), start, maxiter=steps, maxcor=20
        )
        cost = min(self._converge(start, y, x), self._converge(warm_start, y, x))
        # Additive noise is a special case of the model, so a fit that is worse has collapsed too.
        additive = np.r_[noise, np.log(additive_scales)]
        with (
            suppress(ArithmeticError, np.linalg.LinAlgError),
            np.errstate(all="raise", under="ignore"),
        ):
            if self.cost(additive, y, x)[0] < cost:
                cost = self._converge(additive, y, x)
        return cost / n - math.log(shrink)

    def _converge(self, point: np.ndarray, y: np.ndarray, x: np.ndarray) -> float:
        """The cost after rounds of descent, each rescaled anew, once it has stopped falling."""
        cost = math.inf
        for done in range(0, self.steps, _ROUND):
            previous = cost
            point, cost = self._descend(point, y, x, min(_ROUND, self.steps - done))
            if previous - cost < _TOLERANCE * len(y):
                break
        return cost

    def _descend(
        self, start: np.ndarray, y: np.ndarray, x: np.ndarray, steps: int
    ) -> tuple[np.ndarray, float]:
        """One round of L-BFGS, preconditioned so that the cost is about equally curved everywhere.

        The data fixes e to within the jitter, except in the few directions that f can follow. The
        cost's curvature in e is near I + D·K⁻¹·D, for the diagonal matrix D of f's slopes.
        """
        n = len(y)
        fit, _, slopes = _mechanism(start, y, x)
        sizes = np.sqrt(slopes**2 + _MIN_SLOPE)
        directions, spreads, _ = np.linalg.svd((fit.features / sizes).T, full_matrices=False)
        pinned = math.sqrt(_JITTER) / sizes
        free = spreads / np.sqrt(1 + spreads**2)

        def precondition(step: np.ndarray) -> np.ndarray:
            along = directions @ (free * (step[:n] @ directions))
            return np.r_[pinned * step[:n] + along, step[n:] / 10]

        def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
            cost, gradient = self.cost(start + precondition(step), y, x)
            return cost, precondition(gradient)

        step, cost = minimize(objective, np.zeros(len(start)), maxiter=steps, maxcor=20)
        return start + precondition(step), cost

    def cost(self, point: np.ndarray, y: np.ndarray, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost in nats and its gradient. ``point`` holds each row's e, then the log scales."""
        e, scales = point[:-3], np.exp(point[-3:])
        fit, feature_gradients, slopes = _mechanism(point, y, x)
        excess = slopes - _MIN_SLOPE
        squares = excess**2 + _MIN_SLOPE
        barriers = np.where(excess < 0, self.barrier, 0)
        log_jacobian = np.log(squares).sum() + barriers @ np.log(squares / _MIN_SLOPE)
        cost = fit.cost + float(log_jacobian + e @ e + len(e) * math.log(2 * math.pi)) / 2

        # The slopes depend on the features through f's weights, and on e through f's curvature.
        d_slopes = (1 + barriers) * excess / squares
        adjoint = fit.solve(feature_gradients @ d_slopes / scales[2])
        d_features = fit.of_features + np.outer(adjoint, fit.duals)
        d_features -= np.outer(fit.weights, adjoint @ fit.features / _JITTER)
        pieces = fit.through_pivots(fit.weights)[:, None] * fit.kernel
        along_x, along_e = fit.gaps
        d_x = np.einsum("ij,ij->j", d_features, fit.feature_slopes(0))
        d_x += d_slopes / scales[2] * np.einsum("ij,ij->j", pieces, along_e * along_x)
        d_e = np.einsum("ij,ij->j", d_features, feature_gradients)
        d_e += d_slopes / scales[2] * np.einsum("ij,ij->j", pieces, along_e * along_e - 1)
        direct = d_slopes @ slopes
        d_scales = np.array(
            [
                np.vdot(d_features, fit.features) + direct,
                -d_x @ fit.points[0],
                -d_e @ fit.points[1] - direct,
            ]
        )
        if self.prior:
            cost += 3 * (math.lgamma(_PRIOR_SHAPE) + _PRIOR_SHAPE * math.log(_PRIOR_SCALE))
            cost += float(np.sum(scales / _PRIOR_SCALE - (_PRIOR_SHAPE - 1) * point[-3:]))
            d_scales += scales / _PRIOR_SCALE - (_PRIOR_SHAPE - 1)
        return cost, np.r_[d_e / scales[2] + e, d_scales]


def _mechanism(
    point: np.ndarray, y: np.ndarray, x: np.ndarray
) -> tuple[Regression, np.ndarray, np.ndarray]:
    """The regression on (x, e), its features' slopes in the scaled e, and f's slopes in e."""
    amplitude, x_width, e_width = np.exp(point[-3:])
    inputs = np.array([x / x_width, point[:-3] / e_width])
    fit = Regression(inputs, y, amplitude**2, np.full(len(y), _JITTER))
    feature_gradients = fit.feature_slopes(1)
    return fit, feature_gradients, fit.weights @ feature_gradients / e_width


def _additive_fit(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """The residuals of ordinary Gaussian-process regression, and the scales that imitate it."""

    def regression(logs: np.ndarray) -> Regression:
        variance, width, noise = np.exp(logs)
        return Regression(x[None] / width, y, variance, np.full(len(y), noise))

    def objective(logs: np.ndarray) -> tuple[float, np.ndarray]:
        fit = regression(logs)
        d_variance, d_width, d_noise = fit.gradient()
        return fit.cost / len(y), np.array([d_variance, d_width, d_noise @ fit.noise]) / len(y)

    bounds = np.log([(1e-6, 1e6), (1e-2, 1e3), (1e-8, 10)])
    logs, _ = minimize(objective, np.log([1, 0.4, 0.04]), bounds)
    variance, width, noise = np.exp(logs)
    return regression(logs).residuals, [math.sqrt(variance), width, math.sqrt(variance / noise)]
