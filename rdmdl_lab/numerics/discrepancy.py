"""The maximum mean discrepancy (MMD) between two samples in the plane that share their x.

The points are linearly binned onto a fine lattice, on which a Gaussian kernel is a product of two
small matrices. A comparison then costs N + nodes³, where all pairs of points would cost N².
"""

import math

import numpy as np
import scipy

from .kernels import pivoted_features

_STEP = 1 / 16
_TOLERANCE = 3e-4
_MARGIN = 6  # The lattice stays fine for this many steps around the data.
_STRIDE = 8  # Farther out, its nodes are this many steps apart.


class _Axis:
    """The nodes along one variable: fine near the values, and optionally coarse beyond."""

    def __init__(self, values: np.ndarray, with_margins: bool) -> None:
        cells, margin = np.unique(np.floor(values / _STEP)), _MARGIN if with_margins else 0
        ticks = np.unique(cells[:, None] + np.arange(-margin, margin + 2))
        if with_margins:
            sparse = np.arange(ticks[0] - 4 * _STRIDE, ticks[-1] + 4 * _STRIDE, _STRIDE)
            ticks = np.union1d(ticks, sparse)
        self.nodes = (ticks * _STEP).astype(values.dtype)
        self.gaps = np.diff(self.nodes)
        self._left_of = ticks.searchsorted(np.arange(ticks[0], ticks[-1]), "right") - 1

    def locate(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the node to the left of each value, and the share that goes to the next node."""
        left = self._left_of.take(((values - self.nodes[0]) / _STEP).astype(np.intp), mode="clip")
        return left, ((values - self.nodes[left]) / self.gaps[left]).clip(0, 1)


def _deconvolved_kernel(gamma: float) -> tuple[float, float]:
    """Return the width and height of the kernel that binning blurs into exp(−gamma·d²)."""
    variance = 1 / (2 * gamma) - _STEP**2 / 3
    return math.sqrt(variance), 1 / math.sqrt(2 * gamma * variance)


class Discrepancy:
    """The biased squared MMD from an observed sample, with the kernel Σ exp(−γ·distance²).

    Parameters
    ----------
    x, y : ndarray
        The observed, standardised sample. All work is done in the precision of y.
    gammas : tuple of float
        The kernels' γ in ascending order, up to 100.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, gammas: tuple[float, ...]) -> None:
        x_axis, self._y_axis = _Axis(x, with_margins=False), _Axis(y, with_margins=True)
        left, share = x_axis.locate(x)
        self._shape = len(x_axis.nodes), len(self._y_axis.nodes)
        self._corners = self._shape[1] * (left + np.array([[0], [1], [0], [1]]))
        self._corners[2:] += 1
        self._x_shares = np.array([1 - share, share]) / len(x)

        # The narrowest kernel has nearly full rank. The others go through their features.
        *wide, (width, height) = map(_deconvolved_kernel, gammas)
        self._narrow, self._wide, ranks = [], [], []
        for axis in (x_axis, self._y_axis):
            nodes = axis.nodes.astype(float)
            kernel = height * np.exp(-0.5 * ((nodes[:, None] - nodes) / width) ** 2)
            features = [
                math.sqrt(h) * pivoted_features(nodes[None], w, _TOLERANCE, len(nodes))[0]
                for w, h in wide
            ]
            self._narrow.append(_flush_to_zero(kernel, y.dtype))
            self._wide.append(_flush_to_zero(np.concatenate(features), y.dtype))
            ranks.append([len(block) for block in features])
        blocks = [np.ones(shape, y.dtype) for shape in zip(*ranks, strict=True)]
        self._same_kernel = scipy.linalg.block_diag(*blocks)
        self._observed = self._masses(y)[0]

    def _masses(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mass at each node, each point's four nodes, and the height of its cell."""
        left, share = self._y_axis.locate(y)
        corners, upper = self._corners + left, self._x_shares * share
        shares = np.concatenate([self._x_shares - upper, upper])
        masses = np.bincount(corners.ravel(), shares.ravel(), math.prod(self._shape))
        return masses.astype(y.dtype).reshape(self._shape), corners, self._y_axis.gaps[left]

    def __call__(self, y: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the squared MMD of the points (x, y), and its gradient in y."""
        excess, corners, heights = self._masses(y)
        excess -= self._observed
        x_features, y_features = self._wide
        potential = self._narrow[0] @ excess @ self._narrow[1]
        projected = x_features @ excess @ y_features.T * self._same_kernel
        potential += x_features.T @ projected @ y_features
        around = potential.take(corners)
        differences = (around[2:] - around[:2]) * self._x_shares
        return float(np.vdot(excess, potential)), 2 * (differences[0] + differences[1]) / heights


def _flush_to_zero(matrix: np.ndarray, precision: np.dtype) -> np.ndarray:
    """Zero the tiny entries, whose products would be slow subnormal numbers."""
    return np.where(np.abs(matrix) < 1e-9, 0, matrix).astype(precision)
