import math
from dataclasses import dataclass

import numpy as np
import scipy

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import standardized, unit_interval
from rdmdl_lab.numerics.sampling import check_subsample, subsample

from ._directions import compare_directions

_NEIGHBOURS = 10
_RIDGE = 1e-8
_MIN_SCALE = 0.05  # In standard deviations of the absolute residuals.


@register("method", "grci")
@dataclass(frozen=True)
class Grci:
    """GRCI: splines fit mean and spread, and the residuals share less information with the cause.

    Data type: continuous numbers; it abstains on a binary variable.
    Assumptions: the cause sets the effect's mean and spread, and the noise has one shape.

    Parameters
    ----------
    max_rows, seed
        A larger sample is cut down to this many rows, drawn with this seed.

    References
    ----------
    Strobl and Lasko, "Identifying patient-specific root causes with the heteroscedastic noise
    model", 2023.
    """

    max_rows: int = 20_000
    seed: int = 0

    def __post_init__(self) -> None:
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = subsample(x, y, self.max_rows, self.seed)
        if min(len(np.unique(values)) for values in (x, y)) <= 2:
            return 0.0
        return compare_directions("information", _dependence, x, y)


def _dependence(y: np.ndarray, x: np.ndarray) -> float:
    return information(x, _residuals(y, x))


def _residuals(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """y less its fitted mean, over its fitted mean absolute deviation."""
    x, y = unit_interval(x), standardized(y)
    counts = np.unique(np.linspace(2, min(200, math.sqrt(len(x) / 10)), 10).round().astype(int))
    designs = [np.ones((1, len(x))), *(_hinges(x, count) for count in (2, *counts[counts > 2]))]
    smoothers = [(d, np.linalg.solve(d @ d.T + _RIDGE * np.eye(len(d)), d)) for d in designs]

    def smooth(target: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
        """The fit with the least leave-one-out error, and those errors."""
        candidates = []
        for design, solved in smoothers:
            fitted = np.maximum(solved @ target @ design, floor)
            leverages = np.einsum("ij,ij->j", design, solved)
            candidates.append((fitted, (target - fitted) / np.maximum(1 - leverages, 1e-16)))
        return min(candidates, key=lambda candidate: candidate[1] @ candidate[1])

    mean, errors = smooth(y, -math.inf)
    deviations = np.abs(errors)
    spread, _ = smooth(deviations, _MIN_SCALE * deviations.std(ddof=1) or 1e-300)
    return (y - mean) / spread


def _hinges(x: np.ndarray, knots: int) -> np.ndarray:
    """The constant, and a hinge at each of the equally spaced knots but the last."""
    return np.vstack([np.ones(len(x)), np.maximum(x - np.linspace(0, 1, knots)[:-1, None], 0)])


def information(a: np.ndarray, b: np.ndarray) -> float:
    """Kraskov's mutual information in nats, from the tenth neighbour in the maximum norm."""
    points = np.column_stack([standardized(a), standardized(b)])
    neighbours = min(_NEIGHBOURS, len(a) - 1)
    radii = scipy.spatial.KDTree(points).query(points, [neighbours + 1], p=np.inf)[0][:, 0]
    radii += 1e-12  # The neighbour itself counts, however its distance is rounded.
    total = scipy.special.psi(neighbours) + scipy.special.psi(len(a))
    for values in points.T:
        ordered = np.sort(values)
        stops = ordered.searchsorted(values + radii, "right")
        total -= scipy.special.psi(stops - ordered.searchsorted(values - radii)).mean()
    return float(total)
