"""Labels for the rows and columns of a comparison, made from the runs' settings."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Literal

from ..catalog.build import CONTENTS
from ..results.naming import format_settings, is_data_key
from ..results.run import RunInfo
from ..settings import format_value

Side = Literal["method", "dataset"]

# With more varying settings than this, a label leaves out those at their defaults.
_MAX_KEYS = 3


def _is_seed(key: str) -> bool:
    return key == "seed" or key.endswith(".seed")


def seed_settings(info: RunInfo) -> dict[str, Any]:
    """The run's seed, and the seeds of its plugins that do not follow it."""
    return {
        key: info.settings[key]
        for key in sorted(info.settings, reverse=True)
        if key == "seed" or (_is_seed(key) and key in info.changed)
    }


def select_settings(info: RunInfo, side: Side, without: Collection[str] = ()) -> dict[str, Any]:
    """The settings of a run's method or data, without seeds and the keys or groups ``without``."""
    return {
        key: value
        for key, value in info.settings.items()
        if is_data_key(key) == (side == "dataset")
        and not _is_seed(key)
        and key not in without
        and key.partition(".")[0] not in without
    }


def method_labels(infos: Sequence[RunInfo], without: Collection[str] = ()) -> list[str]:
    """A label for each run's method, such as ``trial: rdmdl, cause=mine, k=3 (code 1a2b3c4)``.

    It has the user's ``label``, the method, every setting that varies or is not at its default, and
    the version of the code if runs with that same label have different code.
    """
    labels = [
        f"{info.label}: {text}" if info.label else text
        for text, info in zip(_settings_labels(infos, "method", without), infos, strict=True)
    ]
    rows: dict[str, list[RunInfo]] = defaultdict(list)
    for label, info in zip(labels, infos, strict=True):
        rows[label].append(info)
    versions = {label: iter(_version_suffixes(row)) for label, row in rows.items()}
    return [label + next(versions[label]) for label in labels]


def _version_suffixes(infos: Sequence[RunInfo]) -> list[str]:
    """What to add to each label of runs with equal settings: nothing if their code is the same."""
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
    return [
        f" (code {versions[info.source_digest, info.code_version] or info.source_digest[:7]})"
        for info in infos
    ]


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


def dataset_labels(infos: Sequence[RunInfo], without: Collection[str] = ()) -> list[str]:
    """A label for each run's data: the data set, its filters, and the settings that vary."""
    return _settings_labels(infos, "dataset", without)


def perturbation_label(info: RunInfo) -> str:
    """Such as ``round levels=5``, or "" for unperturbed data."""
    return re.sub(r" seed=\S+", "", info.perturbation_summary)


def _settings_labels(infos: Sequence[RunInfo], side: Side, without: Collection[str]) -> list[str]:
    """Two runs share a label only if their settings on that side are equal, seeds aside."""
    settings = [select_settings(info, side, without) for info in infos]
    varying = _varying_keys(settings)
    shared = _shared_keys(infos)

    def label(info: RunInfo, own: dict[str, Any], short: bool) -> str:
        shown = {side, "perturbation"} | (set(info.changed) - shared)
        if len(varying) <= _MAX_KEYS or not short:
            shown |= varying
        keys = [key for key in own if key in shown and not (short and key.endswith(CONTENTS))]
        return format_settings(own, keys, short)

    # A short label that would stand for two different settings is written out in full.
    short = [label(info, own, True) for info, own in zip(infos, settings, strict=True)]
    exact = [json.dumps(own, sort_keys=True) for own in settings]
    meanings = Counter(text for text, _ in set(zip(short, exact, strict=True)))
    return [
        text if meanings[text] == 1 else label(info, own, False)
        for text, info, own in zip(short, infos, settings, strict=True)
    ]


def _shared_keys(infos: Sequence[RunInfo]) -> set[str]:
    """The keys that all runs change alike, and that define neither an estimator nor a subset."""
    return {
        key
        for key in (infos[0].changed if infos else ())
        if key.startswith("dataset.") or key == "time_limit" or _is_seed(key)
        if all(key in i.changed and i.settings[key] == infos[0].settings[key] for i in infos)
    }


def shared_changes(infos: Sequence[RunInfo]) -> str:
    """The overrides that all runs share and that no label shows."""
    keys = sorted(_shared_keys(infos))
    return " ".join(f"{key}={format_value(infos[0].settings[key])}" for key in keys)


def _varying_keys(settings: Sequence[dict[str, Any]]) -> set[str]:
    """Keys with more than one value. A plugin's own keys are compared within that plugin only."""
    values: dict[tuple[str, Any], set[str]] = defaultdict(set)
    optional = {key for own in settings for key in own if _is_optional(key)}
    for own in settings:
        for key in own.keys() | optional:
            plugin = own.get(key.partition(".")[0]) if "." in key else None
            values[key, plugin].add(json.dumps(own.get(key), sort_keys=True))
    return {key for (key, _), seen in values.items() if len(seen) > 1}


def _is_optional(key: str) -> bool:
    """Whether a run lists this key only if it was set."""
    return key == "time_limit" or key.startswith("filter.")
