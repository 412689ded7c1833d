import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.network import Grid, Noise

from ._network import NetworkConditional


class NaturalGaussian:
    """A normal distribution with precision p, given by mean·p and ln p."""

    outputs: ClassVar[int] = 2

    def loss(self, values: np.ndarray, y: np.ndarray, grid: Grid) -> tuple[float, np.ndarray]:
        rows = grid.at_rows(values)
        precision = np.exp(rows[1])
        mean = rows[0] / precision
        errors = np.subtract(mean, y, out=rows[0])
        weighted = errors * precision
        np.multiply(weighted, mean + y, out=rows[1])
        slopes = grid.at_nodes(rows)
        slopes[1] = -0.5 * (slopes[1] + grid.masses)
        twice = float(weighted.dot(errors)) / len(y) - float(values[1].dot(grid.masses))
        return (twice + math.log(2 * math.pi)) / 2, slopes

    def residuals(self, values: np.ndarray, y: np.ndarray, grid: Grid) -> np.ndarray:
        natural, log_precision = grid.at_rows(values)
        root = np.exp(log_precision / 2)
        return y * root - natural / root


@register("conditional", "loci")
@dataclass(frozen=True)
class LociConditional(NetworkConditional):
    """LOCI's likelihood: Gaussian noise, with mean and variance from a network.

    The cost of the weights is not counted.

    Parameters
    ----------
    steps, units
        The numbers of Adam steps and of tanh units.
    nodes
        The network is evaluated at no more than this many values of x, and interpolated between
        them. null evaluates it at every value.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and the first weights.
    """

    estimates: ClassVar[str] = "entropy"
    noise: ClassVar[Noise] = NaturalGaussian()
