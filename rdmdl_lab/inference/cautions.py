"""Traits of a sample that make any method's answer less trustworthy."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import yaml

from .._support.locations import CONF
from ..numerics.floats import standardized, unit_interval
from .inputs import Sample

_FEW_ROWS = 100
_SERIES_ROWS = 20_000


def cautions(sample: Sample) -> Iterator[str]:
    if len(sample.x) < _FEW_ROWS:
        yield f"few rows: below {_FEW_ROWS}, chance decides much of the answer"
    for name, values in zip(sample.names, (sample.x, sample.y), strict=True):
        yield from _about_values(name, values)
    if _looks_like_series(sample.x[:_SERIES_ROWS], sample.y[:_SERIES_ROWS]):
        yield (
            "the rows look like a time series: the methods take rows as independent, "
            "and a shared trend is a hidden common cause"
        )


def _about_values(name: str, values: np.ndarray) -> Iterator[str]:
    distinct, counts = np.unique(values, return_counts=True)
    n, scaled = len(values), unit_interval(distinct)
    lean = "and most methods lean towards the more discrete variable as the cause"
    if len(distinct) == 2:
        yield f"{name} is binary, {lean}"
        return
    if len(distinct) <= min(n / 10, 100) or counts.max() >= max(n / 4, 5):
        yield f"{name} is heavily tied ({len(distinct):,} distinct values in {n:,} rows), {lean}"
    for end, gap in ((0, scaled[1]), (-1, 1 - scaled[-2])):
        if counts[end] == 1 and gap > 0.5:
            yield (
                f"one outlier, {distinct[end]:.6g}, sets over half of the range of {name}; "
                "check it, and compare the answer without that row"
            )


def _looks_like_series(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether neighbouring rows resemble each other by more than sorting the table explains."""
    columns = [unit_interval(x), unit_interval(y)]
    for key, other in (columns, columns[::-1]):
        steps = np.diff(key)
        if steps.min() >= 0 or steps.max() <= 0:
            is_clock = np.ptp(steps) < 1e-6 * np.abs(steps).max()
            trend = np.polynomial.chebyshev.chebvander(
                np.linspace(-1, 1, len(key)), min(8, len(key) // 4)
            )
            return is_clock or _persists(other - trend @ np.linalg.lstsq(trend, other)[0])
    return any(map(_persists, columns))


def _persists(values: np.ndarray) -> bool:
    ranks = standardized(np.unique(values, return_inverse=True)[1].astype(float))
    return bool(ranks[1:] @ ranks[:-1] / len(ranks) > max(0.5, 3 / np.sqrt(len(ranks))))


@cache
def track_record() -> dict[str, int]:
    """The weighted % of the Tübingen pairs that each method gets wrong, at its defaults."""
    return yaml.safe_load((CONF / "track_record.yaml").read_bytes())


def caveat(method: str) -> str:
    record = track_record()
    measured = method if method in record else next(iter(record))
    return (
        "This assumes that one causes the other: a hidden common cause is assumed away. "
        + "These settings have no record on real data. " * (measured != method)
        + f"On the real Tübingen pairs, {measured} is wrong about {record[measured]}% of the time."
    )
