"""Find the rows that are totals or statistics of the others.

A label is not enough, since Total is also a brand and Max a name. The numbers must agree with it.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from ..cells import SUM_OR_MEAN

_CHECKED_ROWS, _CHECKED_COLUMNS = 2000, 20
# Labels that nothing but a total has.
_SURELY_TOTAL = re.compile(
    r"(?i)\W*(sub-? ?totals?|grand totals?|zwischensumme|gesamtergebnis|insgesamt|totals? ?:)\W*"
)
_STATISTICS: dict[str, Sequence[Callable[[np.ndarray], Any]]] = {
    "min": [np.min],
    "max": [np.max],
    "median": [np.median],
    r"sd|st\W*d|standard": [np.std, partial(np.std, ddof=1)],
    "variance": [np.var, partial(np.var, ddof=1)],
    r"(count|n)\b": [len],
}


def find_summary_rows(
    labelled: Mapping[str, Sequence[int]], columns: Sequence[np.ndarray], length: int
) -> list[int]:
    """Return the summary rows. ``labelled`` maps each label such as Total to its rows."""
    columns = columns[:_CHECKED_COLUMNS]
    labelled = {label: rows for label, rows in labelled.items() if len(rows) <= _CHECKED_ROWS}
    candidates = sorted({row for rows in labelled.values() for row in rows})
    is_data = np.ones(length, dtype=bool)
    is_data[candidates] = False
    bounds = [-1, *candidates, length]
    # A subtotal covers the rows back to the candidate before it, or on to the next one.
    groups = {
        row: [slice(before + 1, row), slice(row + 1, after)]
        for before, row, after in zip(bounds, candidates, bounds[2:], strict=False)
    }
    found: set[int] = set()
    for label, rows in labelled.items():
        # The whole table's summary appears once. Checking it is slow, so only the ends are tried.
        ends = {rows[0], rows[-1]} if len(labelled) < 50 or rows[-1] >= length - 10 else set()
        confirmed = {row for row in ends if _summarises(label, row, is_data, columns)}
        # Among a few rows, a single label matches a mean or a maximum too easily by chance.
        check = partial(_summarises, label, columns=columns, min_rows=2 if len(rows) > 2 else 10)
        subtotals = {row for row in rows if any(check(row, group) for group in groups[row])}
        is_certain = _SURELY_TOTAL.fullmatch(label) and len(rows) <= length / 5
        if is_certain or len(subtotals | confirmed) > 0.8 * len(rows):
            found.update(rows)
        elif len(rows) > 1 and rows[-1] == length - 1:  # A total below a category of that name.
            others = np.arange(length) != rows[-1]
            if _summarises(label, rows[-1], others, columns):
                found.add(rows[-1])
    # Below a closing Total, further rows such as Mean and SD need no check.
    unique = {rows[0] for rows in labelled.values() if len(rows) == 1}
    row = length - 1
    while row in unique:
        if row in found:
            found.update(range(row, length))
        row -= 1
    return sorted(found or _find_unlabelled_total(columns, length))


def _summarises(
    label: str,
    row: int,
    group: slice | np.ndarray,
    columns: Sequence[np.ndarray],
    min_rows: int = 2,
) -> bool:
    """Whether a row's numbers are what its label says of a group of rows."""
    names = (name for name in _STATISTICS if re.match(rf"(?i)\W*(?:{name})", label))
    statistics = _STATISTICS.get(next(names, ""))
    says_sum = bool((match := SUM_OR_MEAN.fullmatch(label)) and match[1])
    agreeing = checked = 0
    for column in columns:
        value, parts = float(column[row]), column[group]
        parts = parts[np.isfinite(parts)]
        if len(parts) < 2 or not np.isfinite(value):
            continue
        checked += 1
        with np.errstate(all="ignore"):
            if not statistics and _is_sum(value, parts) and (says_sum or len(parts) >= min_rows):
                if np.count_nonzero(parts) >= 5 and parts.min() >= 0:
                    return True  # One column suffices, since rates and years do not add up.
                agreeing += 1
            elif says_sum and len(parts) >= 5 and value > max(0.8 * parts.sum(), 2 * parts.max()):
                agreeing += 1  # A total that also covers rows which are not listed.
            elif len(parts) >= min_rows and any(
                _is_rounded(value, f(parts), parts) for f in statistics or [np.mean]
            ):
                agreeing += 1
    return agreeing > checked / 2


def _is_sum(value: float, parts: np.ndarray) -> bool:
    return bool(abs(value - parts.sum()) < abs(parts.sum()) / 500)


def _is_rounded(value: float, exact: float, parts: np.ndarray) -> bool:
    """Whether the value is ``exact`` to its last digit, and close on the scale of the parts."""
    last_digit = 10.0 ** min(0, int(Decimal(repr(value)).normalize().as_tuple().exponent))
    return bool(abs(value - exact) <= min(0.51 * last_digit, parts.std() / 10) + 1e-9 * abs(exact))


def _find_unlabelled_total(columns: Sequence[np.ndarray], length: int) -> list[int]:
    """A first or last row that is the sum of the others in most columns, whatever its label."""

    def starts_with_sum(column: np.ndarray) -> bool:
        parts = column[1:][np.isfinite(column[1:])]
        if np.count_nonzero(parts) < 5 or not _is_sum(column[0], parts):
            return False
        return not _is_sum(parts[0], parts[1:])  # So is each step of a doubling series.

    with np.errstate(all="ignore"):
        return [
            row
            for row, step in ((0, 1), (length - 1, -1))
            if sum(starts_with_sum(c[::step]) for c in columns) >= max(2, len(columns) / 2)
        ]
