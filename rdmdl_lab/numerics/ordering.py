"""Sorting, ranks and quantiles that take advantage of values that are already sorted."""

import numpy as np


def _is_sorted(x: np.ndarray) -> bool:
    return int(np.count_nonzero(x[1:] >= x[:-1])) >= len(x) - 1


def _argsort(x: np.ndarray) -> np.ndarray:
    return np.arange(len(x)) if _is_sorted(x) else x.argsort()


def in_order(x: np.ndarray) -> np.ndarray:
    """Sort values, unless they are sorted.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    ndarray
        x itself if it is sorted, and otherwise a sorted copy.
    """
    return x if _is_sorted(x) else np.sort(x)


def quantile(ordered: np.ndarray, level: float) -> float:
    """Read a quantile from sorted values, interpolating as ``numpy.quantile`` does.

    Parameters
    ----------
    ordered : ndarray
        The values in ascending order.
    level : float
        From 0 to 1.

    Returns
    -------
    float
        The quantile.
    """
    index, fraction = divmod(level * (len(ordered) - 1), 1)
    neighbours = ordered[int(index) : int(index) + 2].tolist()
    return neighbours[0] + fraction * (neighbours[-1] - neighbours[0])


def run_bounds(ordered: np.ndarray) -> np.ndarray:
    """Find the runs of equal values.

    Parameters
    ----------
    ordered : ndarray
        The values in ascending order.

    Returns
    -------
    ndarray
        The index at which each run starts, followed by the number of values.

    Examples
    --------
    >>> run_bounds(np.array([1, 1, 2, 5, 5]))
    array([0, 2, 3, 5])
    """
    is_first = np.empty(len(ordered) + 1, dtype=bool)
    is_first[0] = is_first[-1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:-1])
    return is_first.nonzero()[0]


def dense_ranks(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rank the rows, with equal ranks for equal values and no gaps.

    Parameters
    ----------
    x : ndarray
        The values.

    Returns
    -------
    ranks : ndarray
        Each row's index among the sorted distinct values.
    counts : ndarray
        The number of rows with each rank.
    """
    x = np.asarray(x)
    order = _argsort(x)
    return _ranks_and_counts(order, run_bounds(x.take(order)))


def _ranks_and_counts(order: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = bounds[1:] - bounds[:-1]
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(counts)).repeat(counts)
    return ranks, counts


def by_rank(rows: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Sort row indices stably by their rank.

    Parameters
    ----------
    rows : ndarray of int
        The row indices, in the order that is to hold within a rank.
    ranks : ndarray of int
        The rank of every row, as from ``dense_ranks``.

    Returns
    -------
    ndarray
        ``rows``, reordered.
    """
    # NumPy sorts integers of up to 16 bits in linear time.
    keys = ranks.astype(np.min_scalar_type(ranks.max()))
    return rows.take(keys.take(rows).argsort(kind="stable"))


def pair_order(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Order the rows by x, and those with equal x by y.

    Parameters
    ----------
    x, y : ndarray
        The two sort keys.

    Returns
    -------
    ndarray
        The row indices in that order.
    """
    order = _argsort(x)
    bounds = run_bounds(x.take(order))
    if len(bounds) > len(x):  # x has no ties.
        return order
    return by_rank(_argsort(y), _ranks_and_counts(order, bounds)[0])


class Ranker:
    """``ordered.searchsorted`` under the name that earlier releases offered."""

    def __init__(self, ordered: np.ndarray, queries: int) -> None:
        self._ordered = ordered

    def count_below(self, queries: np.ndarray) -> np.ndarray:
        """Return the number of values below each query."""
        return self._ordered.searchsorted(queries)
