from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.codes import gaussian_bits, parameter_bits
from rdmdl_lab.numerics.floats import extremes, rescaled, unit_interval
from rdmdl_lab.numerics.least_squares import Feature, fit_errors
from rdmdl_lab.settings import require


@register("conditional", "parametric")
@dataclass(frozen=True)
class Parametric:
    """Gaussian residuals of the best polynomial, reciprocal, exponential or logarithmic fit.

    The length is the least N/2·log2(2πe·RSS/N) + k/2·log2 N over the models. A model that is
    undefined on some x is left out, and if none remains the mean is the model.

    Parameters
    ----------
    polynomial, max_degree
        Polynomials of degree 1 to ``max_degree``.
    reciprocal
        a/x + b and a/x² + b.
    exponential
        a·eˣ + b.
    logarithmic
        a·ln x + b.
    """

    estimates: ClassVar[str] = "entropy"

    polynomial: bool = True
    max_degree: int = 5
    reciprocal: bool = True
    exponential: bool = True
    logarithmic: bool = True

    def __post_init__(self) -> None:
        require(1 <= self.max_degree <= 15, "max_degree must be from 1 to 15")
        require(
            self.polynomial or self.reciprocal or self.exponential or self.logarithmic,
            "switch on at least one of polynomial, reciprocal, exponential and logarithmic",
        )

    def unused(self) -> tuple[str, ...]:
        return () if self.polynomial else ("max_degree",)

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        y, exponent = rescaled(y)
        bits, model, _ = self._best(y, given)
        return Detailed(bits + len(y) * exponent, model=model)

    def fitted(self, y: np.ndarray, given: np.ndarray) -> np.ndarray:
        """The chosen model's prediction for each row."""
        y, exponent = rescaled(y)
        _, model, degree = self._best(y, given)
        x, features = self._features(given)
        feature = features[model](x) if model in features else x
        design = np.polynomial.chebyshev.chebvander(2 * unit_interval(feature) - 1, degree)
        return np.ldexp(design @ np.linalg.lstsq(design, y)[0], exponent)

    def _best(self, y: np.ndarray, given: np.ndarray) -> tuple[float, str, int]:
        """The shortest length, with its model's name and its degree in x or in its feature."""
        n, (x, features) = len(y), self._features(given)
        max_degree = self.max_degree if self.polynomial else 0
        polynomials, lines = fit_errors(x, y, max_degree, list(features.values()))
        total, *errors = polynomials.tolist()
        fits = [(error, f"polynomial {d}", d) for d, error in enumerate(errors, start=1)]
        fits += [(error, name, 1) for error, name in zip(lines, features, strict=True)]
        lengths = [
            (gaussian_bits(error, n, total) + parameter_bits(d + 1, n), name, d)
            for error, name, d in fits or [(total, "mean", 0)]
        ]
        return min(lengths, key=lambda length: length[0])

    def _features(self, given: np.ndarray) -> tuple[np.ndarray, dict[str, Feature]]:
        """x at a moderate size, and the two-parameter models' regressors, which cannot overflow."""
        x, exponent = rescaled(given)
        low, high = extremes(x)
        features: dict[str, Feature] = {}
        if self.reciprocal and low != 0 and x.all():
            least = np.abs(x).min()
            features["1/x"] = lambda rows: least / rows
            features["1/x^2"] = lambda rows: (least / rows) ** 2
        # For huge values eˣ overflows, and for tiny ones it is a straight line.
        if self.exponential and not exponent:
            features["exp x"] = lambda rows: np.exp(rows - high)
        if self.logarithmic and low > 0:
            features["ln x"] = np.log
        return x, features
