"""Whether a column's decimal mark is the point or the comma."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from ..errors import LabError
from .cells import DECIMAL_MARKS, MISSING, number, without_status

# A line's number, and the column's cell on it.
Sample = Sequence[tuple[int, str]]

# Enough to outvote a few stray cells, and quick on thousands of columns.
_VOTES = 9


def decimal_marks(
    samples: Mapping[int, Sample], wanted: list[int], delimiter: str | None
) -> dict[int, str]:
    """Each wanted column's mark: by its own cells, else by others', else by the delimiter."""
    votes = {index: _votes(sample) for index, sample in samples.items()}
    own = {index: tally.most_common(1)[0][0] for index, tally in votes.items() if tally}
    agreed = set(own.values())
    shared = agreed.pop() if len(agreed) == 1 else None
    return {i: own.get(i) or shared or _without_votes(samples[i], delimiter) for i in wanted}


def _votes(sample: Sample) -> Counter[str]:
    """The first cells, such as 1.5 or 1.234,5, that are numbers under one mark only."""
    readable = (
        [mark for mark in DECIMAL_MARKS if number(cell, mark)] for _, cell in _marked(sample)
    )
    return Counter(islice((marks[0] for marks in readable if len(marks) == 1), _VOTES))


def _marked(sample: Sample) -> Iterator[tuple[int, str]]:
    return ((line, without_status(c)[0]) for line, c in sample if "." in c or "," in c)


def _without_votes(sample: Sample, delimiter: str | None) -> str:
    """Every cell is whole, or is like 1,234 or 1.234."""
    doubtful = [(line, c) for line, c in _marked(sample) if number(c, ".") != number(c, ",")]
    if not doubtful or delimiter == ",":
        return "."
    line, cell = doubtful[0]
    mark = "," if "," in cell else "."
    # Without whole numbers among them, the two readings differ only in their unit.
    mixed = any(number(c, ".") == number(c, ",") not in (None, MISSING, "0") for _, c in sample)
    if mixed and (mark == "," or delimiter == ";"):
        raise LabError(
            f"line {line}: the {mark!r} in {cell.strip()!r} may mark decimals or thousands; "
            "name the decimal mark with --decimal . or --decimal ,"
        )
    return mark
