"""The members' scores on each pair of a labelled data set."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support.terminal import count, notice, progress_bars
from ..catalog.build import BuiltPlugin, data_hashes, pair_hash
from ..contracts import Pair
from ..data.benchmark import DistinctFilter, load_benchmark
from ..ensemble import Members
from ..errors import LabError, located
from ..memo import sharing
from ..samples import check_usable
from ..settings import require

_WEIGHT = re.compile(r"\s+weight=(\S*)")


@dataclass(frozen=True, eq=False)
class Polls:
    """A row for each pair. ``scores`` has a column for each member, positive where it is right."""

    scores: np.ndarray
    untied: np.ndarray
    weights: np.ndarray
    sources: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Polls":
        return Polls(*(values[rows] for values in vars(self).values()))

    @staticmethod
    def joined(parts: Sequence["Polls"]) -> "Polls":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Polls(*map(np.concatenate, columns))


@dataclass(frozen=True, eq=False)
class PolledData:
    """``confounded`` are the data set's pairs in which neither variable causes the other."""

    text: str
    polls: Polls
    confounded: Polls | None
    marks: frozenset[str]


@dataclass(frozen=True)
class Data:
    """A data set as "generated dataset.count=420 weight=50" names it.

    ``weight`` is that of all its pairs together, and by default the number of its sources.
    """

    text: str
    dataset: BuiltPlugin
    weight: float | None

    @staticmethod
    def of(text: str, named: Callable[[str], BuiltPlugin]) -> "Data":
        given, rest = _WEIGHT.findall(text), _WEIGHT.sub("", text).strip()
        try:
            (weight,) = map(float, given) if given else [None]
        except ValueError:
            weight = math.nan
        try:
            require(weight is None or 0 < weight < math.inf, "weight takes one number above 0")
            return Data(rest, named(rest), weight)
        except LabError as error:
            raise LabError(f"the data {text!r}: {error}") from error

    def polled(self, members: Members, keep: DistinctFilter, seed: int) -> PolledData:
        plugin = self.dataset.instance
        try:
            benchmark = load_benchmark(plugin, keep, seed)
            confounded = list(filter(keep.keeps, getattr(plugin, "confounded", tuple)()))
        except Exception as error:
            raise LabError(f"the data {self.text!r}: {located(error)}") from error
        for text in benchmark.notices:
            notice(f"note: {text}")
        pairs = [pair for pair in benchmark.pairs if pair.weight]
        polls = _poll(members, pairs, self.text)
        total = self.weight or len(set(polls.sources))
        return PolledData(
            self.text,
            replace(polls, weights=polls.weights * total / polls.weights.sum()),
            _poll(members, confounded, f"{self.text}, confounded") if confounded else None,
            frozenset(data_hashes(self.dataset, pairs)),
        )


def _poll(members: Members, pairs: Iterable[Pair], name: str) -> Polls:
    rows, problems = [], []
    with progress_bars() as bars, sharing():
        for pair in bars.track(pairs, description=name):
            try:
                check_usable(pair.x, pair.y)
                scores, untied = members.poll(pair.x, pair.y)
            except LabError as error:
                problems.append(f"{pair.id}: {error}")
            else:
                # Copies of one pair must not be on both sides of a fold, whatever their ids.
                source = pair.source or pair_hash(pair)
                rows.append((scores * pair.truth, untied, pair.weight, source))
    if not rows:
        raise LabError(f"no pair of {name} could be scored; the first, {problems[0]}")
    if problems:
        notice(f"warning: left out {count(len(problems), 'pair')} of {name}; first {problems[0]}")
    return Polls(*map(np.array, zip(*rows, strict=True)))
