"""Finding the pairs that must stay on one side of a fold: those of one source, and copies."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..catalog.build import BuiltPlugin, pair_hash
from ..contracts import Pair
from ..numerics.floats import unit_interval
from ..samples import is_usable

# Copies that were rounded on saving differ by less, and distinct samples by far more.
_MOMENT_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Fingerprint:
    """What recognises a pair in another data set.

    Attributes
    ----------
    keys
        Its source, its id within its data set, and the hash of its ranks. One match is enough.
    moments
        Its number of rows and some moments, for a copy whose ranks rounding or a sign has changed.
    """

    keys: tuple[Hashable, ...]
    moments: tuple[float, ...] | None


def fingerprint(pair: Pair, dataset: BuiltPlugin | None = None) -> Fingerprint:
    keys: list[Hashable] = [("source", pair.source)] if pair.source else []
    if dataset:
        # Numbers such as a size give another view of the same pairs. A path or a seed does not.
        settings = dataset.settings.items()
        choice = [
            (k, v) for k, v in settings if k.endswith("seed") or not isinstance(v, int | float)
        ]
        keys.append((repr(choice), pair.id))
    if not is_usable(pair.x, pair.y):
        return Fingerprint(tuple(keys), None)
    return Fingerprint((*keys, pair_hash(pair)), _moments(pair))


def _moments(pair: Pair) -> tuple[float, ...]:
    """Numbers that units, signs and the order of rows and columns do not change."""
    x, y = ((v - v.mean()) / v.std() for v in (unit_interval(pair.x), unit_interval(pair.y)))
    xy, xx, yy = x * y, x * x, y * y
    both_ways = [(abs(x), abs(y)), (xx * x, yy * y), (xx * y, yy * x), (xx * xx, yy * yy)]
    moments = [size for terms in both_ways for size in sorted(abs(term.mean()) for term in terms)]
    return len(x), *np.log1p([abs(xy.mean()), np.mean(xx * yy), *moments]).tolist()


def related_groups(fingerprints: Sequence[Fingerprint]) -> np.ndarray:
    """A number for each pair, which it shares with all that it is linked to, even indirectly."""
    groups = scipy.cluster.hierarchy.DisjointSet(range(len(fingerprints)))
    first_with: dict[Hashable, int] = {}
    for index, own in enumerate(fingerprints):
        for key in own.keys:
            groups.merge(first_with.setdefault(key, index), index)
    usable = [index for index, own in enumerate(fingerprints) if own.moments]
    if usable:
        tree = scipy.spatial.KDTree([fingerprints[index].moments for index in usable])
        for first, second in tree.query_pairs(_MOMENT_TOLERANCE, p=np.inf):
            groups.merge(usable[first], usable[second])
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(groups[i], len(numbers)) for i in range(len(fingerprints))])
