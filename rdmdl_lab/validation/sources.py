"""Random sources whose entropy, rate-distortion function or dimension has a closed form."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

Draw = Callable[[np.random.Generator, int], np.ndarray]

# What a plugin may declare as `estimates`, and each quantity's name in a table's heading.
QUANTITIES = {
    "entropy": "differential entropy",
    "quantized_entropy": "entropy at the resolution of the data",
    "discrete_entropy": "entropy of categories",
    "rate_distortion": "rate-distortion function R(D)",
    "dimension": "information dimension",
}


@dataclass(frozen=True)
class Source:
    """A distribution, with those of its properties that are known.

    Attributes
    ----------
    name, draw
        What tables call it, and a function that draws n values.
    entropy, discrete_entropy, dimension
        The differential entropy and the Shannon entropy in bits, and the information dimension.
    rate
        R(D) in bits, as a function of the mean squared error D.
    mechanism
        For a conditional: y as a function of a uniform x on [0, 1] and of the drawn noise. The
        properties above are then those of y given x.
    """

    name: str
    draw: Draw
    entropy: float | None = None
    discrete_entropy: float | None = None
    dimension: float | None = None
    rate: Callable[[float], float] | None = None
    mechanism: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    def sample(self, random: np.random.Generator, rows: int) -> list[np.ndarray]:
        """The arguments of a plugin's ``length``: x alone, or y and the given x."""
        values = self.draw(random, rows).astype(float)
        if self.mechanism is None:
            return [values]
        given = random.random(rows)
        if self.discrete_entropy is not None:
            given = np.floor(4 * given)
        return [self.mechanism(given, values), given]


def _shannon_bound(entropy: float) -> Callable[[float], float]:
    """Shannon's lower bound on R(D). It is exact for a Gaussian, and for any density as D → 0."""
    return lambda distortion: max(0.0, entropy - math.log2(2 * math.pi * math.e * distortion) / 2)


def _two_value_rate(distortion: float) -> float:
    """R(D) for 0 and 1, equally likely. The best channel errs at a rate e with e·(1 − e) = D."""
    error = (1 - math.sqrt(max(0.0, 1 - 4 * distortion))) / 2
    return 1 - _entropy(error, 1 - error)


def _entropy(*probabilities: float) -> float:
    return float(scipy.special.entr(probabilities).sum()) / math.log(2)


def _categories(name: str, *probabilities: float) -> Source:
    def draw(random: np.random.Generator, rows: int) -> np.ndarray:
        return random.choice(len(probabilities), rows, p=probabilities)

    return Source(name, draw, discrete_entropy=_entropy(*probabilities))


def _cantor(random: np.random.Generator, rows: int) -> np.ndarray:
    """Numbers whose ternary digits are 0 or 2."""
    return sum((2 * random.integers(2, size=rows) / 3**k for k in range(1, 25)), np.zeros(rows))


_NORMAL_ENTROPY = math.log2(2 * math.pi * math.e) / 2

_GAUSSIAN = Source(
    "Gaussian",
    lambda random, n: random.normal(size=n),
    entropy=_NORMAL_ENTROPY,
    dimension=1,
    rate=_shannon_bound(_NORMAL_ENTROPY),
)
_UNIFORM = Source(
    "uniform", lambda random, n: random.random(n), entropy=0, dimension=1, rate=_shannon_bound(0)
)
_LAPLACE = Source(
    "Laplace", lambda random, n: random.laplace(size=n), entropy=math.log2(2 * math.e)
)
_TWO_VALUES = _categories("two values", 0.5, 0.5)
_UNEQUAL_VALUES = _categories("four unequal values", 0.5, 0.25, 0.125, 0.125)

_CAUSES = (
    _GAUSSIAN,
    _UNIFORM,
    _LAPLACE,
    Source("exponential", lambda random, n: random.exponential(size=n), entropy=math.log2(math.e)),
    # Ten standard deviations apart, the overlap changes the entropy by less than 1e-5 bits.
    Source(
        "mixture of two Gaussians",
        lambda random, n: random.normal(size=n) + 10 * random.integers(2, size=n),
        entropy=_NORMAL_ENTROPY + 1,
    ),
    replace(_TWO_VALUES, rate=_two_value_rate),
    _UNEQUAL_VALUES,
    replace(_categories("ten values", *[0.1] * 10), dimension=0),
    Source(
        "half zeros, half uniform",
        lambda random, n: random.random(n) * random.integers(2, size=n),
        dimension=0.5,
    ),
    Source("Cantor", _cantor, dimension=math.log(2) / math.log(3)),
)

# Adding a function of x to the noise changes none of its properties, given x.
_CONDITIONALS = (
    replace(_GAUSSIAN, name="line + Gaussian noise", mechanism=lambda x, noise: 10 * x + noise),
    replace(
        _GAUSSIAN,
        name="cubic + Gaussian noise",
        mechanism=lambda x, noise: 60 * (x - 0.5) ** 3 + noise,
    ),
    replace(_UNIFORM, name="line + uniform noise", mechanism=lambda x, noise: 3 * x + noise),
    replace(_LAPLACE, name="line + Laplace noise", mechanism=lambda x, noise: 10 * x + noise),
    # The logarithm of the noise's scale has a mean of 0, so the entropy stays the same.
    Source(
        "line + widening noise",
        _GAUSSIAN.draw,
        entropy=_NORMAL_ENTROPY,
        mechanism=lambda x, noise: 10 * x + noise * np.exp(2 * x - 1),
    ),
    replace(_TWO_VALUES, name="category + two values", mechanism=np.add),
    replace(_UNEQUAL_VALUES, name="category + four unequal values", mechanism=np.add),
)

_PROPERTIES = {"quantized_entropy": "entropy", "rate_distortion": "rate"}


def sources_for(kind: str, quantity: str) -> list[Source]:
    """The sources for a ``cause`` or a ``conditional`` on which this quantity is known."""
    sources = _CAUSES if kind == "cause" else _CONDITIONALS
    known = _PROPERTIES.get(quantity, quantity)
    return [source for source in sources if getattr(source, known) is not None]
