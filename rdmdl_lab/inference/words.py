"""A verdict in words."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .answer import Answer
from .verdict import Verdict, direction_of

_WIDTH = 92

Fact = tuple[str, str]


def in_full(verdict: Verdict, with_warnings: bool = True) -> str:
    headline = verdict.answer
    if verdict.direction == "undecided":
        headline = f"{verdict.x} and {verdict.y}: undecided"
    facts = [*_facts(verdict), *_warnings(verdict, with_warnings)]
    return _page(verdict, headline, _listed(facts), "\n".join(_length_table(verdict)))


def answer_in_full(answer: Answer, with_warnings: bool = True) -> str:
    facts = [*_answer_facts(answer), *_warnings(answer, with_warnings)]
    # Votes that count for nothing would only invite a reader to count them.
    votes = "\n".join(_vote_table(answer)) if answer.probability is not None else ""
    return _page(answer, answer.headline, votes, _listed(facts))


def _page(verdict: Verdict, *parts: str) -> str:
    return "\n\n".join(filter(None, [*parts, textwrap.fill(verdict.caveat or "", _WIDTH)]))


def _listed(facts: Iterable[Fact]) -> str:
    return "\n".join(
        textwrap.fill(text, _WIDTH, initial_indent=f"  {name:<10}", subsequent_indent=" " * 12)
        for name, text in facts
    )


def _warnings(verdict: Verdict, wanted: bool) -> list[Fact]:
    return [("warning", text) for text in verdict.warnings if wanted]


def _answer_facts(answer: Answer) -> Iterator[Fact]:
    if answer.reason:
        yield "reason" if answer.probability is None else "held back", answer.reason
    if answer.time:
        yield from _savings(answer)
    elif answer.direction == "undecided" and answer.probability not in (None, 0.5):
        yield "leaning", replace(answer, direction=direction_of(answer.score)).answer
    order = f", in the order of {answer.time}" if answer.time else ""
    yield "rows", f"{answer.n:,} used, {answer.dropped:,} dropped{order}"
    if not isinstance(other := answer.second_opinion, Answer):
        return
    if answer.time:
        view = other.headline if other.probability is not None else f"none, as {other.reason}"
        yield "also", f"{'DISAGREES: ' * answer.disagreement}the answer that ignores time: {view}"
    else:
        view = other.reason or other.answer
        yield other.method, f"{view}, if the rows are in time order with the oldest first"
        yield from _savings(other)
        yield "next", "name the column of times, with --time COLUMN or in Python with time="


def _savings(answer: Answer) -> Iterator[Fact]:
    x, y = answer.x, answer.y
    for label, key, past, coded in (("saving", "y_given_x", x, y), ("", "x_given_y", y, x)):
        bits = float(answer.details[f"saving_{key}"])
        lags = answer.details[f"model_{key}"]
        saved = f"{bits:.3g} bits per row on {coded} ({lags})" if bits else f"nothing on {coded}"
        yield label, f"the past of {past} saves {saved}"


def _vote_table(answer: Answer) -> Iterator[str]:
    """Each vote as the factor by which it multiplies the odds of its own direction."""
    votes = sorted(answer.votes, key=lambda vote: -abs(vote.log_odds))
    arrows = [replace(answer, direction=vote.direction).answer for vote in votes]
    widths = [max(map(len, texts), default=0) for texts in ([v.member for v in votes], arrows)]
    for vote, arrow in zip(votes, arrows, strict=True):
        factor = f"odds × {math.exp(min(abs(vote.log_odds), 700)):.2f}"
        effect = factor if vote.log_odds else "no weight on such data" * (arrow != "undecided")
        yield f"  {vote.member:<{widths[0]}}   {arrow:<{widths[1]}}   {effect}".rstrip()


def _facts(verdict: Verdict) -> Iterator[Fact]:
    if verdict.reason:
        yield "reason", verdict.reason
    yield "method", verdict.method + _evidence(verdict)
    if verdict.margin is not None and verdict.direction != "undecided":
        yield "margin", f"{abs(verdict.margin):.3g} bits per row"
    yield "score", f"{verdict.score:+.4g} (positive for {verdict.x} → {verdict.y})"
    yield "rows", f"{verdict.n:,} used, {verdict.dropped:,} dropped"
    if stability := verdict.stability:
        draws = (
            f"{stability.agreeing} of {stability.subsamples} subsamples of {stability.rows:,} rows"
        )
        yield "stability", f"the same direction in {draws}" + ": unstable" * (stability.share < 0.8)
    if other := verdict.second_opinion:
        stance = "agrees" if other.direction == verdict.direction else "says"
        if verdict.disagreement:
            stance = "DISAGREES, so trust neither far"
        yield "also", f"{other.method} {stance}: {other.answer}{_evidence(other)}"


def _evidence(verdict: Verdict) -> str:
    source, loser = (verdict.details.get(key) for key in ("decided_by", "overruled"))
    against = f", against that of {loser}" if loser else ""
    return f" (decided by the evidence of {source}{against})" if source else ""


def _length_table(verdict: Verdict) -> Iterator[str]:
    x, y = verdict.x, verdict.y
    names = {"x": x, "y_given_x": f"{y} | {x}", "y": y, "x_given_y": f"{x} | {y}"}
    width = len(x) + len(y) + 6
    for key, bits in verdict.lengths.items():
        model = verdict.details.get(f"model_{key}", "")
        if not model and (dimension := verdict.details.get(f"dimension_{key}")) is not None:
            model = f"dimension {float(dimension):.2f}"
        yield f"  {f'L({names[key]})':<{width}}{bits:>14,.1f} bits   {model}".rstrip()
