"""Running an estimator on the known sources, at several sample sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..contracts import Distortion, Scaling, get_details
from ..errors import LabError, located, unknown
from ..numerics.floats import unit_interval
from ..samples import FEWEST_ROWS
from .mistakes import find_mistake, scale_response
from .sources import QUANTITIES, Source, sources_for

SIZES = (100, 1000, 5000)
# A small sample is drawn up to 10 times, to have this many rows in all.
_ROWS_TO_AVERAGE = 10_000


@dataclass(frozen=True)
class Estimate:
    """An estimator's result on one source at one sample size, averaged over the draws.

    Attributes
    ----------
    source, rows
        The source's name, and the sample size.
    value, truth
        The estimate and the true value: bits per row of the scaled variable, or a dimension.
        Both are NaN if the estimator failed.
    tolerance
        The largest difference that counts as a match. It allows for sampling error.
    error
        Why the estimator failed, or None.
    """

    source: str
    rows: int
    value: float
    truth: float
    tolerance: float
    error: str | None = None

    @property
    def excess(self) -> float:
        """The estimate minus the truth."""
        return self.value - self.truth


@dataclass(frozen=True)
class Validation:
    """An estimator's results for one quantity.

    Attributes
    ----------
    quantity
        What the estimates are compared with, such as ``"entropy"``.
    estimates
        One for each source and sample size.
    mistake
        A sentence that names the likely mistake in the estimator's code, or None.
    """

    quantity: str
    estimates: list[Estimate]
    mistake: str | None

    @property
    def passed(self) -> bool:
        """Whether no mistake was found and no call failed. A model's excess is no failure."""
        return self.mistake is None and not any(estimate.error for estimate in self.estimates)


def validate(
    kind: str,
    plugin: Any,
    quantity: str = "entropy",
    *,
    sizes: Sequence[int] = SIZES,
    scaling: Scaling | None = None,
    distortion: Distortion | None = None,
    seed: int = 0,
) -> Validation:
    """Compare an estimator with the truth, on sources for which it is known.

    Parameters
    ----------
    kind
        ``"cause"`` or ``"conditional"``.
    plugin
        The estimator's instance.
    quantity
        ``"entropy"``, ``"quantized_entropy"``, ``"discrete_entropy"``, ``"rate_distortion"`` or
        ``"dimension"``. The last is read from the length's detail ``dimension``.
    sizes
        The sample sizes.
    scaling
        Applied to each variable first, as in a run. By default it is scaled onto [0, 1].
    distortion
        The rule that gives D, if the length has no detail ``distortion``.
    seed
        Seeds the samples.

    Returns
    -------
    Validation
        The estimates beside the truth, and the likely mistake if the numbers fit one.

    Examples
    --------
    >>> class InNats:
    ...     def length(self, x):
    ...         return len(x) / 2 * np.log(2 * np.pi * np.e * x.var())
    >>> "in nats" in validate("cause", InNats()).mistake
    True
    """
    if kind not in ("cause", "conditional"):
        raise LabError(f"only a cause or a conditional can be validated; check a {kind} instead")
    if quantity not in QUANTITIES:
        raise unknown("quantity", quantity, QUANTITIES)
    if min(sizes, default=0) < FEWEST_ROWS:
        raise LabError(f"each sample size must be at least {FEWEST_ROWS}")
    estimator = _Estimator(plugin, quantity, scaling, distortion, seed)
    sources, largest = sources_for(kind, quantity), max(sizes)
    estimates = [estimator.estimate(s, rows) for s in sources for rows in sorted(set(sizes))]

    final = [e for e in estimates if e.rows == largest and e.error is None]
    if quantity == "dimension" or not final:
        return Validation(quantity, estimates, None)
    response = None
    if quantity == "entropy":
        response = scale_response(plugin, estimator.draw(sources[0], largest, 0)[0])
    values, truths = np.array([(e.value, e.truth) for e in final]).T
    return Validation(quantity, estimates, find_mistake(values, truths, largest, response))


@dataclass(frozen=True)
class _Estimator:
    plugin: Any
    quantity: str
    scaling: Scaling | None
    distortion: Distortion | None
    seed: int

    def estimate(self, source: Source, rows: int) -> Estimate:
        draws = 1 if getattr(self.plugin, "slow", False) else min(10, -(-_ROWS_TO_AVERAGE // rows))
        # The sampling error of an entropy is at most about 1.5/√rows bits on these sources.
        tolerance = max(0.05, 4 / math.sqrt(rows * draws))
        results = []
        for number in range(draws):
            arguments, factor = self.draw(source, rows, number)
            try:
                length = self.plugin.length(*(argument.copy() for argument in arguments))
                if not math.isfinite(length):
                    raise LabError(f"the length is {length}")
            except Exception as error:
                return Estimate(source.name, rows, math.nan, math.nan, tolerance, located(error))
            results.append(self._value_and_truth(length, source, arguments[0], factor))
        value, truth = np.array(results).mean(axis=0).tolist()
        return Estimate(source.name, rows, value, truth, tolerance)

    def draw(self, source: Source, rows: int, number: int) -> tuple[list[np.ndarray], float]:
        """A scaled sample, and the factor by which scaling multiplied the variable to describe."""
        random = np.random.default_rng([self.seed, rows, number])
        sample = source.sample(random, rows)
        while np.ptp(sample[0]) == 0:  # No plugin is ever given a constant.
            sample = source.sample(random, rows)
        scale = self.scaling.scale if self.scaling else unit_interval
        scaled = [np.asarray(scale(values.copy()), dtype=float) for values in sample]
        if not np.allclose(unit_interval(scaled[0]), unit_interval(sample[0])):
            raise LabError("the truth is known only under a linear scaling; use scaling=minmax")
        return scaled, float(np.ptp(scaled[0]) / np.ptp(sample[0]))

    def _value_and_truth(
        self, length: float, source: Source, x: np.ndarray, factor: float
    ) -> tuple[float, float | None]:
        details, per_row = get_details(length), float(length) / len(x)
        if self.quantity == "discrete_entropy":
            return per_row, source.discrete_entropy
        if self.quantity == "dimension":
            if "dimension" not in details:
                raise LabError("the length has no dimension; return Detailed(bits, dimension=...)")
            return float(details["dimension"]), source.dimension
        if self.quantity == "rate_distortion":
            assert source.rate is not None
            return per_row, source.rate(self._distortion(length, x) / factor**2)
        assert source.entropy is not None
        truth = source.entropy + math.log2(factor)
        if self.quantity == "quantized_entropy":
            truth -= math.log2(float(details.get("resolution", np.diff(np.unique(x)).min())))
        return per_row, truth

    def _distortion(self, length: float, x: np.ndarray) -> float:
        distortion = get_details(length).get("distortion")
        if distortion is None and self.distortion is not None:
            distortion = self.distortion.distortion(x.copy())
        if distortion is None or not float(distortion) > 0:
            raise LabError("R(D) needs a D above 0; return Detailed(bits, distortion=D)")
        return float(distortion)
