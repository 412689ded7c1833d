"""Turns a data set's pairs into what a method is scored on."""

import hashlib
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..contracts import Dataset, Pair
from ..settings import require
from .cleaning import cleaned, swapped
from .notices import Notices

_DIGEST_LENGTH = 32  # MLflow takes 36 characters at most.


@dataclass(frozen=True)
class DistinctFilter:
    """Keeps a pair if, for both variables, distinct values / rows lies within these bounds."""

    min_distinct: float = 0.0
    max_distinct: float = 1.0

    def __post_init__(self) -> None:
        require(
            0 <= self.min_distinct <= self.max_distinct <= 1,
            "the filter takes shares; keep 0 <= filter.min_distinct <= filter.max_distinct <= 1",
        )

    def keeps(self, pair: Pair) -> bool:
        if self == DistinctFilter():
            return True
        shares = [len(np.unique(values)) / max(1, len(values)) for values in (pair.x, pair.y)]
        return self.min_distinct <= min(shares) and max(shares) <= self.max_distinct


@dataclass(frozen=True)
class Benchmark:
    """Oriented pairs, a digest that ignores orientation, and the reason for each pair left out.

    ``notices`` are what the user should know about the data. ``sourceless_digest`` is the digest
    that the same pairs have without their sources, by which a run stored without any knows them.
    """

    pairs: tuple[Pair, ...]
    digest: str
    excluded: dict[str, str]
    notices: tuple[str, ...] = ()
    sourceless_digest: str = ""


def load_benchmark(dataset: Dataset, keep: DistinctFilter, seed: int) -> Benchmark:
    notices = Notices()
    everything = [cleaned(pair, notices) for pair in dataset.pairs()]
    require(bool(everything), "the data set has no pairs; check its settings and files")
    repeated, times = Counter(pair.id for pair in everything).most_common(1)[0]
    require(times == 1, f"{times} pairs have the id {repeated!r}; give each its own")

    excluded = dict(dataset.exclusions()) if hasattr(dataset, "exclusions") else {}
    filtered = {
        pair.id: "filtered by distinct values" for pair in everything if not keep.keeps(pair)
    }
    pairs = [pair for pair in everything if pair.id not in filtered]
    require(bool(pairs), "no pair passes the filter; widen filter.min_distinct or max_distinct")
    require(any(pair.weight for pair in pairs), "every pair has weight 0; give some weight")
    digest = hash_pairs(pairs)
    return Benchmark(
        _oriented(pairs, seed),
        _with_sources(digest, pairs),
        {str(pair_id): str(reason) for pair_id, reason in excluded.items()} | filtered,
        (*_notices_of(dataset), *notices.lines()),
        digest,
    )


def _notices_of(dataset: Dataset) -> list[str]:
    given = getattr(dataset, "notices", ())
    given = given() if callable(given) else given
    return [given] if isinstance(given, str) else [str(text) for text in given or ()]


def _oriented(pairs: list[Pair], seed: int) -> tuple[Pair, ...]:
    """Swap a seeded choice of pairs, so that each direction holds about half of the weight."""
    random = np.random.default_rng(seed)
    heaviest_first = sorted(random.permutation(len(pairs)), key=lambda i: -pairs[i].weight)
    oriented, balance = list(pairs), 0.0
    for i in heaviest_first:
        pair = pairs[i]
        if balance > 0 or (balance == 0 and random.random() < 0.5):
            oriented[i] = swapped(pair)
        balance += oriented[i].truth * pair.weight
    return tuple(oriented)


def hash_pairs(pairs: list[Pair]) -> str:
    digest = hashlib.sha256()
    for pair in pairs:
        digest.update(repr((pair.id, pair.weight, len(pair.x), len(pair.y))).encode())
        digest.update(pair.x.data)
        digest.update(pair.y.data)
    return digest.hexdigest()[:_DIGEST_LENGTH]


def _with_sources(digest: str, pairs: list[Pair]) -> str:
    sources = [pair.source for pair in pairs]
    if not any(sources):
        return digest
    return hashlib.sha256(repr((digest, sources)).encode()).hexdigest()[:_DIGEST_LENGTH]
