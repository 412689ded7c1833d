"""Remarks about many pairs or files, said in few lines."""

from collections.abc import Sequence

_NAMED = 5


def some_of(names: Sequence[object], most: int = _NAMED) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


class Notices:
    """Says each remark once, with the pairs or files that it concerns."""

    def __init__(self) -> None:
        self._subjects: dict[str, list[str]] = {}

    def add(self, remark: str, subject: str) -> None:
        self._subjects.setdefault(remark, []).append(subject)

    def lines(self) -> list[str]:
        return [f"{some_of(subjects)}: {remark}" for remark, subjects in self._subjects.items()]
