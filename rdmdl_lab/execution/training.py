"""A trained method's data, and the folds that keep it apart from the pairs that are scored."""

import copy
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from .._support.files import hash_json
from .._support.terminal import count
from ..catalog.build import BuiltPlugin, build_from_spec
from ..catalog.spec import format_spec
from ..contracts import Pair
from ..data.benchmark import Benchmark, DistinctFilter, hash_pairs, load_benchmark
from ..errors import LabError, located
from ..fitting import can_fit, needs_fit
from ..samples import is_usable
from ..settings import format_value, require
from .options import as_list
from .overlap import Fingerprint, fingerprint, related_groups

_WEIGHT = re.compile(r"\s+weight=(\S*)")


@dataclass(frozen=True)
class TrainingSet:
    """One data set to fit on, and the total weight of its pairs if the user has given one."""

    spec: str
    dataset: BuiltPlugin
    weight: float | None

    @staticmethod
    def parse(text: str, build: Callable[[str], BuiltPlugin]) -> "TrainingSet":
        """Read a text such as "generated dataset.count=420 weight=50"."""
        given, spec = _WEIGHT.findall(text), _WEIGHT.sub("", text).strip()
        try:
            (weight,) = map(float, given) if given else [None]
        except ValueError:
            weight = math.nan
        try:
            require(weight is None or 0 < weight < math.inf, "weight takes one number above 0")
            return TrainingSet(spec, build(spec), weight)
        except LabError as error:
            raise LabError(f"the data {text!r}: {error}") from error

    def name(self, seed: int) -> str:
        """Its spec string in the one form that all ways of writing it share."""
        spec = format_spec("dataset", self.dataset.settings, self.dataset.changed(seed))
        weight = f" weight={format_value(self.weight)}" if self.weight else ""
        return spec.replace(" dataset.", " ") + weight

    def load(self, seed: int, keep: DistinctFilter | None = None) -> Benchmark:
        """Its pairs in random orientation, without those that no method can use."""
        try:
            loaded = load_benchmark(self.dataset.instance, keep or DistinctFilter(), seed)
        except (Exception, SystemExit) as error:
            raise LabError(f"the data {self.spec!r}: {located(error)}") from error
        pairs = [pair for pair in loaded.pairs if is_usable(pair.x, pair.y)]
        total, notices = sum(pair.weight for pair in pairs), list(loaded.notices)
        require(total > 0, f"the data {self.spec!r} has no usable pair with weight; choose another")
        if unusable := len(loaded.pairs) - len(pairs):
            notices.append(f"the fit leaves out {count(unusable, 'unusable pair')} of {self.spec}")
        if self.weight:
            pairs = [replace(pair, weight=pair.weight * self.weight / total) for pair in pairs]
        return replace(loaded, pairs=tuple(pairs), notices=tuple(notices))


@dataclass(frozen=True)
class Fold:
    """The pairs that one model is fitted on, and the ids of those that it scores.

    ``number`` counts from 1, and is None where one model scores all pairs.
    """

    training: tuple[Pair, ...]
    number: int | None = None
    scored: frozenset[str] = frozenset()

    @cached_property
    def hash(self) -> str:
        """A hash of all that ``fit`` is given."""
        pairs = list(self.training)
        facts = [(p.truth, p.source, p.description, dict(p.labels)) for p in pairs]
        return hash_json([hash_pairs(pairs), facts])

    def scores(self, pair: Pair) -> bool:
        return self.number is None or pair.id in self.scored


