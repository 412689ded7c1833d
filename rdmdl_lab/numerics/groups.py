"""Rows grouped by their x, which is all that least squares needs of them."""

from typing import NamedTuple

import numpy as np


class Groups(NamedTuple):
    """The count and the mean y at each distinct x.

    Attributes
    ----------
    x, counts, means : ndarray
        The sorted distinct x, the number of rows at each, and their mean of the centred y.
    of_row : ndarray
        The index of each row's group.
    within, total : float
        The sums of squares of y about the groups' means, and about the overall mean.
    """

    x: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    of_row: np.ndarray
    within: float
    total: float

    def squared_error(self, curve: np.ndarray) -> float:
        """Return the RSS over all rows of a curve that is given at the distinct x."""
        return self.within + float(self.counts @ (self.means - curve) ** 2)


def grouped(x: np.ndarray, y: np.ndarray) -> Groups:
    """Group the rows by their x.

    Parameters
    ----------
    x, y : ndarray
        The regressor and the target.

    Returns
    -------
    Groups
        The groups, in ascending order of x.
    """
    distinct, index, counts = np.unique(x, return_inverse=True, return_counts=True)
    centred = y - y.mean()
    means = np.bincount(index, centred) / counts
    within = float(np.sum((centred - means[index]) ** 2))
    return Groups(distinct, counts, means, index, within, float(centred @ centred))
