"""The comparison that every MDL method makes: L(X) + L(Y|X) against L(Y) + L(X|Y)."""

import math
from collections.abc import Callable

import numpy as np

from .contracts import Cause, Conditional, Detail, Detailed, Terms, get_details
from .errors import LabError
from .memo import remembered
from .numerics.floats import difference


def compare_lengths(
    x: np.ndarray, y: np.ndarray, cause: Cause, conditional: Conditional, terms: Terms = "full"
) -> Detailed:
    """Score a pair by the description lengths of its two directions.

    Parameters
    ----------
    x, y
        The two variables, already scaled.
    cause
        The estimator of L(X) and L(Y).
    conditional
        The model for L(Y|X) and L(X|Y).
    terms
        Which lengths count: all of them, only the cause's, or only the conditional's.

    Returns
    -------
    Detailed
        The bits per row that x → y saves over y → x. Its details are the lengths that were used,
        ``length_x``, ``length_y``, ``length_y_given_x`` and ``length_x_given_y``, and each
        length's own details under the same suffix.

    Raises
    ------
    ValueError
        If a length is NaN or minus infinity.

    Examples
    --------
    >>> from rdmdl_lab.plugins.cause.uniform import Uniform
    >>> from rdmdl_lab.plugins.conditional.parametric import Parametric
    >>> x = np.linspace(0, 1, 200)
    >>> y = x**3 + np.random.default_rng(0).normal(0, 0.02, 200)
    >>> compare_lengths(x, y, Uniform(), Parametric()) > 0
    True
    """
    lengths: dict[str, float] = {}
    saving = 0.0
    if terms != "conditional_only":
        lengths["x"] = _length("L(x)", cause.length, x)
        lengths["y"] = _length("L(y)", cause.length, y)
        saving += difference(lengths["y"], lengths["x"])
    if terms != "cause_only":
        lengths["y_given_x"] = _length("L(y|x)", conditional.length, y, x)
        lengths["x_given_y"] = _length("L(x|y)", conditional.length, x, y)
        saving += difference(lengths["x_given_y"], lengths["y_given_x"])

    details: dict[str, Detail] = {f"length_{name}": float(bits) for name, bits in lengths.items()}
    for name, bits in lengths.items():
        details |= {f"{key}_{name}": value for key, value in get_details(bits).items()}
    forward = lengths.get("x", 0) + lengths.get("y_given_x", 0)
    backward = lengths.get("y", 0) + lengths.get("x_given_y", 0)
    if forward == backward == math.inf:
        saving = 0.0
    return Detailed(saving / len(x), **details)


def _length(name: str, length: Callable[..., float], *arrays: np.ndarray) -> float:
    # Copies, so that an estimator that sorts in place cannot spoil the next one's input.
    bits = remembered(length, *(np.array(array) for array in arrays))
    if math.isnan(bits):
        raise LabError(f"{name} is NaN; run rdmdl-lab plugins check")
    if bits == -math.inf:
        raise LabError(f"{name} is minus infinity, which is not a code length; check for ties")
    return bits
