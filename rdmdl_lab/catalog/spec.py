"""Converting between plugins, config nodes and spec strings.

A spec string names a plugin with its overrides, such as "slope method.min_group=5". A method uses
one to name a member. Members are built in worker processes too, so Hydra does not compose them.
"""

import copy
import re
import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Any, get_args

import yaml

from .._support.files import CONF
from ..contracts import KINDS
from ..errors import LabError
from ..registry import Plugin
from ..settings import format_value
from .discovery import discover

Config = dict[str, Any]

# The key under which a group's node names its plugin.
NAME = "_name_"


def plugin_node(plugin: Plugin) -> Config:
    """A plugin's defaults as a config node. A setting named ``seed`` follows the run's seed."""
    defaults = {key: copy.deepcopy(setting.default) for key, setting in plugin.settings.items()}
    if "seed" in defaults:
        defaults["seed"] = "${seed}"
    return {NAME: plugin.name, **defaults}


@cache
def _defaults_list() -> list[Any]:
    return yaml.safe_load((CONF / "config.yaml").read_bytes())["defaults"]


def default_choices() -> dict[str, str]:
    """The default plugin of each kind, from the defaults list of conf/config.yaml."""
    entries = [entry for entry in _defaults_list() if isinstance(entry, dict)]
    return {kind: entry[kind] for entry in entries for kind in KINDS if kind in entry}


def spec_to_config(kind: str, text: str, seed: int) -> tuple[Config, list[str]]:
    """The config that a spec string describes, and the keys that the string sets."""
    name, assignments = _parse_spec(kind, text)
    choices = default_choices() | {kind: name}
    choices |= {key: value for key, value in assignments.items() if key in KINDS}
    registry = discover()
    plugins = {group: registry.get(group, choice) for group, choice in choices.items()}
    config: Config = {"seed": seed, "score": assignments.get("score", "full")}
    for group, plugin in plugins.items():
        config[group] = {NAME: plugin.name}
        if "seed" in plugin.settings:
            config[group]["seed"] = seed
    for key, value in assignments.items():
        group, *path = key.split(".")
        if group in KINDS and path:
            node = config[group]
            for step in path[:-1]:
                node = node.setdefault(step, {})
                if not isinstance(node, dict):
                    raise LabError(f"{key} is inside a key that already has a value; leave one out")
            setting = plugins[group].settings.get(path[0]) if len(path) == 1 else None
            node[path[-1]] = _parse_value(value, setting and setting.annotation)
    return config, [".".join(key.split(".")[:2]) for key in assignments]


def spec_to_overrides(kind: str, text: str) -> list[str]:
    """A spec string as a list of overrides, for Hydra to compose."""
    name, assignments = _parse_spec(kind, text)
    return [f"{kind}={name}", *(f"{key}={value}" for key, value in assignments.items())]


def format_spec(kind: str, settings: Mapping[str, Any], keys: Iterable[str]) -> str:
    """The spec string for a plugin, with those of its settings that ``keys`` names."""
    words = [f"{key}={shlex.quote(format_value(settings[key]))}" for key in keys if key != kind]
    return " ".join([settings[kind], *words])


def _parse_spec(kind: str, text: str) -> tuple[str, dict[str, str]]:
    """Split a spec string into the plugin's name and its overrides."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        name, *words = list(lexer) or [""]
    except ValueError:
        raise LabError("a quote is not closed; close it") from None
    name = name.removeprefix(f"{kind}=")
    if not name or "=" in name or not all("=" in word for word in words):
        raise LabError(f"write a {kind}'s name, and then any {kind}.KEY=VALUE, with spaces between")
    assignments = dict(word.split("=", 1) for word in words)
    if len(assignments) < len(words) or kind in assignments:
        raise LabError("a key is given twice; give each once")
    return name, assignments


def _parse_value(text: str, annotation: Any) -> Any:
    """Parse a value as Hydra would, except that text and paths stay as they were typed."""
    types = set(get_args(annotation) or [annotation])
    if types - {NoneType} <= {str, Path} and not text.startswith("["):
        return None if text == "null" and NoneType in types else text
    if not text.startswith(("[", "{")):
        return _parse_scalars(text)
    try:
        spaced = re.sub(r"([{,]\s*\w+):", r"\1: ", text)
        return _parse_scalars(yaml.load(spaced, yaml.BaseLoader))  # Every scalar is text.
    except yaml.YAMLError:
        raise LabError(f"cannot read {text}; write a list as [a,b], a mapping as {{a:b}}") from None


def _parse_scalars(value: Any) -> Any:
    if isinstance(value, list):
        return [_parse_scalars(item) for item in value]
    if isinstance(value, dict):
        return {_parse_scalars(key): _parse_scalars(item) for key, item in value.items()}
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return {"true": True, "false": False, "null": None}.get(value.lower(), value)
