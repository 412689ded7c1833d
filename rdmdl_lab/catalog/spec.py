"""Converting between plugins, config nodes and spec strings.

A spec string names a plugin with its overrides, such as "slope method.min_group=5", or for short
"slope min_group=5". A method uses one to name a member. Members are built in worker processes too,
so Hydra does not compose them.
"""

import copy
import re
import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import yaml

from .._support.files import CONF
from ..errors import LabError
from ..kinds import GROUPS
from ..registry import Plugin
from ..settings import accepts, format_value, holds_text
from .discovery import discover

Config = dict[str, Any]

# The key under which a group's node names its plugin.
NAME = "_name_"

_QUOTED = "'[^']*'" + '|"[^"]*"'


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
    return {kind: entry[kind] for entry in entries for kind in GROUPS if kind in entry}


def spec_to_config(kind: str, text: str, seed: int) -> tuple[Config, list[str]]:
    """The config that a spec string describes, and the keys that the string sets."""
    name, assignments = _parse_spec(kind, text)
    choices = default_choices() | {kind: name}
    choices |= {key: value for key, value in assignments.items() if key in GROUPS}
    registry = discover()
    plugins = {group: registry.get(group, choice) for group, choice in choices.items()}
    config: Config = {"seed": seed, "score": assignments.get("score", "full")}
    for group, plugin in plugins.items():
        config[group] = {NAME: plugin.name}
        if "seed" in plugin.settings:
            config[group]["seed"] = seed
    for key, value in assignments.items():
        group, *path = key.split(".")
        if group in plugins and path:
            node = config[group]
            for step in path[:-1]:
                node = node.setdefault(step, {})
                if not isinstance(node, dict):
                    raise LabError(f"{key} is inside a key that already has a value; leave one out")
            setting = plugins[group].settings.get(path[0]) if len(path) == 1 else None
            node[path[-1]] = _parse_value(value, setting and setting.annotation)
    return config, [".".join(key.split(".")[:2]) for key in assignments]


def spec_to_overrides(kind: str, text: str) -> list[str]:
    """A spec string as a list of overrides, for Hydra to compose. It may name a preset."""
    name, assignments = _parse_spec(kind, text)
    choices = default_choices() | assignments | {kind: name}
    overrides = [f"{kind}={name}"]
    for key, value in assignments.items():
        group, _, inner = key.partition(".")
        plugin = discover().plugins.get((group, choices.get(group, "")))
        setting = plugin.settings.get(inner) if plugin else None
        overrides.append(f"{key}={_quote(_split_value(value, setting and setting.annotation))}")
    return overrides


def _quote(value: Any) -> str:
    """Write text, or a list or a mapping of it, so that Hydra splits it in the same way."""
    if isinstance(value, list):
        return f"[{','.join(map(_quote, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_quote(item)}" for key, item in value.items()) + "}"
    if re.fullmatch(r"[\w.+/-]+", value, re.ASCII):
        return value
    escaped = re.sub(r"(\\+)(?='|$)", r"\1\1", value).replace("'", r"\'")
    return f"'{escaped}'"


def format_spec(kind: str, settings: Mapping[str, Any], keys: Iterable[str]) -> str:
    """The spec string for a plugin, with those of its settings that ``keys`` names."""
    words = [f"{key}={shlex.quote(format_value(settings[key]))}" for key in keys if key != kind]
    return " ".join([settings[kind], *words])


def split_specs(text: str) -> list[str]:
    """Split a list of spec strings at its commas, apart from those in quotes or brackets."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    specs, depth = [""], 0
    for token in re.findall(f"{_QUOTED}|.", text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            specs.append("")
        else:
            specs[-1] += token
    specs = [spec.strip() for spec in specs if spec.strip()]
    return [spec[1:-1] if re.fullmatch(_QUOTED, spec) else spec for spec in specs]


def _parse_spec(kind: str, text: str) -> tuple[str, dict[str, str]]:
    """Split a spec string into the plugin's name and its overrides."""
    if re.search("['\"]", re.sub(_QUOTED, "", text)):
        raise LabError("a quote is not closed; close it")
    name, *words = re.findall(rf"(?:{_QUOTED}|\S)+", text) or [""]
    name = _unquote(name).removeprefix(f"{kind}=")
    # Inside a list or a mapping, quotes still have to keep each item together.
    words = [word if re.match(r"[\w.]+=[\[{]", word) else _unquote(word) for word in words]
    if not name or "=" in name or not all("=" in word for word in words):
        raise LabError(f"write a {kind}'s name, and then any {kind}.KEY=VALUE, with spaces between")
    plugin = discover().plugins.get((kind, name))
    own_keys = plugin.settings.keys() - {*GROUPS, "score"} if plugin else set()
    words = [f"{kind}.{word}" if re.split("[.=]", word)[0] in own_keys else word for word in words]
    assignments = dict(word.split("=", 1) for word in words)
    if len(assignments) < len(words) or kind in assignments:
        raise LabError("a key is given twice; give each once")
    return name, assignments


def _unquote(word: str) -> str:
    return re.sub(_QUOTED, lambda match: match[0][1:-1], word)


def _split_value(text: str, annotation: Any) -> Any:
    """A value as text, or as a list or a mapping whose items are text."""
    is_text = holds_text(annotation) and not (accepts(annotation, []) or accepts(annotation, {}))
    if not text.startswith(("[", "{")) or (is_text and accepts(annotation, "")):
        return text
    adapted = re.sub(rf"{_QUOTED}|([{{,]\s*\w+):", _adapt_to_yaml, text)
    try:
        return yaml.load(adapted, yaml.BaseLoader)  # Every scalar is text.
    except yaml.YAMLError:
        raise LabError(f"cannot read {text}; write a list as [a,b], a mapping as {{a:b}}") from None


def _adapt_to_yaml(match: re.Match[str]) -> str:
    """Add the space that YAML wants after a key, and keep it from reading escapes in quotes."""
    if key := match[1]:
        return f"{key}: "
    return match[0].replace("\\", "\\\\") if match[0].startswith('"') else match[0]


def _parse_value(text: str, annotation: Any) -> Any:
    """Parse a value as Hydra would, except that text and paths stay as they were typed."""
    value = _split_value(text, annotation)
    if not holds_text(annotation) or not accepts(annotation, value):
        return _parse_scalars(value)
    return None if text == "null" and accepts(annotation, None) else value


def _parse_scalars(value: Any) -> Any:
    if isinstance(value, list):
        return [_parse_scalars(item) for item in value]
    if isinstance(value, dict):
        return {_parse_scalars(key): _parse_scalars(item) for key, item in value.items()}
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return {"true": True, "false": False, "null": None}.get(value.lower(), value)
