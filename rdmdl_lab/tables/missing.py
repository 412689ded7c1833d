"""Values such as -999 that stand for a missing one, told by how far they lie from the rest."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from .._support.terminal import count
from .cells import MISSING, number
from .model import Column, Row

# Codes come in small families, such as 97, 98 and 99.
_MOST_CODES = 3
_NEIGHBOURS = 5
# The digits of -999, 99.99, 998 and 777, and the ends of the integer types.
_CODE_DIGITS = re.compile(r"9+|9+[5-8]|(\d)\1\1+|3276[78]|65535|214748364[78]")


def suspect_codes(values: np.ndarray) -> list[tuple[float, int]]:
    """Each repeated value that lies far outside its column, with its count. Zero is never one."""
    distinct, counts = _ends(np.asarray(values, dtype=float))
    found: list[tuple[float, int]] = []
    while True:
        low, high = _apart(distinct), _apart(distinct[::-1])
        if not low and not high:
            return sorted((value, n) for value, n in found if n > 1 and value != 0)
        # One end at a time, since its codes widen the range that the other is judged by.
        outer = np.arange(low) if low else np.arange(-high, 0)
        found += zip(distinct[outer].tolist(), counts[outer].tolist(), strict=True)
        distinct, counts = np.delete(distinct, outer), np.delete(counts, outer)


def code_warnings(name: str, values: np.ndarray, remedy: str = "--missing={value}") -> list[str]:
    """A warning for each suspect code. ``{value}`` in the remedy stands for the code."""
    return [
        f"{name} holds {spelled(value)} in {count:,} rows, far outside its other values; "
        f"if that marks a missing value, use {remedy.replace('{value}', spelled(value))}"
        for value, count in suspect_codes(values)
    ]


def spelled(value: float) -> str:
    """The shortest spelling that reads back as the value, in single precision if it came so."""
    if abs(value) < 1e38 and float(single := np.float32(value)) == value != round(value):
        return str(single)
    return repr(value).removesuffix(".0")


def _ends(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values near both ends, and their counts. The middle needs no sorting."""
    kept = np.isfinite(values)
    sample = values[:: len(values) // 10_000 + 1]
    sample = np.unique(sample[np.isfinite(sample)])
    if len(sample) > 100:
        kept &= (values <= sample[50]) | (values >= sample[-50])
    return np.unique(values[kept], return_counts=True)


def _apart(distinct: np.ndarray) -> int:
    """How many of the first values stand apart from the others."""
    sizes = range(min(_MOST_CODES, len(distinct) - 2), 0, -1)
    return next((n for n in sizes if _is_far(float(distinct[n - 1]), distinct[n:])), 0)


def _is_far(value: float, others: np.ndarray) -> bool:
    """``others`` start with the nearest. A value that looks like a code needs less distance."""
    near, far = float(others[0]), float(others[-1])
    gap, span = abs(value - near), abs(far - near)
    neighbours = min(_NEIGHBOURS, len(others) - 1)
    step = abs(float(others[neighbours]) - near) / neighbours
    digits = f"{abs(value):.6e}" if value != round(value) else f"{abs(value):.0f}"
    digits = digits.partition("e")[0].replace(".", "").rstrip("0" * (value != round(value)))
    is_varied, is_lone_negative = len(others) >= 8, value <= -1 and min(near, far) >= 0
    if abs(value) >= 9 and (_CODE_DIGITS.fullmatch(digits) or abs(value) >= 1e20):
        return gap > 3 * step and (is_lone_negative or gap >= span / min(len(digits), 2))
    if is_lone_negative and value == round(value):
        return gap > (10 * step if is_varied else 2 * span)
    return is_varied and gap > 3 * span


_ABSENCE = re.compile(
    r"(?i)missing|no[ _-]?data|fill[ _]?val|not (?:available|measured|recorded)|unavailable"
    r"|undefined|invalid|bad[ _]?(?:flag|val|data)|\bnull|\bn/?a\b|fehl|manquant|faltante|ontbre"
)
# Such a line has other numbers too, so a code is negative, all nines, or stands by an = or a colon.
_CODE = re.compile(
    r"(?<![\w.])(?:-\d+(?:\.\d+)?(?:e[-+]?\d+)?|9\.?9[.9]*0*|\d(?:\.\d*)?e\+?[23]\d)(?![\w%]|\.\d)"
    r"|(?<=[=:] )\d+(?:\.\d+)?(?=\W*$)|(?<==)\d+(?:\.\d+)?(?=\W*$)"
    r"|(?<![\w.-])\d+(?= ?= ?(?:miss|no))",
    re.IGNORECASE,
)


def declared_code_notices(prose: Sequence[Row], columns: Sequence[Column], unit: str) -> list[str]:
    """One for each declared code that is still among the numbers."""
    codes: dict[float, int] = {}
    for line, cells in prose:
        text = " ".join(cells)[:1000]
        if _ABSENCE.search(text):
            for code in _CODE.findall(re.sub(r"(?<=9),(?=9)", ".", text)):
                if code.count(".") < 2 or code.endswith("."):
                    codes.setdefault(float(code.rstrip(".")), line)
    notices = []
    for code, line in list(codes.items())[:20]:
        counts = {column.name: int(np.count_nonzero(column.values == code)) for column in columns}
        found = [f"{name} in {count(n, 'row')}" for name, n in counts.items() if n]
        if found:
            notices.append(
                f"{unit} {line} declares {spelled(code)} a missing value, and it is read as a "
                f"number: {', '.join(found[:5] + ['…'] * (len(found) > 5))}; "
                f"give --missing={spelled(code)}"
            )
    return notices


def missing_numbers(missing: Collection[str], decimal: str = ".") -> list[float]:
    """The numbers among the user's spellings of a missing value."""
    readings = (
        number(text, decimal if "," in text else ".") or number(text, ",") for text in missing
    )
    return [float(reading) for reading in readings if reading not in (None, MISSING)]
