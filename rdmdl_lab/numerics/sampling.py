"""Seeded choices that depend on neither the order of the rows nor that of the two variables."""

import numpy as np

from ..samples import FEWEST_ROWS
from ..settings import require
from .floats import standardized
from .ordering import dense_ranks


def canonical_order(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, bool]:
    """Order the rows in a way that depends on neither their given order nor that of x and y.

    Parameters
    ----------
    x, y : ndarray
        The two variables.

    Returns
    -------
    rows : ndarray
        The row indices, sorted by one variable and then by the other.
    y_leads : bool
        Whether y is the first of those sort keys.
    """
    a, b = dense_ranks(x)[0], dense_ranks(y)[0]
    # Each row becomes one integer, in two ways. The way whose sorted list is the smaller is taken.
    forward, backward = a * len(a) + b, b * len(a) + a
    gaps = np.sort(forward) - np.sort(backward)
    y_leads = bool(gaps[np.argmax(gaps != 0)] > 0)
    return np.argsort(backward if y_leads else forward), y_leads


def subsample(x: np.ndarray, y: np.ndarray, size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw rows without replacement. Shuffling the rows or swapping x and y draws the same ones.

    Parameters
    ----------
    x, y : ndarray
        The two variables.
    size : int
        The most rows to keep. A smaller sample is only put in canonical order.
    seed : int
        Seeds the draw.

    Returns
    -------
    x, y : ndarray
        The chosen rows.
    """
    rows = canonical_order(x, y)[0]
    if size < len(rows):
        rows = np.random.default_rng(seed).choice(rows, size, replace=False)
    return x[rows], y[rows]


def check_subsample(max_rows: int, seed: int) -> None:
    """Validate a plugin's ``max_rows`` and ``seed``, from its ``__post_init__``.

    Parameters
    ----------
    max_rows, seed : int
        The plugin's settings.

    Raises
    ------
    LabError
        If there would be too few rows, or the seed is negative.
    """
    require(max_rows >= FEWEST_ROWS, f"max_rows must be {FEWEST_ROWS} or more")
    require(seed >= 0, "seed must be 0 or more")


def rounded(x: np.ndarray) -> np.ndarray:
    """Round scaled values to nine decimals, so that a change of units cannot alter a fit.

    Units change only the last digits of scaled values, but a long optimisation magnifies those.

    Parameters
    ----------
    x : ndarray
        Values of about unit size.

    Returns
    -------
    ndarray
        The rounded values.
    """
    return x.round(9)


def standard_subsample(
    x: np.ndarray, y: np.ndarray, size: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a ``subsample``, standardise it, and round it to nine decimals.

    Parameters
    ----------
    x, y : ndarray
        The two variables.
    size : int
        The most rows to keep.
    seed : int
        Seeds the draw.

    Returns
    -------
    x, y : ndarray
        The standardised rows. A variable that is constant among them becomes 0.
    """
    x, y = subsample(x, y, size, seed)
    return rounded(standardized(x)), rounded(standardized(y))


def untied_ranks(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Rank both variables, breaking ties at random.

    Parameters
    ----------
    x, y : ndarray
        The two variables.
    seed : int
        Seeds the breaking of ties.

    Returns
    -------
    x_ranks, y_ranks : ndarray
        Permutations of 0 … N − 1, with the rows in canonical order.
    """
    rows, y_leads = canonical_order(x, y)
    x_draws, y_draws = np.random.default_rng(seed).random((2, len(rows)))
    if y_leads:
        x_draws, y_draws = y_draws, x_draws
    return np.lexsort((x_draws, x[rows])).argsort(), np.lexsort((y_draws, y[rows])).argsort()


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