class Training:
    """All the data that ``train`` names."""

    def __init__(self, texts: Sequence[str], seed: int) -> None:
        self.seed = seed
        self.sets: list[TrainingSet] = []
        self.loaded: list[Benchmark] = []
        for text in texts:
            self.sets.append(
                TrainingSet.parse(text, partial(build_from_spec, "dataset", seed=seed))
            )
            self.loaded.append(self.sets[-1].load(seed))
        self.names = [one.name(seed) for one in self.sets]
        require(len(set(self.names)) == len(texts), "train names one data set twice; name it once")
        self.whole = Fold(tuple(pair for part in self.loaded for pair in part.pairs))

    @cached_property
    def fingerprints(self) -> list[Fingerprint]:
        parts = zip(self.sets, self.loaded, strict=True)
        return [fingerprint(pair, one.dataset) for one, part in parts for pair in part.pairs]

    def split(self, dataset: BuiltPlugin, pairs: Sequence[Pair], folds: int) -> tuple[Fold, ...]:
        """The folds for a data set: one if it shares nothing with this data.

        ``pairs`` are all of the data set's, unperturbed. A filter or a perturbation can then hide
        no link between them, and changes no model.
        """
        groups = related_groups([*(fingerprint(p, dataset) for p in pairs), *self.fingerprints])
        scored, trained = groups[: len(pairs)], groups[len(pairs) :]
        if not np.isin(scored, trained).any():
            return (self.whole,)
        order = np.random.default_rng(self.seed).permutation(np.unique(scored))
        if len(order) < folds:
            remedy = f"set folds={len(order)}" if len(order) > 1 else "add pairs of other sources"
            raise LabError(
                f"train overlaps with dataset={dataset.plugin.name}, which has "
                f"{count(len(order), 'source')}: too few to cross-validate in {folds} folds; "
                f"{remedy}, or train on other data"
            )
        # The shared sources are dealt first, so that each fold holds out about as many.
        order = order[np.argsort(~np.isin(order, trained), kind="stable")]
        result = []
        for index in range(folds):
            held_out = order[index::folds]
            training = tuple(compress(self.whole.training, ~np.isin(trained, held_out)))
            require(
                any(pair.weight for pair in training),
                f"train has only one source, which dataset={dataset.plugin.name} has too, so it "
                "cannot be cross-validated; train on more sources, or on other data",
            )
            ids = frozenset(pair.id for pair in compress(pairs, np.isin(scored, held_out)))
            result.append(Fold(training, index + 1, ids))
        return tuple(result)


def training_specs(method: BuiltPlugin, train: str | list[str] | None) -> list[str]:
    """The data that a method is to be fitted on. Empty for a method that is used as it is."""
    train = train or _default_train(method)
    if not train or not any(can_fit(built.instance) for built in method.walk()):
        return []
    return as_list(train)


def _default_train(method: BuiltPlugin) -> str | list[str] | None:
    """The data that the outermost plugin in need of a fit declares."""
    first = next((built for built in method.walk() if needs_fit(built.instance)), None)
    if first is None:
        return None
    train = getattr(first.instance, "default_train", None)
    require(bool(train), f"{first.label} has fit(); name its training data, as in train=generated")
    inside = set(map(id, first.walk()))
    for other in method.walk():
        if id(other) not in inside and can_fit(other.instance):
            require(
                needs_fit(other.instance) and getattr(other.instance, "default_train", "") == train,
                f"{other.label} would be fitted on the default data of {first.label}; name the "
                "data for both, as in train=generated",
            )
    return train


def uncalled_fits(method: BuiltPlugin) -> list[str]:
    """A line for each plugin with a ``fit`` that the lab takes to be for the plugin's own use."""
    return [
        f"train does not reach {built.label}; to have it fitted, declare fit(self, pairs)"
        for built in method.walk()
        if callable(getattr(built.instance, "fit", None)) and not can_fit(built.instance)
    ]


def fit_method(method: BuiltPlugin, pairs: Sequence[Pair]) -> None:
    """Fit a method's parts and members, and then the method. Each gets a copy of the pairs."""
    for built in reversed(list(method.walk())):
        if can_fit(built.instance):
            try:
                with _protecting_class(type(built.instance)):
                    built.instance.fit(copy.deepcopy(list(pairs)))
            except (Exception, SystemExit) as error:
                raise LabError(f"{built.label}: fit() failed: {located(error)}") from error


@contextmanager
def _protecting_class(cls: type) -> Iterator[None]:
    """Refuse and undo an addition to a list, dict or set that all instances of a class share."""
    before: list[tuple[type, str, Any, Any]] = [
        (owner, name, value, copy.copy(value))
        for owner in cls.__mro__
        for name, value in vars(owner).items()
        if isinstance(value, list | dict | set) and not name.startswith("__")
    ]
    try:
        yield
    finally:
        grown = [(owner, name, old) for owner, name, now, old in before if len(now) > len(old)]
        for owner, name, old in grown:
            setattr(owner, name, old)
    if grown:
        owner, name, _ = grown[0]
        raise LabError(
            f"it adds to {owner.__name__}.{name}, which would carry its pairs to every other "
            f"model; create self.{name} in fit()"
        )
