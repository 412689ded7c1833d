"""Seeded choices that depend on neither the order of the rows nor that of the two variables."""

import numpy as np

from ..samples import FEWEST_ROWS
from ..settings import require
from .floats import standardized


def _dense_ranks(x: np.ndarray) -> np.ndarray:
    return np.unique(x, return_inverse=True)[1]


def canonical_order(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, bool]:
    """An order of the rows that (y, x) shares with (x, y), and whether y is its leading key."""
    a, b = _dense_ranks(x), _dense_ranks(y)
    forward, backward = a * len(a) + b, b * len(a) + a
    gaps = np.sort(forward) - np.sort(backward)
    y_leads = bool(gaps[np.argmax(gaps != 0)] > 0)
    return np.argsort(backward if y_leads else forward), y_leads


def subsample(x: np.ndarray, y: np.ndarray, size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """At most ``size`` rows, drawn without replacement."""
    rows = canonical_order(x, y)[0]
    if size < len(rows):
        rows = np.random.default_rng(seed).choice(rows, size, replace=False)
    return x[rows], y[rows]


def check_subsample(max_rows: int, seed: int) -> None:
    """Refuse a plugin's ``max_rows`` and ``seed``, from its ``__post_init__``."""
    require(max_rows >= FEWEST_ROWS, f"max_rows must be {FEWEST_ROWS} or more")
    require(seed >= 0, "seed must be 0 or more")


def rounded(x: np.ndarray) -> np.ndarray:
    """Scaled values to nine decimals.

    A long optimisation magnifies the last digits, which are all that a change of units alters.
    """
    return x.round(9)


def standard_subsample(
    x: np.ndarray, y: np.ndarray, size: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """``subsample``, standardised and ``rounded``. A variable that is constant in it becomes 0."""
    x, y = subsample(x, y, size, seed)
    return rounded(standardized(x)), rounded(standardized(y))


def untied_ranks(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Both variables' ranks from 0, with ties broken at random. The rows are reordered."""
    rows, y_leads = canonical_order(x, y)
    draws = np.random.default_rng(seed).random((2, len(rows)))[:: -1 if y_leads else 1]
    first, second = (np.lexsort((d, v[rows])).argsort() for d, v in zip(draws, (x, y), strict=True))
    return first, second


def any_constant(*samples: np.ndarray) -> bool:
    """Tell whether a sample is constant, as a subsample is that missed a column's rare values.

    Parameters
    ----------
    *samples : ndarray
        The columns to check.

    Returns
    -------
    bool
        True if any of them has only one value. A method should then abstain.
    """
    return any(sample.min() == sample.max() for sample in samples)
