"""Checks on a sample: reasons to abstain, caps on a probability, warnings and stability."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
import yaml

from .._support.files import CONF
from .._support.terminal import count
from ..contracts import Method, declares
from ..ensemble import central_rows
from ..errors import LabError, located
from ..numerics.dependence import independence_p
from ..numerics.floats import standardized, unit_interval
from ..numerics.sampling import canonical_order
from ..samples import FEWEST_ROWS, check_usable
from ..tables.missing import code_warnings
from .artefacts import SIGNIFICANCE, count_suspect_zeros
from .inputs import Sample
from .series import looks_like_series
from .verdict import Stability

# The limits of ``ask``. docs/explanation/ask.md has the measurements behind each.
TOO_CLOSE = 0.6  # Up to this probability, no direction is named.
MIN_ROWS = 50
_MAX_PROBABILITY = 0.9
_FEW_ROWS, _MAX_PROBABILITY_FOR_FEW_ROWS = 100, 0.7
_FEW_VALUES = 10

SERIES_WARNING = (
    "neighbouring rows are alike, as in a time series or a table sorted by group: a shared trend "
    "or group is a hidden common cause"
)

_MAX_CHECKED_ROWS = 100_000
_SUBSAMPLE_SHARE = 0.8
# A line that leaves less than this share of the variance is exact up to rounding.
_EXACT_LINE = 1e-9


def rows_to_check(sample: Sample, random: np.random.Generator) -> np.ndarray:
    """Return all rows in an order that ignores the file's, or a random subset of very many."""
    if len(sample.x) > _MAX_CHECKED_ROWS:
        return random.choice(len(sample.x), _MAX_CHECKED_ROWS, replace=False)
    return canonical_order(sample.x, sample.y)[0]


