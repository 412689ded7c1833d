"""Detects rows that depend on their neighbours, as those of a time series do."""

import numpy as np

from ..numerics.floats import standardized, unit_interval

# Above this lag-1 autocorrelation in both columns, methods for independent rows are at chance.
STRONG_AUTOCORRELATION = 0.8

_MAX_ROWS = 20_000
# Interpolating from 8 rows away in place of 1 leaves the error of white noise as it is, and
# multiplies that of a random walk by 2.8.
_FAR_LAG, _RANDOM_WALK_RATIO = 8, 1.8


def looks_like_series(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether neighbouring rows resemble each other by more than sorting the table explains."""
    columns = [unit_interval(x[:_MAX_ROWS]), unit_interval(y[:_MAX_ROWS])]
    threshold = max(0.5, 3 / np.sqrt(len(columns[0])))
    for key, other in (columns, columns[::-1]):
        if _is_sorted(key):
            steps = np.diff(key)
            is_evenly_spaced = np.ptp(steps) < 1e-6 * np.abs(steps).max()
            return is_evenly_spaced or _autocorrelation(_without_trend(other, 8)) > threshold
    return max(map(_autocorrelation, columns)) > threshold


def shared_autocorrelation(x: np.ndarray, y: np.ndarray) -> float:
    """Return the lesser lag-1 autocorrelation of the two columns' ranks.

    What comes only from the table being sorted by one of the columns is removed.
    """
    ranks = _ranks(x), _ranks(y)
    both = min(float(own[1:] @ own[:-1] / len(own)) for own in ranks)
    for key, other, other_ranks in ((x, y, ranks[1]), (y, x, ranks[0])):
        if not _is_sorted(key):
            continue
        # With many equal keys, look within each key's rows, unless those were sorted too.
        key_changes = key[1:] != key[:-1]
        if key_changes.mean() < 0.5:
            is_sorted = _is_sorted_within(other_ranks, key_changes)
            return min(
                both, 0.0 if is_sorted else _autocorrelation_within(other_ranks, key_changes)
            )
        if _is_random_walk(unit_interval(key), unit_interval(other)):
            return both
        rest = _without_trend(other_ranks, 16)
        return min(both, _autocorrelation(rest)) if rest.std() > 1e-9 else 0.0
    return both


def _is_random_walk(key: np.ndarray, other: np.ndarray) -> bool:
    """Whether near rows predict ``other`` much better than farther ones do.

    The ranks of two series that only grow are those of a sorted table. But noise around a curve
    is as large at any distance, while a random walk's grows with the square root of the distance.
    """

    def median_error(lag: int) -> float:
        before, at, after = slice(-2 * lag), slice(lag, -lag), slice(2 * lag, None)
        span = key[after] - key[before]
        share = np.divide(key[at] - key[before], span, np.full(len(span), 0.5), where=span != 0)
        between = other[before] + share * (other[after] - other[before])
        return float(np.median(np.abs(other[at] - between)))

    return (
        len(key) > 4 * _FAR_LAG
        and median_error(_FAR_LAG) > _RANDOM_WALK_RATIO * median_error(1) + 1e-12
    )


def _is_sorted_within(values: np.ndarray, key_changes: np.ndarray) -> bool:
    steps = np.diff(values)[~key_changes]
    return bool(steps.min() >= 0 or steps.max() <= 0)


def _autocorrelation_within(values: np.ndarray, key_changes: np.ndarray) -> float:
    group = np.r_[0, key_changes.cumsum()]
    return _autocorrelation(values - (np.bincount(group, values) / np.bincount(group))[group])


def _is_sorted(values: np.ndarray) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _without_trend(values: np.ndarray, degree: int) -> np.ndarray:
    places = np.linspace(-1, 1, len(values))
    trend = np.polynomial.chebyshev.chebvander(places, min(degree, len(values) // 4))
    return values - trend @ np.linalg.lstsq(trend, values)[0]


def _ranks(values: np.ndarray) -> np.ndarray:
    return standardized(np.unique(values, return_inverse=True)[1].astype(float))


def _autocorrelation(values: np.ndarray) -> float:
    ranks = _ranks(values)
    return float(ranks[1:] @ ranks[:-1] / len(ranks))
