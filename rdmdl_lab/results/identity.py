"""What identifies a run's method and its data. Runs that agree in both differ only by seed.

- A method is its settings, its code, its input files, its training data and its environment.
- Data is a data set with its settings, its version, its filter, and its perturbation.

Each config key has one role. A key that is not listed here belongs to the method.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Literal, NamedTuple

from .._support.files import hash_json
from ..catalog.build import CONTENTS
from ..data.benchmark import DistinctFilter
from .run import Run, RunInfo

Role = Literal["method", "dataset", "seed", "evaluation"]

_ROLES: dict[str, Role] = {
    "dataset": "dataset",
    "filter": "dataset",
    "perturbation": "dataset",
    "metrics": "evaluation",
}
# The settings that a run lists only if they are not at these defaults.
UNLISTED_DEFAULTS: dict[str, Any] = {"perturbation": "none", "time_limit": None} | {
    f"filter.{key}": default for key, default in asdict(DistinctFilter()).items()
}


def role(key: str) -> Role:
    """What a config key describes."""
    if key.rpartition(".")[2] == "seed":
        return "seed"
    return _ROLES.get(key.partition(".")[0], "method")


def is_averaged(key: str) -> bool:
    """Whether a key chooses the data or a seed, so that its values are repeats of one method."""
    return role(key) in ("dataset", "seed")


def is_contents(key: str) -> bool:
    """Whether a key is no setting, but the hash of a plugin's input files and members."""
    return key.endswith(CONTENTS)


def select_settings(info: RunInfo, side: Role, without: Collection[str] = ()) -> dict[str, Any]:
    """The settings of a run's method or data, without the keys or groups ``without``."""
    return {
        key: value
        for key, value in info.settings.items()
        if role(key) == side
        and not is_contents(key)
        and key not in without
        and key.partition(".")[0] not in without
    }


def seed_settings(info: RunInfo) -> dict[str, Any]:
    """The run's seed, and the seeds of its plugins that do not follow it."""
    return {
        key: info.settings[key]
        for key in sorted(info.settings, reverse=True)
        if key == "seed" or (role(key) == "seed" and key in info.changed)
    }


def input_files(info: RunInfo) -> dict[str, str]:
    """The hash of each input file of the method, by its name.

    Earlier releases stored one hash for all of a plugin's files, and no names.
    """
    if info.input_files or info.dataset_version or not info.data_digest:
        return info.input_files
    contents = [v for k, v in info.settings.items() if is_contents(k) and role(k) == "method"]
    return {"input files": hash_json(contents)} if contents else {}


def identify(info: RunInfo, without: Collection[str] = ()) -> dict[str, Any]:
    """A planned run's method, data and seeds, apart from the values of the keys ``without``."""
    settings = select_settings(info, "method") | select_settings(info, "dataset")
    return {
        "settings": _without_keys(settings | seed_settings(info), without),
        "code": info.user_code,
        "input_files": input_files(info),
        "environment": info.environment,
        "data": [info.data_digest, info.perturbed_digest],
    } | ({"training_data": info.trained_on} if info.trained_on else {})


def _without_keys(values: Mapping[str, Any], keys: Collection[str], prefix: str = "") -> Any:
    """A copy without some dotted keys, which may lead into a setting that is a mapping."""
    return {
        key: _without_keys(value, keys, f"{prefix}{key}.") if isinstance(value, dict) else value
        for key, value in values.items()
        if prefix + key not in keys
    }


def code_versions(infos: Sequence[RunInfo]) -> list[str]:
    """The version of the code of runs with equal settings, or "" for all if it is the same."""
    distinct = {(info.source_digest, info.code_version): info for info in infos}
    versions = {key: _code_version(info, distinct.values()) for key, info in distinct.items()}
    # Built-in methods have no code version, so the hashes of their source are compared. Earlier
    # releases hashed the data set's plugin too, so theirs are compared within each data set.
    hashes: dict[str, set[str]] = defaultdict(set)
    for info in infos:
        if not info.user_code and info.error is None:
            is_from_earlier_release = not info.dependencies
            group = info.settings["dataset"] if is_from_earlier_release else "any data set"
            hashes[group].add(info.source_digest)
    if len(set(versions.values())) == 1 and all(len(own) == 1 for own in hashes.values()):
        return [""] * len(infos)
    return [versions[i.source_digest, i.code_version] or i.source_digest[:7] for i in infos]


