"""The column that puts rows in time order."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.terminal import count
from ..errors import LabError
from ..samples import as_vector

# Months differ by a tenth, and are still equal steps.
_STEP_TOLERANCE = 0.25


@dataclass(frozen=True, eq=False)
class Clock:
    """``times`` are numbers that rise with time, and NaN where it is unknown."""

    name: str
    times: np.ndarray

    @staticmethod
    def of(values: Any, name: str) -> "Clock":
        """From numbers, dates, durations, periods or ISO 8601 text."""
        values = list(values) if hasattr(values, "__next__") else values
        try:
            return Clock(name, as_vector(values, name))
        except LabError:
            if np.ndim(values) == 0 or np.size(values) != len(values):
                raise
        return Clock(name, _seconds(np.ravel(values), name))

    def order(self, usable: np.ndarray) -> np.ndarray:
        """The usable rows that have a time, oldest first."""
        rows = np.flatnonzero(usable & np.isfinite(self.times))
        rows = rows[np.argsort(self.times[rows], kind="stable")]
        repeats = int(np.count_nonzero(np.diff(self.times[rows]) == 0))
        # Several series in one table would be read as one, in which any of them can lead.
        if repeats > len(rows) / 10:
            raise LabError(
                f"{self.name} repeats an earlier time in {count(repeats, 'row')}; give one "
                "series, with one row for each time"
            )
        return rows

    def caution(self, rows: np.ndarray) -> str | None:
        steps = np.diff(self.times[rows])
        usual = np.median(steps) if len(steps) else 0.0
        uneven = np.count_nonzero(np.abs(steps - usual) > _STEP_TOLERANCE * usual)
        if not uneven:
            return None
        return (
            f"{self.name} has a gap or a repeat in {uneven:,} of {count(len(steps), 'step')}; "
            "all steps count as equal, which blurs a delay"
        )


def _seconds(values: np.ndarray, name: str) -> np.ndarray:
    import pandas as pd

    try:
        times = pd.Series(values)
        if isinstance(times.dtype, pd.PeriodDtype):
            times = times.dt.to_timestamp()
        elif not any(isinstance(value, datetime.timedelta) for value in times.dropna()[:1]):
            times = pd.to_datetime(times, utc=True, format="ISO8601")
        return (times - times.min()).dt.total_seconds().to_numpy(dtype=float)
    except (ValueError, TypeError, OverflowError):
        raise LabError(
            f"{name} holds neither numbers nor dates; convert it, as with pandas.to_datetime"
        ) from None
