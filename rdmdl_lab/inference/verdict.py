"""The answer about one pair of variables."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from ..contracts import Detail

Direction = Literal["x->y", "y->x", "undecided"]


def direction_of(score: float) -> Direction:
    return "x->y" if score > 0 else "y->x" if score < 0 else "undecided"


@dataclass(frozen=True)
class Stability:
    """Of ``subsamples`` draws of ``rows`` rows, ``agreeing`` gave a score of the same sign."""

    agreeing: int
    subsamples: int
    rows: int

    @property
    def share(self) -> float:
        return self.agreeing / self.subsamples


@dataclass(frozen=True)
class Verdict:
    """``score`` is always the method's raw score: positive for x → y, and not a probability.

    ``x`` and ``y`` are the variables' names, and ``n`` the rows used. ``reason`` says why the
    direction is undecided. The fields from ``dependence_p`` on are filled by ``infer`` only.
    """

    score: float
    direction: Direction
    x: str
    y: str
    n: int
    dropped: int
    method: str
    details: dict[str, Detail] = field(default_factory=dict)
    reason: str | None = None
    dependence_p: float | None = None
    stability: Stability | None = None
    warnings: tuple[str, ...] = ()
    second_opinion: "Verdict | None" = None
    caveat: str | None = None

    @property
    def answer(self) -> str:
        """Such as "altitude → temperature"."""
        arrows = {"x->y": f"{self.x} → {self.y}", "y->x": f"{self.y} → {self.x}"}
        return arrows.get(self.direction, "undecided")

    @property
    def lengths(self) -> dict[str, float]:
        """Bits under "x", "y_given_x", "y" and "x_given_y", as far as the method has them."""
        keys = [
            key for key in ("x", "y_given_x", "y", "x_given_y") if f"length_{key}" in self.details
        ]
        return {key: float(self.details[f"length_{key}"]) for key in keys}

    @property
    def margin(self) -> float | None:
        """The bits per row that x → y saves over y → x, if the method has lengths."""
        signed = [
            -bits if key in ("x", "y_given_x") else bits for key, bits in self.lengths.items()
        ]
        return sum(signed) / self.n if signed else None

    @property
    def disagreement(self) -> bool:
        """Whether the second opinion points the other way."""
        other = self.second_opinion
        return other is not None and {self.direction, other.direction} == {"x->y", "y->x"}

    def as_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, in which an infinite number is None."""
        values: dict[str, Any] = asdict(self) | {"answer": self.answer, "margin": self.margin}
        values |= {"lengths": self.lengths, "disagreement": self.disagreement}
        if self.second_opinion:
            kept = ("method", "score", "direction", "details")
            values["second_opinion"] = {key: values["second_opinion"][key] for key in kept}
        return _finite(values)

    def __str__(self) -> str:
        from .words import in_full

        return in_full(self)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
