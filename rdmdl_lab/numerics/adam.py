"""The Adam optimiser, a learning-rate schedule, and starting weights for small networks."""

import math

import numpy as np

_DECAY, _SQUARES_DECAY, _EPSILON = 0.9, 0.999, 1e-8


def layer_start(random: np.random.Generator, inputs: int, units: int) -> np.ndarray:
    """Draw the starting weights of a dense layer, uniformly on ±1/√inputs.

    Parameters
    ----------
    random : numpy.random.Generator
        The source of the weights.
    inputs, units : int
        The layer's numbers of inputs and outputs.

    Returns
    -------
    ndarray
        The (inputs + 1)·units weights and biases, flat.
    """
    return random.uniform(-1, 1, (inputs + 1) * units) / math.sqrt(inputs)


def cosine_rates(steps: int, first: float = 1e-2, last: float = 1e-6) -> list[float]:
    """Make a cosine-annealing schedule of learning rates.

    Parameters
    ----------
    steps : int
        The number of rates.
    first, last : float
        The first rate, and the one that the schedule approaches.

    Returns
    -------
    list of float
        One rate for each step.
    """
    return (last + (first - last) * (1 + np.cos(np.pi * np.arange(steps) / steps)) / 2).tolist()


class Adam:
    """Kingma and Ba's optimiser, with their default decay rates.

    Parameters
    ----------
    weights : ndarray
        The array to optimise. It is changed in place, in its own precision.
    """

    def __init__(self, weights: np.ndarray) -> None:
        self._weights, self._steps = weights, 0
        # These are decaying sums. The factors that make them means go into the step size.
        self._gradients, self._squares = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, gradient: np.ndarray, rate: float) -> None:
        """Update the weights from one gradient, at this learning rate."""
        self._steps += 1
        self._gradients *= _DECAY
        self._gradients += gradient
        self._squares *= _SQUARES_DECAY
        self._squares += gradient * gradient
        to_mean = (1 - _DECAY) / (1 - _DECAY**self._steps)
        to_root = math.sqrt((1 - _SQUARES_DECAY) / (1 - _SQUARES_DECAY**self._steps))
        change = self._gradients / (np.sqrt(self._squares) + _EPSILON / to_root)
        self._weights -= change * (rate * to_mean / to_root)
