"""Converting a user's variables to float vectors, and checking that a method can use them."""

import sys
from numbers import Integral
from typing import Any

import numpy as np

from .errors import LabError

FEWEST_ROWS = 10
# A float holds every whole number up to this size.
EXACT_INTEGERS = 2**53


def as_floats(values: np.ndarray) -> np.ndarray:
    """Convert numbers to floats, keeping the differences between very large integers.

    Parameters
    ----------
    values
        A numeric array.

    Returns
    -------
    numpy.ndarray
        The values. Integers that are all too large for a float, such as timestamps in nanoseconds,
        first have their minimum subtracted.
    """
    if values.dtype.kind in "iuO" and len(values):
        low, high = int(values.min()), int(values.max())
        if low > EXACT_INTEGERS or high < -EXACT_INTEGERS:
            values = values - values.min()
    return np.asarray(values, dtype=float)


def is_usable(x: np.ndarray, y: np.ndarray) -> bool:
    """Tell whether a method can be given these two variables.

    Parameters
    ----------
    x, y
        Float vectors.

    Returns
    -------
    bool
        False if `check_usable` refuses them.
    """
    try:
        check_usable(x, y)
    except LabError:
        return False
    return True


def check_usable(x: np.ndarray, y: np.ndarray, names: tuple[str, str] = ("x", "y")) -> None:
    """Check what every method may assume of its input.

    Parameters
    ----------
    x, y
        The two variables, as float vectors.
    names
        What messages call them.

    Raises
    ------
    ValueError
        Unless the vectors are equally long, finite, not constant, and have at least 10 rows.
    """
    check_lengths(x, y, names)
    if len(x) < FEWEST_ROWS:
        raise LabError(
            f"too few rows: {names[0]} and {names[1]} have {len(x)} usable; "
            f"give at least {FEWEST_ROWS}"
        )
    for name, values in zip(names, (x, y), strict=True):
        low, high = values.min(), values.max()
        if not -np.inf < low <= high < np.inf:
            raise LabError(f"{name} has missing or infinite values; drop those rows")
        if low == high:
            raise LabError(f"{name} is constant, so it shows no direction; choose one that varies")


def check_lengths(x: np.ndarray, y: np.ndarray, names: tuple[str, str]) -> None:
    """Check that two variables have the same number of rows.

    Parameters
    ----------
    x, y
        The two variables, as float vectors.
    names
        What messages call them.

    Raises
    ------
    ValueError
        If their lengths differ.
    """
    if len(x) != len(y):
        raise LabError(
            f"unequal lengths: {names[0]} has {len(x)} values and {names[1]} has {len(y)}; "
            "give one of each per row"
        )


def as_vector(values: Any, name: str) -> np.ndarray:
    """Convert one variable to a float vector.

    Parameters
    ----------
    values
        A sequence, iterator, array or pandas column, of shape (n,) or (n, 1).
    name
        What messages call the variable.

    Returns
    -------
    numpy.ndarray
        The values, with NaN for those that are missing or masked.

    Raises
    ------
    ValueError
        If the input is not one variable of real numbers.

    Examples
    --------
    >>> as_vector([1, None, 3], "x")
    array([ 1., nan,  3.])
    """
    if type(values).__module__.startswith("pandas") and _has_nullable_integers(values):
        values = values.astype(object)
    try:
        array = np.asarray(list(values) if hasattr(values, "__next__") else values)
    except ValueError:
        raise LabError(f"{name} has rows of unequal length; give one number for each row") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise LabError(f"{name} has the shape {array.shape}; give one variable, as (n,) or (n, 1)")
    if array.dtype.kind in "cmM":
        content = "complex numbers" if array.dtype.kind == "c" else "dates or durations"
        raise LabError(f"{name} holds {content}; convert them to real numbers")
    floats = as_floats(array) if array.dtype.kind in "biuf" else _from_objects(array.tolist(), name)
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values).ravel(), np.nan, floats)
    return floats


def index_warning(x: Any, y: Any) -> str | None:
    """Warn if two pandas columns have different indexes, since rows are matched by position.

    Parameters
    ----------
    x, y
        The two variables, as the user gave them.

    Returns
    -------
    str or None
        The warning, or None if there is nothing to warn about.
    """
    if not (_is_pandas(x) and _is_pandas(y)) or len(x) != len(y) or x.index.equals(y.index):
        return None
    return (
        "the two variables have different indexes, and their rows are matched by position; "
        "to match them by index, use x.align(y, join='inner') first"
    )


def _is_pandas(values: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def _has_nullable_integers(values: Any) -> bool:
    """Whether a pandas column holds nullable integers, which NumPy would round to floats."""
    dtype = next(iter(values.dtypes), None) if values.ndim == 2 else values.dtype
    return not isinstance(dtype, np.dtype) and getattr(dtype, "kind", "") in ("i", "u")


def _from_objects(items: list[Any], name: str) -> np.ndarray:
    """Python objects as floats, with NaN for None and for pandas's missing values."""
    pandas = sys.modules.get("pandas")
    missing = [None, *([pandas.NA, pandas.NaT] if pandas else [])]
    rows = [i for i, item in enumerate(items) if not any(item is marker for marker in missing)]
    values = np.full(len(items), np.nan)
    if rows and all(isinstance(items[i], Integral) and abs(items[i]) < 1e300 for i in rows):
        values[rows] = as_floats(np.array([int(items[i]) for i in rows], dtype=object))
        return values
    for i in rows:
        try:
            values[i] = float(items[i])
        except (TypeError, ValueError, OverflowError):
            found = repr(items[i])[:40]
            raise LabError(f"{name} holds {found} at position {i}; give numbers only") from None
    return values
