from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import scipy

from rdmdl_lab import register
from rdmdl_lab.errors import LabError
from rdmdl_lab.numerics.floats import standardized, unit_interval
from rdmdl_lab.numerics.gaussian_process import Regression, minimize
from rdmdl_lab.numerics.sampling import any_constant, check_subsample, rounded, subsample
from rdmdl_lab.settings import require

from ._directions import compare_directions

_CENTRES = 5
_LARGEST_UNSCALED = 1e50


@register("method", "fom")
@dataclass(frozen=True)
class Fom:
    """FOM: a heteroscedastic Gaussian process leaves a smaller fourth moment of residuals.

    Data type: continuous numbers.
    Assumptions: a smooth mechanism, and Gaussian noise whose variance changes slowly.
    Cost: steps·rows·rank². The rank grows with the curve's roughness, and can reach the number of
    rows on unscaled data.

    Parameters
    ----------
    scale
        "unit" maps both variables onto [0, 1], and "symmetric" onto [−1, 1].
    residuals
        "paired" takes yᵢ − f(xᵢ). "crossed" takes yᵢ − f(xⱼ) for all i and j, as the RDMDL paper's
        run does, with the scale "none".
    steps
        The most L-BFGS iterations.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and starts k-means.

    References
    ----------
    Cai, Ye, Qiao, Fu and Hao, "FOM: fourth-order moment based causal direction identification on
    the heteroscedastic data", 2020.
    """

    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"steps": 2}

    scale: Literal["unit", "symmetric", "none"] = "unit"
    residuals: Literal["paired", "crossed"] = "paired"
    steps: int = 200
    max_rows: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.steps >= 1, "steps must be 1 or more")
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = subsample(x, y, self.max_rows, self.seed)
        if any_constant(x, y):
            return 0.0
        return compare_directions("moment", self._moment, self._scaled(x), self._scaled(y))

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        if self.scale != "none":
            unit = rounded(unit_interval(values))
            return unit if self.scale == "unit" else 2 * unit - 1
        if np.abs(values).max() > _LARGEST_UNSCALED:
            raise LabError("the values are too large for fourth powers; set method.scale=unit")
        return values

    def _moment(self, y: np.ndarray, x: np.ndarray) -> float:
        evidence = Evidence(x, y, self.seed)
        levels = len(evidence.blend)
        start = np.log([1, 1, *[1e-3] * levels])
        bounds = np.log([(1e-8, 1000), (0.01, 100), *[(1e-8, 50)] * levels])
        logs = minimize(evidence, start, bounds, maxiter=self.steps)[0]
        residuals = evidence.regression(logs).residuals
        if self.residuals == "paired":
            return float(np.mean(residuals**4))
        return crossed_moment(y, y - residuals)


class Evidence:
    """The negative log marginal likelihood of a heteroscedastic Gaussian process.

    Its arguments are the logarithms of the kernel's variance, of its width, and of the noise
    variance at each k-means centre of x.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, seed: int) -> None:
        self._x, self._y, z = x, y, standardized(x)
        centres = np.unique(z)
        if len(centres) > _CENTRES:
            random = np.random.default_rng(seed)
            centres = scipy.cluster.vq.kmeans2(z, _CENTRES, 30, minit="++", seed=random)[0]
        self.blend = scipy.special.softmax(-5 * (z - centres[:, None]) ** 2 / centres.var(), axis=0)

    def regression(self, logs: np.ndarray) -> Regression:
        variance, width, *levels = np.exp(logs)
        return Regression(self._x[None] / width, self._y, variance, levels @ self.blend)

    def __call__(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        fit = self.regression(logs)
        d_variance, d_width, d_noise = fit.gradient()
        return fit.cost, np.r_[d_variance, d_width, np.exp(logs[2:]) * (self.blend @ d_noise)]


def crossed_moment(y: np.ndarray, fitted: np.ndarray) -> float:
    """The mean of (yᵢ − fittedⱼ)⁴ over all i and j, from the moments of each."""
    a, b = y - y.mean(), fitted - y.mean()
    both = 6 * np.mean(a**2) * np.mean(b**2) - 4 * np.mean(a**3) * b.mean()
    return float(np.mean(a**4) + both + np.mean(b**4))
