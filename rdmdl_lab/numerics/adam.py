"""What the small networks share: their starting weights and their optimiser."""

import math

import numpy as np

_DECAY, _SQUARES_DECAY, _EPSILON = 0.9, 0.999, 1e-8


def layer_start(random: np.random.Generator, inputs: int, units: int) -> np.ndarray:
    """A layer's weights and biases, flat, uniform on ±1/√inputs."""
    return random.uniform(-1, 1, (inputs + 1) * units) / math.sqrt(inputs)


def cosine_rates(steps: int, first: float = 1e-2, last: float = 1e-6) -> list[float]:
    """Learning rates that fall along half a cosine wave."""
    return (last + (first - last) * (1 + np.cos(np.pi * np.arange(steps) / steps)) / 2).tolist()


class Adam:
    """Kingma and Ba's optimiser. It changes ``weights`` in place, in their own precision."""

    def __init__(self, weights: np.ndarray) -> None:
        self._weights, self._steps = weights, 0
        # Decaying sums, not means: the factors between the two go into the step's size.
        self._gradients, self._squares = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, gradient: np.ndarray, rate: float) -> None:
        self._steps += 1
        self._gradients *= _DECAY
        self._gradients += gradient
        self._squares *= _SQUARES_DECAY
        self._squares += gradient * gradient
        to_mean = (1 - _DECAY) / (1 - _DECAY**self._steps)
        to_root = math.sqrt((1 - _SQUARES_DECAY) / (1 - _SQUARES_DECAY**self._steps))
        change = self._gradients / (np.sqrt(self._squares) + _EPSILON / to_root)
        self._weights -= change * (rate * to_mean / to_root)
