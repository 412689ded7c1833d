from dataclasses import dataclass

import numpy as np

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import difference, rescaled, standardized

_LEVELS = np.linspace(0, 1, 20)[1:-1]
_MIN_DISTINCT = 5


@register("method", "nncl")
@dataclass(frozen=True)
class Nncl:
    """NNCL: two straight pieces explain more of the effect than of the cause.

    The score is the larger explained share over the smaller, so it is never between −1 and 1 but
    for an abstention.

    Data type: continuous numbers; it abstains unless both can be cut with five values on each side.
    Assumptions: a mechanism that is not invertible.

    References
    ----------
    Wang and Zhou, "Causal network learning with non-invertible functional relationships", 2021.
    """

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        forward, backward = _explained(y, x), _explained(x, y)
        smaller, larger = sorted((forward, backward))
        score = 0.0
        if smaller > 0:
            score = np.sign(difference(forward, backward)) * larger / smaller
        return Detailed(score, explained_y_given_x=forward, explained_x_given_y=backward)


def _explained(y: np.ndarray, x: np.ndarray) -> float:
    """The mean squared correlation on the two sides of the best cut, or 0 if there is no cut."""
    order = np.lexsort((y, x))
    x, y = rescaled(x[order])[0], standardized(y[order])
    rank = np.cumsum(np.diff(x, prepend=x[0]) > 0)
    candidates = []
    for cut in np.unique(x.searchsorted(np.quantile(x, _LEVELS), "right")):
        if min(rank[cut - 1] + 1, rank[-1] - rank[cut - 1]) >= _MIN_DISTINCT:
            error, explained = np.add(_line(y[:cut], x[:cut]), _line(y[cut:], x[cut:]))
            candidates.append((error, float(explained) / len(x)))
    return min(candidates, key=lambda candidate: candidate[0], default=(0, 0.0))[1]


def _line(y: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """The RSS of a least-squares line, and the rows times the squared correlation."""
    squared = (standardized(x) @ standardized(y) / len(x)) ** 2
    return len(x) * y.var() * (1 - squared), len(x) * squared
