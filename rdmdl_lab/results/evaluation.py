"""A metric plugin's value on one run, and on the bootstrap resamples of that run's pairs."""

import math
import reprlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .._support.terminal import notice
from ..catalog.build import BuiltPlugin
from ..errors import LabError, located
from .metrics import RESAMPLES, MetricInfo

# A share that was summed from weights may exceed 1 by rounding.
_ROUNDING = 1e-9


@dataclass(eq=False)
class BuiltMetric:
    """A metric plugin that is ready to be computed.

    Attributes
    ----------
    problems
        The first problem of each severity, ``error`` or ``warning``. Only those are printed.
    pair_columns
        What its ``pair_columns()`` gave, by a hash of the pairs. All methods on them share it.
    """

    info: MetricInfo
    built: BuiltPlugin
    problems: dict[str, str] = field(default_factory=dict)
    pair_columns: dict[str, dict[str, list[Any]] | None] = field(default_factory=dict)

    def report(self, severity: str, problem: str) -> None:
        if severity not in self.problems:
            self.problems[severity] = f"metric {self.info.name}: {problem}"
            notice(f"{severity}: {self.problems[severity]}")

    def value(self, columns: Mapping[str, np.ndarray], rows: np.ndarray) -> float:
        """The value on some rows, or NaN if it is undefined. The plugin gets copies."""
        score, truth, weight, *others = (column[rows] for column in columns.values())
        named = dict(zip(list(columns)[3:], others, strict=True))
        result = self.built.instance.value(score, truth, weight, **named)
        if result is None:
            return math.nan
        if isinstance(result, np.ndarray | np.generic) and result.size == 1:
            result = result.item()
        if not isinstance(result, float | Real):
            shown = " ".join(reprlib.repr(result).split())
            raise self._error(f"{shown}; return one number, or None if it is undefined")
        value = float(result)
        if not self.info.is_share or math.isnan(value):
            return value
        if not -_ROUNDING <= value <= 1 + _ROUNDING:
            raise self._error(f"{value:g}; return a share from 0 to 1, or remove is_share")
        return min(max(value, 0.0), 1.0)

    def _error(self, text: str) -> LabError:
        code = getattr(self.built.instance.value, "__code__", None)
        where = f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
        return LabError(f"value(){where} returned {text}")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A metric with the columns of one run that it asks for: score, truth, weight, and any others.

    ``columns`` is None if the metric cannot be computed for the run.
    """

    metric: BuiltMetric
    columns: dict[str, np.ndarray] | None

    @cached_property
    def value(self) -> float:
        """The value on the pairs that have any weight. NaN if it is undefined, or if it fails."""
        if self.columns is None:
            return math.nan
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return self.metric.value(self.columns, np.flatnonzero(self.columns["weight"] > 0))
        except (Exception, SystemExit) as error:
            remedy = "The scores are kept; correct the metric, and run the command again"
            self.metric.report("error", f"{located(error)}. {remedy}")
            return math.nan

    def resample(self, draws: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """The value on each resample, or NaN where it is undefined.

        ``draws`` has each source's count in each resample, and ``sources`` each pair's column of
        it. A pair that is drawn twice is there twice, since a metric need not use the weights.
        """
        values = np.full(RESAMPLES, math.nan)
        if self.columns is None or math.isnan(self.value):
            return values
        kept = np.flatnonzero(self.columns["weight"] > 0)
        sources = sources[kept]
        # The mean of no pairs is a way to say "undefined", and would warn on many resamples.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            for index, counts in enumerate(draws):
                try:
                    values[index] = self.metric.value(self.columns, kept.repeat(counts[sources]))
                except (Exception, SystemExit) as error:
                    outcome = "on a bootstrap resample, where it counts as undefined"
                    self.metric.report("warning", f"{located(error)} {outcome}")
        return values
