"""The result of ``ask``: a verdict with a probability and the votes behind it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._support.terminal import count
from .association import Association
from .verdict import Direction, Field, Verdict, to_direction

# Values of ``Answer.status`` that other modules look for. Each reads well after a count of pairs.
NO_DEPENDENCE = "with no detectable dependence"
TOO_FEW_ROWS = "with too few rows"
AUTOCORRELATED = "autocorrelated"
CATEGORICAL = "categorical"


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
    association : Association or None
        The strength and the sign of the link.
    status : str
        In a few words, why no direction is named. Empty if one is.
    is_artefact : bool
        Whether the link seems to come from an identifier, a computed column, duplicated rows or
        a missing-value code. ``reason`` or ``warnings`` say which.
    advice : str or None
        How to get an answer where there is none.
    """

    probability: float | None = None
    votes: tuple[Vote, ...] = ()
    time: str | None = None
    association: Association | None = None
    status: str = ""
    is_artefact: bool = False
    advice: str | None = None

    @property
    def confidence(self) -> float | None:
        """The probability of the likelier direction."""
        return None if self.probability is None else max(self.probability, 1 - self.probability)

    @property
    def headline(self) -> str:
        """The answer in one line, such as "dose → response, 86% likely"."""
        pair = f"{self.x} and {self.y}"
        if self.confidence is not None and self.is_decided:
            text = f"{self.answer}, {self.confidence:.0%} likely"
            link = self.association
            return f"{text}, but the link is {link.grade}" if link and link.is_weak else text
        if self.confidence is not None:
            return f"{pair}: too close to call ({self.confidence:.0%})"
        if self.status == CATEGORICAL and self.association:
            return f"{pair}: a {self.association.grade} link; the data cannot tell the direction"
        return f"{self.answer}, by the order in time" if self.is_decided else f"{pair}: no answer"

    def as_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints. An infinite number becomes None."""
        values = super().as_dict()
        values["headline"] = self.headline
        if self.association:
            values["association"]["grade"] = self.association.grade
        if isinstance(other := self.second_opinion, Answer):
            values["second_opinion"] |= {"probability": other.probability, "reason": other.reason}
        return values

    def _fields(self) -> Iterator[Field]:
        if self.association:
            yield "link", str(self.association)
        if self.reason:
            yield "reason" if self.probability is None else "capped", self.reason
        if self.time:
            yield from self._savings()
        elif not self.is_decided and self.probability not in (None, 0.5):
            yield "leaning", self.arrow(to_direction(self.score))
        if self.probability is not None and "log_odds_relation" in self.details:
            yield from self._evidence()
        order = f", in the order of {self.time}" if self.time else ""
        yield "rows", f"{self.n:,} used, {self.dropped:,} dropped{order}"
        if self.probability is not None and (aside := self.details.get("rows_set_aside")):
            yield "set aside", f"{count(int(aside), 'extreme row')} of those, for the votes only"
        if isinstance(other := self.second_opinion, Answer):
            yield from self._second_opinion(other)
        if self.advice:
            yield "next", self.advice

    def _evidence(self) -> Iterator[Field]:
        """Yield how much of the answer comes from the relation, and how much from precision."""
        for part, subject in (
            ("relation", "the shape of the relation between the columns"),
            ("precision", "how finely each column was recorded"),
        ):
            log_odds = float(self.details[f"log_odds_{part}"])
            effect = "favours neither direction"
            if abs(log_odds) >= 0.005:
                effect = f"favours {self.arrow(to_direction(log_odds))} ({format_odds(log_odds)})"
            yield part, f"{subject} {effect}"

    def _second_opinion(self, other: "Answer") -> Iterator[Field]:
        if self.time:
            text = other.headline if other.probability is not None else f"none, as {other.reason}"
            yield "ignoring time", f"DISAGREES: {text}" if self.disagreement else text
            return
        order = "if the rows are in time order with the oldest first"
        if other.time:
            order = f"in the order of {other.time}"
        elif other.is_decided:
            order += "; with the newest first, this does not hold"
        yield other.method, f"{other.reason or other.answer}, {order}"
        yield from other._savings()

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
                effect = format_odds(vote.log_odds)
            elif vote.direction != "undecided":
                effect = "no weight on such data"
            arrow = self.arrow(vote.direction)
            yield f"  {vote.member:<{name_width}}   {arrow:<{arrow_width}}   {effect}".rstrip()


def format_odds(log_odds: float) -> str:
    """Return the factor by which a vote multiplies the odds of the direction that it favours."""
    return f"odds × {math.exp(min(abs(log_odds), 700)):.2f}"
