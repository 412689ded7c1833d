"""Missing-value codes such as -999: given by the user, declared in comments, or suspected."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from .._support.terminal import count
from ..errors import LabError
from .cells import MISSING, parse_number
from .model import Column, Row, find_index
from .rows import join_first

# Codes come in small families, such as 97, 98 and 99.
_MAX_CODES = 3
_NEIGHBOURS = 5
# The digits of -999, 99.99, 998 and 777, and the ends of the integer types.
_CODE_DIGITS = re.compile(r"9+|9+[5-8]|(\d)\1\1+|3276[78]|65535|214748364[78]")


def suspect_codes(values: np.ndarray) -> list[tuple[float, int]]:
    """Return each repeated non-zero value far outside the rest of its column, with its count."""
    distinct, counts = _extreme_values(np.asarray(values, dtype=float))
    found: list[tuple[float, int]] = []
    while True:
        low, high = _count_outlying(distinct), _count_outlying(distinct[::-1])
        if not low and not high:
            return sorted((value, n) for value, n in found if n > 1 and value != 0)
        # One end at a time, since its codes widen the range that the other is judged by.
        outer = np.arange(low) if low else np.arange(-high, 0)
        found += zip(distinct[outer].tolist(), counts[outer].tolist(), strict=True)
        distinct, counts = np.delete(distinct, outer), np.delete(counts, outer)


def code_warnings(name: str, values: np.ndarray, remedy: str = "--missing={value}") -> list[str]:
    """Warn of values that look like missing-value codes.

    Parameters
    ----------
    name
        The column's name.
    values
        The column.
    remedy
        How the user can declare a code, with ``{value}`` in the code's place.

    Returns
    -------
    list of str
        One warning for each suspected code.
    """
    warnings = []
    for value, rows in suspect_codes(values):
        code = format_number(value)
        warnings.append(
            f"{name} holds {code} in {rows:,} rows, far outside its other values; "
            f"if that marks a missing value, use {remedy.replace('{value}', code)}"
        )
    return warnings


def format_number(value: float) -> str:
    """The shortest text that reads back as the value, in single precision if that is exact."""
    if abs(value) < 1e38 and float(single := np.float32(value)) == value != round(value):
        return str(single)
    return repr(value).removesuffix(".0")


def _extreme_values(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values near both ends and their counts, without sorting the middle."""
    kept = np.isfinite(values)
    sample = values[:: len(values) // 10_000 + 1]
    sample = np.unique(sample[np.isfinite(sample)])
    if len(sample) > 100:
        kept &= (values <= sample[50]) | (values >= sample[-50])
    return np.unique(values[kept], return_counts=True)


def _count_outlying(distinct: np.ndarray) -> int:
    """How many of the first values lie far from the others."""
    sizes = range(min(_MAX_CODES, len(distinct) - 2), 0, -1)
    return next((n for n in sizes if _is_outlying(float(distinct[n - 1]), distinct[n:])), 0)


def _is_outlying(value: float, others: np.ndarray) -> bool:
    """Whether a value is far from ``others``, nearest first. A typical code needs a smaller gap."""
    near, far = float(others[0]), float(others[-1])
    gap, span = abs(value - near), abs(far - near)
    neighbours = min(_NEIGHBOURS, len(others) - 1)
    step = abs(float(others[neighbours]) - near) / neighbours
    if value == round(value):
        digits = f"{abs(value):.0f}"
    else:
        digits = f"{abs(value):.6e}".partition("e")[0].replace(".", "").rstrip("0")
    is_varied, is_lone_negative = len(others) >= 8, value <= -1 and min(near, far) >= 0
    if abs(value) >= 9 and (_CODE_DIGITS.fullmatch(digits) or abs(value) >= 1e20):
        return gap > 3 * step and (is_lone_negative or gap >= span / min(len(digits), 2))
    if is_lone_negative and value == round(value):
        return gap > (10 * step if is_varied else 2 * span)
    return is_varied and gap > 3 * span


_MENTIONS_MISSING = re.compile(
    r"(?i)missing|no[ _-]?data|fill[ _]?val|not (?:available|measured|recorded)|unavailable"
    r"|undefined|invalid|bad[ _]?(?:flag|val|data)|\bnull|\bn/?a\b|fehl|manquant|faltante|ontbre"
)
# Such a line has other numbers too, so a code is negative, all nines, or stands by an = or a colon.
_DECLARED_CODE = re.compile(
    r"(?<![\w.])(?:-\d+(?:\.\d+)?(?:e[-+]?\d+)?|9\.?9[.9]*0*|\d(?:\.\d*)?e\+?[23]\d)(?![\w%]|\.\d)"
    r"|(?<=[=:] )\d+(?:\.\d+)?(?=\W*$)|(?<==)\d+(?:\.\d+)?(?=\W*$)"
    r"|(?<![\w.-])\d+(?= ?= ?(?:miss|no))",
    re.IGNORECASE,
)


def declared_code_notices(prose: Sequence[Row], columns: Sequence[Column], unit: str) -> list[str]:
    """A notice for each code that the file's comments declare and its columns still hold."""
    codes: dict[float, int] = {}
    for line, cells in prose:
        text = " ".join(cells)[:1000]
        if _MENTIONS_MISSING.search(text):
            for code in _DECLARED_CODE.findall(re.sub(r"(?<=9),(?=9)", ".", text)):
                if code.count(".") < 2 or code.endswith("."):
                    codes.setdefault(float(code.rstrip(".")), line)
    notices = []
    for code, line in list(codes.items())[:20]:
        counts = {column.name: int(np.count_nonzero(column.values == code)) for column in columns}
        found = [f"{name} in {count(n, 'row')}" for name, n in counts.items() if n]
        if found:
            notices.append(
                f"{unit} {line} declares {format_number(code)} a missing value, but it is "
                f"read as a number: {join_first(found, 5)}; "
                f"give --missing={format_number(code)}"
            )
    return notices


def missing_numbers(missing: Collection[str], decimal: str = ".") -> list[float]:
    """Pick the numbers from the user's spellings of a missing value.

    Parameters
    ----------
    missing
        Spellings such as ``"-999"`` or ``"refused"``.
    decimal
        The decimal mark, for a spelling such as ``"9,999"``.

    Returns
    -------
    list of float
    """
    readings = (
        parse_number(text, decimal if "," in text else ".") or parse_number(text, ",")
        for text in missing
    )
    return [float(reading) for reading in readings if reading not in (None, MISSING)]


def split_missing(entry: str) -> tuple[str, str]:
    """Split ``COLUMN=VALUE`` into its parts. The column is empty for a plain ``VALUE``."""
    column, _, value = entry.rpartition("=")
    return (column.strip(), value.strip()) if column.strip("= ") else ("", entry.strip())


def missing_by_column(missing: Collection[str], names: Sequence[str]) -> list[tuple[str, ...]]:
    """For each of the named columns, the user's missing values that apply to it."""
    values: list[tuple[str, ...]] = [()] * len(names)
    for entry in missing:
        column, value = split_missing(entry)
        try:
            indices = [find_index("column", names, column)] if column else range(len(names))
        except LabError as error:
            raise LabError(f"in the missing value {entry!r}: {error}") from None
        for i in indices:
            values[i] += (value,)
    return values
