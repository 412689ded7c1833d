"""Plugins as nodes of a config."""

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
    return {NAME: plugin.name, **defaults, **({"seed": "${seed}"} if "seed" in defaults else {})}


@cache
def _defaults_list() -> list[Any]:
    return yaml.safe_load((CONF / "config.yaml").read_bytes())["defaults"]


def default_choices() -> dict[str, str]:
    """The option that each group takes unless it is overridden, and that names leave unsaid."""
    entries = [entry for entry in _defaults_list() if isinstance(entry, dict)]
    return {kind: entry[kind] for entry in entries for kind in KINDS if kind in entry}


def spec_to_config(kind: str, text: str, seed: int) -> tuple[Config, list[str]]:
    """The config, with defaults where the text is silent, and the keys that the text sets."""
    name, assignments = _words(kind, text)
    choices = default_choices() | {kind: name}
    choices |= {key: value for key, value in assignments.items() if key in KINDS}
    registry = discover()
    plugins = {group: registry.get(group, choice) for group, choice in choices.items()}
    config: Config = {"seed": seed, "score": assignments.get("score", "full")}
    for group, plugin in plugins.items():
        config[group] = {NAME: plugin.name} | ({"seed": seed} if "seed" in plugin.settings else {})
    for key, value in assignments.items():
        group, *path = key.split(".")
        if group in KINDS and path:
            node = config[group]
            for step in path[:-1]:
                node = node.setdefault(step, {})
                if not isinstance(node, dict):
                    raise LabError(f"{key} lies below a key that has a value; leave one out")
            setting = plugins[group].settings.get(path[0]) if len(path) == 1 else None
            node[path[-1]] = _value(value, setting and setting.annotation)
    return config, [".".join(key.split(".")[:2]) for key in assignments]


def spec_to_overrides(kind: str, text: str) -> list[str]:
    """The same choice as overrides, for Hydra to compose."""
    name, assignments = _words(kind, text)
    return [f"{kind}={name}", *(f"{key}={value}" for key, value in assignments.items())]


def format_spec(kind: str, settings: Mapping[str, Any], keys: Iterable[str]) -> str:
    """The text that names a plugin with these of its settings."""
    words = [f"{key}={shlex.quote(format_value(settings[key]))}" for key in keys if key != kind]
    return " ".join([settings[kind], *words])


def _words(kind: str, text: str) -> tuple[str, dict[str, str]]:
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


def _value(text: str, annotation: Any) -> Any:
    """Text and paths stay as typed. The rest is read as in an override."""
    types = set(get_args(annotation) or [annotation])
    if types - {NoneType} <= {str, Path} and not text.startswith("["):
        return None if text == "null" and NoneType in types else text
    if not text.startswith(("[", "{")):
        return _scalars(text)
    try:
        spaced = re.sub(r"([{,]\s*\w+):", r"\1: ", text)
        return _scalars(yaml.load(spaced, yaml.BaseLoader))  # This loader builds text only.
    except yaml.YAMLError:
        raise LabError(f"cannot read {text}; write a list as [a,b], a mapping as {{a:b}}") from None


def _scalars(value: Any) -> Any:
    if isinstance(value, list):
        return [_scalars(item) for item in value]
    if isinstance(value, dict):
        return {_scalars(key): _scalars(item) for key, item in value.items()}
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return {"true": True, "false": False, "null": None}.get(value.lower(), value)
