"""Rows that sum up the others, told by their label, their place and their numbers."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

_SUMS = (
    "(?:sub-? ?|grand )?totals?|sum|summe|zwischensumme|gesamt|insgesamt|zusammen|gesamtergebnis"
    "|totale|totaal|totalt|suma|somme|summa|razem|ogółem|celkem|yhteensä|итого|всего|合计|合計"
)
_MEANS = "means?|averages?|avg|median|mittel|mittelwert|durchschnitt|moyenne|promedio"
_OTHERS = (
    r"min|max|minimum|maximum|sd|std|stdev|st\.? ?dev|std\.? ?dev|standard deviation|variance"
    "|count|n|all|overall|annual|ensemble"
)
# In the syntax that Python and Arrow share. A label is short, and starts or ends with the word.
_WORDS = f"(?:{_SUMS}|{_MEANS})"
LABEL = (
    rf"(?i)^[ *(]*(?:{_OTHERS}|all [a-z ]{{1,20}}|{_WORDS}(?:[ ,:(].{{0,40}})?"
    rf"|[^,]{{1,30}} {_WORDS})[ :.*)]*$"
)
_LABEL = re.compile(LABEL)
_ANYWHERE = re.compile(rf"(?i)\W*(?:[^,]+ )?({_SUMS})\W*|\W*(?:[^,]+ )?(?:{_MEANS})\W*")
# A label on more rows than this share is a category, like the Total beside Men and Women.
_CATEGORY_SHARE = 0.2
_CHECKED_ROWS = 2000


def is_summary_label(cell: str) -> bool:
    return _LABEL.match(cell) is not None


def summary_rows(
    labelled: Mapping[str, Sequence[int]], columns: Sequence[np.ndarray], length: int
) -> tuple[list[int], list[str]]:
    """The rows to leave out, and the labels of totals that stay because they are so many.

    ``labelled`` has the rows of each label that ``is_summary_label``.
    """
    rare = {row for rows in labelled.values() if len(rows) == 1 for row in rows}
    found: set[int] = set()
    row = length - 1
    while row in rare:
        found.add(row)
        row -= 1
    kept, subtotals = [], _subtotals(labelled, columns)
    for label, rows in labelled.items():
        match = _ANYWHERE.fullmatch(label)
        is_sum = bool(match and match[1])
        is_few = len(rows) == 1 or (is_sum and len(rows) < _CATEGORY_SHARE * length)
        if (match and is_few) or len(subtotals.intersection(rows)) > 0.8 * len(rows):
            found.update(rows)
        elif is_sum and len(rows) < length:
            kept.append(label)
    return sorted(found or _unlabelled_total(columns, length)), kept


def _subtotals(labelled: Mapping[str, Sequence[int]], columns: Sequence[np.ndarray]) -> set[int]:
    """Those that are the sum or the mean of the rows since the one before."""
    if sum(map(len, labelled.values())) > _CHECKED_ROWS:
        return set()
    rows = sorted({row for rows in labelled.values() for row in rows})
    return {
        row
        for before, row in zip([-1, *rows], rows, strict=False)
        if row - before > 2
        and _most([_sums_up(c[row], c[before + 1 : row], or_mean=True) for c in columns[:20]])
    }


def _unlabelled_total(columns: Sequence[np.ndarray], length: int) -> list[int]:
    """A first or last row that is the sum of all the others, whatever it is called."""
    if length < 6:
        return []
    ends = ((0, slice(1, None)), (length - 1, slice(-1)))
    return [
        row
        for row, rest in ends
        if _most([_sums_up(c[row], c[rest], or_mean=False) for c in columns[:20]])
    ]


def _most(checks: list[bool]) -> bool:
    return sum(checks) >= max(2, len(checks) / 2)


def _sums_up(value: float, parts: np.ndarray, or_mean: bool) -> bool:
    with np.errstate(all="ignore"):
        known = np.isfinite(parts)
        total = parts.sum(where=known)
        if not or_mean and np.count_nonzero(known & (parts != 0)) < 5:
            return False
        targets = [total, total / np.count_nonzero(known)] if or_mean else [total]
        return any(abs(value - target) < abs(target) / 500 for target in targets)
