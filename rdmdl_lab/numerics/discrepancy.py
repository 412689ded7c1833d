"""The maximum mean discrepancy between two samples of points in the plane that share their x.

Points are shared out among the nodes of a fine lattice, on which a Gaussian kernel is a product of
two small matrices. A comparison then costs N + nodes³, where all pairs of points would cost N².
"""

import math

import numpy as np
import scipy

from .kernels import pivoted_features

_STEP = 1 / 16
_TOLERANCE = 3e-4
_MARGIN, _STRIDE = 6, 8  # Steps: how far the lattice stays fine, and its gaps further out.


class _Axis:
    """Nodes that are a step apart near ``values``, and that sparsely span them if ``whole``."""

    def __init__(self, values: np.ndarray, whole: bool) -> None:
        cells, margin = np.unique(np.floor(values / _STEP)), _MARGIN if whole else 0
        marks = np.unique(cells[:, None] + np.arange(-margin, margin + 2))
        if whole:
            sparse = np.arange(marks[0] - 4 * _STRIDE, marks[-1] + 4 * _STRIDE, _STRIDE)
            marks = np.union1d(marks, sparse)
        self.nodes = (marks * _STEP).astype(values.dtype)
        self.gaps = np.diff(self.nodes)
        self._left_of = marks.searchsorted(np.arange(marks[0], marks[-1]), "right") - 1

    def locate(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The node to the left of each value, and the share that goes to the next one."""
        left = self._left_of.take(((values - self.nodes[0]) / _STEP).astype(np.intp), mode="clip")
        return left, ((values - self.nodes[left]) / self.gaps[left]).clip(0, 1)


def _sharpened(gamma: float) -> tuple[float, float]:
    """The width and height of a kernel that sharing out blurs into exp(−gamma·d²)."""
    variance = 1 / (2 * gamma) - _STEP**2 / 3
    return math.sqrt(variance), 1 / math.sqrt(2 * gamma * variance)


class Discrepancy:
    """The biased squared MMD from the standardised (x, y), with the kernel Σ exp(−γ·distance²).

    ``gammas`` ascend, to 100 at most. It works in y's precision.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, gammas: tuple[float, ...]) -> None:
        across, self._up = _Axis(x, whole=False), _Axis(y, whole=True)
        left, share = across.locate(x)
        self._shape = len(across.nodes), len(self._up.nodes)
        self._corners = self._shape[1] * (left + np.array([[0], [1], [0], [1]]))
        self._corners[2:] += 1
        self._x_shares = np.array([1 - share, share]) / len(x)

        # The narrowest kernel has nearly full rank. The others go through their features.
        *wide, (width, height) = map(_sharpened, gammas)
        self._narrow, self._wide, ranks = [], [], []
        for axis in (across, self._up):
            nodes = axis.nodes.astype(float)
            kernel = height * np.exp(-0.5 * ((nodes[:, None] - nodes) / width) ** 2)
            features = [
                math.sqrt(h) * pivoted_features(nodes[None], w, _TOLERANCE, len(nodes))[0]
                for w, h in wide
            ]
            self._narrow.append(_without_dust(kernel, y.dtype))
            self._wide.append(_without_dust(np.concatenate(features), y.dtype))
            ranks.append([len(block) for block in features])
        blocks = [np.ones(shape, y.dtype) for shape in zip(*ranks, strict=True)]
        self._same_kernel = scipy.linalg.block_diag(*blocks)
        self._observed = self._masses(y)[0]

    def _masses(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lattice's masses, each point's four nodes, and the height of its cell."""
        left, share = self._up.locate(y)
        corners, upper = self._corners + left, self._x_shares * share
        shares = np.concatenate([self._x_shares - upper, upper])
        masses = np.bincount(corners.ravel(), shares.ravel(), math.prod(self._shape))
        return masses.astype(y.dtype).reshape(self._shape), corners, self._up.gaps[left]

    def __call__(self, y: np.ndarray) -> tuple[float, np.ndarray]:
        """For the points (x, y), with the gradient in y."""
        excess, corners, heights = self._masses(y)
        excess -= self._observed
        across, up = self._wide
        potential = self._narrow[0] @ excess @ self._narrow[1]
        potential += across.T @ (across @ excess @ up.T * self._same_kernel) @ up
        around = potential.take(corners)
        rises = (around[2:] - around[:2]) * self._x_shares
        return float(np.vdot(excess, potential)), 2 * (rises[0] + rises[1]) / heights


def _without_dust(matrix: np.ndarray, precision: np.dtype) -> np.ndarray:
    """Products of tiny entries would be subnormal numbers, which are slow."""
    return np.where(np.abs(matrix) < 1e-9, 0, matrix).astype(precision)