def reason_to_abstain(
    sample: Sample, seed: int, as_series: bool = False
) -> tuple[str | None, float | None]:
    """Return why the sample supports no direction (or None), and the p-value of independence.

    Series are not tested for independence, since one may depend on the other's past alone.
    """
    rows = rows_to_check(sample, np.random.default_rng(seed))
    p_value = None if as_series else independence_p(sample.x[rows], sample.y[rows], seed)
    # One far outlier can make all rows look collinear, so the middle rows must be so too.
    middle = rows[np.argsort(sample.x[rows])[len(rows) // 10 : -(len(rows) // 10)]]
    if _is_line(sample.x[middle], sample.y[middle]) and _is_line(sample.x, sample.y):
        return "one is an exact linear function of the other, which fits both ways alike", p_value
    if p_value is not None and p_value > SIGNIFICANCE:
        return f"no detectable dependence (p = {p_value:.2g})", p_value
    return None, p_value


def _is_line(x: np.ndarray, y: np.ndarray) -> bool:
    x, y = standardized(x), standardized(y)
    return not (x.any() or y.any()) or 1 - (x @ y / len(x)) ** 2 < _EXACT_LINE


class Cap(NamedTuple):
    """An upper limit on the probability that ``ask`` states, and the reason for it."""

    probability: float
    reason: str


def probability_caps(sample: Sample, seed: int, ignore_outliers: bool) -> Iterator[Cap]:
    """Yield the caps that apply to a sample. The lowest counts."""
    yield Cap(_MAX_PROBABILITY, "higher probabilities could not be verified on real labelled pairs")
    if len(sample.x) < _FEW_ROWS:
        yield Cap(_MAX_PROBABILITY_FOR_FEW_ROWS, f"below {_FEW_ROWS} rows, answers are less sure")
    for name, values in zip(sample.names, (sample.x, sample.y), strict=True):
        if (distinct := len(np.unique(values))) < _FEW_VALUES:
            yield Cap(
                TOO_CLOSE,
                f"{name} has only {distinct} values, and such a variable looks like the cause "
                "even where it is the effect",
            )
    rows = rows_to_check(sample, np.random.default_rng(seed))
    if ignore_outliers:
        rows = rows[central_rows(sample.x[rows], sample.y[rows])]
    if _is_bivariate_normal(sample.x[rows], sample.y[rows], seed):
        yield Cap(TOO_CLOSE, "the pair looks linear with normal noise, which fits both ways alike")


def _is_bivariate_normal(x: np.ndarray, y: np.ndarray, seed: int) -> bool:
    """Test the third and fourth moments, and the independence of a line's residuals."""
    x, y = standardized(x), standardized(y)
    slope = x @ y / len(x)
    # Under normality, products of the Hermite polynomials of x and of the residuals are
    # uncorrelated, with variance i!·j!.
    hermite = np.polynomial.hermite_e.hermevander
    sums = hermite(x, 4).T @ hermite(standardized(y - slope * x), 4)
    terms = [
        sums[i, j] ** 2 / (len(x) * math.factorial(i) * math.factorial(j))
        for i, j in itertools.product(range(5), repeat=2)
        if i + j in (3, 4)
    ]
    if scipy.special.chdtrc(len(terms), sum(terms)) <= SIGNIFICANCE:
        return False
    return all(independence_p(a, b - slope * a, seed) > SIGNIFICANCE for a, b in ((x, y), (y, x)))


def sample_warnings(
    sample: Sample, as_series: bool = False, warn_of_ties: bool = True
) -> Iterator[str]:
    """Yield what makes any method's answer less trustworthy.

    ``as_series`` says that the order of the rows is dealt with anyway.
    """
    if len(sample.x) < _FEW_ROWS:
        yield f"few rows: below {_FEW_ROWS}, chance decides much of the answer"
    if sample.column_warnings is not None:
        yield from sample.column_warnings
    else:
        for name, values, levels in zip(
            sample.names, (sample.x, sample.y), sample.levels, strict=True
        ):
            if not levels:
                for warning in warn_about_column(name, values, "NaN in its place", warn_of_ties):
                    yield warning.text
    if as_series:
        if sample.dropped and not sample.time:
            yield f"dropping {count(sample.dropped, 'row')} may have left gaps, which blur a delay"
    elif not any(sample.levels) and looks_like_series(sample.x, sample.y):
        yield SERIES_WARNING


class ColumnWarning(NamedTuple):
    """A warning about one column. Many of one ``topic`` can be listed as one line."""

    column: str
    topic: str
    text: str


def warn_about_column(
    name: str, values: np.ndarray, missing_remedy: str, warn_of_ties: bool
) -> Iterator[ColumnWarning]:
    """Yield warnings of missing-value codes, ties and outliers.

    ``missing_remedy`` tells this user how to declare a ``{value}`` as missing.
    """
    values = values[np.isfinite(values)]
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 2:
        return
    for text in code_warnings(name, values, missing_remedy):
        yield ColumnWarning(name, "values far outside the rest, which may mean missing", text)
    if zeros := count_suspect_zeros(values):
        text = (
            f"{name} is 0 in {zeros:,} rows, far below its other values; if zero marks a missing "
            f"value, use {missing_remedy.replace('{value}', '0')}"
        )
        yield ColumnWarning(name, "zeros that may mean missing (see --missing)", text)
    n, scaled = len(values), unit_interval(distinct)
    bias = "and most methods lean towards the more discrete variable as the cause"
    if len(distinct) == 2:
        if warn_of_ties:
            yield ColumnWarning(name, "binary", f"{name} is binary, {bias}")
        return
    if warn_of_ties and (len(distinct) <= min(n / 10, 100) or counts.max() >= max(n / 4, 5)):
        text = f"{name} is heavily tied ({len(distinct):,} distinct values in {n:,} rows), {bias}"
        yield ColumnWarning(name, "heavily tied", text)
    for end, gap in ((0, scaled[1]), (-1, 1 - scaled[-2])):
        if counts[end] == 1 and gap > 0.5:
            text = (
                f"one outlier, {distinct[end]:.6g}, sets over half of the range of {name}; "
                "check it, and compare the answer without that row"
            )
            yield ColumnWarning(name, "one outlier sets over half of the range", text)


def measure_stability(
    method: Method,
    sample: Sample,
    score: float,
    subsamples: int,
    seed: int,
    warn: Callable[[str], object] = lambda text: None,
) -> Stability | None:
    """Count the subsamples whose score has the sign of ``score``.

    A subsample on which the method fails counts as disagreeing, and is reported to ``warn``.
    """
    n, random = len(sample.x), np.random.default_rng(seed)
    size = min(int(_SUBSAMPLE_SHARE * n), _MAX_CHECKED_ROWS)
    if not subsamples or not score or size < FEWEST_ROWS:
        return None
    pool = rows_to_check(sample, random) if n <= _MAX_CHECKED_ROWS else n
    agreeing, failures = 0, []
    for _ in range(subsamples):
        if declares(method, "needs_row_order"):
            rows = random.integers(n - size + 1) + np.arange(size)
        else:  # Without replacement, since duplicates would lower the information dimension.
            rows = random.choice(pool, size, replace=False)
        x, y = sample.x[rows], sample.y[rows]
        try:
            check_usable(x, y, sample.names)
            if np.isnan(own := float(method.score(x, y))):
                raise LabError("the score is NaN")
            agreeing += bool(np.sign(own) == np.sign(score))
        except (Exception, SystemExit) as error:
            failures.append(located(error))
    if failures:
        warn(f"{len(failures)} of {subsamples} subsamples failed, and count against: {failures[0]}")
    return Stability(agreeing, subsamples, size)


@cache
def error_rates() -> dict[str, int]:
    """Return the weighted % of the Tübingen pairs that each method gets wrong at its defaults."""
    return yaml.safe_load((CONF / "track_record.yaml").read_bytes())


def caveat(method: str) -> str:
    """Say what a verdict assumes, and how often this very method is wrong on real pairs."""
    text = "This assumes that one causes the other: a hidden common cause is assumed away."
    if (rate := error_rates().get(method)) is None:
        return f"{text} No error rate on real pairs is recorded for this method and these settings."
    return f"{text} On the real Tübingen pairs, {method} is wrong about {rate}% of the time."
