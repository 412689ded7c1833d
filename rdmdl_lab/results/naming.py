"""Readable names for methods and runs, made from their settings."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..kinds import kinds_with_role
from ..settings import format_value
from .identity import is_averaged, role

# The values of these keys are clear without the key.
_VALUE_ONLY_KEYS = ("method", "dataset", "distortion", "score")


def is_data_key(key: str) -> bool:
    """Whether a name lists a setting with the data. A seed is listed with what it seeds."""
    return is_averaged(key.partition(".")[0])


def _is_of_method(key: str) -> bool:
    return role(key) != "evaluation" and not is_data_key(key)


def is_perturbed(settings: Mapping[str, Any]) -> bool:
    return settings.get("perturbation", "none") != "none"


def format_settings(settings: Mapping[str, Any], keys: Iterable[str], short: bool = True) -> str:
    """Text such as ``rice, factor=2, cause=gmm``. Unless ``short``, keys keep their group."""
    parts = []
    for key in keys:
        value = settings[key]
        text = f"{value:.6g}" if short and isinstance(value, float) else format_value(value)
        name = key.rpartition(".")[2] if short else key
        parts.append(text if key in _VALUE_ONLY_KEYS else f"{name}={text}")
    return ", ".join(parts)


def method_name(settings: Mapping[str, Any], changed: Collection[str]) -> str:
    """The method, with those of its settings that are not at their defaults."""
    keys = [key for key in settings if key == "method" or key in changed]
    return format_settings(settings, [key for key in keys if _is_of_method(key)])


def run_name(settings: Mapping[str, Any], changed: Collection[str]) -> str:
    """The method and the data, such as ``rdmdl, rice on tuebingen``."""
    keys = [key for key in settings if key in kinds_with_role("data") or key in changed]
    data = format_settings(settings, filter(is_data_key, keys))
    return f"{method_name(settings, changed)} on {data}"
