import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import standardized
from rdmdl_lab.numerics.kernels import hsic
from rdmdl_lab.numerics.sampling import any_constant, check_subsample, standard_subsample
from rdmdl_lab.settings import require

from ._directions import compare_directions

_UNITS, _NOISE_UNITS = 6, 4
_CURVE_SIZE = 1 + 3 * _UNITS
_MAX_SKEWNESS = 0.4
_LOG_OFFSETS = (0.3, 0.5, 0.7, 1.1)
_FROZEN_STEPS = 350  # g keeps its starting weights for this long.
_FIRST_RATE, _RATE_FACTOR, _MOMENTUM = 1e-6, 1.2, 0.99


@register("method", "pnl")
@dataclass(frozen=True)
class Pnl:
    """PNL: the direction whose post-nonlinear model leaves more independent noise, by HSIC.

    The noise is e = g(y) + f(x). Both functions, and the distribution of e, are small networks
    that are fitted by maximum likelihood. A skewed variable is first replaced by a logarithm.

    Data type: continuous numbers.
    Assumptions: the effect is an invertible function of the sum of a mechanism and independent
    noise.

    Parameters
    ----------
    steps
        The number of full-batch training steps. g is not trained in the first 350.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and the first weights.

    References
    ----------
    Zhang and Hyvärinen, "On the identifiability of the post-nonlinear causal model", 2009.
    """

    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"steps": 5, "max_rows": 40}

    steps: int = 2000
    max_rows: int = 500
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.steps >= 1, "steps must be 1 or more")
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return compare_directions("hsic", self._dependence, x, y)

    def _dependence(self, y: np.ndarray, x: np.ndarray) -> float:
        x, y = standard_subsample(x, y, self.max_rows, self.seed)
        if any_constant(x, y):
            return 0.0
        model = PostNonlinear(_unskewed(x), _unskewed(y))
        weights = _train(model, model.start(np.random.default_rng(self.seed)), self.steps)
        return hsic(model.x, model.noise(weights), precise=True)


def _unskewed(values: np.ndarray) -> np.ndarray:
    """Standardised values, or their least skewed logarithm, with a standard deviation of 1.5."""

    def skewness(sample: np.ndarray) -> float:
        return float(np.mean(standardized(sample) ** 3))

    values = values / values.std(ddof=1)
    if abs(skewness(values)) > _MAX_SKEWNESS:
        sign = math.copysign(1, skewness(values))
        shifted = sign * values - np.min(sign * values)
        logs = [sign * np.log(shifted + offset) for offset in _LOG_OFFSETS]
        # With two distinct values, every offset leaves the same skewness but for rounding.
        values = min(logs, key=lambda sample: round(abs(skewness(sample)), 9))
    return 1.5 * (values - values.mean()) / values.std(ddof=1)


