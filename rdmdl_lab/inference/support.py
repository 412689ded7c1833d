"""Whether the data supports any direction, and how firmly it supports one."""

from collections.abc import Callable, Iterator

import numpy as np

from ..contracts import Method, declares
from ..errors import LabError, located
from ..numerics.dependence import independence_p
from ..numerics.floats import standardized
from ..numerics.sampling import canonical_order
from ..samples import FEWEST_ROWS, check_usable
from .inputs import Sample
from .verdict import Stability

SIGNIFICANCE = 0.01

_MOST_ROWS = 100_000
_SUBSAMPLE_SHARE = 0.8
# The share of variance that a line may leave and still be exact but for the digits saved.
_EXACT_LINE = 1e-9


def rows_to_check(sample: Sample, random: np.random.Generator) -> np.ndarray:
    if len(sample.x) > _MOST_ROWS:
        return random.choice(len(sample.x), _MOST_ROWS, replace=False)
    return canonical_order(sample.x, sample.y)[0]


def obstacle(sample: Sample, seed: int, as_series: bool = False) -> tuple[str | None, float | None]:
    """Why no direction is supportable, if so, and the p-value of independence.

    Series are not tested, since one may depend on the other's past alone.
    """
    rows = rows_to_check(sample, np.random.default_rng(seed))
    p_value = None if as_series else independence_p(sample.x[rows], sample.y[rows], seed)
    # One far outlier can put all on a line, so the middle rows are checked on their own too.
    middle = rows[np.argsort(sample.x[rows])[len(rows) // 10 : -(len(rows) // 10)]]
    if _is_line(sample.x[middle], sample.y[middle]) and _is_line(sample.x, sample.y):
        return "one is an exact linear function of the other, which fits both ways alike", p_value
    if p_value is not None and p_value > SIGNIFICANCE:
        return f"no detectable dependence (p = {p_value:.2g})", p_value
    return None, p_value


def _is_line(x: np.ndarray, y: np.ndarray) -> bool:
    x, y = standardized(x), standardized(y)
    return not (x.any() or y.any()) or 1 - (x @ y / len(x)) ** 2 < _EXACT_LINE


def stability(
    method: Method,
    sample: Sample,
    score: float,
    subsamples: int,
    seed: int,
    warn: Callable[[str], object] = lambda text: None,
) -> Stability | None:
    """A subsample that gives no answer does not agree, and ``warn`` is told why it gave none."""
    size = min(int(_SUBSAMPLE_SHARE * len(sample.x)), _MOST_ROWS)
    if not subsamples or not score or size < FEWEST_ROWS:
        return None
    draws = _subsamples(sample, size, seed, declares(method, "needs_row_order"))
    agreeing, failures = 0, []
    for _, rows in zip(range(subsamples), draws, strict=False):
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


def _subsamples(sample: Sample, size: int, seed: int, unbroken: bool) -> Iterator[np.ndarray]:
    """Rows are drawn without replacement: duplicates would change the information dimension."""
    n, random = len(sample.x), np.random.default_rng(seed)
    pool = rows_to_check(sample, random) if n <= _MOST_ROWS else n
    while True:
        if unbroken:
            yield random.integers(n - size + 1) + np.arange(size)
        else:
            yield random.choice(pool, size, replace=False)
