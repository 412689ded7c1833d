"""The strength and the sign of the link between two variables, whatever its direction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..numerics.floats import standardized
from .inputs import Levels, Sample

NOT_MONOTONE = "not monotone"

# Cohen's conventions for a correlation.
MODERATE = 0.3
_GRADES = ((0.5, "strong"), (MODERATE, "moderate"), (0.1, "weak"), (0.0, "very weak"))
# A link is not monotone if its correlation ratio exceeds its rank correlation by this much, and
# by this factor.
_NON_MONOTONE_GAP, _NON_MONOTONE_FACTOR = 0.15, 1.5
_MAX_BINS, _ROWS_PER_BIN = 10, 20
_YES_OR_NO = {("0", "1"), ("no", "yes"), ("n", "y"), ("false", "true")}
_OWN_LAGS, _MAX_DELAY = 4, 32


@dataclass(frozen=True)
class Association:
    """How closely two variables are linked.

    Attributes
    ----------
    strength : float
        From 0 to 1, on the scale of a correlation.
    sign : {1, -1, 0}
        Whether the variables rise together or one falls as the other rises. It is 0 for
        categories other than yes and no, and for a link that is not monotone.
    measure : str
        The statistic: "rank correlation" (Spearman's), "correlation ratio" (of ranks),
        "Cramér's V", or a correlation of two series.
    pattern : str
        The sign in words, such as "positive" or "highest for Gentoo, lowest for Adelie".
    """

    strength: float
    sign: int
    measure: str
    pattern: str = ""

    @property
    def grade(self) -> str:
        """The strength in a word, from "very weak" to "strong"."""
        return next(word for least, word in _GRADES if round(self.strength, 2) >= least)

    @property
    def is_weak(self) -> bool:
        """Whether the strength is below 0.3."""
        return round(self.strength, 2) < MODERATE

    @property
    def figure(self) -> str:
        """The strength as text, with its sign if it has one."""
        return f"{self.sign * self.strength:+.2f}" if self.sign else f"{self.strength:.2f}"

    def __str__(self) -> str:
        words = f"{self.grade}, {self.pattern}" if self.pattern else self.grade
        return f"{words} ({self.measure} {self.figure})"


def numeric_association(x: np.ndarray, y: np.ndarray) -> Association:
    """Measure Spearman's correlation, or the correlation ratio if that is clearly larger."""
    x, y = _ranks(x), _ranks(y)
    monotone = _signed(_correlation(x, y), "rank correlation")
    bins = min(_MAX_BINS, len(x) // _ROWS_PER_BIN)
    if bins < 3:
        return monotone
    ratio, p_value = max(
        _correlation_ratio((given * bins / len(x)).astype(int), other)
        for given, other in ((x, y), (y, x))
    )
    least = max(monotone.strength + _NON_MONOTONE_GAP, monotone.strength * _NON_MONOTONE_FACTOR)
    if p_value > 0.001 or ratio < least:
        return monotone
    pattern = NOT_MONOTONE
    if monotone.strength >= 0.1:
        pattern += f", {monotone.pattern} overall"
    return Association(ratio, 0, "correlation ratio", pattern)


def categorical_association(sample: Sample) -> tuple[Association, float]:
    """Measure the link of a sample with a categorical variable, and test it for independence."""
    x_levels, y_levels = sample.levels
    if x_levels and y_levels:
        return _cramers_v(sample, x_levels, y_levels)
    side = 0 if x_levels else 1
    codes, numbers = (sample.x, sample.y) if x_levels else (sample.y, sample.x)
    present, groups = np.unique(codes.astype(int), return_inverse=True)
    labels = [(x_levels or y_levels)[code] for code in present]
    ranks = _ranks(numbers)
    ratio, p_value = _correlation_ratio(groups, ranks)
    means = np.bincount(groups, ranks) / np.bincount(groups)
    high, low = labels[means.argmax()], labels[means.argmin()]
    category, number = sample.names[side], sample.names[1 - side]
    pattern = f"{number} is highest for {high} and lowest for {low}"
    if len(labels) == 2:
        pattern = f"{number} is higher where {category} is {high}"
    if not ratio:
        return Association(0.0, 0, "correlation ratio"), p_value
    sign = int(np.sign(means[1] - means[0])) if _is_yes_or_no(labels) else 0
    return Association(ratio, sign, "correlation ratio", pattern), p_value


def _is_yes_or_no(labels: Sequence[str]) -> bool:
    """Whether there are two categories, of which the second is plainly the higher one."""
    return tuple(label.lower() for label in labels) in _YES_OR_NO


def series_association(leader: np.ndarray, follower: np.ndarray, has_lead: bool) -> Association:
    """Correlate what each series' own past leaves unexplained, at the best delay if one leads."""
    first, second = _innovations(leader), _innovations(follower)
    if not has_lead:
        return _signed(_correlation(first, second), "correlation of the changes")
    delays = range(1, max(1, min(_MAX_DELAY, len(first) // 8)) + 1)
    by_delay = {delay: _correlation(first[:-delay], second[delay:]) for delay in delays}
    best = max(by_delay, key=lambda delay: abs(by_delay[delay]))
    return _signed(by_delay[best], f"correlation of the changes at lag {best}")


def _innovations(series: np.ndarray) -> np.ndarray:
    """Return the residuals of an autoregression."""
    windows = np.lib.stride_tricks.sliding_window_view(standardized(series), _OWN_LAGS + 1)
    design = np.column_stack([np.ones(len(windows)), windows[:, :-1]])
    return (windows[:, -1] - design @ np.linalg.lstsq(design, windows[:, -1])[0]).round(9)


def _signed(correlation: float, measure: str) -> Association:
    sign = int(np.sign(round(correlation, 2)))
    pattern = {1: "positive", -1: "negative", 0: ""}[sign]
    return Association(min(abs(correlation), 1.0), sign, measure, pattern)


def _correlation(x: np.ndarray, y: np.ndarray) -> float:
    return round(float(standardized(x) @ standardized(y)) / len(x), 12)


def _ranks(values: np.ndarray) -> np.ndarray:
    """Return mid-ranks, from 0.5 to N − 0.5."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - counts / 2)[inverse]


def _correlation_ratio(groups: np.ndarray, ranks: np.ndarray) -> tuple[float, float]:
    """Return the bias-corrected correlation ratio of ranks, and the Kruskal–Wallis p-value."""
    sizes, sums = np.bincount(groups), np.bincount(groups, standardized(ranks))
    n, k = len(ranks), np.count_nonzero(sizes)
    if k in (1, n):
        return 0.0, 1.0
    explained = float(np.sum(sums[sizes > 0] ** 2 / sizes[sizes > 0])) / n
    corrected = 1 - (1 - explained) * (n - 1) / (n - k)
    p_value = float(scipy.special.chdtrc(k - 1, (n - 1) * explained))
    return round(math.sqrt(min(max(corrected, 0.0), 1.0)), 12), p_value


def _cramers_v(sample: Sample, x_levels: Levels, y_levels: Levels) -> tuple[Association, float]:
    """Return Cramér's V with Bergsma's bias correction, and the chi-squared p-value."""
    x, y, n = sample.x.astype(int), sample.y.astype(int), len(sample.x)
    x_sizes, y_sizes = np.bincount(x), np.bincount(y)
    cells, counts = np.unique(x * len(y_sizes) + y, return_counts=True)
    cell_x, cell_y = np.divmod(cells, len(y_sizes))
    expected = x_sizes[cell_x] * (y_sizes[cell_y] / n)
    chi_squared = max(float(np.sum(counts**2 / expected)) - n, 0.0)
    rows, columns = np.count_nonzero(x_sizes) - 1, np.count_nonzero(y_sizes) - 1
    excess = max(chi_squared / n - rows * columns / (n - 1), 0.0)
    most = min(size - size**2 / (n - 1) for size in (rows, columns))
    strength = round(math.sqrt(min(excess / most, 1.0)), 12) if most > 0 else 0.0
    top = np.argmax((counts - expected) / np.sqrt(expected))
    x_name, y_name = sample.names
    pattern = f"{x_name} = {x_levels[cell_x[top]]} goes with {y_name} = {y_levels[cell_y[top]]}"
    p_value = float(scipy.special.chdtrc(rows * columns, chi_squared))
    sign = 0
    if strength and _is_yes_or_no(x_levels) and _is_yes_or_no(y_levels):
        sign = int(np.sign(_correlation(sample.x, sample.y)))
    return Association(strength, sign, "Cramér's V", pattern if strength else ""), p_value
