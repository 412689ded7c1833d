"""The verdict of ``ask``."""

from dataclasses import dataclass
from typing import Any

from .verdict import Direction, Verdict, direction_of

# Up to this probability, no direction is named.
TOO_CLOSE = 0.6


@dataclass(frozen=True)
class Vote:
    """A member's own ``direction``, and the natural log-odds that it adds for x → y."""

    member: str
    direction: Direction
    log_odds: float


def votes_of(verdict: Verdict) -> tuple[Vote, ...]:
    """The votes in the details of a panel's score."""
    details = verdict.details
    members = [key.removeprefix("vote_") for key in details if key.startswith("vote_")]
    return tuple(
        Vote(name, direction_of(float(details[f"score_{name}"])), float(details[f"vote_{name}"]))
        for name in members
        if f"score_{name}" in details
    )


@dataclass(frozen=True)
class Answer(Verdict):
    """A verdict with the ``probability`` of x → y, given that one causes the other.

    The probability is None where there is no basis for one. ``reason`` says why, or why it is
    less than the raw log-odds in ``score`` would give. ``time`` names what ordered the rows; the
    verdict is then that of their order, and the panel's is the ``second_opinion``.
    """

    probability: float | None = None
    votes: tuple[Vote, ...] = ()
    time: str | None = None

    @property
    def confidence(self) -> float | None:
        """The probability of the likelier direction."""
        return None if self.probability is None else max(self.probability, 1 - self.probability)

    @property
    def headline(self) -> str:
        """Such as "dose → response, 86% likely"."""
        pair, is_decided = f"{self.x} and {self.y}", self.direction != "undecided"
        if self.confidence is None:
            return f"{self.answer}, by the order in time" if is_decided else f"{pair}: no answer"
        if is_decided:
            return f"{self.answer}, {self.confidence:.0%} likely"
        return f"{pair}: too close to call ({self.confidence:.0%})"

    def as_dict(self) -> dict[str, Any]:
        values = super().as_dict()
        values["headline"] = self.headline
        if isinstance(other := self.second_opinion, Answer):
            values["second_opinion"] |= {"probability": other.probability, "reason": other.reason}
        return values

    def __str__(self) -> str:
        from .words import answer_in_full

        return answer_in_full(self)
