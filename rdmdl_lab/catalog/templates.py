"""The files that ``rdmdl-lab plugins new`` writes: a working plugin of each kind."""

from ..registry import check_name

_FILE = """\
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import {imports}


@register("{kind}", "{name}")
@dataclass(frozen=True)
class {class_name}:
{body}"""

_BODIES = {
    "cause": '''\
    """Two-part code under a fitted Laplace distribution."""

    estimates = "entropy"  # What `plugins validate` compares the length with.

    parameters: int = 2

    def length(self, x: np.ndarray) -> float:
        spread = np.mean(np.abs(x - np.median(x)))
        return len(x) * np.log2(2 * np.e * spread) + self.parameters / 2 * np.log2(len(x))
''',
    "conditional": '''\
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
    "distortion": '''\
    """The error of rounding to sqrt(N) bins over the range."""

    factor: float = 1.0

    def distortion(self, x: np.ndarray) -> float:
        width = self.factor * np.ptp(x) / np.sqrt(len(x))
        return width**2 / 12
''',
    "scaling": '''\
    """Centre on the median and divide by the mean distance from it."""

    def scale(self, x: np.ndarray) -> np.ndarray:
        centred = x - np.median(x)
        return centred / np.mean(np.abs(centred))
''',
    "method": '''\
    """Take the variable that is less skewed as the cause."""

    power: int = 3

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return self._moment(y) - self._moment(x)

    def _moment(self, values: np.ndarray) -> float:
        return abs(np.mean(((values - values.mean()) / values.std()) ** self.power))
''',
    "dataset": '''\
    """Cubic mechanisms with additive noise."""

    count: int = 20
    seed: int = 0

    def pairs(self) -> list[Pair]:
        random = np.random.default_rng(self.seed)
        causes = random.uniform(-1, 1, size=(self.count, 500))
        effects = causes**3 + random.normal(0, 0.1, size=causes.shape)
        return [Pair(f"cubic-{i}", causes[i], effects[i], truth=1) for i in range(self.count)]
''',
    "perturbation": '''\
    """Cap the effect at an upper quantile, as a sensor that saturates would."""

    quantile: float = 0.8

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        # Take any random draws from `random`, so that all methods see the same data.
        return cause, np.minimum(effect, np.quantile(effect, self.quantile))
''',
}


def plugin_source(kind: str, name: str) -> str:
    """The source code of a new plugin."""
    check_name(kind, name)
    class_name = "".join(word.capitalize() for word in name.replace("-", "_").split("_"))
    if not class_name.isidentifier() or class_name in ("None", "Pair"):
        class_name = f"Plugin{class_name}"
    imports = "Pair, register" if kind == "dataset" else "register"
    return _FILE.format(
        imports=imports, kind=kind, name=name, class_name=class_name, body=_BODIES[kind]
    )
