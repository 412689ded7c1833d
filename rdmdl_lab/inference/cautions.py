"""Traits of a sample that make any method's answer less trustworthy."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import yaml

from .._support.files import CONF
from .._support.terminal import count
from ..numerics.floats import unit_interval
from ..tables.missing import code_warnings
from .inputs import Sample
from .series import looks_like_series

_FEW_ROWS = 100


def cautions(sample: Sample, as_series: bool = False) -> Iterator[str]:
    """``as_series`` is whether the rows are being read in time order anyway."""
    if len(sample.x) < _FEW_ROWS:
        yield f"few rows: below {_FEW_ROWS}, chance decides much of the answer"
    for name, values in zip(sample.names, (sample.x, sample.y), strict=True):
        yield from code_warnings(name, values, sample.missing_remedy)
        yield from _about_values(name, values)
    if as_series:
        if sample.dropped and not sample.time:
            yield f"dropping {count(sample.dropped, 'row')} may have left gaps, which blur a delay"
    elif looks_like_series(sample.x, sample.y):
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
