"""Applies overrides to the default config without starting Hydra.

Hydra keeps its state in singletons, so composing with it would disturb a host application, and it
takes a tenth of a second for each config. The tests hold the two to the same result.
"""

import copy
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from ..catalog.discovery import discover
from ..catalog.nodes import NAME, Config, _packaged, plugin_node
from ..contracts import KINDS
from ..errors import LabError, unknown


def parse_override(text: str) -> Any:
    """Hydra's reading of one override."""
    if not isinstance(text, str):
        raise LabError(f"an override is a string such as 'seed=1', not {type(text).__name__}")
    return _parse(text)


@cache
def _parse(text: str) -> Any:
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        return OverridesParser.create().parse_overrides([text])[0]
    except HydraException:
        key, equals, value = text.partition("=")
        if equals and value:
            raise LabError(
                f"cannot read the override {text!r}; if the value is a path or text, "
                f"put it in inner quotes: \"{key}='...'\""
            ) from None
        raise LabError(f"{text!r} is not an override; write KEY=VALUE, such as seed=1") from None


def resolve(overrides: Sequence[str] = ()) -> Config:
    """The config that these overrides give, as plain values."""
    defaults, values = _packaged()
    assignments = [_assignment(text) for text in overrides]
    choices = defaults | {key: str(value) for key, value in assignments if key in KINDS}
    registry = discover()
    config = {kind: plugin_node(registry.get(kind, choices[kind])) for kind in KINDS}
    config |= copy.deepcopy(values)
    for key, value in assignments:
        if key not in KINDS:
            _assign(config, key, value)
    if any("${" in text for text in overrides):
        return _interpolated(config)
    for kind in KINDS:
        if config[kind].get("seed") == "${seed}":
            config[kind]["seed"] = config["seed"]
    return config


def _assignment(text: str) -> tuple[str, Any]:
    override = parse_override(text)
    if override.is_sweep_override():
        raise LabError(f"{text} lists several values; give one, or sweep with rdmdl-lab -m")
    if override.is_delete():
        raise LabError(f"{text}: a key cannot be removed; give it another value")
    return override.key_or_group, override.value()


def _assign(config: Config, key: str, value: Any) -> None:
    node, path = config, key.split(".")
    for depth, part in enumerate(path):
        # Below a group's own keys lie mappings that take any key.
        if isinstance(node, dict) and depth >= 2:
            node.setdefault(part, {})
        elif not isinstance(node, dict) or part not in node or part == NAME:
            raise _unknown_key(key, path[:depth], node)
        if depth < len(path) - 1:
            node = node[part]
    old = node[path[-1]]
    node[path[-1]] = old | value if isinstance(old, dict) and isinstance(value, dict) else value


def _unknown_key(key: str, parents: list[str], node: Any) -> LabError:
    if not isinstance(node, dict):
        return LabError(f"unknown key {key!r}; {'.'.join(parents)} takes a value and has no keys")
    valid = [".".join([*parents, name]) for name in node if name != NAME]
    if NAME not in node:
        return unknown("key", key, valid)
    if not valid:
        return LabError(f"unknown key {key!r}; {parents[0]}={node[NAME]} has no settings")
    return unknown(f"setting of {parents[0]}={node[NAME]}:", key, valid)


def _interpolated(config: Config) -> Any:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        return OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except OmegaConfBaseException as error:
        reason = str(error).partition("\n")[0]
        raise LabError(f"an interpolation cannot be resolved; correct it: {reason}") from None


def without_effect(overrides: Sequence[str], used: Collection[str]) -> list[str]:
    """The overrides that set none of the ``used`` keys, or that a later override replaces."""
    keys = [parse_override(text).key_or_group for text in overrides]
    return [
        text
        for i, (text, key) in enumerate(zip(overrides, keys, strict=True))
        if key in keys[i + 1 :] or ".".join(key.split(".")[:2]) not in used
    ]
