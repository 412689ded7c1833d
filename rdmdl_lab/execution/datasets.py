"""Loading and perturbing the pairs of a job, once for each launch."""

import hashlib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..catalog.build import BuiltPlugin, build_plugin
from ..catalog.spec import NAME, Config
from ..contracts import Pair
from ..data.benchmark import Benchmark, DistinctFilter, Notices, hash_pairs, load_benchmark
from ..errors import LabError
from ..results.run import RunInfo
from ..samples import is_usable
from .training import Fold, Training

Loaded = TypeVar("Loaded")

_loaded: dict[str, Any] = {}


@dataclass(frozen=True)
class JobData:
    """The pairs as the method sees them, and a hash of them for the cache key.

    With a perturbation, ``benchmark.digest`` is still that of the unperturbed pairs. Runs with
    equal digests can be compared pair by pair.
    """

    benchmark: Benchmark
    hash: str


def build_perturbation(config: Config) -> BuiltPlugin | None:
    """The configured perturbation. None for ``perturbation=none``, or a config without the key."""
    if "perturbation" not in config or config["perturbation"] == {NAME: "none"}:
        return None
    return build_plugin(config, "perturbation")


def load_data(
    dataset: BuiltPlugin,
    perturbation: BuiltPlugin | None,
    keep: DistinctFilter,
    seed: int,
    environment: Mapping[str, str],
) -> JobData | BaseException:
    """A job's pairs, or the exception that loading them raised.

    ``environment`` holds the variables that are set for this job, which a plugin may read.
    """

    def load() -> JobData:
        benchmark = load_benchmark(dataset.instance, keep, seed)
        return JobData(benchmark, benchmark.digest)

    key = repr([dataset.settings, keep, seed, environment])
    data = _once(key, load)
    if perturbation is None or isinstance(data, BaseException):
        return data
    return _once(key + repr(perturbation.settings), lambda: _perturb(data, perturbation, seed))


def load_training(texts: list[str], seed: int, environment: Mapping[str, str]) -> Training:
    """The data that a method is to be fitted on."""
    return _or_raise(
        _once(repr(["train", texts, seed, environment]), lambda: Training(texts, seed))
    )


def load_folds(
    training: Training, dataset: BuiltPlugin, folds: int, environment: Mapping[str, str]
) -> tuple[Fold, ...]:
    """The folds in which a method with this training data scores a data set."""
    dataset = dataset.recipe.build()  # The training data may have configured its module since.
    whole = _or_raise(load_data(dataset, None, DistinctFilter(), training.seed, environment))
    key = repr(["folds", id(training), id(whole), folds])
    return _or_raise(_once(key, lambda: training.split(dataset, whole.benchmark.pairs, folds)))


def _or_raise(loaded: Loaded | BaseException) -> Loaded:
    if isinstance(loaded, BaseException):
        raise loaded
    return loaded


def _once(key: str, load: Callable[[], Loaded]) -> Loaded | BaseException:
    if key not in _loaded:
        try:
            _loaded[key] = load()
        except (Exception, SystemExit) as error:
            _loaded[key] = error
    return _loaded[key]


def forget() -> None:
    """Drop the loaded pairs, since files and plugins may change between launches."""
    _loaded.clear()


def _perturb(data: JobData, perturbation: BuiltPlugin, seed: int) -> JobData:
    """Perturb each pair. A ``UserWarning`` of the plugin's becomes a note that names the pair."""
    pairs, notices = [], Notices()
    for pair in data.benchmark.pairs:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            pairs.append(_perturb_pair(pair, perturbation, seed))
        for warning in caught:
            remark = f"perturbation={perturbation.plugin.name}: {warning.message}"
            notices.add(remark, f"pair {pair.id}")
    notes = (*data.benchmark.notices, *notices.lines())
    benchmark = replace(data.benchmark, pairs=tuple(pairs), notices=notes)
    return JobData(benchmark, data.hash + hash_pairs(pairs))


def _perturb_pair(pair: Pair, perturbation: BuiltPlugin, seed: int) -> Pair:
    if not is_usable(pair.x, pair.y):
        return pair  # It will fail with its own reason.
    cause, effect = (pair.x, pair.y) if pair.truth == 1 else (pair.y, pair.x)
    # Seeded by the values, so that the draws do not depend on the other pairs or on the order.
    values = hashlib.sha256(cause.tobytes() + effect.tobytes()).digest()
    random = np.random.default_rng([seed, int.from_bytes(values[:8], "little")])
    result = perturbation.instance.perturb(cause.copy(), effect.copy(), random)
    try:
        cause, effect = (np.array(column, dtype=float, order="C") for column in result)
        is_valid = cause.ndim == 1 and cause.shape == effect.shape
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise LabError(
            f"perturbation={perturbation.plugin.name} ({perturbation.plugin.file}): perturb() "
            f"returned {type(result).__name__}; return the cause and the effect, of equal length"
        )
    x, y = (cause, effect) if pair.truth == 1 else (effect, cause)
    return replace(pair, x=x, y=y)


def load_run_data(info: RunInfo) -> Benchmark | None:
    """The pairs as a stored run's method saw them, if they are at hand. Nothing is downloaded."""
    known = set(_loaded)
    try:
        dataset = build_plugin(info.config, "dataset")
        if hasattr(dataset.instance, "present") and not dataset.instance.present():
            return None
        keep, seed = DistinctFilter(**info.config["filter"]), info.config["seed"]
        data = load_data(dataset, build_perturbation(info.config), keep, seed, info.environment)
    except Exception:  # Its plugin or its files may be gone, or changed in any way.
        return None
    finally:
        for key in _loaded.keys() - known:  # No launch may be there to forget them.
            del _loaded[key]
    if not isinstance(data, JobData):
        return None
    # The first release hashed the pairs without their sources.
    digests = (data.hash, data.benchmark.sourceless_digest)
    return data.benchmark if (info.perturbed_digest or info.data_digest) in digests else None
