"""Parse a column of dates into seconds since the epoch."""

import re
import warnings

import numpy as np
import pandas as pd

from ..errors import LabError
from .cells import is_date, is_missing

_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)(.*)")
_REMEDY = "write the dates as 2024-01-31"
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"^(\d{4})[- ]?q([1-4])$", lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}"),
        (r"^(\d{4})-?m(\d\d)$", r"\1-\2"),
        (r"^(\d{4})[/.](\d\d?)[/.](\d\d?)", r"\1-\2-\3"),
        (r"^(\d\d?:\d\d)", r"1970-01-01 \1"),
        (r"^([a-z]+)\.?[- ](\d\d)$", r"1 \1 \2"),  # A spreadsheet's Jan-24.
        (r"(:\d\d),(\d)", r"\1.\2"),
    )
]
_MIDNIGHT = re.compile(r"(?<=[ T])24(?=:00)")


def parse_dates(name: str, cells: np.ndarray) -> np.ndarray:
    """Return seconds since the epoch, NaN for a missing cell. A time without a zone is UTC."""
    indices, distinct = pd.factorize(cells)
    texts = [cell.strip("\"' ") for cell in distinct]
    seconds = _parse_with_pandas([text if text[4:5] == "-" else "" for text in texts], "ISO8601")
    rest = [i for i in np.flatnonzero(np.isnan(seconds)).tolist() if not is_missing(texts[i])]
    for i in rest:
        if not is_date(texts[i]):
            raise LabError(f"{name} holds {texts[i][:40]!r}, which is not a date; {_REMEDY}")
    seconds[rest] = _parse_any_order(name, [texts[i] for i in rest])
    return seconds[indices]


def _parse_any_order(name: str, texts: list[str]) -> np.ndarray:
    """Parse with the one order of day, month and year under which every cell is a date."""
    matches = [_YEAR_LAST.fullmatch(text) for text in texts]
    readings = [
        _parse_loosely([_to_iso(m, order) if m else t for m, t in zip(matches, texts, strict=True)])
        for order in _field_orders([match for match in matches if match])
    ]
    complete = [seconds for seconds in readings if not np.isnan(seconds).any()]
    if not complete:
        unread = np.isnan(min(readings, key=lambda seconds: np.isnan(seconds).sum()))
        raise LabError(f"{name} holds {texts[unread.argmax()]!r}, which is not a date; {_REMEDY}")
    # Monthly dates such as 2/1/2001 are as valid with the month first as with the day first.
    # Where the order of the rows is the same, take the reading with clearly more even steps.
    complete.sort(key=_unevenness)
    for other in complete[1:]:
        differs = other != complete[0]
        is_same_order = bool(np.all(np.diff(other[np.argsort(complete[0])]) >= 0))
        is_less_even = _unevenness(other) > 2 * _unevenness(complete[0]) + 0.1
        if differs.any() and not (is_same_order and is_less_even):
            raise LabError(
                f"{name} is ambiguous: {texts[differs.argmax()]!r} may have the day or the month "
                f"first; {_REMEDY}"
            )
    return complete[0]


def _unevenness(seconds: np.ndarray) -> float:
    steps = np.diff(np.unique(seconds))
    return float(steps.std() / steps.mean()) if len(steps) else 0.0


def _field_orders(matches: list[re.Match[str]]) -> list[tuple[int, int, int]]:
    """The possible (year, month, day) groups of the matches. With points, the day comes first."""
    orders = [(4, 3, 1)]
    if any(match[2] != "." for match in matches):
        orders.append((4, 1, 3))
    short = all(len(match[4]) == 2 for match in matches)
    if short and len({match[1] for match in matches}) < len({match[4] for match in matches}):
        orders.append((1, 3, 4))
    return orders


def _to_iso(match: re.Match[str], order: tuple[int, int, int]) -> str:
    year, month, day = (int(match[group]) for group in order)
    if year < 100:
        year += 1900 if year >= 69 else 2000
    return f"{year}-{month:02}-{day:02}{match[5]}" if month <= 12 else ""


def _parse_loosely(texts: list[str]) -> np.ndarray:
    """Parse dates, quarters, months and times of day, including 24:00."""
    for pattern, replacement in _REWRITES:
        texts = [pattern.sub(replacement, text) for text in texts]
    next_day = np.array([bool(_MIDNIGHT.search(text)) for text in texts], dtype=bool)
    texts = [_MIDNIGHT.sub("00", text) for text in texts]
    seconds = _parse_with_pandas(texts, "ISO8601")
    rest = np.flatnonzero(np.isnan(seconds))
    seconds[rest] = _parse_with_pandas([texts[i] for i in rest], "mixed")
    return seconds + 86_400 * next_day


def _parse_with_pandas(texts: list[str], form: str) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        stamps = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
    return (stamps.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
