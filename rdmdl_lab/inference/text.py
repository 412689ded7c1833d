"""The results for many pairs, as a table for the terminal."""

from collections.abc import Sequence

from rich import box
from rich.table import Table

from .answer import Answer
from .verdict import Verdict


def verdict_table(verdicts: Sequence[Verdict]) -> Table:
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


def answer_table(answers: Sequence[Answer]) -> Table:
    time = answers[0].time
    title = f"In the order of {time}" if time else None
    table = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left")
    table.add_column("answer", overflow="fold")
    for name in ("bits/row" if time else "likely", "rows", "dropped"):
        table.add_column(name, justify="right")
    table.add_column("note")
    for answer in answers:
        decided, other = answer.is_decided, answer.second_opinion
        pair, strength, note = f"{answer.x}, {answer.y}", "", answer.reason or ""
        if answer.confidence is not None:
            name, strength = f"{pair}: too close to call", f"{answer.confidence:.0%}"
        else:
            name, strength = f"{pair}: no answer", f"{abs(answer.score):.3g}" if decided else ""
        if other and not time:
            note = f"strongly autocorrelated, so use --time; in this order: {other.answer}"
        elif answer.disagreement:
            note = "the answer that ignores time DISAGREES"
        rows = f"{answer.n:,}", f"{answer.dropped:,}"
        table.add_row(answer.answer if decided else name, strength, *rows, note)
    return table
