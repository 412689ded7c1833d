"""How lines are named in what the reader says."""

from collections.abc import Sequence

_SHOWN_RANGES = 5


def places(unit: str, lines: Sequence[int]) -> str:
    """Such as ``line 7`` or ``lines 1-4, 9``. Of very many, the first and their count."""
    ranges: list[list[int]] = []
    for line in lines:
        if ranges and line == ranges[-1][1] + 1:
            ranges[-1][1] = line
        elif len(ranges) == _SHOWN_RANGES:
            break
        else:
            ranges.append([line, line])
    text = ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in ranges)
    more = f", … ({len(lines):,} in all)" if ranges[-1][1] != lines[-1] else ""
    return f"{unit}{'s' * (len(lines) > 1)} {text}{more}"
