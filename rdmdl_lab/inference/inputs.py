"""From whatever holds two variables to their complete rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..samples import as_vector, check_lengths, check_usable, index_warning
from .clock import Clock


@dataclass(frozen=True, eq=False)
class Sample:
    """Usable rows, and the number dropped for a missing or infinite value.

    ``warnings`` are about how the rows were put together, and ``time`` names what ordered them.
    ``missing_remedy`` tells this caller how to declare a ``{value}`` as missing.
    """

    x: np.ndarray
    y: np.ndarray
    names: tuple[str, str]
    dropped: int
    warnings: tuple[str, ...] = ()
    time: str | None = None
    missing_remedy: str = "NaN in its place"


def sample_of(
    x: Any, y: Any, names: tuple[str, str] | None = None, clock: Clock | None = None
) -> Sample:
    """Rows are matched by position, never by a pandas index. A clock puts them in its order."""
    names = told_apart(*(names or (name_of(x) or "x", name_of(y) or "y")))
    warnings = [index_warning(x, y)]
    x, y = as_vector(x, names[0]), as_vector(y, names[1])
    check_lengths(x, y, names)
    given, finite = len(x), np.isfinite(x)
    finite &= np.isfinite(y)
    if clock:
        check_lengths(x, clock.times, (names[0], clock.name))
        rows = clock.order(finite)
        x, y = x[rows], y[rows]
        warnings.append(clock.caution(rows))
    elif not finite.all():
        x, y = x[finite], y[finite]
    check_usable(x, y, names)
    time = clock.name if clock else None
    return Sample(x, y, names, given - len(x), tuple(filter(None, warnings)), time)


def told_apart(first: str, second: str) -> tuple[str, str]:
    return (first, second) if first != second else (f"{first} (first)", f"{second} (second)")


def name_of(values: Any) -> str | None:
    columns = getattr(values, "columns", None)
    name = columns[0] if columns is not None and len(columns) else getattr(values, "name", None)
    return name if isinstance(name, str) else None
