"""Says in one line what is wrong with an override that Hydra has refused."""

from collections.abc import Callable, Sequence
from typing import Any

from ..catalog.discovery import discover
from ..catalog.nodes import NAME, Config
from ..contracts import KINDS
from ..errors import LabError, unknown
from .overrides import is_mapping, is_swept, key_of, parse_override

_EXTRAS = {"submitit_local": "slurm", "submitit_slurm": "slurm", "optuna": "optuna"}


def check_selections(overrides: Sequence[str]) -> None:
    """Refuse what Hydra would take, and turn into a mix of two plugins."""
    for text in overrides:
        kind, _, key = key_of(text).partition(".")
        if kind in KINDS and (
            key == NAME or (not key and type(parse_override(text).value()) is list)
        ):
            raise LabError(
                f"{text} selects no plugin; write {kind}=NAME, or sweep {kind}=A,B with -m"
            )


def check_options(overrides: Sequence[str], options_of: Callable[[str], list[str]]) -> None:
    for text in overrides:
        override = parse_override(text)
        group, name = override.key_or_group, str(override.value())
        if is_swept(text) or is_mapping(text) or override.is_delete():
            continue
        if (options := options_of(group)) and name not in options:
            if group in KINDS:
                discover().get(group, name)
            if group.startswith("hydra/") and name in _EXTRAS:
                raise LabError(f"{text} is not installed; install the extra: .[{_EXTRAS[name]}]")
            raise unknown(group, text.partition("=")[2], options)


def check_keys(overrides: Sequence[str], config: Config) -> None:
    """``config`` is what Hydra composes without these overrides."""
    for text in overrides:
        if not text.startswith("+") and not is_swept(text):
            inner = parse_override(text).value() if is_mapping(text) else ()
            for key in [f"{key_of(text)}.{name}" for name in inner] or [key_of(text)]:
                _check_key(key, config)


def _check_key(key: str, config: Config) -> None:
    node: Any = config
    path = key.split(".")
    # Below a group's own keys lie mappings that take any key.
    for depth, part in enumerate(path if path[0] == "hydra" else path[:2]):
        parents = ".".join(path[:depth])
        if not isinstance(node, dict):
            raise LabError(f"unknown key {key!r}; {parents} takes a value and has no keys")
        if part not in node:
            valid = [f"{parents}.{name}".lstrip(".") for name in node if name != NAME]
            if NAME not in node:
                raise unknown("key", key, valid)
            if not valid:
                raise LabError(f"unknown key {key!r}; {parents}={node[NAME]} has no settings")
            raise unknown(f"setting of {parents}={node[NAME]}:", key, valid)
        node = node[part]
