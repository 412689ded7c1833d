"""Histogram entropies of one sample at many scales, from a single sort.

The bins are exactly those of ``numpy.histogram`` on ``linspace`` edges. Where bins are few, their
edges are searched in the values. Where they are many, nearly all are empty, and it is cheaper to
find the neighbouring values that share one.
"""

import math

import numpy as np

from .ordering import Ranker, in_order

# Elements handled at a time, so that the temporaries stay in the processor's cache.
_BLOCK = 16_000
# Up to this many distinct values, visiting all at every scale is faster than any search.
_FEW_VALUES = 150
_FAR = np.array([np.inf])
_C_LOG_C = np.arange(1 << 14) * np.log(np.arange(1 << 14).clip(1))


def histogram_entropies(x: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The entropy in nats of x in ``bins[i]`` equal bins from min to max; ``bins`` ascends."""
    n, ordered = len(x), in_order(x)
    low, high = float(ordered[0]), float(ordered[-1])
    if low == high:
        return np.zeros(len(bins))
    is_first = np.ones(n + 1, dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:-1])
    distinct = np.count_nonzero(is_first) - 1

    widths = (high - low) / bins
    rounding = 4 * math.ulp(max(-low, high))
    coarse = int(bins.searchsorted(distinct // 3)) if distinct > _FEW_VALUES else 0
    if widths[-1] < 16 * rounding:
        coarse = len(bins)
    sums = np.empty(len(bins))
    if coarse:
        sums[:coarse] = _sums_from_edges(ordered, bins[:coarse], widths[:coarse])
    if coarse < len(bins):
        below = is_first.nonzero()[0]
        values = ordered[below[:-1]]
        sums[coarse:] = _sums_from_runs(values, below, widths[coarse:], rounding)
    return math.log(n) - sums / n


def _c_log_c(counts: np.ndarray, n: int) -> np.ndarray:
    """Of counts up to n."""
    if n < len(_C_LOG_C) or counts.max(initial=0) < len(_C_LOG_C):
        return _C_LOG_C.take(counts)
    return counts * np.log(np.maximum(counts, 1))


def _sums_from_edges(ordered: np.ndarray, bins: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Σ c·ln c over the bins of each scale."""
    n, edge_count = len(ordered), int(bins.sum())
    ranker, sums = Ranker(ordered, edge_count), np.zeros(len(bins))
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
        rows_before = ranker.count_below(edges)
        if part == parts - 1:
            rows_before[stops - 1] = n  # Each scale's last bin holds all that is left.
        counts = np.empty_like(rows_before)
        np.subtract(rows_before[1:], rows_before[:-1], out=counts[:-1])
        counts[stops - 1] = 0
        sums += np.add.reduceat(_c_log_c(counts, n), starts)
    return sums


def _sums_from_runs(
    values: np.ndarray, below: np.ndarray, widths: np.ndarray, rounding: float
) -> np.ndarray:
    """The same sums: every value alone in a bin, corrected for runs of values that share one.

    ``below[i]`` rows are less than ``values[i]``, and the last entry is the number of rows.
    """
    n, low = int(below[-1]), float(values[0])
    alone = np.zeros(len(below))
    _c_log_c(below[1:] - below[:-1], n).cumsum(out=alone[1:])
    sums = np.zeros(len(widths))
    # The last bin is closed on the right. Its values are moved inside it, away from that edge.
    values = np.minimum(values, values[-1] - widths[-1] / 2)
    gaps = np.concatenate([_FAR, values[1:] - values[:-1], _FAR])
    nearest = np.minimum(gaps[:-1], gaps[1:]) - rounding
    last = int(np.count_nonzero(widths >= nearest[nearest.argmin()]))
    first = 0
    while first < last:
        crowded = (nearest <= widths[first]).nonzero()[0]
        scales = slice(first, min(last, first + max(1, _BLOCK // len(crowded))))
        scale, start, stop = _runs(values.take(crowded), low, widths[scales])
        start, stop = crowded.take(start), crowded.take(stop) + 1
        change = _c_log_c(below.take(stop) - below.take(start), n)
        change -= alone.take(stop) - alone.take(start)
        sums[scales] = np.bincount(scale, change, scales.stop - first)
        first = scales.stop
    return sums + alone[-1]


def _runs(
    values: np.ndarray, low: float, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The scale, first index and last index of each run of two or more values in one bin."""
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
    turns = (joined[1:] != joined[:-1]).nonzero()[0]
    scale = turns // len(values)
    turns -= scale * len(values)
    return scale[::2], turns[::2], turns[1::2]
