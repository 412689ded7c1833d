"""Remarks about many pairs or files, said in few lines."""

from collections.abc import Hashable, Sequence

_NAMED = 5


def some_of(names: Sequence[object]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(map(str, names[:_NAMED])) + more


class Notices:
    """Says each kind of remark once, with the pairs or files that it concerns."""

    def __init__(self) -> None:
        self._kinds: dict[Hashable, list[tuple[str, str]]] = {}

    def add(self, remark: str, subject: str, kind: Hashable = None) -> None:
        """Remarks that differ only in their details share a ``kind``; the first stands for all."""
        self._kinds.setdefault(remark if kind is None else kind, []).append((subject, remark))

    def lines(self, most: int = 10) -> list[str]:
        groups = list(self._kinds.values())
        lines = [_line(group) for group in groups[:most]]
        if rest := list(dict.fromkeys(subject for group in groups[most:] for subject, _ in group)):
            lines.append(f"{some_of(rest)}: further remarks, too many to list")
        return lines


def _line(group: list[tuple[str, str]]) -> str:
    first, remark = group[0]
    subjects = list(dict.fromkeys(subject for subject, _ in group))
    if all(other == remark for _, other in group):
        return f"{some_of(subjects)}: {remark}"
    return f"{first}: {remark} (likewise in {some_of(subjects[1:]) or 'another place in it'})"
