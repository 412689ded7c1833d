import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import log2_range, unit_interval
from rdmdl_lab.settings import require

_MAX_STEPS = 200
_TOLERANCE = 2e-5  # nats per row
_BLOCK = 8192  # Values handled at a time, which bounds the memory.


class _Mixture(NamedTuple):
    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray

    def log_densities(self, x: np.ndarray) -> np.ndarray:
        """ln(weight·density) at each x, with one row for each component."""
        offsets = np.log(self.weights) - 0.5 * np.log(2 * np.pi * self.variances)
        return offsets[:, None] - (x - self.means[:, None]) ** 2 / (2 * self.variances[:, None])

    def cost(self, n: int) -> float:
        """The nats that state the mixture's parameters, for n rows."""
        return float(np.log(self.weights).sum()) + 1.5 * len(self.weights) * math.log(n)

    def without_lightest(self) -> "_Mixture":
        keep = np.arange(len(self.weights)) != self.weights.argmin()
        weights = self.weights[keep]
        return _Mixture(weights / weights.sum(), self.means[keep], self.variances[keep])


@register("cause", "gmm")
@dataclass(frozen=True)
class GaussianMixture:
    """The message length of a Gaussian mixture, whose number of components minimises it.

    The length is −ln likelihood + Σ ln πⱼ + 1.5·k·ln N nats. EM starts from many components, lets
    the unsupported ones die, and on convergence removes the lightest, down to one.

    Parameters
    ----------
    max_components
        The number of components to start from.
    variance_floor
        Added to each variance, in units of the squared range. It keeps tied values from
        collapsing a component.
    seed
        Picks the starting means.

    References
    ----------
    Figueiredo and Jain, "Unsupervised learning of finite mixture models", 2002.
    """

    estimates: ClassVar[str] = "entropy"

    max_components: int = 50
    variance_floor: float = 1e-4
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.max_components >= 1, "max_components must be 1 or more")
        require(self.variance_floor > 0, "variance_floor must be above 0")

    def length(self, x: np.ndarray) -> float:
        n = len(x)
        values, counts = np.unique(unit_interval(x), return_counts=True)
        _, best = min(self._candidates(values, counts), key=lambda candidate: candidate[0])
        likelihood = sum(
            _expectation(best, values[start : start + _BLOCK], counts[start : start + _BLOCK])[0]
            for start in range(0, len(values), _BLOCK)
        )
        bits = (best.cost(n) - likelihood) / math.log(2)
        return Detailed(bits + n * log2_range(x), components=len(best.weights))

    def _candidates(
        self, values: np.ndarray, counts: np.ndarray
    ) -> Iterator[tuple[float, _Mixture]]:
        """Converged mixtures of falling size, each with its message length."""
        n = int(counts.sum())
        # EM runs on cells a quarter as wide as the narrowest component, whatever N is.
        _, cell = np.unique(values // (math.sqrt(self.variance_floor) / 4), return_inverse=True)
        mass = np.bincount(cell, counts)
        points = np.bincount(cell, counts * values) / mass

        size = min(self.max_components, len(points), max(1, n // 4))
        means = np.random.default_rng(self.seed).choice(points, size, replace=False, p=mass / n)
        spread = float(mass @ (points - mass @ points / n) ** 2) / n
        variances = np.full(size, spread / 10 + self.variance_floor)
        mixture = _Mixture(np.full(size, 1 / size), means, variances)
        while True:
            message, mixture = self._converge(mixture, points, mass, n)
            yield message, mixture
            if len(mixture.weights) == 1:
                return
            mixture = mixture.without_lightest()

    def _converge(
        self, mixture: _Mixture, points: np.ndarray, mass: np.ndarray, n: int
    ) -> tuple[float, _Mixture]:
        """Run EM, dropping unsupported components; return the length and the mixture."""
        message = math.inf
        for step in range(_MAX_STEPS + 1):
            likelihood, shares = _expectation(mixture, points, mass)
            previous, message = message, mixture.cost(n) - likelihood
            if abs(previous - message) < _TOLERANCE * n or step == _MAX_STEPS:
                break
            support = shares.sum(axis=1)
            alive = support > 1
            shares, support = shares[alive], support[alive]
            means = shares @ points / support
            variances = np.maximum(shares @ points**2 / support - means**2, 0)
            weights = (support - 1) / (support - 1).sum()
            mixture = _Mixture(weights, means, variances + self.variance_floor)
        return message, mixture


def _expectation(mixture: _Mixture, x: np.ndarray, counts: np.ndarray) -> tuple[float, np.ndarray]:
    """The log-likelihood, and each component's share of each count."""
    logs = mixture.log_densities(x)
    top = logs.max(axis=0)
    # Stopping short of underflow avoids slow subnormal numbers.
    shares = np.exp(np.maximum(logs - top, -100))
    total = shares.sum(axis=0)
    return float(counts @ (top + np.log(total))), shares * (counts / total)
