"""Plugins as nodes of a config."""

import copy
from functools import cache
from typing import Any

import yaml

from .._support.locations import CONF
from ..contracts import KINDS
from ..registry import Plugin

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
