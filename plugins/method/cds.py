from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import rescaled

from ._cells import CELLS, histogram, slices
from ._directions import compare_directions


@register("method", "cds")
@dataclass(frozen=True)
class Cds:
    """CDS: the centred conditional distributions of the effect vary less.

    Data type: continuous or discrete numbers, several hundred rows or more.
    Assumptions: the cause shifts the effect's distribution, and neither scales nor reshapes it.

    References
    ----------
    Fonollosa, "Conditional distribution variability measures for causality detection", 2016.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return compare_directions("variability", _variability, x, y)


def _variability(y: np.ndarray, given: np.ndarray) -> float:
    y = rescaled(y)[0]
    members = slices(y, given, by_value=len(np.unique(given)) <= CELLS)
    if not members:
        return 0.0
    levels, totals = np.unique(y, return_counts=True)
    if len(levels) <= CELLS:
        counts = (np.bincount(levels.searchsorted(v), minlength=len(levels)) for v in members)
        shapes = [_aligned(row, totals) for row in counts]
    else:
        spread = np.sort(y).std()
        shapes = [histogram((values - values.mean()) / spread) for values in members]
    return float(np.std(shapes - np.mean(shapes, axis=0)))


def _aligned(counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The counts' shares, shifted to where they overlap most with the totals."""
    shift = int(np.correlate(counts, totals, "full").argmax())
    return np.pad(counts / counts.sum(), (2 * len(counts) - 2 - shift, shift))
