"""Tests against the best method and against a baseline, adjusted for the number of methods.

Both are step-down bootstrap max-t tests. They take each method's score, where higher is better,
and its scores on the same bootstrap resamples, with a row for each method. ``sources`` is the
effective number of independent units that were resampled, and ``is_share`` says that scores run
from 0 to 1. If we reject when p ≤ α, the chance of any false rejection is at most α, in large
samples. ``benchmarks/error_rates.py`` measures it in small ones.

A method is left out, with a p-value of NaN, if its score or too many of its resamples are not
finite.
"""

import math
from typing import NamedTuple

import numpy as np

from .metrics import MIN_DEFINED

ALPHA = 0.05
_NO_DIFFERENCE = 1e-9


class _Gaps(NamedTuple):
    """``z[i, j]`` is how far method j is ahead of method i, as a normal deviate."""

    z: np.ndarray
    standard_errors: np.ndarray
    noise: np.ndarray

    def under_null(self, row: int, others: list[int]) -> np.ndarray:
        """On each resample, the largest standardised gap that noise puts between these rows."""
        gaps = np.abs(self.noise[others] - self.noise[row])
        return (gaps / self.standard_errors[row, others, None]).max(axis=0)


def _measure_gaps(
    scores: np.ndarray, replicates: np.ndarray, sources: float, is_share: bool
) -> _Gaps:
    if is_share:
        # A share's standard error shrinks towards 0 and 1, so that a lucky method looks precise.
        # The arcsine scale evens that out.
        scores, replicates = (np.arcsin(np.sqrt(v.clip(0, 1))) for v in (scores, replicates))
    replicates = replicates[:, np.isfinite(replicates).all(axis=0)]
    unit = max(np.abs(scores).max(), np.abs(replicates).max()) or 1.0
    scores, noise = scores / unit, replicates / unit
    noise -= noise.mean(axis=1, keepdims=True)
    covariance = noise @ noise.T / noise.shape[1]
    variances = covariance.diagonal()
    standard_errors = np.sqrt(np.maximum(variances[:, None] + variances - 2 * covariance, 0))
    standard_errors = np.maximum(standard_errors, _NO_DIFFERENCE)
    t = (scores - scores[:, None]) / standard_errors * np.sqrt((sources - 1) / sources)
    # The replicates treat standard errors as known. They are estimated from few sources, so turn
    # Student's t into the normal deviate with the same tail (Wallace's approximation).
    degrees = sources - 1
    z = (8 * degrees + 1) / (8 * degrees + 3) * np.sqrt(degrees * np.log1p(t**2 / degrees))
    return _Gaps(np.where(np.abs(t) > 1e-6, np.sign(t) * z, 0), standard_errors, noise)


def _testable(scores: np.ndarray, replicates: np.ndarray, first: int) -> list[int]:
    """The methods that can be tested together, beginning with ``first`` if that can."""
    rows: list[int] = []
    undefined = np.zeros(replicates.shape[1], dtype=bool)
    for row in sorted(np.flatnonzero(np.isfinite(scores)).tolist(), key=lambda row: row != first):
        with_row = undefined | ~np.isfinite(replicates[row])
        if (~with_row).mean() >= MIN_DEFINED:
            rows.append(row)
            undefined = with_row
    return rows


def _p_value(z: float, under_null: np.ndarray, comparisons: int) -> float:
    """The share of resamples with as large a gap, but no more than Bonferroni's bound.

    Two methods that differ on only a few sources have a heavy-tailed gap on the resamples, which
    would otherwise hide clear gaps between other methods.
    """
    resampled = float(np.count_nonzero(under_null >= z))
    bound = len(under_null) * comparisons * math.erfc(z / math.sqrt(2))
    return (1 + min(resampled, bound)) / (1 + len(under_null))


def p_values_against_best(
    scores: np.ndarray, replicates: np.ndarray, sources: float, is_share: bool = True
) -> np.ndarray:
    """Adjusted p-values for "no other method is better than this one".

    This is the model confidence set of Hansen, Lunde and Nason. The method that is most clearly
    behind another is tested against the largest gap between any two methods, as in Tukey's test.
    It is then dropped, so that the next one has fewer comparisons to answer for.
    """
    p_values = np.full(len(scores), np.nan)
    rows = _testable(scores, replicates, first=0)
    if len(rows) < 2:
        return p_values
    gaps = _measure_gaps(scores[rows], replicates[rows], sources, is_share)
    dropped: dict[int, float] = {}
    by_gap = np.unravel_index(np.argsort(-gaps.z, axis=None, kind="stable"), gaps.z.shape)
    for behind, ahead in np.transpose(by_gap)[: np.count_nonzero(gaps.z > 0)].tolist():
        if behind not in dropped and ahead not in dropped:
            dropped[behind] = gaps.z[behind, ahead]

    # Going through the steps backwards, each adds the comparisons of one method.
    present: list[int] = []
    largest, steps = np.zeros(gaps.noise.shape[1]), []
    order = [*dropped, *(row for row in range(len(rows)) if row not in dropped)]
    for row in reversed(order):
        if present:
            largest = np.maximum(largest, gaps.under_null(row, present))
        present.append(row)
        comparisons = max(1, math.comb(len(present), 2))
        steps.append(_p_value(dropped.get(row, 0), largest, comparisons))
    p_values[np.take(rows, order)] = np.maximum.accumulate(steps[::-1])
    return p_values


def p_values_against_baseline(
    scores: np.ndarray, replicates: np.ndarray, sources: float, baseline: int, is_share: bool = True
) -> np.ndarray:
    """Adjusted two-sided p-values for "this method is as good as the baseline", which has NaN.

    This is Romano and Wolf's step-down form of Dunnett's test.
    """
    p_values = np.full(len(scores), np.nan)
    rows = _testable(scores, replicates, first=baseline)
    if len(rows) < 2 or rows[0] != baseline:
        return p_values
    gaps = _measure_gaps(scores[rows], replicates[rows], sources, is_share)
    order = 1 + np.argsort(-np.abs(gaps.z[0, 1:]), kind="stable")
    largest, steps = np.zeros(gaps.noise.shape[1]), []
    for comparisons, row in enumerate(order[::-1], start=1):
        largest = np.maximum(largest, gaps.under_null(row, [0]))
        steps.append(_p_value(abs(gaps.z[0, row]), largest, comparisons))
    p_values[np.take(rows, order)] = np.maximum.accumulate(steps[::-1])
    return p_values
