"""What a run's record says of its method, beyond the scores."""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np

from ..contracts import Pair, declares
from ..data.benchmark import Benchmark
from .assembly import Assembly


def declared(method: Assembly, dataset: Assembly, benchmark: Benchmark | None) -> dict[str, bool]:
    """Whether the score is log-odds, and whether the method was fitted on any of this data."""
    fitted_on = set(getattr(method.instance, "fitted_on", ()))
    marks = marks_of(dataset, benchmark.pairs if benchmark else ())
    return {
        "log_odds": declares(method.instance, "log_odds"),
        "in_sample": bool(fitted_on) and not fitted_on.isdisjoint(marks),
    }


def marks_of(dataset: Assembly, pairs: Iterable[Pair]) -> Iterator[str]:
    """Words by which this data is known again, whatever its place, filter or orientation.

    Each pair has one. A data set with a seed has its name too, since its other draws come from
    the same mechanisms.
    """
    if "dataset.seed" in dataset.settings:
        yield dataset.settings["dataset"]
    yield from map(fingerprint, pairs)


def fingerprint(pair: Pair) -> str:
    """A hash of the joint ranks, which units and the order of rows and columns do not change."""
    a, b = (np.unique(values, return_inverse=True)[1].astype("<i8") for values in (pair.x, pair.y))
    ways = (np.sort(first * len(a) + second).tobytes() for first, second in ((a, b), (b, a)))
    return hashlib.sha256(min(ways)).hexdigest()[:10]
