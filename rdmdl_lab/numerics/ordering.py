"""Sorting once, and looking many values up in what is sorted."""

import numpy as np

# Below this many queries, a binary search for each is faster than building a table.
_FEWEST_QUERIES = 50_000
_CELLS = 1 << 19
_BLOCK = 1 << 16


def _ascends(x: np.ndarray) -> bool:
    return int(np.count_nonzero(x[1:] >= x[:-1])) >= len(x) - 1


def _order(x: np.ndarray) -> np.ndarray:
    return np.arange(len(x)) if _ascends(x) else x.argsort()


def in_order(x: np.ndarray) -> np.ndarray:
    """x sorted. If it is already, that costs one pass and no copy."""
    return x if _ascends(x) else np.sort(x)


def quantile(ordered: np.ndarray, level: float) -> float:
    """``numpy.quantile`` of values that are sorted."""
    index, fraction = divmod(level * (len(ordered) - 1), 1)
    neighbours = ordered[int(index) : int(index) + 2].tolist()
    return neighbours[0] + fraction * (neighbours[-1] - neighbours[0])


def run_bounds(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal values starts, and after those the number of values."""
    is_first = np.empty(len(ordered) + 1, dtype=bool)
    is_first[0] = is_first[-1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:-1])
    return is_first.nonzero()[0]


def dense_ranks(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place among the distinct values, and the number of rows at each place."""
    x = np.asarray(x)
    order = _order(x)
    return _ranks(order, run_bounds(x.take(order)))


def _ranks(order: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = bounds[1:] - bounds[:-1]
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(counts)).repeat(counts)
    return ranks, counts


def by_rank(rows: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """These rows by ascending rank, and within a rank in the order given."""
    # NumPy sorts integers of up to 16 bits in linear time.
    keys = ranks.astype(np.min_scalar_type(ranks.max()))
    return rows.take(keys.take(rows).argsort(kind="stable"))


def pair_order(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The rows by x, and those with equal x by y."""
    order = _order(x)
    bounds = run_bounds(x.take(order))
    return order if len(bounds) > len(x) else by_rank(_order(y), _ranks(order, bounds)[0])


class Ranker:
    """``ordered.searchsorted``, made faster for many queries by a table of where to start."""

    def __init__(self, ordered: np.ndarray, queries: int) -> None:
        self._ordered, self._starts = ordered, None
        if queries >= max(_FEWEST_QUERIES, len(ordered) // 4):
            self._scale = _CELLS / (ordered[-1] - ordered[0])
            starts = np.zeros(_CELLS + 3, dtype=np.int32)
            for first in range(0, len(ordered), _BLOCK):
                cells = self._cell(ordered[first : first + _BLOCK])
                counts = np.bincount(cells - cells[0])
                starts[cells[0] + 1 : cells[-1] + 2] += counts
            self._starts = starts.cumsum(out=starts)

    def _cell(self, values: np.ndarray) -> np.ndarray:
        scaled = values - self._ordered[0]
        scaled *= self._scale
        return scaled.astype(np.intp)

    def count_below(self, queries: np.ndarray) -> np.ndarray:
        """For queries within the range of the values."""
        if self._starts is None:
            return self._ordered.searchsorted(queries)
        ordered = self._ordered
        found = self._starts.take(self._cell(queries), mode="clip").astype(np.intp)
        behind = (ordered.take(found, mode="clip") < queries).nonzero()[0]
        # Most queries are at the start of their cell, or a short bisection on.
        queries, below = queries.take(behind), found.take(behind)
        for step in (8, 4, 2, 1):
            below += step * (ordered.take(below + step, mode="clip") < queries)
        below += 1
        far = (ordered.take(below, mode="clip") < queries).nonzero()[0]
        below[far] = ordered.searchsorted(queries.take(far))
        found[behind] = below
        return found
