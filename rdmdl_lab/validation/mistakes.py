"""Recognising a length in the wrong unit, per row, or with the wrong sign.

Each of these mistakes multiplies the right length by a known factor. A model that does not fit a
source adds to the length instead, and must not be taken for one of them.
"""

import itertools
import math
from typing import Any

import numpy as np

# The factor of each wrong unit, how to recognise it in a sentence, and its remedy.
_UNITS = {
    1.0: None,
    math.log(2): ("is in nats", "use log2, or divide by ln 2"),
    math.log10(2): ("uses base-10 logarithms", "use log2"),
}
_PER_ROW = ("is per row", "multiply by the number of rows")
_NEGATED = ("has a flipped sign", "return minus the log-likelihood")

# How closely a measured factor must agree with a mistake's, and an estimate with the truth.
_FACTOR_TOLERANCE = 0.05
_BITS_TOLERANCE = 0.12
# On smaller samples, an estimator's bias can look like any of the mistakes.
_FEWEST_ROWS = 100


def scale_response(plugin: Any, arguments: list[np.ndarray]) -> float | None:
    """The bits per row that a length loses when its variable is halved, or None if that varies.

    For any density this is exactly 1, however badly its model fits. So it measures the factor.
    """
    values, *given = arguments
    try:
        lengths = [
            float(plugin.length(values / divisor, *map(np.copy, given))) for divisor in (1, 2, 4)
        ]
    except Exception:  # A plugin may insist on the scaling that it gets in a run.
        return None
    first, second = ((a - b) / len(values) for a, b in itertools.pairwise(lengths))
    return first if math.isclose(first, second, rel_tol=_FACTOR_TOLERANCE) else None


def find_mistake(
    values: np.ndarray, truths: np.ndarray, rows: int, response: float | None
) -> str | None:
    """A sentence on the likely mistake, or None if the numbers fit none.

    ``values`` and ``truths`` are in bits per row, one for each source, from samples of ``rows``.
    ``response`` is the ``scale_response``, if the length is that of a density.
    """
    candidates = _candidates(rows)
    for factor, mistakes in candidates.items():
        if response is not None and math.isclose(response, factor, rel_tol=_FACTOR_TOLERANCE):
            evidence = f"halving the variable shortens it by {response:.2g}·N, and not by N bits"
            return _sentence(mistakes, evidence)

    if rows < _FEWEST_ROWS:
        return None

    def matches(factor: float) -> int:
        # A truth near 0 fits every factor.
        is_match = np.abs(values / factor - truths) < _BITS_TOLERANCE
        return int(np.sum(is_match & (np.abs(truths) > 0.5)))

    best = max(candidates, key=matches)  # The first of equals, and the first is no mistake.
    if matches(best) > len(values) / 2:
        return _sentence(candidates[best], f"the estimates are {best:.2g} times the truth")

    # A biased estimator matches nowhere, but the size and the sign of its lengths still tell.
    mistakes = []
    if np.ptp(values) > 1e-9 and np.abs(values).max() * rows < 3 * np.abs(truths).max():
        mistakes.append(_PER_ROW)
    if truths.min() > 0 and values.max() <= 0 and values.min() < 0:
        mistakes.append(_NEGATED)
    evidence = f"{rows:,} rows take {values[0] * rows:.3g} bits, against {truths[0] * rows:,.0f}"
    return _sentence(mistakes, evidence)


def _candidates(rows: int) -> dict[float, list[tuple[str, str]]]:
    """The factor of each combination of mistakes, starting with none."""
    candidates = {}
    for choice in itertools.product(
        _UNITS.items(), [(1.0, None), (1 / rows, _PER_ROW)], [(1.0, None), (-1.0, _NEGATED)]
    ):
        factor = math.prod(factor for factor, _ in choice)
        candidates[factor] = [mistake for _, mistake in choice if mistake]
    return candidates


def _sentence(mistakes: list[tuple[str, str]], evidence: str) -> str | None:
    if not mistakes:
        return None
    symptoms, remedies = zip(*mistakes, strict=True)
    return f"the length {' and '.join(symptoms)} ({evidence}); {'; '.join(remedies)}"
