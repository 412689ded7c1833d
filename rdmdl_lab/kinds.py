"""All that the lab knows of each kind of plugin. A new kind is a protocol and a record here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .contracts import (
    Cause,
    Conditional,
    Dataset,
    Distortion,
    Method,
    MethodBuilder,
    Metric,
    Perturbation,
    Scaling,
    Terms,
)


@dataclass(frozen=True)
class Kind:
    """One kind of plugin.

    Attributes
    ----------
    contract, entry_method
        Its protocol, and the method that a plugin must have.
    role
        Whether it belongs to the method that is scored, to the data, or to the evaluation.
    returns
        What the entry method returns, which decides how that is checked.
    example
        The entry method's arguments for a sample in which x causes y.
    checks
        The names of its conformance checks, in the order in which they run.
    template
        The body of the class that ``rdmdl-lab plugins new`` writes.
    usage
        The arguments with which a user first tries a plugin of this kind.
    may_need_row_order
        Whether a plugin of this kind can declare ``needs_row_order``.
    """

    name: str
    contract: type
    entry_method: str
    role: Literal["method", "data", "evaluation"]
    returns: Literal["number", "length", "array", "two arrays", "pairs", "number or None"]
    example: Callable[[np.ndarray, np.ndarray], tuple[Any, ...]]
    checks: tuple[str, ...]
    template: str
    usage: str = "{kind}={name}"
    may_need_row_order: bool = False


_ESTIMATOR_CHECKS = (
    "finite",
    "deterministic",
    "row_order",
    "input_unchanged",
    "ties_and_binary",
    "picklable",
)

_KINDS = (
    Kind(
        "method",
        Method,
        "score",
        role="method",
        returns="number",
        example=lambda x, y: (x, y),
        checks=(*_ESTIMATOR_CHECKS, "antisymmetric"),
        may_need_row_order=True,
        template='''\
    """Take the variable that is less skewed as the cause."""

    power: int = 3

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return self._moment(y) - self._moment(x)

    def _moment(self, values: np.ndarray) -> float:
        return abs(np.mean(((values - values.mean()) / values.std()) ** self.power))
''',
    ),
    Kind(
        "cause",
        Cause,
        "length",
        role="method",
        returns="length",
        example=lambda x, y: (x,),
        checks=_ESTIMATOR_CHECKS,
        template='''\
    """Two-part code under a fitted Laplace distribution."""

    estimates = "entropy"  # What `plugins validate` compares the length with.

    parameters: int = 2

    def length(self, x: np.ndarray) -> float:
        spread = np.mean(np.abs(x - np.median(x)))
        return len(x) * np.log2(2 * np.e * spread) + self.parameters / 2 * np.log2(len(x))
''',
    ),
    Kind(
        "conditional",
        Conditional,
        "length",
        role="method",
        returns="length",
        example=lambda x, y: (y, x),
        checks=_ESTIMATOR_CHECKS,
        template='''\
    """Gaussian residuals of one polynomial."""

    estimates = "entropy"  # What `plugins validate` compares the length with.

    degree: int = 3

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        design = np.vander(given, self.degree + 1)
        residuals = y - design @ np.linalg.lstsq(design, y)[0]
        variance = max(np.mean(residuals**2), 1e-20)
        n = len(y)
        return n / 2 * np.log2(2 * np.pi * np.e * variance) + (self.degree + 1) / 2 * np.log2(n)
''',
    ),
    Kind(
        "distortion",
        Distortion,
        "distortion",
        role="method",
        returns="number",
        example=lambda x, y: (x,),
        checks=_ESTIMATOR_CHECKS,
        template='''\
    """The error of rounding to sqrt(N) bins over the range."""

    factor: float = 1.0

    def distortion(self, x: np.ndarray) -> float:
        width = self.factor * np.ptp(x) / np.sqrt(len(x))
        return width**2 / 12
''',
    ),
    Kind(
        "scaling",
        Scaling,
        "scale",
        role="method",
        returns="array",
        example=lambda x, y: (x,),
        checks=_ESTIMATOR_CHECKS,
        template='''\
    """Centre on the median and divide by the mean distance from it."""

    def scale(self, x: np.ndarray) -> np.ndarray:
        centred = x - np.median(x)
        return centred / np.mean(np.abs(centred))
''',
    ),
    Kind(
        "dataset",
        Dataset,
        "pairs",
        role="data",
        returns="pairs",
        example=lambda x, y: (),
        checks=("finite", "deterministic", "picklable"),
        template='''\
    """Cubic mechanisms with additive noise."""

    count: int = 20
    seed: int = 0

    def pairs(self) -> list[Pair]:
        random = np.random.default_rng(self.seed)
        causes = random.uniform(-1, 1, size=(self.count, 500))
        effects = causes**3 + random.normal(0, 0.1, size=causes.shape)
        return [Pair(f"cubic-{i}", causes[i], effects[i], truth=1) for i in range(self.count)]
''',
    ),
    Kind(
        "perturbation",
        Perturbation,
        "perturb",
        role="data",
        returns="two arrays",
        example=lambda x, y: (x, y, np.random.default_rng(3)),
        checks=("finite", "deterministic", "ties_and_binary", "picklable"),
        usage="-m {kind}=none,{name}",
        template='''\
    """Cap the effect at an upper quantile, as a sensor that saturates would."""

    quantile: float = 0.8

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        # Take any random draws from `random`, so that all methods see the same data.
        return cause, np.minimum(effect, np.quantile(effect, self.quantile))
''',
    ),
    Kind(
        "metric",
        Metric,
        "value",
        role="evaluation",
        returns="number or None",
        example=lambda x, y: (8 * x - 4, np.where(y > 0.3, 1.0, -1.0), 1 + y),
        checks=("deterministic", "row_order"),
        usage="-m method=rdmdl,reci 'metrics=[{name}]'",
        template='''\
    """The weighted accuracy on the pairs that the method is most confident of."""

    higher_is_better = True
    is_share = True  # It lies from 0 to 1, and is shown in %.

    fraction: float = 0.5

    def value(self, score: np.ndarray, truth: np.ndarray, weight: np.ndarray) -> float | None:
        # For more columns of scores.csv, add parameters with their names, such as `seconds`.
        confident = np.abs(score) >= np.quantile(np.abs(score), 1 - self.fraction)
        correct = (np.sign(score * truth) + 1) / 2  # No decision counts as half.
        return np.average(correct[confident], weights=weight[confident])
''',
    ),
)

KINDS = {kind.name: kind for kind in _KINDS}


def kinds_with_role(*roles: str) -> tuple[str, ...]:
    """The names of the kinds that have one of these roles."""
    return tuple(kind.name for kind in _KINDS if kind.role in roles)


# The kinds that are Hydra config groups, of which a job has one plugin each.
GROUPS = kinds_with_role("method", "data")

# A plugin's field with one of these annotations is filled by the lab, from the group named.
PARTS: list[tuple[object, str]] = [
    *((KINDS[name].contract, name) for name in GROUPS),
    (Terms, "score"),
    (MethodBuilder, "members"),
]
