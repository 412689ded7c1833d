"""Labels for the rows and columns of a comparison.

Two runs get the same label exactly if ``identity.py`` finds the same method, or the same data.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

from .._support.files import hash_json
from . import identity
from .identity import UNLISTED_DEFAULTS, Role, role, select_settings
from .naming import format_settings
from .run import Run, RunInfo

T = TypeVar("T")

# With more varying settings than this, a label leaves out those at their defaults.
_MAX_KEYS = 3
_MAX_FILES_NAMED = 3


def method_labels(infos: Sequence[RunInfo], without: Collection[str] = ()) -> list[str]:
    """A label for each run's method, such as ``trial: rdmdl, cause=mine, k=3 (code 1a2b3c4)``.

    It has the user's ``label``, the method, and every setting that varies or is not at its default.
    Where that is the same for different code, input files, training data or environments, it names
    those too.
    """
    labels = [
        f"{info.label}: {text}" if info.label else text
        for text, info in zip(_settings_labels(infos, "method", without), infos, strict=True)
    ]
    for describe in (_describe_code, _describe_files, _describe_training, _describe_environment):
        labels = _tell_apart(labels, infos, describe)
    return labels


def dataset_labels(infos: Sequence[RunInfo], without: Collection[str] = ()) -> list[str]:
    """A label for the settings of each run's data: the data set, its filters, and what varies."""
    return _settings_labels(infos, "dataset", without)


def data_labels(runs: Sequence[Run]) -> list[str]:
    """Each run's unperturbed data, with a version where the same settings gave different pairs."""
    return _add_notes(_unperturbed_labels(runs), data_versions(runs), "data ")


def data_versions(runs: Sequence[Run]) -> list[str]:
    """Each run's version of its data set, or "" if these runs have only one."""
    return _within_labels(_unperturbed_labels(runs), runs, identity.data_versions)


def _unperturbed_labels(runs: Sequence[Run]) -> list[str]:
    return dataset_labels([run.info for run in runs], without=["perturbation"])


def perturbation_labels(runs: Sequence[Run]) -> list[str]:
    """Such as ``round levels=5``, with a version if there are several. "" for unperturbed data."""
    labels = [re.sub(r" seed=\S+", "", run.info.perturbation_summary) for run in runs]
    return _add_notes(labels, _within_labels(labels, runs, identity.perturbation_versions), "code ")


def _within_labels(
    labels: list[str], items: Sequence[T], describe: Callable[[list[T]], list[str]]
) -> list[str]:
    """A text for each item, from one call of ``describe`` for all the items of each label."""
    alike: dict[str, list[T]] = defaultdict(list)
    for label, item in zip(labels, items, strict=True):
        alike[label].append(item)
    texts = {label: iter(describe(own)) for label, own in alike.items()}
    return [next(texts[label]) for label in labels]


def _add_notes(labels: list[str], notes: list[str], prefix: str = "") -> list[str]:
    both = zip(labels, notes, strict=True)
    return [f"{label} ({prefix}{note})" if note else label for label, note in both]


def _tell_apart(
    labels: list[str], infos: Sequence[RunInfo], describe: Callable[[list[RunInfo]], list[str]]
) -> list[str]:
    return _add_notes(labels, _within_labels(labels, infos, describe))


def _describe_code(infos: list[RunInfo]) -> list[str]:
    return [version and f"code {version}" for version in identity.code_versions(infos)]


def _describe_files(infos: list[RunInfo]) -> list[str]:
    return [format_files(own) for own in _differences(list(map(identity.input_files, infos)))]


def format_files(hashes: Mapping[str, str]) -> str:
    """Some input files with their versions, such as ``weights.yaml 1a2b3c4``."""
    if len(hashes) > _MAX_FILES_NAMED:
        return f"{min(hashes)} and {len(hashes) - 1} more files {hash_json(hashes)[:7]}"
    return ", ".join(f"{name} {hashes[name][:7]}" for name in sorted(hashes))


def _describe_training(infos: list[RunInfo]) -> list[str]:
    return [
        f"training data {'+'.join(_short_version(own[n]) for n in sorted(own))}" if own else ""
        for own in _differences([info.trained_on for info in infos])
    ]


def format_training(info: RunInfo) -> str:
    """A method's training data with its versions, such as ``sim (1a2b3c4)``. "" if it has none."""
    return ", ".join(f"{name} ({_short_version(v)})" for name, v in info.trained_on.items())


def _short_version(version: str) -> str:
    return version if version == "built-in" else version[:7]


def _describe_environment(infos: list[RunInfo]) -> list[str]:
    return [
        ", ".join(f"{name}={own[name]}" for name in sorted(own))
        for own in _differences([info.environment for info in infos])
    ]


def _differences(mappings: list[dict[str, str]]) -> list[dict[str, str]]:
    """Each mapping without the items that all of them have."""
    common = set.intersection(*(set(own.items()) for own in mappings))
    return [dict(own.items() - common) for own in mappings]


def _settings_labels(infos: Sequence[RunInfo], side: Role, without: Collection[str]) -> list[str]:
    """Two runs share a label only if their settings on that side are equal, seeds aside."""
    settings = [select_settings(info, side, without) for info in infos]
    varying = _varying_keys(settings)
    shared = shared_keys(infos)

    def label(info: RunInfo, own: dict[str, Any], short: bool) -> str:
        shown = {side, "perturbation"} | (set(info.changed) - shared)
        if len(varying) <= _MAX_KEYS or not short:
            shown |= varying
        return format_settings(own, [key for key in own if key in shown], short)

    # A short label that would stand for two different settings is written out in full.
    short = [label(info, own, True) for info, own in zip(infos, settings, strict=True)]
    exact = [json.dumps(own, sort_keys=True) for own in settings]
    meanings = Counter(text for text, _ in set(zip(short, exact, strict=True)))
    return [
        text if meanings[text] == 1 else label(info, own, False)
        for text, info, own in zip(short, infos, settings, strict=True)
    ]


def shared_keys(infos: Sequence[RunInfo]) -> set[str]:
    """The keys that all runs change alike, and that define neither an estimator nor a subset."""
    return {
        key
        for key in (infos[0].changed if infos else ())
        if key.startswith("dataset.") or key == "time_limit" or role(key) == "seed"
        if all(key in i.changed and i.settings[key] == infos[0].settings[key] for i in infos)
    }


def _varying_keys(settings: Sequence[dict[str, Any]]) -> set[str]:
    """Keys with more than one value. A plugin's own keys are compared within that plugin only."""
    values: dict[tuple[str, Any], set[str]] = defaultdict(set)
    for own in settings:
        for key in own.keys() | UNLISTED_DEFAULTS.keys():
            plugin = own.get(key.partition(".")[0]) if "." in key else None
            values[key, plugin].add(json.dumps(own.get(key), sort_keys=True))
    return {key for (key, _), seen in values.items() if len(seen) > 1}
