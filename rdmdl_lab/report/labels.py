"""Labels for the rows and columns of a comparison, made from the runs' settings."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any, Literal

from ..catalog.build import CONTENTS
from ..results.naming import format_settings, is_data_key
from ..results.run import RunInfo
from ..settings import format_value

Side = Literal["method", "dataset"]

# With more varying settings than this, a label leaves out those at their defaults.
_MAX_KEYS = 3


def select_settings(info: RunInfo, side: Side, without: Collection[str] = ()) -> dict[str, Any]:
    """The settings of a run's method or data, without plugin seeds that follow the run's seed."""
    return {
        key: value
        for key, value in info.settings.items()
        if is_data_key(key) == (side == "dataset")
        and key not in without
        and (not key.endswith(".seed") or key in info.changed)
    }


def make_labels(infos: Sequence[RunInfo], side: Side, without: Collection[str] = ()) -> list[str]:
    """A label for each run. Two runs share one only if their settings on that side are equal."""
    settings = [select_settings(info, side, without) for info in infos]
    varying = _varying_keys(settings)
    if side == "dataset":
        varying.add(side)
    # A setting that only some runs change is named too, even if no run has it at another value.
    shared = set.intersection(*(set(info.changed) for info in infos)) if infos else set()

    def label(info: RunInfo, own: dict[str, Any], short: bool) -> str:
        keys = [key for key in own if key in varying or key in set(info.changed) - shared]
        if len(varying) > _MAX_KEYS:
            keys = [key for key in own if key == side or (key in keys and key in info.changed)]
        if short:
            keys = [key for key in keys if not key.endswith(CONTENTS)]
        return format_settings(own, keys, short) or str(info.settings[side])

    # A short label that would stand for two different settings is written out in full.
    short = [label(info, own, True) for info, own in zip(infos, settings, strict=True)]
    exact = [json.dumps(own, sort_keys=True) for own in settings]
    meanings = Counter(text for text, _ in set(zip(short, exact, strict=True)))
    return [
        text if meanings[text] == 1 else label(info, own, False)
        for text, info, own in zip(short, infos, settings, strict=True)
    ]


def shared_changes(infos: Sequence[RunInfo]) -> str:
    """The settings that all runs change in the same way, as overrides."""
    return " ".join(
        f"{key}={format_value(value)}"
        for key, value in infos[0].settings.items()
        if key != "dataset"
        and all(key in info.changed and info.settings[key] == value for info in infos)
    )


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
    return key == "time_limit" or key.startswith("filter.") or key.endswith(".seed")
