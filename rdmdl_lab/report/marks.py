"""The marks on a figure that is not a plain test of its method, and what each one means."""

from collections.abc import Iterable
from typing import NamedTuple


class Mark(NamedTuple):
    """A symbol, with a few words for a label and a sentence for a caption."""

    symbol: str
    words: str
    sentence: str


# By the attribute of an entry that calls for it, which is also its column in the CSV files.
MARKS = {
    "in_sample": Mark(
        "†",
        "fitted on this data",
        "The method was fitted on this data, so its score is optimistic.",
    ),
    "used_for_choice": Mark(
        "‡",
        "chosen on this data",
        "These pairs were used to choose the row's settings, so the score is optimistic, and "
        "the rows are not ranked on them.",
    ),
    "cross_validated": Mark(
        "§",
        "cross-validated",
        "Cross-validated: the training data overlaps with these pairs, so each was scored by a "
        "model fitted without its source.",
    ),
}


def flags(entries: Iterable[object]) -> dict[str, bool]:
    """For each mark, whether any of these entries calls for it."""
    entries = list(entries)
    return {name: any(getattr(entry, name) for entry in entries) for name in MARKS}


def symbols(entries: Iterable[object]) -> str:
    """The marks of a figure that is made from these entries."""
    return "".join(MARKS[name].symbol for name, is_set in flags(entries).items() if is_set)


def explain(used: str) -> list[str]:
    """A footnote for each of these symbols."""
    return [f"{mark.symbol} {mark.sentence}" for mark in MARKS.values() if mark.symbol in used]


def legend(used: str) -> str:
    """A few words for each of these symbols."""
    return ", ".join(f"{m.symbol} {m.words}" for m in MARKS.values() if m.symbol in used)
