"""A tanh network with one input, whose outputs are the parameters of y's distribution.

The network is a smooth curve, so it is evaluated at a few nodes and the rows interpolate. A step
then costs nodes·units + rows, where it would cost rows·units.
"""

import math
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
import scipy

from .adam import Adam, cosine_rates, layer_start


class Grid:
    """A few of the distinct x as nodes, and linear interpolation from them to the rows.

    Parameters
    ----------
    x : ndarray
        The rows' inputs.
    size : int or None
        The most nodes, or None for a node at every distinct x.
    outputs : int
        The number of the network's outputs.

    Attributes
    ----------
    nodes, masses : ndarray
        The nodes, and the share of the rows that each stands for.
    """

    def __init__(self, x: np.ndarray, size: int | None, outputs: int) -> None:
        nodes = np.unique(x)
        if size is not None and len(nodes) > size:
            # Nodes are spaced half by rank and half by distance. Distance counts for less far from
            # 0, where the units are saturated.
            reach = np.arcsinh(nodes / 2)
            place = (reach - reach[0]) / np.ptp(reach) + np.linspace(0, 1, len(nodes))
            chosen = np.interp(np.linspace(0, 2, size), place, np.arange(len(nodes)))
            nodes = nodes[np.unique(chosen.round().astype(int))]
        position = np.interp(x, nodes, np.arange(len(nodes)))
        left = position.astype(int)
        right, rows = np.minimum(left + 1, len(nodes) - 1), np.arange(len(x))
        shares = np.r_[1 + left - position, position - left].astype(x.dtype)
        weights = scipy.sparse.csr_array((shares, (np.r_[rows, rows], np.r_[left, right])))
        weights.eliminate_zeros()
        self.nodes, self._outputs = nodes, outputs
        self.masses = weights.sum(axis=0) / len(x)
        self._spread = scipy.sparse.block_diag([weights] * outputs, format="csr")
        self._gather = (self._spread.T * x.dtype.type(1 / len(x))).tocsr()

    def at_rows(self, values: np.ndarray) -> np.ndarray:
        """Interpolate each output from the nodes to the rows."""
        return (self._spread @ values.ravel()).reshape(self._outputs, -1)

    def at_nodes(self, slopes: np.ndarray) -> np.ndarray:
        """Convert each row's gradient into the gradient of their mean at the nodes."""
        return (self._gather @ slopes.ravel()).reshape(self._outputs, -1)


class Noise(Protocol):
    """A family of distributions for y, with ``outputs`` parameters.

    In both methods, ``values`` holds the parameters at the nodes, one parameter in each row.
    """

    outputs: ClassVar[int]

    def loss(self, values: np.ndarray, y: np.ndarray, grid: Grid) -> tuple[float, np.ndarray]:
        """Return the mean of −ln density, and the training objective's gradient in ``values``."""

    def residuals(self, values: np.ndarray, y: np.ndarray, grid: Grid) -> np.ndarray:
        """Return y less its mean, in standard deviations."""


class Network:
    """One hidden layer of tanh units, and linear outputs that each have a trainable gain.

    All gains but the first start at 0.

    Parameters
    ----------
    nodes : ndarray
        The inputs at which the network is evaluated, in the precision to work in.
    units, outputs : int
        The sizes of the two layers.
    seed : int
        Draws the starting weights.
    """

    def __init__(self, nodes: np.ndarray, units: int, outputs: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        gains = np.r_[random.uniform(-1, 1), np.zeros(outputs - 1)]
        start = [layer_start(random, 1, units), layer_start(random, units, outputs), gains]
        self.weights = np.concatenate(start, dtype=nodes.dtype)
        self._gradient = np.empty_like(self.weights)

        def layers(flat: np.ndarray) -> list[np.ndarray]:
            first, second, third = np.split(flat, [2 * units, -outputs])
            return [first.reshape(units, 2), second.reshape(outputs, -1), third[:, None]]

        self._layers, self._layer_gradients = layers(self.weights), layers(self._gradient)
        self._inputs = np.array([nodes, np.ones_like(nodes)])
        # The last row stays 1, for the biases.
        self._hidden = np.ones((units + 1, len(nodes)), nodes.dtype)
        self._scratch = np.empty_like(self._hidden[:-1])

    def forward(self) -> np.ndarray:
        """Return the outputs at the nodes, one output in each row."""
        first, second, gains = self._layers
        np.tanh(np.dot(first, self._inputs, out=self._scratch), out=self._hidden[:-1])
        return (gains * second).dot(self._hidden)

    def backward(self, slopes: np.ndarray) -> np.ndarray:
        """Return the gradient in the weights, given that in the last result of ``forward``."""
        _, second, gains = self._layers
        d_first, d_second, d_gains = self._layer_gradients
        d_product = slopes.dot(self._hidden.T)
        np.multiply(d_product, gains, out=d_second)
        np.vecdot(d_product, second, out=d_gains[:, 0])
        d_units = np.subtract(1, np.square(self._hidden[:-1], out=self._scratch), out=self._scratch)
        d_units *= (gains * second[:, :-1]).T.dot(slopes)
        np.dot(d_units, self._inputs.T, out=d_first)
        return self._gradient


class Fit(NamedTuple):
    """A trained network's lowest loss at any step, in nats per row, and its final residuals."""

    loss: float
    residuals: np.ndarray


def train(
    noise: Noise, x: np.ndarray, y: np.ndarray, steps: int, units: int, nodes: int | None, seed: int
) -> Fit:
    """Train a network by full-batch Adam with a cosine schedule.

    Parameters
    ----------
    noise : Noise
        The family of distributions whose parameters the network outputs.
    x, y : ndarray
        The input and the target, in the precision to work in.
    steps, units : int
        The numbers of Adam steps and of tanh units.
    nodes : int or None
        The most values of x at which the network is evaluated, or None for all.
    seed : int
        Draws the starting weights.

    Returns
    -------
    Fit
        The loss and the residuals.

    Raises
    ------
    FloatingPointError
        If the training overflows.
    """
    with np.errstate(all="raise", under="ignore"):
        grid = Grid(x, nodes, noise.outputs)
        network = Network(grid.nodes, units, noise.outputs, seed)
        adam, lowest = Adam(network.weights), math.inf
        for rate in cosine_rates(steps):
            loss, slopes = noise.loss(network.forward(), y, grid)
            lowest = min(lowest, loss)
            adam.step(network.backward(slopes), rate)
        return Fit(lowest, noise.residuals(network.forward(), y, grid).astype(float))
