"""The result of ``ask``: a verdict with a probability and the votes behind it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .verdict import Direction, Field, Verdict, to_direction


@dataclass(frozen=True)
class Vote:
    """One ensemble member's part in an answer.

    Attributes
    ----------
    member : str
        The method, with its settings.
    direction : {"x->y", "y->x", "undecided"}
        The member's own direction.
    log_odds : float
        The natural log-odds that it adds for x → y.
    """

    member: str
    direction: Direction
    log_odds: float


def read_votes(verdict: Verdict) -> tuple[Vote, ...]:
    """Return the votes that an ensemble reports in a verdict's details."""
    details = verdict.details
    members = [key.removeprefix("vote_") for key in details if key.startswith("vote_")]
    return tuple(
        Vote(name, to_direction(float(details[f"score_{name}"])), float(details[f"vote_{name}"]))
        for name in members
        if f"score_{name}" in details
    )


@dataclass(frozen=True)
class Answer(Verdict):
    """The result of ``ask``. It has all attributes of a `Verdict`, and these.

    Attributes
    ----------
    probability : float or None
        The probability of x → y, given that one variable causes the other. It is None where the
        data gives no basis for one. ``reason`` then says why. It also says why a probability is
        capped below what the log-odds in ``score`` would give.
    votes : tuple of Vote
        Each ensemble member's part in ``score``.
    time : str or None
        The name of the times that ordered the rows. The direction then says which variable
        leads, and the answer that ignores time is the ``second_opinion``.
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
        """The answer in one line, such as "dose → response, 86% likely"."""
        pair = f"{self.x} and {self.y}"
        if self.confidence is not None and self.is_decided:
            return f"{self.answer}, {self.confidence:.0%} likely"
        if self.confidence is not None:
            return f"{pair}: too close to call ({self.confidence:.0%})"
        return f"{self.answer}, by the order in time" if self.is_decided else f"{pair}: no answer"

    def as_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints. An infinite number becomes None."""
        values = super().as_dict()
        values["headline"] = self.headline
        if isinstance(other := self.second_opinion, Answer):
            values["second_opinion"] |= {"probability": other.probability, "reason": other.reason}
        return values

    def _fields(self) -> Iterator[Field]:
        if self.reason:
            yield "reason" if self.probability is None else "capped", self.reason
        if self.time:
            yield from self._savings()
        elif not self.is_decided and self.probability not in (None, 0.5):
            yield "leaning", self.arrow(to_direction(self.score))
        order = f", in the order of {self.time}" if self.time else ""
        yield "rows", f"{self.n:,} used, {self.dropped:,} dropped{order}"
        if not isinstance(other := self.second_opinion, Answer):
            return
        if self.time:
            text = other.headline if other.probability is not None else f"none, as {other.reason}"
            yield "ignoring time", f"DISAGREES: {text}" if self.disagreement else text
        else:
            text = other.reason or other.answer
            yield other.method, f"{text}, if the rows are in time order with the oldest first"
            yield from other._savings()
            yield "next", "name the column of times, with --time COLUMN or in Python with time="

    def _savings(self) -> Iterator[Field]:
        """Yield what each variable's past saves in coding the other."""
        x, y = self.x, self.y
        for label, key, past, coded in (("saving", "y_given_x", x, y), ("", "x_given_y", y, x)):
            saved = f"nothing on {coded}"
            if bits := float(self.details[f"saving_{key}"]):
                saved = f"{bits:.3g} bits per row on {coded} ({self.details[f'model_{key}']})"
            yield label, f"the past of {past} saves {saved}"

    def _table(self) -> Iterator[str]:
        """Yield each vote, as the factor by which it multiplies the odds of its own direction."""
        if self.probability is None:  # The votes did not count, so showing them would mislead.
            return
        name_width = max((len(vote.member) for vote in self.votes), default=0)
        arrow_width = max(len(self.arrow("x->y")), len("undecided"))
        for vote in sorted(self.votes, key=lambda vote: -abs(vote.log_odds)):
            effect = ""
            if vote.log_odds:
                effect = f"odds × {math.exp(min(abs(vote.log_odds), 700)):.2f}"
            elif vote.direction != "undecided":
                effect = "no weight on such data"
            arrow = self.arrow(vote.direction)
            yield f"  {vote.member:<{name_width}}   {arrow:<{arrow_width}}   {effect}".rstrip()