class _Units:
    """The sum Σ c·T(a·v + b) with T(u) = (2/π)·arctan u, at each value v."""

    def __init__(self, weights: np.ndarray, values: np.ndarray) -> None:
        self.a, b, self.c = weights.reshape(3, -1)
        self._values = values
        self._inputs = np.outer(self.a, values) + b[:, None]
        self._damping = 1 / (1 + self._inputs**2)
        self._slopes = 2 / math.pi * self._damping

    def value(self) -> np.ndarray:
        self._outputs = 2 / math.pi * np.arctan(self._inputs)
        return self.c @ self._outputs

    def slope(self) -> np.ndarray:
        return (self.c * self.a) @ self._slopes

    def value_gradient(self, d_value: np.ndarray) -> np.ndarray:
        """The gradient in the weights, from that in ``value()``."""
        d_a, d_b = self._slopes @ (d_value * self._values), self._slopes @ d_value
        return np.concatenate([self.c * d_a, self.c * d_b, self._outputs @ d_value])

    def slope_gradient(self, d_slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradients in the weights and in the values, from that in ``slope()``."""
        curvatures = -2 * self._inputs * self._damping * self._slopes
        products, direct = self.c * self.a, self._slopes @ d_slope
        d_a = self.c * direct + products * (curvatures @ (d_slope * self._values))
        d_weights = np.concatenate([d_a, products * (curvatures @ d_slope), self.a * direct])
        return d_weights, d_slope * ((products * self.a) @ curvatures)


class PostNonlinear:
    """The likelihood of y given x, where e = g(y) + f(x) has the distribution function F.

    The weights are those of g, f and F in turn. g and f have a linear term, whose weight comes
    first. F's output weights, which come last, count only by their direction.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray) -> None:
        self.x, self.y = x, y

    def start(self, random: np.random.Generator) -> np.ndarray:
        """Random weights about the least-squares line, with g rising at every y."""
        limits = np.repeat([1 / 6, 1 / 6, 1], _UNITS)
        g, f = random.uniform(-limits, limits), random.uniform(-limits, limits)
        while _Units(g, self.y).slope().min() <= -1:
            g[-_UNITS:] /= 2
        slope = self.x @ self.y / (self.x @ self.x)
        return _normalized(np.r_[1, g, -slope, f, random.random(3 * _NOISE_UNITS)])

    def noise(self, weights: np.ndarray) -> np.ndarray:
        return self._forward(weights)[0]

    def _forward(self, weights: np.ndarray) -> tuple[np.ndarray, _Units, _Units]:
        g = _Units(weights[1:_CURVE_SIZE], self.y)
        f = _Units(weights[_CURVE_SIZE + 1 : 2 * _CURVE_SIZE], self.x)
        return weights[0] * self.y + g.value() + weights[_CURVE_SIZE] * self.x + f.value(), g, f

    def cost(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """−Σ ln |F′(e)·g′(y)| and its gradient. The cost is infinite unless g rises at every y."""
        noise, g, f = self._forward(weights)
        cdf = _Units(weights[2 * _CURVE_SIZE :], noise)
        density, g_slope = cdf.slope(), weights[0] + g.slope()
        if g_slope.min() <= 0 or not density.all():
            return math.inf, np.zeros(len(weights))
        n, squared_length = len(noise), cdf.c @ cdf.c
        cost = n * math.log(4 * squared_length) / 2 - np.log(np.abs(density) * g_slope).sum()

        d_cdf, d_noise = cdf.slope_gradient(-1 / density)
        d_cdf[-_NOISE_UNITS:] += n * cdf.c / squared_length
        d_g_slope = -1 / g_slope
        gradient = [
            [d_noise @ self.y + d_g_slope.sum()],
            g.value_gradient(d_noise) + g.slope_gradient(d_g_slope)[0],
            [d_noise @ self.x],
            f.value_gradient(d_noise),
            d_cdf,
        ]
        return float(cost), np.concatenate(gradient)


def _normalized(weights: np.ndarray) -> np.ndarray:
    """Rescale F's output weights to the length ½, in place."""
    weights[-_NOISE_UNITS:] /= 2 * np.linalg.norm(weights[-_NOISE_UNITS:])
    return weights


def _train(model: PostNonlinear, weights: np.ndarray, steps: int) -> np.ndarray:
    """The authors' optimiser: momentum, a rate for each weight, and a retreat when the cost rises.

    At regular intervals the rates return to their first value, and the best cost is forgotten.
    """
    tolerance = 1e-8 * len(model.x)
    velocity, previous = np.zeros((2, len(weights)))
    best_weights, best_gradient = weights, previous
    for step in range(1, steps + 1):
        period = 10 if step < 50 else 20 if step < _FROZEN_STEPS else 50
        if step % period <= 1:
            rates = best_rates = np.full(len(weights), _FIRST_RATE)
            best_cost = math.inf
        cost, gradient = model.cost(weights)
        if step <= _FROZEN_STEPS:
            gradient[:_CURVE_SIZE] = 0
        if math.isfinite(cost) and cost <= best_cost + tolerance:
            rates = rates * np.where(gradient * previous >= 0, _RATE_FACTOR, 1 / _RATE_FACTOR)
            if cost < best_cost:
                best_cost, best_weights, best_gradient, best_rates = cost, weights, gradient, rates
        else:
            weights, gradient = best_weights, best_gradient
            rates = best_rates = best_rates / _RATE_FACTOR
            velocity = np.zeros(len(weights))
        velocity = gradient + _MOMENTUM * velocity
        weights, previous = _normalized(weights - rates * velocity), gradient
    return best_weights
