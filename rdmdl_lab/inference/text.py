"""The results for many pairs, as a table for the terminal."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from rich import box
from rich.table import Table

from .._support.terminal import output
from ..ensemble import CONFIDENT
from .answer import AUTOCORRELATED, NO_DEPENDENCE, TOO_FEW_ROWS, Answer
from .association import NOT_MONOTONE
from .checks import MIN_ROWS
from .verdict import Verdict

_ALWAYS_LISTED, _MAX_LISTED = 6, 12
_PAIRWISE_NOTE = (
    "Each pair is judged alone, on the assumption that one causes the other. So the arrows are not "
    "a causal graph, and a common cause is not excluded. --x and --y explain one pair."
)
_TIME_NOTE = (
    "Each pair is judged alone, so the arrows are not a causal graph. Coming first is evidence of "
    "causing, not proof: a common cause is not excluded. --x and --y explain one pair."
)


def verdict_table(verdicts: Sequence[Verdict]) -> Table:
    """Return a line for each of ``infer``'s verdicts."""
    first = verdicts[0]
    table = Table(box=box.SIMPLE_HEAD, title=first.method, title_justify="left")
    table.add_column("direction", overflow="fold")
    for name in ("|score|" if first.margin is None else "bits/row", "stable", "rows", "dropped"):
        table.add_column(name, justify="right")
    table.add_column("note")
    for verdict in verdicts:
        other, stability = verdict.second_opinion, verdict.stability
        decided = verdict.is_decided
        note = verdict.reason or ""
        if decided and other:
            stance = "agrees" if other.direction == verdict.direction else "is undecided"
            note = f"{other.method} {'DISAGREES' if verdict.disagreement else stance}"
        table.add_row(
            verdict.answer if decided else f"{verdict.x}, {verdict.y}: undecided",
            f"{abs(verdict.margin or verdict.score):.3g}" if decided else "",
            f"{stability.agreeing}/{stability.subsamples}" if stability else "",
            f"{verdict.n:,}",
            f"{verdict.dropped:,}",
            note,
        )
    return table


def rank_answer(answer: Answer) -> tuple[int, float]:
    """Return a sort key: confident arrows on clear links first, and weak links last."""
    link = answer.association
    strength = link.strength if link else 0.0
    if not answer.is_decided:
        is_clear = link and not link.is_weak and answer.status != NO_DEPENDENCE
        return (2 if is_clear and not answer.is_artefact else 4), -strength
    if link and link.is_weak and not answer.time:
        return 3, -strength
    confidence = answer.confidence or 1.0
    if confidence >= CONFIDENT:
        return 0, -strength
    return 1, -round(confidence, 2) - strength / 1000  # Strength only breaks ties.


def print_answers(answers: Sequence[Answer], show_all: bool) -> None:
    """Print ranked answers: all of them, or the clearest and a summary of the rest."""
    shown = list(answers)
    if not show_all and len(answers) > _ALWAYS_LISTED:
        shown = [answer for answer in answers if rank_answer(answer)[0] <= 2][:_MAX_LISTED]
    console = output()
    if shown:
        console.print(_answer_table(shown))
    paragraphs = []
    if rest := answers[len(shown) :]:
        counts = Counter(map(_summary_topic, rest)).most_common()
        start = f"{len(rest):,} more pairs" if shown else f"No clear link in {len(rest):,} pairs"
        listed = ", ".join(f"{number:,} {topic}" for topic, number in counts)
        paragraphs.append(f"{start}: {listed}. --all lists them.")
    if any(answer.status == TOO_FEW_ROWS for answer in shown):
        paragraphs.append(f"A direction needs {MIN_ROWS} rows.")
    if advice := next(
        (answer.advice for answer in answers if answer.status == AUTOCORRELATED), None
    ):
        paragraphs.append(f"Autocorrelated pairs get no arrow: {advice}")
    if any(answer.is_decided for answer in answers):
        paragraphs.append(_TIME_NOTE if answers[0].time else _PAIRWISE_NOTE)
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, min(console.width, 100), break_on_hyphens=False))


def _summary_topic(answer: Answer) -> str:
    if not answer.is_decided:
        return answer.status
    return "with an arrow on a weak link" if rank_answer(answer)[0] == 3 else "with an arrow"


def _answer_table(answers: Sequence[Answer]) -> Table:
    time = answers[0].time
    title = f"In the order of {time}" if time else None
    table = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", pad_edge=False)
    table.add_column("pair", overflow="fold")
    table.add_column("direction")
    table.add_column("link", no_wrap=True)
    table.add_column("rows", justify="right")
    for answer in answers:
        pair, direction = answer.answer, f"{answer.confidence or 0:.0%} likely"
        if not answer.is_decided:
            pair, direction = (
                f"{answer.x}, {answer.y}",
                f"none: {answer.status.removeprefix('with ')}",
            )
        elif time:
            direction = "leads; DISAGREES with ignoring time" if answer.disagreement else "leads"
        link, strength = answer.association, ""
        if link:
            strength = f"{link.figure:>5} {link.grade}"
            if link.pattern.startswith(NOT_MONOTONE):
                strength += f", {NOT_MONOTONE}"
        style = "dim" if link and link.is_weak else None
        table.add_row(pair, direction, strength, f"{answer.n:,}", style=style)
    return table
