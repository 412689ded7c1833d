"""What each kind of plugin must provide."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Literal, Protocol, Self

import numpy as np

Detail = float | int | str
Terms = Literal["full", "cause_only", "conditional_only"]


class Detailed(float):
    """A length or a score that carries details for the per-pair table.

    ``Detailed(bits, model="cubic")`` is the float ``bits`` to all other code.
    """

    details: dict[str, Detail]

    def __new__(cls, value: float, /, **details: Detail) -> Self:
        self = super().__new__(cls, value)
        self.details = details
        return self


def get_details(value: float) -> dict[str, Detail]:
    """The details of a length or a score; a plain float has none."""
    return value.details if isinstance(value, Detailed) else {}


def plain_details(value: float) -> dict[str, Detail]:
    """The details in the types of JSON, whatever types a plugin gave."""

    def plain(detail: object) -> Detail:
        if isinstance(detail, Real):
            return int(detail) if isinstance(detail, Integral) else float(detail)
        return str(detail)

    return {key: plain(detail) for key, detail in get_details(value).items()}


@dataclass(frozen=True, eq=False)
class Pair:
    """A labelled sample. ``truth`` is 1 if x causes y, and -1 if y causes x.

    No method sees the fields after ``y``. Pairs of one ``source`` share data, and are resampled
    together; a pair without one is its own. ``description`` holds the names of x and y, and
    ``labels`` are for a report's breakdowns, such as ``{"field": "biology"}``.
    """

    id: str
    x: np.ndarray
    y: np.ndarray
    truth: int = 1
    weight: float = 1.0
    source: str | None = None
    description: tuple[str, str] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)


class Cause(Protocol):
    def length(self, x: np.ndarray) -> float:
        """L(x), in bits for the whole sample."""


class Conditional(Protocol):
    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        """L(y | given), in bits for the whole sample."""


class Distortion(Protocol):
    def distortion(self, x: np.ndarray) -> float:
        """The mean squared error D to which x is described."""


class Scaling(Protocol):
    def scale(self, x: np.ndarray) -> np.ndarray:
        """x in the units in which its lengths are measured."""


class Method(Protocol):
    """A method may also declare these attributes:

    ``log_odds``
        True if its score is the natural log-odds of x → y, given that one causes the other.
    ``needs_row_order``
        True if it takes the rows to be in time order, so that nothing may shuffle or thin them.
    ``fitted_on``
        The marks of the data that it was fitted on; see ``catalog.declarations.marks_of``.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        """Positive for x → y, negative for y → x, and 0 for no decision."""


class MethodBuilder(Protocol):
    def __call__(self, text: str) -> Method:
        """The method that a text such as "slope method.min_group=5" names.

        What the text leaves out is at its default, and seeds follow the run's. Call this in
        ``__post_init__``, so that the member becomes part of the run's identity.
        """


def declares(method: object, name: Literal["log_odds", "needs_row_order"]) -> bool:
    return bool(getattr(method, name, False))


class Dataset(Protocol):
    def pairs(self) -> Iterable[Pair]:
        """The labelled pairs, in any orientation."""


class Perturbation(Protocol):
    """Changes each labelled pair before the method sees it."""

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The changed cause and effect. All random draws come from ``random``."""


CONTRACTS: dict[str, type] = {
    "method": Method,
    "cause": Cause,
    "conditional": Conditional,
    "distortion": Distortion,
    "scaling": Scaling,
    "dataset": Dataset,
    "perturbation": Perturbation,
}
KINDS = tuple(CONTRACTS)

# A plugin's field with one of these annotations is filled by the lab, from the group named.
PARTS: list[tuple[object, str]] = [
    *((contract, kind) for kind, contract in CONTRACTS.items()),
    (Terms, "score"),
    (MethodBuilder, "members"),
]

ENTRY_METHODS = {
    "method": "score",
    "cause": "length",
    "conditional": "length",
    "distortion": "distortion",
    "scaling": "scale",
    "dataset": "pairs",
    "perturbation": "perturb",
}
