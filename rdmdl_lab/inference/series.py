"""Whether rows are in time order, as far as their values show."""

import numpy as np

from ..numerics.floats import standardized, unit_interval

# Where the ranks of both columns follow their predecessors more closely, methods for independent
# rows are at chance.
STRONG = 0.8

_MOST_ROWS = 20_000
# From 8 rows away, white noise is missed by as much as from 1, and a random walk by 2.8 times that.
_FAR, _WANDERING = 8, 1.8


def looks_like_series(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether neighbouring rows resemble each other by more than sorting the table explains."""
    columns = [unit_interval(x[:_MOST_ROWS]), unit_interval(y[:_MOST_ROWS])]
    least = max(0.5, 3 / np.sqrt(len(columns[0])))
    for key, other in (columns, columns[::-1]):
        if _is_sorted(key):
            steps = np.diff(key)
            is_clock = np.ptp(steps) < 1e-6 * np.abs(steps).max()
            return is_clock or _autocorrelation(_without_trend(other, 8)) > least
    return max(map(_autocorrelation, columns)) > least


def persistence(x: np.ndarray, y: np.ndarray) -> float:
    """The lesser lag-1 autocorrelation of the two columns' ranks, as far as sorting leaves it."""
    ranks = _ranks(x), _ranks(y)
    both = min(float(own[1:] @ own[:-1] / len(own)) for own in ranks)
    for key, other, other_ranks in ((x, y, ranks[1]), (y, x, ranks[0])):
        if not _is_sorted(key):
            continue
        # What is left of the other column where the key moves on. Among equal keys, it may have
        # been sorted as well.
        moves = key[1:] != key[:-1]
        if moves.mean() < 0.5:
            is_sorted = _is_sorted_within(other_ranks, moves)
            return min(both, 0.0 if is_sorted else _within(other_ranks, moves))
        if _wanders(unit_interval(key), unit_interval(other)):
            return both
        rest = _without_trend(other_ranks, 16)
        return min(both, _autocorrelation(rest)) if rest.std() > 1e-9 else 0.0
    return both


def _wanders(key: np.ndarray, other: np.ndarray) -> bool:
    """Whether near rows foretell ``other`` much better than farther ones do.

    The ranks of two series that only grow are those of a sorted table. But noise around a curve
    is as large at any distance, where a random walk's grows with its root.
    """

    def usual_miss(reach: int) -> float:
        before, at, after = slice(-2 * reach), slice(reach, -reach), slice(2 * reach, None)
        span = key[after] - key[before]
        share = np.divide(key[at] - key[before], span, np.full(len(span), 0.5), where=span != 0)
        between = other[before] + share * (other[after] - other[before])
        return float(np.median(np.abs(other[at] - between)))

    return len(key) > 4 * _FAR and usual_miss(_FAR) > _WANDERING * usual_miss(1) + 1e-12


def _is_sorted_within(values: np.ndarray, moves: np.ndarray) -> bool:
    steps = np.diff(values)[~moves]
    return bool(steps.min() >= 0 or steps.max() <= 0)


def _within(values: np.ndarray, moves: np.ndarray) -> float:
    group = np.r_[0, moves.cumsum()]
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
