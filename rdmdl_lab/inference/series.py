"""Whether rows are in time order, as far as their values show."""

import numpy as np

from ..numerics.floats import standardized, unit_interval

# Where the ranks of both columns follow their predecessors more closely, methods for independent
# rows are at chance.
STRONG = 0.8

_MOST_ROWS = 20_000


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
    x, y = _ranks(x), _ranks(y)
    both = min(_autocorrelation(x), _autocorrelation(y))
    for key, other in ((x, y), (y, x)):
        if _is_sorted(key):
            # What is left of the other column where the key moves on. Among equal keys, it may
            # have been sorted as well.
            moves = np.diff(key) != 0
            if moves.mean() < 0.5:
                return min(both, 0.0 if _is_sorted_within(other, moves) else _within(other, moves))
            rest = _without_trend(other, 16)
            return min(both, _autocorrelation(rest)) if rest.std() > 1e-9 else 0.0
    return both


def _is_sorted_within(values: np.ndarray, moves: np.ndarray) -> bool:
    steps = np.diff(values)[~moves]
    return bool(steps.min() >= 0 or steps.max() <= 0)


def _within(values: np.ndarray, moves: np.ndarray) -> float:
    group = np.r_[0, moves.cumsum()]
    return _autocorrelation(values - (np.bincount(group, values) / np.bincount(group))[group])


def _is_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(steps.min() >= 0 or steps.max() <= 0)


def _without_trend(values: np.ndarray, degree: int) -> np.ndarray:
    places = np.linspace(-1, 1, len(values))
    trend = np.polynomial.chebyshev.chebvander(places, min(degree, len(values) // 4))
    return values - trend @ np.linalg.lstsq(trend, values)[0]


def _ranks(values: np.ndarray) -> np.ndarray:
    return standardized(np.unique(values, return_inverse=True)[1].astype(float))


def _autocorrelation(values: np.ndarray) -> float:
    ranks = _ranks(values)
    return float(ranks[1:] @ ranks[:-1] / len(ranks))
