from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.codes import gaussian_bits, parameter_bits
from rdmdl_lab.numerics.floats import rescaled, unit_interval
from rdmdl_lab.numerics.groups import grouped
from rdmdl_lab.numerics.splines import quantile_knots, spline_basis, spline_fit
from rdmdl_lab.settings import require
from rdmdl_lab.toolkit import count


@register("conditional", "spline")
@dataclass(frozen=True)
class Spline:
    """Gaussian residuals of a cubic spline, with the number of knots chosen by MDL.

    The length is the least N/2·log2(2πe·RSS/N) + k/2·log2 N, with k = knots + 4. Knots sit at
    quantiles of the distinct values of x, which the decoder already has, so they cost nothing.

    Parameters
    ----------
    max_knots
        Every count of interior knots from 0 to this is tried, as far as the data supports it.
    """

    estimates: ClassVar[str] = "entropy"

    max_knots: int = 20

    def __post_init__(self) -> None:
        require(self.max_knots >= 0, "max_knots must be 0 or more")

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        y, exponent = rescaled(y)
        bits, knots, _ = self._best(y, given)
        return Detailed(bits + len(y) * exponent, model=f"spline, {count(knots, 'knot')}")

    def fitted(self, y: np.ndarray, given: np.ndarray) -> np.ndarray:
        """The chosen spline's prediction for each row."""
        y, exponent = rescaled(y)
        return np.ldexp(self._best(y, given)[2], exponent)

    def _best(self, y: np.ndarray, x: np.ndarray) -> tuple[float, int, np.ndarray]:
        """The shortest length, with its number of knots and its fitted values."""
        n = len(y)
        groups = grouped(unit_interval(x), y)
        distinct = groups.x

        def fit(knots: int) -> tuple[float, int, np.ndarray]:
            basis = spline_basis(distinct, quantile_knots(distinct, knots))
            curve = spline_fit(basis, groups.means, groups.counts)
            bits = gaussian_bits(groups.squared_error(curve), n, groups.total)
            return bits + parameter_bits(min(knots + 4, len(distinct)), n), knots, curve

        # With a parameter for nearly every row, any noise would look like an exact fit.
        most = max(0, min(self.max_knots, len(distinct) - 4, n // 4 - 4))
        bits, knots, curve = min(map(fit, range(most + 1)), key=lambda result: result[0])
        return bits, knots, curve[groups.of_row] + y.mean()
