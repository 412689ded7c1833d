"""Turns a data set's pairs into what a method is scored on."""

import hashlib
import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..contracts import Dataset, Pair
from ..errors import LabError
from ..settings import require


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
    """Oriented pairs, a digest that ignores orientation, and the reason for each pair left out."""

    pairs: tuple[Pair, ...]
    digest: str
    excluded: dict[str, str]
    notices: tuple[str, ...] = ()


def load_benchmark(dataset: Dataset, keep: DistinctFilter, seed: int) -> Benchmark:
    everything = [_cause_first(pair) for pair in dataset.pairs()]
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
    return Benchmark(_oriented(pairs, seed), _digest(pairs), excluded | filtered)


def _cause_first(pair: Pair) -> Pair:
    if not isinstance(pair, Pair):
        raise LabError(f"pairs() gave a {type(pair).__name__}; yield rdmdl_lab.Pair objects")
    require(pair.truth in (1, -1), f"pair {pair.id} has truth {pair.truth}; use 1 or -1")
    require(
        math.isfinite(pair.weight) and pair.weight >= 0,
        f"pair {pair.id} has weight {pair.weight}; use a number of 0 or more",
    )
    x, y = (np.ascontiguousarray(values, dtype=float) for values in (pair.x, pair.y))
    require(x.ndim == y.ndim == 1, f"pair {pair.id} is not two vectors; give 1-D arrays")
    cause, effect = (x, y) if pair.truth == 1 else (y, x)
    return Pair(str(pair.id), cause, effect, 1, float(pair.weight))


def _oriented(pairs: list[Pair], seed: int) -> tuple[Pair, ...]:
    """Swap a seeded choice of pairs, so that each direction holds about half of the weight."""
    random = np.random.default_rng(seed)
    heaviest_first = sorted(random.permutation(len(pairs)), key=lambda i: -pairs[i].weight)
    oriented, balance = list(pairs), 0.0
    for i in heaviest_first:
        pair = pairs[i]
        if balance > 0 or (balance == 0 and random.random() < 0.5):
            oriented[i] = replace(pair, x=pair.y, y=pair.x, truth=-1)
        balance += oriented[i].truth * pair.weight
    return tuple(oriented)


def _digest(pairs: list[Pair]) -> str:
    digest = hashlib.sha256()
    for pair in pairs:
        digest.update(repr((pair.id, pair.weight, len(pair.x), len(pair.y))).encode())
        digest.update(pair.x.data)
        digest.update(pair.y.data)
    return digest.hexdigest()[:32]  # MLflow takes 36 characters at most.
