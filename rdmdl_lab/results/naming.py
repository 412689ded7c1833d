"""Readable names from settings."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..settings import format_value

# The values of these keys say by themselves what they are.
_BARE = ("method", "dataset", "distortion", "score")


def is_data_key(key: str) -> bool:
    """Whether a setting describes the data, as opposed to the method."""
    return key.partition(".")[0] in ("dataset", "filter", "seed")


def phrase(settings: Mapping[str, Any], keys: Iterable[str], short: bool = True) -> str:
    """Such as ``rice, factor=2, cause=gmm``. Unless ``short``, settings keep their group."""

    def part(key: str) -> str:
        value = settings[key]
        text = f"{value:.6g}" if short and isinstance(value, float) else format_value(value)
        if key in _BARE:
            return text
        return f"{key.rpartition('.')[2] if short else key}={text}"

    return ", ".join(part(key) for key in keys)


def method_name(settings: Mapping[str, Any], changed: Collection[str]) -> str:
    """The method, with the settings that are not at their defaults."""
    keys = [key for key in settings if key == "method" or key in changed]
    return phrase(settings, (key for key in keys if not is_data_key(key)))


def run_name(settings: Mapping[str, Any], changed: Collection[str]) -> str:
    keys = [key for key in settings if key == "dataset" or key in changed]
    return f"{method_name(settings, changed)} on {phrase(settings, filter(is_data_key, keys))}"


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", text)
