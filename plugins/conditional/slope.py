import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.settings import require
from rdmdl_lab.toolkit import count

from ..cause.resolution import smallest_gap

_BASES = ("x", "x^2", "x^3", "exp x", "1/x", "1/x^2")


class _Fit(NamedTuple):
    residuals: np.ndarray
    data_bits: float
    parameter_bits: float


@register("conditional", "slope")
@dataclass(frozen=True)
class SlopeConditional:
    """SLOPE's code: one global two-parameter fit, and local fits where x repeats.

    The length is discrete: it codes the min-max scaled y to its resolution, and so belongs with
    ``cause=resolution``. The cost of its parameters picks the global function but, as in SLOPE,
    is not added to the length.

    Parameters
    ----------
    min_group
        The fewest rows with one x that may get a fit of their own. SLOPE's first release has 5.
        The default is that of the release in the RDMDL paper, and all but turns local fits off.
    """

    estimates: ClassVar[str] = "quantized_entropy"

    min_group: int = 50_000

    def __post_init__(self) -> None:
        require(self.min_group >= 3, "min_group must be 3 or more")

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        x, y = unit_interval(given), unit_interval(y)
        resolution = smallest_gap(y, cap=0.01)
        fits = _fits(x, y, resolution)
        basis = min(range(len(fits)), key=lambda k: fits[k].data_bits + fits[k].parameter_bits)
        saving, local = self._local_saving(x, y, fits[basis].residuals, resolution)
        model = _BASES[basis]
        if local:
            model += f", {count(local, 'local fit')}"
        return Detailed(fits[basis].data_bits - saving, model=model)

    def _local_saving(
        self, x: np.ndarray, y: np.ndarray, residuals: np.ndarray, resolution: float
    ) -> tuple[float, int]:
        """The bits that local fits save, all with the one best basis, and their number."""
        n, order = len(x), np.lexsort((y, x.round(5)))
        _, starts, sizes = np.unique(x.round(5)[order], return_index=True, return_counts=True)
        savings, functions = [0.0] * len(_BASES), [1] * len(_BASES)
        large = sizes >= self.min_group
        for start, size in zip(starts[large], sizes[large], strict=True):
            rows = order[start : start + size]
            old = _residual_bits(residuals[rows], resolution)
            for k, fit in enumerate(_fits(np.linspace(-5, 5, size), y[rows], resolution)):
                used = functions[k]
                new = fit.data_bits + fit.parameter_bits
                if used == 1:  # The first local fit also names the basis of them all.
                    new += math.log2(len(_BASES))
                # What it costs to say which groups have a fit, and how many do.
                new += math.log2(max(n - 1 - used, 1) / (used + 1))
                new += _integer_bits(used + 1) - _integer_bits(used)
                if new < old:
                    savings[k] += old - new
                    functions[k] += 1
        saving, used = max(zip(savings, functions, strict=True))
        return saving, used - 1


def _fits(x: np.ndarray, y: np.ndarray, resolution: float) -> list[_Fit]:
    """Fit y = a + b·f(x) for each basis function f."""
    inverse = 1 / np.where(np.abs(x) < 1e-70, max(resolution, 1e-70), x)
    fits = []
    for feature in (x, x * x, x * x * x, np.exp(x), inverse, inverse * inverse):
        centred = feature - feature.mean()
        slope = float(centred @ (y - y.mean())) / (float(centred @ centred) or 1.0)
        intercept = float(y.mean() - slope * feature.mean())
        residuals = y - y.mean() - slope * centred
        # A coefficient that is 0 but for rounding costs nothing.
        parameters = 0.0
        if abs(intercept) > 1e-12:
            parameters += _coefficient_bits(intercept)
        if abs(slope) * np.abs(centred).max() > 1e-12:
            parameters += _coefficient_bits(slope)
        fits.append(_Fit(residuals, _residual_bits(residuals, resolution), parameters))
    return fits


def _residual_bits(residuals: np.ndarray, resolution: float) -> float:
    variance = float(residuals @ residuals) / len(residuals)
    if variance == 0:
        return 0.0
    per_row = math.log2(2 * math.pi * math.e * variance) / 2 - math.log2(resolution)
    return max(0.0, len(residuals) * per_row)


def _coefficient_bits(value: float) -> float:
    """The cost of a coefficient: four significant digits, the decimal shift and the sign."""
    shift = max(0, math.ceil(round(3 - math.log10(abs(value)), 9)))
    return _integer_bits(round(abs(value) * 10.0**shift, 6)) + _integer_bits(shift + 1) + 1


def _integer_bits(value: float) -> float:
    """Rissanen's code for an integer. As in SLOPE, its first non-positive term is included."""
    bits, term = math.log2(2.865064), float(math.ceil(value))
    while term > 0:
        term = math.log2(term)
        bits += term
    return bits
