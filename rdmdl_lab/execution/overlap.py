"""Finding the pairs that must stay on one side of a fold: those of one source, and copies."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..catalog.build import BuiltPlugin, pair_hash
from ..contracts import Pair
from ..numerics.floats import unit_interval
from ..samples import is_usable

# Copies that were rounded on saving differ by less, and distinct samples by far more.
_MOMENT_TOLERANCE = 1e-3
# A value occurs exactly once in a sample with a chance of about 1/e at most. So independent samples
# share far less than this of their unique rows, however coarsely they are recorded.
_SHARE_OF_ROWS, _FEWEST_SHARED_ROWS = 0.8, 20


@dataclass(frozen=True)
class Fingerprint:
    """What recognises a pair in another data set.

    Attributes
    ----------
    keys
        Its source, its id within its data set, and the hash of its ranks. One match is enough.
    moments
        Its number of rows and some moments, for a copy whose ranks rounding or a sign has changed.
    unique_rows
        A hash of each row that occurs once, for a copy that has only some of the rows.
    """

    keys: tuple[Hashable, ...]
    moments: tuple[float, ...] | None
    unique_rows: np.ndarray


def fingerprint(pair: Pair, dataset: BuiltPlugin | None = None) -> Fingerprint:
    keys: list[Hashable] = [("source", pair.source)] if pair.source else []
    if dataset:
        if alias := getattr(dataset.instance, "source_aliases", {}).get(pair.source):
            keys.append(("source", alias))
        # Numbers such as a size give another view of the same pairs. A path or a seed does not.
        settings = dataset.settings.items()
        choice = [
            (k, v) for k, v in settings if k.endswith("seed") or not isinstance(v, int | float)
        ]
        keys.append((repr(choice), pair.id))
    if not is_usable(pair.x, pair.y):
        return Fingerprint(tuple(keys), None, np.empty(0, np.uint64))
    return Fingerprint((*keys, pair_hash(pair)), _moments(pair), _unique_rows(pair))


def _moments(pair: Pair) -> tuple[float, ...]:
    """Numbers that units, signs and the order of rows and columns do not change."""
    x, y = ((v - v.mean()) / v.std() for v in (unit_interval(pair.x), unit_interval(pair.y)))
    xy, xx, yy = x * y, x * x, y * y
    both_ways = [(abs(x), abs(y)), (xx * x, yy * y), (xx * y, yy * x), (xx * xx, yy * yy)]
    moments = [size for terms in both_ways for size in sorted(abs(term.mean()) for term in terms)]
    return len(x), *np.log1p([abs(xy.mean()), np.mean(xx * yy), *moments]).tolist()


def _unique_rows(pair: Pair) -> np.ndarray:
    # Rounded to the digits of single precision, which a copy may have been saved in.
    x, y = ((values.view(np.uint64) + (1 << 28)) >> 29 for values in (pair.x, pair.y))
    hashes = np.minimum(x, y) * np.uint64(0x9E3779B97F4A7C15) + np.maximum(x, y)
    rows, counts = np.unique(hashes, return_counts=True)
    return rows[counts == 1]


def _partial_copies(fingerprints: Sequence[Fingerprint]) -> Iterator[tuple[int, int]]:
    """The indices of each two pairs of which one has most of the other's rows."""
    sizes = np.array([len(own.unique_rows) for own in fingerprints])
    all_rows = np.concatenate([own.unique_rows for own in fingerprints])
    rows = np.unique(all_rows, return_inverse=True)[1]
    owners = np.repeat(np.arange(len(sizes)), sizes)
    has_row = scipy.sparse.csr_array((np.ones(len(rows)), (owners, rows)))
    shared = (has_row @ has_row.T).tocoo()
    needed = _SHARE_OF_ROWS * np.minimum(sizes[shared.row], sizes[shared.col])
    is_copy = shared.data >= np.maximum(needed, _FEWEST_SHARED_ROWS)
    return zip(shared.row[is_copy].tolist(), shared.col[is_copy].tolist(), strict=True)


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
    if any(len(own.unique_rows) for own in fingerprints):
        for first, second in _partial_copies(fingerprints):
            groups.merge(first, second)
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(groups[i], len(numbers)) for i in range(len(fingerprints))])
