"""Decide how a column writes its numbers: the decimal mark, a unit, and percent signs."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import LabError
from .cells import (
    EMPTY,
    NUMBER,
    approximate_value,
    cell_kind,
    parse_number,
    split_status_mark,
    split_unit,
)
from .rows import join_first

_DECIMAL_OPTION = "--decimal . or --decimal ,"
# After a number these are multipliers, so 1.2k and 950 are not in one unit.
_MULTIPLIER = re.compile(r"(?i)[kmbt]|[mb]n|m[ir][od]\.?|tsd\.?|thousand|[mb]illion")
_THREE_DIGITS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_CURRENCY = re.compile(r"(?i)[$€£¥₹₽₩₪₺₫฿¢]|usd|eur|gbp|chf|jpy|cny|inr|cad|aud")


@dataclass
class DecimalEvidence:
    """What a column's cells show about its decimal mark.

    ``votes`` counts the cells that are numbers under one mark only, such as 1.5 or 1.234,5.
    ``ambiguous`` holds cells such as 1,234, and ``whole`` the positive whole numbers.
    """

    votes: Counter[str] = field(default_factory=Counter)
    ambiguous: list[str] = field(default_factory=list)
    whole: set[str] = field(default_factory=set)

    @property
    def mark(self) -> str | None:
        """The mark that the cells prove. A lone 12,5 among 987 and 1,234 proves nothing."""
        if not self.votes:
            return None
        mark, votes = self.votes.most_common(1)[0]
        is_typo = votes < len(self.whole) and votes < len(self.ambiguous) / 10
        return None if is_typo else mark


def gather_evidence(cells: Iterable[str]) -> DecimalEvidence:
    evidence = DecimalEvidence()
    for cell in cells:
        if _THREE_DIGITS.fullmatch(cell):
            evidence.ambiguous.append(cell)
            continue
        value = split_unit(split_status_mark(cell)[0])[0]
        point, comma = parse_number(value, "."), parse_number(value, ",")
        if point == comma:
            if point and point.isdecimal() and point.strip("0"):
                evidence.whole.add(point)
        elif point and comma:
            evidence.ambiguous.append(value)
        else:
            evidence.votes["." if point else ","] += 1
    return evidence


def choose_decimal(
    evidence: DecimalEvidence, delimiter: str | None, file_mark: str | None
) -> tuple[str, str | None]:
    """Return a column's decimal mark, and a notice if another reading is possible.

    ``file_mark`` is the mark that the file's columns agree on. It never outweighs the column's
    own cells: a column of answers such as "1,3" looks just like one with decimal commas.
    """
    if mark := evidence.mark:
        if len(evidence.votes) > 1 or (mark == "," == delimiter and file_mark != ","):
            return mark, f"is read with {mark!r} as its decimal mark; {_DECIMAL_OPTION} sets it"
        return mark, None
    if not evidence.ambiguous:
        return ".", None
    cell = evidence.ambiguous[0].strip()
    seen, other = (",", ".") if "," in cell else (".", ",")
    # Beside 987, 1.234 is probably 1234. Without whole numbers the readings differ only in scale.
    is_mixed = len(evidence.whole) > (1 if seen == "." and delimiter != ";" else 0)
    if seen == delimiter:
        mark, is_doubtful = other, file_mark == seen or not is_mixed
    elif file_mark == other:
        mark, is_doubtful = other if is_mixed or delimiter != "," else seen, True
    elif is_mixed and (seen == "," or delimiter == ";" or (delimiter == "\t" and not file_mark)):
        raise LabError(describe_ambiguity(cell))
    else:
        mark, is_doubtful = seen, seen == "," or (is_mixed and delimiter is not None)
    if not is_doubtful:
        return mark, None
    reading = parse_number(cell, mark)
    return mark, f"has {cell!r}, read as {reading}; {_DECIMAL_OPTION} names the decimal mark"


def describe_ambiguity(cell: str) -> str:
    return (
        f"the {',' if ',' in cell else '.'!r} in {cell.strip()!r} may mark decimals or thousands; "
        f"name the decimal mark with {_DECIMAL_OPTION}"
    )


def common_unit(cells: Mapping[str, int]) -> str | None:
    """The unit that follows most of a column's numbers. ``cells`` counts the rows of each cell."""
    units: Counter[str] = Counter()
    bare = 0
    for cell, rows in cells.items():
        if cell_kind(cell) == NUMBER:
            bare += rows if approximate_value(cell) else 0
        elif cell_kind(cell) != EMPTY:
            units[split_unit(cell)[1]] += rows
    if not units:
        return None
    unit, rows = units.most_common(1)[0]
    if rows < max(0.9 * units.total(), bare) or (bare and _MULTIPLIER.fullmatch(unit)):
        return None
    return unit or None


def align_percentages(values: np.ndarray, has_sign: np.ndarray) -> str | None:
    """Put 45% and 0.45 on one scale, in place. Return a notice if the column has both forms."""
    bare = values[~has_sign & np.isfinite(values) & (values != 0)]
    signed = values[has_sign & np.isfinite(values)]
    if not len(bare) or not len(signed):
        return None
    found = f"has a percent sign on only {len(signed):,} of {len(signed) + len(bare):,} numbers"
    if np.median(np.abs(bare)) <= 1 and np.median(np.abs(signed)) > 5 * np.median(np.abs(bare)):
        values[has_sign] = [float(f"{value / 100:.15g}") for value in values[has_sign].tolist()]
        return f"{found}, and the others look like fractions, so 45% is read as 0.45"
    return f"{found}; 45% is read as 45, so write them all alike if the others are fractions"


def mixed_currencies(cells: Iterable[str]) -> str | None:
    """A notice if the numbers are in more than one currency."""
    found = sorted({symbol.upper() for symbol in _CURRENCY.findall("\n".join(cells))})
    return f"mixes {join_first(found, 5)}, which are not converted" if len(found) > 1 else None