def _code_version(info: RunInfo, others: Iterable[RunInfo]) -> str:
    """The code version to show for a run.

    A plugin may import a helper only on some data sets, which must not make it two versions. So a
    run takes the version of another that loaded all the same files and more.
    """
    supersets = {
        other.code_version
        for other in others
        if other.source_digest == info.source_digest
        and other.user_code.items() > info.user_code.items()
    }
    return supersets.pop() if len(supersets) == 1 else info.code_version


class _Draw(NamedTuple):
    """A run's pairs: the version that it records, if any, what they were drawn with, their hash."""

    version: str
    seeds: Hashable
    digest: str


def data_versions(runs: Sequence[Run]) -> list[str]:
    """The version of the data set of runs with equal settings, or "" for all if it is the same."""
    draws = []
    for run in runs:
        settings = run.info.settings
        sampling_seed = settings.get("seed") if "filter.max_pairs" in settings else None
        seeds = (settings.get("dataset.seed"), sampling_seed)
        # Where no seed chooses the pairs, their hash is their version, in any release.
        version = run.data_digest if seeds == (None, None) else run.info.dataset_version
        draws.append(_Draw(version, seeds if run.data_digest else None, run.data_digest))
    return _tell_versions_apart(draws)


def perturbation_versions(runs: Sequence[Run]) -> list[str]:
    """The version of the perturbation of runs with equal settings, or "" for all if the same."""
    draws = []
    for run in runs:
        info = run.info
        seeds = (run.data_digest, info.settings.get("seed"), info.settings.get("perturbation.seed"))
        digest = info.perturbed_digest
        draws.append(_Draw(info.perturbation_version, seeds if digest else None, digest))
    return _tell_versions_apart(draws)


def _tell_versions_apart(draws: Sequence[_Draw]) -> list[str]:
    """Name each run's version, with the pairs themselves as evidence where there is any.

    A version that gave two results for one seed is several. Two versions that gave the same
    results are one, as after an edit to a comment. An unknown version joins any that it fits.
    """
    digests: dict[tuple[str, Hashable], set[str]] = defaultdict(set)
    for draw in draws:
        digests[draw.version, draw.seeds].add(draw.digest)
    ambiguous = {version for (version, _), own in digests.items() if len(own) > 1}
    recorded = [draw.digest if draw.version in ambiguous else draw.version for draw in draws]
    results: dict[str, dict[Hashable, str]] = defaultdict(dict)
    for version, draw in zip(recorded, draws, strict=True):
        results[version][draw.seeds] = draw.digest

    names: dict[str, str] = {}
    merged: dict[str, dict[Hashable, str]] = {}
    for version in sorted(results, reverse=True):  # The unknown version comes last.
        own = results[version]
        fitting = [name for name, other in merged.items() if _agree(own, other)]
        confirmed = [name for name in fitting if own.keys() & merged[name].keys() - {None}]
        if not version and len(fitting) == 1:
            confirmed = fitting
        names[version] = confirmed[0] if confirmed else version
        merged.setdefault(names[version], {}).update(own)
    if len(merged) == 1:
        return [""] * len(draws)
    return [_shorten(names[version]) for version in recorded]


def _agree(first: Mapping[Hashable, str], second: Mapping[Hashable, str]) -> bool:
    return all(first[seeds] == second[seeds] for seeds in first.keys() & second.keys())


def _shorten(version: str) -> str:
    return version if version == "built-in" else version[:6] or "unknown"
