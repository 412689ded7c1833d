"""The binning that CDS and CDCI share: cells of half a standard deviation."""

import numpy as np

from rdmdl_lab.numerics.floats import standardized

_MAX_Z = 3  # standard deviations
CELLS = 4 * _MAX_Z + 1
_MIN_ROWS = 13


def slices(y: np.ndarray, given: np.ndarray, by_value: bool = False) -> list[np.ndarray]:
    """The sorted y in each cell of ``given``, or at each of its values, that has enough rows."""
    # Sorting fixes the order of sums, on whose last digit a value's cell can depend.
    order = np.argsort(given)
    cells, y = given[order] if by_value else _cells(_robust_scores(given[order])), y[order]
    members = (np.sort(y[cells == cell]) for cell in np.unique(cells))
    return [values for values in members if len(values) >= _MIN_ROWS]


def histogram(z: np.ndarray) -> np.ndarray:
    """The share of the values in each cell. z is in standard deviations."""
    return np.bincount(_cells(z), minlength=CELLS) / len(z)


def _robust_scores(values: np.ndarray) -> np.ndarray:
    """z-scores, computed again from the mean and spread of the values that are not outliers."""
    z = standardized(values)
    inner = z[np.abs(z) < _MAX_Z]
    return (z - inner.mean()) / (inner.std() + 1e-8)


def _cells(z: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(2 * z), -2 * _MAX_Z, 2 * _MAX_Z).astype(int) + 2 * _MAX_Z
