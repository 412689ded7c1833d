import math
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.codes import gaussian_bits
from rdmdl_lab.numerics.dependence import shared_information
from rdmdl_lab.numerics.floats import log2_range, unit_interval
from rdmdl_lab.numerics.ordering import pair_order
from rdmdl_lab.numerics.smoother import Smooth, Smoother
from rdmdl_lab.numerics.spacings import spacing_bits, spread_ties
from rdmdl_lab.settings import require

# The curves are fitted under Student's t, so that an outlier bends neither of them.
_TAIL_DF = 6.0
_ROUNDS = 3
# A noise scale below this share of y's range counts as an exact fit.
_MIN_SCALE = 1e-6
_MISFIT_WAVES = 6


class _Fit(NamedTuple):
    mean: Smooth
    log_scale: Smooth
    residuals: np.ndarray


@register("conditional", "location_scale")
@dataclass(frozen=True)
class LocationScaleConditional:
    """A location-scale model, y = f(x) + g(x)·noise, with penalised splines for f and ln g.

    The length is Σ log2 g(x), plus that of the standardised residuals, plus the cost of the two
    curves, whose smoothness is chosen by MDL. Ties in y are spread over their resolution, as in
    ``cause=spacing``. The detail ``misfit`` is the information, in bits per row, that the residuals
    still share with x.

    Parameters
    ----------
    residuals
        The code for the standardised residuals.
    max_knots
        The mean's basis has up to this many intervals, and the scale's half as many.
    """

    estimates: ClassVar[str] = "entropy"

    residuals: Literal["nonparametric", "student_t", "gaussian"] = "nonparametric"
    max_knots: int = 24

    def __post_init__(self) -> None:
        require(2 <= self.max_knots <= 200, "max_knots must be from 2 to 200")

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        n, order = len(y), pair_order(given, y)
        x = unit_interval(given)[order]
        mean, log_scale, residuals = self._fit(x, unit_interval(y)[order])
        code = {"nonparametric": spacing_bits, "student_t": _student_bits, "gaussian": _normal_bits}
        # The mixture code charges too much for the curves of a small sample, and Akaike's nat for
        # each parameter too little for those of a large one. Their mean is charged.
        model = (mean.nats + log_scale.nats + mean.freedom + log_scale.freedom) / 2
        bits = code[self.residuals](residuals) + (log_scale.curve.sum() + model) / math.log(2)
        information, terms = shared_information(x, residuals.round(6), _MISFIT_WAVES)
        return Detailed(
            bits + n * log2_range(y),
            model=f"mean df {mean.freedom:.1f}, scale df {log_scale.freedom:.1f}",
            # Chance alone gives terms/2N nats, of which fitting the curves removes about a sixth.
            misfit=(information - 5 / 6 * terms / (2 * n)) / math.log(2),
        )

    def fitted(self, y: np.ndarray, given: np.ndarray) -> np.ndarray:
        """f(x) for each row."""
        order = pair_order(given, y)
        curve = self._fit(unit_interval(given)[order], unit_interval(y)[order]).mean.curve
        return (y.min() * (1 - curve) + y.max() * curve)[order.argsort()]

    def _fit(self, x: np.ndarray, y: np.ndarray) -> _Fit:
        """Fit the mean and the log scale in turn. The rows are sorted, and x and y span [0, 1]."""
        n, y = len(y), spread_ties(y)
        intervals = min(self.max_knots, max(2, n // 8))
        mean_smoother = Smoother(x, intervals)
        scale_smoother = Smoother(x, min(intervals, self.max_knots // 2))
        information = 2 * _TAIL_DF / (_TAIL_DF + 3)
        fit_scale = scale_smoother.weighted(information, absolute=True)

        mean = mean_smoother.fit(y, 1.0)
        squares = (y - mean.curve) ** 2 + _MIN_SCALE**2
        log_scale = scale_smoother.fit(np.log(squares + 0.05 * np.median(squares)) / 2 + 0.4, 1.0)
        for iteration in range(_ROUNDS):
            if iteration:
                weights = 1 / (_TAIL_DF * np.exp(2 * log_scale.curve) + squares)
                mean = mean_smoother.fit(y, weights / (weights.sum() / n))
                squares = (y - mean.curve) ** 2 + _MIN_SCALE**2
            for _ in range(2):  # Fisher scoring
                ratios = squares * np.exp(-2 * log_scale.curve)
                step = ((_TAIL_DF + 1) * ratios / (_TAIL_DF + ratios) - 1) / information
                log_scale = fit_scale(log_scale.curve + step)
        residuals = y - mean.curve
        if np.abs(residuals).max() < _MIN_SCALE:
            # An exact fit leaves rounding noise, which must not pick a direction.
            line = Smooth(np.full(n, math.log(_MIN_SCALE)), 0.0, 0.0)
            return _Fit(Smooth(y, 0.0, 0.0), line, np.arange(n) * 0.618034 % 1)
        return _Fit(mean, log_scale, residuals * np.exp(-log_scale.curve))


def _normal_bits(residuals: np.ndarray) -> float:
    return gaussian_bits(float(residuals @ residuals), len(residuals), 0)


def _student_bits(residuals: np.ndarray) -> float:
    """The shortest Student-t code over a few degrees of freedom, each at its most likely scale."""
    n, squares, lengths = len(residuals), residuals**2, []
    for tail in (1, 2, 3, 4, 6, 10, 20, 100):
        variance = float(squares.mean())
        for _ in range(25):
            weights = 1 / (tail * variance + squares)
            variance = max(float(weights @ squares / weights.sum()), 1e-20)
        constant = math.lgamma(tail / 2) - math.lgamma((tail + 1) / 2)
        nats = n * (constant + math.log(tail * math.pi * variance) / 2)
        lengths.append(nats + (tail + 1) / 2 * np.log1p(squares / (tail * variance)).sum())
    return float(min(lengths)) / math.log(2) + math.log2(len(lengths))
