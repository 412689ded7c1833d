"""The result of one method on one pair of variables, as an object, as JSON and as text."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from ..contracts import Detail

Direction = Literal["x->y", "y->x", "undecided"]
# One line of a printed result: a short label and its text.
Field = tuple[str, str]

_TEXT_WIDTH = 92
_STABLE_SHARE = 0.8


def to_direction(score: float) -> Direction:
    """Return the direction that a score's sign stands for."""
    if score == 0:
        return "undecided"
    return "x->y" if score > 0 else "y->x"


@dataclass(frozen=True)
class Stability:
    """How often subsamples give the direction of the whole sample.

    Attributes
    ----------
    agreeing : int
        The number of subsamples whose score has the same sign.
    subsamples : int
        The number of subsamples drawn.
    rows : int
        The size of each.
    """

    agreeing: int
    subsamples: int
    rows: int

    @property
    def share(self) -> float:
        """The share of subsamples that agree, from 0 to 1."""
        return self.agreeing / self.subsamples


@dataclass(frozen=True)
class Verdict:
    """The result of one method on one pair of variables. ``print`` shows it in words.

    Attributes
    ----------
    score : float
        The method's raw score, positive for x → y. It is not a probability.
    direction : {"x->y", "y->x", "undecided"}
        The sign of the score, unless a check finds that the data supports no direction.
    x, y : str
        The variables' names.
    n, dropped : int
        The number of rows used, and of those dropped for a missing or infinite value.
    method : str
        The method's name, with the settings that differ from its defaults.
    details : dict
        What the method reports beside its score, such as code lengths and chosen models.
    reason : str or None
        Why the direction is undecided.
    dependence_p : float or None
        The p-value of a test of independence.
    stability : Stability or None
        How often subsamples agree.
    warnings : tuple of str
        What makes the result less trustworthy.
    second_opinion : Verdict or None
        Another method's result on the same rows.
    caveat : str or None
        What the result assumes, and the method's error rate on real pairs.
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
        """The direction with the variables' names, such as "altitude → temperature"."""
        return self.arrow(self.direction)

    @property
    def headline(self) -> str:
        """The first line of the printed result."""
        return self.answer if self.is_decided else f"{self.x} and {self.y}: undecided"

    @property
    def is_decided(self) -> bool:
        """Whether a direction is named."""
        return self.direction != "undecided"

    @property
    def lengths(self) -> dict[str, float]:
        """Code lengths in bits under "x", "y_given_x", "y" and "x_given_y", where there are any."""
        return {
            key: float(self.details[f"length_{key}"])
            for key in ("x", "y_given_x", "y", "x_given_y")
            if f"length_{key}" in self.details
        }

    @property
    def margin(self) -> float | None:
        """The bits per row that x → y saves over y → x, if the method has code lengths."""
        signed = [
            -bits if key in ("x", "y_given_x") else bits for key, bits in self.lengths.items()
        ]
        return sum(signed) / self.n if signed else None

    @property
    def disagreement(self) -> bool:
        """Whether the second opinion points the other way."""
        other = self.second_opinion
        return other is not None and {self.direction, other.direction} == {"x->y", "y->x"}

    def arrow(self, direction: Direction) -> str:
        """Write any direction with the variables' names."""
        arrows = {"x->y": f"{self.x} → {self.y}", "y->x": f"{self.y} → {self.x}"}
        return arrows.get(direction, "undecided")

    def as_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints. An infinite number becomes None."""
        values: dict[str, Any] = asdict(self) | {"answer": self.answer, "margin": self.margin}
        values |= {"lengths": self.lengths, "disagreement": self.disagreement}
        if self.second_opinion:
            kept = ("method", "score", "direction", "details")
            values["second_opinion"] = {key: values["second_opinion"][key] for key in kept}
        return _without_infinities(values)

    def __str__(self) -> str:
        fields = [*self._fields(), *(("warning", text) for text in self.warnings)]
        caveat = textwrap.fill(self.caveat or "", _TEXT_WIDTH)
        parts = [self.headline, _format_fields(fields), "\n".join(self._table()), caveat]
        return "\n\n".join(part for part in parts if part)

    def _fields(self) -> Iterator[Field]:
        if self.reason:
            yield "reason", self.reason
        yield "method", self.method + self._deciding_part()
        if self.margin is not None and self.is_decided:
            yield "margin", f"{abs(self.margin):.3g} bits per row"
        yield "score", f"{self.score:+.4g} (positive for {self.x} → {self.y})"
        yield "rows", f"{self.n:,} used, {self.dropped:,} dropped"
        if stability := self.stability:
            text = (
                f"the same direction in {stability.agreeing} of {stability.subsamples} "
                f"subsamples of {stability.rows:,} rows"
            )
            yield "stability", text if stability.share >= _STABLE_SHARE else f"{text}: unstable"
        if other := self.second_opinion:
            stance = "agrees" if other.direction == self.direction else "says"
            if self.disagreement:
                stance = "DISAGREES, so both are in doubt"
            text = f"{other.method} {stance}: {other.answer}{other._deciding_part()}"
            yield "second opinion", text

    def _deciding_part(self) -> str:
        """Say which part of a combined method decided, if the method reports that."""
        winner, loser = self.details.get("decided_by"), self.details.get("overruled")
        if winner and loser:
            return f" (decided by the evidence of {winner}, against that of {loser})"
        return f" (decided by the evidence of {winner})" if winner else ""

    def _table(self) -> Iterator[str]:
        """Yield a line for each code length."""
        x, y = self.x, self.y
        names = {"x": x, "y_given_x": f"{y} | {x}", "y": y, "x_given_y": f"{x} | {y}"}
        width = len(x) + len(y) + 6
        for key, bits in self.lengths.items():
            model = self.details.get(f"model_{key}", "")
            if not model and (dimension := self.details.get(f"dimension_{key}")) is not None:
                model = f"dimension {float(dimension):.2f}"
            yield f"  {f'L({names[key]})':<{width}}{bits:>14,.1f} bits   {model}".rstrip()


def _format_fields(fields: Iterable[Field]) -> str:
    return "\n".join(
        textwrap.fill(
            text,
            _TEXT_WIDTH,
            initial_indent=f"  {label:<16}",
            subsequent_indent=" " * 18,
            break_on_hyphens=False,
        )
        for label, text in fields
    )


def _without_infinities(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_without_infinities, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
