"""Histogram entropies of one sample at many scales, from a single sort.

The bins are exactly those of ``numpy.histogram`` on ``linspace`` edges. Where bins are few, their
edges are looked up in the sorted values. Where they are many, nearly all are empty, and it is
cheaper to find the runs of neighbouring values that share a bin.
"""

import math

import numpy as np

from .ordering import in_order, run_bounds

# Elements handled at a time, so that the temporaries stay in the processor's cache.
_BLOCK = 16_000
# Up to this many distinct values, visiting all at every scale is faster than any search.
_FEW_VALUES = 150
_INFINITY = np.array([np.inf])
_C_LOG_C = np.arange(1 << 14) * np.log(np.arange(1 << 14).clip(1))


def histogram_entropies(x: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Compute the entropy of a sample's histogram, for several numbers of bins.

    Parameters
    ----------
    x : ndarray
        The sample. Passing it sorted saves the sort.
    bins : ndarray of int
        Ascending numbers of equal bins from the minimum to the maximum.

    Returns
    -------
    ndarray
        The entropy in nats for each number of bins.

    Examples
    --------
    >>> histogram_entropies(np.arange(8.0), np.array([2, 4])) / np.log(2)
    array([1., 2.])
    """
    n, ordered = len(x), in_order(x)
    low, high = float(ordered[0]), float(ordered[-1])
    if low == high:
        return np.zeros(len(bins))
    below = run_bounds(ordered)
    distinct = len(below) - 1

    widths = (high - low) / bins
    rounding = 4 * math.ulp(max(-low, high))
    # The first `coarse` scales are counted by their edges, and the others by their runs.
    coarse = int(bins.searchsorted(distinct // 3)) if distinct > _FEW_VALUES else 0
    if widths[-1] < 16 * rounding:  # Runs are unreliable where bins are as narrow as rounding.
        coarse = len(bins)
    sums = np.empty(len(bins))
    if coarse:
        sums[:coarse] = _sums_from_edges(ordered, bins[:coarse], widths[:coarse])
    if coarse < len(bins):
        values = ordered[below[:-1]]
        sums[coarse:] = _sums_from_runs(values, below, widths[coarse:], rounding)
    return math.log(n) - sums / n


def _c_log_c(counts: np.ndarray, n: int) -> np.ndarray:
    """Return c·ln c for each count c, of which none exceeds n."""
    if n < len(_C_LOG_C) or counts.max(initial=0) < len(_C_LOG_C):
        return _C_LOG_C.take(counts)
    return counts * np.log(np.maximum(counts, 1))


def _sums_from_edges(ordered: np.ndarray, bins: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return Σ c·ln c over the bin counts of each scale, by looking up the bins' edges."""
    n, edge_count = len(ordered), int(bins.sum())
    sums = np.zeros(len(bins))
    # All scales cross one part of the range together, while its values are in the cache.
    parts = 1 + edge_count // _BLOCK
    for part in range(parts):
        first, last = bins * part // parts, bins * (part + 1) // parts
        sizes = last - first + 1
        stops = sizes.cumsum()
        starts = stops - sizes
        edges = np.arange(float(stops[-1])) + (first - starts).astype(float).repeat(sizes)
        edges *= widths.repeat(sizes)
        edges += ordered[0]
        low, high = 0, n
        if parts > 1:  # Only differences count, so search just between this part's outer edges.
            low, high = ordered.searchsorted([edges[starts].min(), edges[stops - 1].max()])
        rows_before = ordered[low:high].searchsorted(edges)
        if part == parts - 1:
            rows_before[stops - 1] = n - low  # Each scale's last bin holds all that is left.
        counts = np.empty_like(rows_before)
        np.subtract(rows_before[1:], rows_before[:-1], out=counts[:-1])
        counts[stops - 1] = 0
        sums += np.add.reduceat(_c_log_c(counts, n), starts)
    return sums


def _sums_from_runs(
    values: np.ndarray, below: np.ndarray, widths: np.ndarray, rounding: float
) -> np.ndarray:
    """Return Σ c·ln c for each scale, by correcting the sum in which each value has its own bin.

    ``values`` are the distinct values. ``below[i]`` rows are less than ``values[i]``, and the last
    entry of ``below`` is the number of rows.
    """
    n, low = int(below[-1]), float(values[0])
    alone = np.zeros(len(below))
    _c_log_c(below[1:] - below[:-1], n).cumsum(out=alone[1:])
    sums = np.zeros(len(widths))
    # The last bin is closed on the right. Its values are moved inside it, away from that edge.
    values = np.minimum(values, values[-1] - widths[-1] / 2)
    gaps = np.concatenate([_INFINITY, values[1:] - values[:-1], _INFINITY])
    nearest = np.minimum(gaps[:-1], gaps[1:]) - rounding
    last = int(np.count_nonzero(widths >= nearest[nearest.argmin()]))
    first = 0
    while first < last:
        close_values = (nearest <= widths[first]).nonzero()[0]
        scales = slice(first, min(last, first + max(1, _BLOCK // len(close_values))))
        scale, start, stop = _runs(values.take(close_values), low, widths[scales])
        start, stop = close_values.take(start), close_values.take(stop) + 1
        change = _c_log_c(below.take(stop) - below.take(start), n)
        change -= alone.take(stop) - alone.take(start)
        sums[scales] = np.bincount(scale, change, scales.stop - first)
        first = scales.stop
    return sums + alone[-1]


def _runs(
    values: np.ndarray, low: float, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the scale, first index and last index of each run of values that share a bin."""
    nearest = np.dot(1 / widths[:, None], (values - low)[None])
    index = np.rint(nearest, out=nearest).astype(np.int32)
    # The nearest edge is computed as linspace would, and decides the side.
    nearest *= widths[:, None]
    if low:
        nearest += low
    index -= values < nearest

    flat = index.ravel()
    joined = np.zeros(len(flat) + 1, dtype=bool)
    np.equal(flat[1:], flat[:-1], out=joined[1:-1])
    joined[:: len(values)] = False
    run_ends = (joined[1:] != joined[:-1]).nonzero()[0]
    scale = run_ends // len(values)
    run_ends -= scale * len(values)
    return scale[::2], run_ends[::2], run_ends[1::2]
