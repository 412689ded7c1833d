from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.adam import Adam, layer_start
from rdmdl_lab.numerics.discrepancy import Discrepancy
from rdmdl_lab.numerics.sampling import any_constant, check_subsample, standard_subsample
from rdmdl_lab.settings import require

from ._directions import compare_directions

GAMMAS = (0.01, 0.1, 1, 10, 100)
_UNITS, _RATE = 20, 0.01


class Generator:
    """A network that generates y from x and noise, with one layer of ReLU units."""

    def __init__(self, x: np.ndarray, random: np.random.Generator) -> None:
        start = [layer_start(random, 2, _UNITS), layer_start(random, _UNITS, 1)]
        self.weights = np.concatenate(start, dtype=x.dtype)
        self._first = self.weights[: 3 * _UNITS].reshape(_UNITS, 3)
        self._second = self.weights[3 * _UNITS : -1]
        self._inputs = np.array([x, x, np.ones_like(x)])

    def forward(self, noise: np.ndarray) -> np.ndarray:
        self._inputs[1] = noise
        self._hidden = np.maximum(self._first @ self._inputs, 0)
        return self._second @ self._hidden + self.weights[-1]

    def backward(self, slopes: np.ndarray) -> np.ndarray:
        """The gradient in the weights, given that in the last result of ``forward``."""
        through_active = (self._hidden > 0).astype(slopes.dtype) @ (self._inputs * slopes).T
        d_first = self._second[:, None] * through_active
        return np.concatenate([d_first.ravel(), self._hidden @ slopes, slopes.sum(keepdims=True)])


@register("method", "cgnn")
@dataclass(frozen=True)
class Cgnn:
    """CGNN: a small network generates the effect from the cause more faithfully, by MMD.

    Data type: continuous numbers.
    Assumptions: the mechanism is simpler than its reverse, for a network of 20 units.
    Cost: runs·(steps + draws) comparisons on a lattice.

    Parameters
    ----------
    runs, steps
        In each direction, this many networks are trained for this many Adam steps each.
    draws
        A trained network's discrepancy is the mean over this many draws of its noise.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, the first weights and
        the noise, which are the same in both directions.

    References
    ----------
    Goudet, Kalainathan, Caillou, Guyon, Lopez-Paz and Sebag, "Learning functional causal models
    with generative neural networks", 2018.
    """

    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"runs": 1, "steps": 3, "draws": 1}

    runs: int = 6
    steps: int = 1000
    draws: int = 100
    max_rows: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("runs", "steps", "draws"):
            require(getattr(self, name) >= 1, f"{name} must be 1 or more")
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = (v.astype(np.float32) for v in standard_subsample(x, y, self.max_rows, self.seed))
        if any_constant(x, y):
            return 0.0
        gap = compare_directions("mmd", self._discrepancy, x, y)
        return Detailed(gap / sum(map(float, gap.details.values())), **gap.details)

    def _discrepancy(self, y: np.ndarray, x: np.ndarray) -> float:
        discrepancy, total = Discrepancy(x, y, GAMMAS), 0.0
        for random in np.random.default_rng(self.seed).spawn(self.runs):
            generator = Generator(x, random)
            adam = Adam(generator.weights)
            for step in range(self.steps + self.draws):
                noise = random.standard_normal(len(x), np.float32)
                loss, slopes = discrepancy(generator.forward(noise))
                if step < self.steps:
                    adam.step(generator.backward(slopes), _RATE)
                else:
                    total += loss
        return total / (self.runs * self.draws)
