import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from rdmdl_lab import register
from rdmdl_lab.numerics.network import Grid, Noise

from ._network import NetworkConditional


class Student:
    """Student's t with 2α degrees of freedom and variance β/(α − 1).

    Its parameters are the mean, ln(α − 1) and ln β. Training also minimises the mean of (α/(α −
    1))²/N, which keeps the variance finite.

    The rows interpolate ln α. The terms in α alone are convex in it, so summing them over the
    nodes, which avoids gamma functions at every row, cannot understate the loss.
    """

    outputs: ClassVar[int] = 3

    def loss(self, values: np.ndarray, y: np.ndarray, grid: Grid) -> tuple[float, np.ndarray]:
        excess = np.exp(values[1], dtype=float)
        alpha = 1 + excess
        rows = grid.at_rows(np.array([values[0], np.log(alpha), -values[2]], y.dtype))
        errors = rows[0] - y
        row_alpha, inverse_beta = np.exp(rows[1:])
        weighted = errors * inverse_beta
        ratios = 0.5 * weighted * errors
        logs, powers = np.log1p(ratios), row_alpha + 0.5
        pull = powers / (1 + ratios)
        np.multiply(pull, weighted, out=rows[0])
        np.multiply(row_alpha, logs, out=rows[1])
        np.multiply(pull, ratios, out=rows[2])
        slopes = grid.at_nodes(rows)

        d_gammas = scipy.special.psi(alpha) - scipy.special.psi(alpha + 0.5)
        d_penalty = -2 / len(y) * alpha / (excess * excess)
        slopes[1] = excess * (slopes[1] / alpha + grid.masses * d_gammas) + grid.masses * d_penalty
        slopes[2] = 0.5 * grid.masses - slopes[2]
        normalisers = 0.5 * values[2] - np.log(scipy.special.poch(alpha, 0.5))
        loss = float(powers.dot(logs)) / len(y) + float(normalisers.dot(grid.masses))
        return loss + math.log(2 * math.pi) / 2, slopes

    def residuals(self, values: np.ndarray, y: np.ndarray, grid: Grid) -> np.ndarray:
        mean, log_excess, log_beta = grid.at_rows(values)
        return (y - mean) * np.exp((log_excess - log_beta) / 2)


@register("conditional", "roche")
@dataclass(frozen=True)
class RocheConditional(NetworkConditional):
    """ROCHE's likelihood: Student-t noise, with mean, scale and tails from a network.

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
    noise: ClassVar[Noise] = Student()
