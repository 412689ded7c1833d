"""Names for the rows and columns of a comparison, from the settings that vary."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any, Literal

from ..catalog.build import CONTENTS
from ..results.naming import is_data_key, phrase
from ..results.run import RunInfo
from ..settings import format_value

Side = Literal["method", "dataset"]

# With more varying settings than this, a label leaves out those at their defaults.
_MOST_KEYS = 3


def settings_of(info: RunInfo, side: Side, without: Collection[str] = ()) -> dict[str, Any]:
    """The settings of a run's method or data. A seed that follows the run's is no setting."""
    return {
        key: value
        for key, value in info.settings.items()
        if is_data_key(key) == (side == "dataset")
        and key not in without
        and (not key.endswith(".seed") or key in info.changed)
    }


def labels(infos: Sequence[RunInfo], side: Side, without: Collection[str] = ()) -> list[str]:
    """A label for each run. Two runs share one only if their methods, or data, are the same."""
    settings = [settings_of(info, side, without) for info in infos]
    varying = _varying(settings)
    if side == "dataset":
        varying.add(side)
    # A setting that only some runs change is named too, even if no run has it at another value.
    everywhere = set.intersection(*(set(info.changed) for info in infos)) if infos else set()
    names = [json.dumps(own, sort_keys=True) for own in settings]

    def label(info: RunInfo, own: dict[str, Any], short: bool) -> str:
        keys = [key for key in own if key in varying or key in set(info.changed) - everywhere]
        if len(varying) > _MOST_KEYS:
            keys = [key for key in own if key == side or (key in keys and key in info.changed)]
        # A digest of a plugin's files is shown only where nothing else tells two runs apart.
        keys = [key for key in keys if not (short and key.endswith(CONTENTS))]
        return phrase(own, keys, short) or str(info.settings[side])

    brief = [label(info, own, True) for info, own in zip(infos, settings, strict=True)]
    meanings = Counter(text for text, _ in set(zip(brief, names, strict=True)))
    return [
        text if meanings[text] == 1 else label(info, own, False)
        for text, info, own in zip(brief, infos, settings, strict=True)
    ]


def shared_changes(infos: Sequence[RunInfo]) -> str:
    """The settings that all runs change alike, which no label shows."""
    first = infos[0].settings
    keys = [
        key
        for key in first
        if key != "dataset"
        and all(key in i.changed and i.settings[key] == first[key] for i in infos)
    ]
    return " ".join(f"{key}={format_value(first[key])}" for key in keys)


def _varying(settings: Sequence[dict[str, Any]]) -> set[str]:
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
