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
def _packaged() -> tuple[dict[str, str], Config]:
    values = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))
    del values["hydra"]
    entries = [entry for entry in values.pop("defaults") if isinstance(entry, dict)]
    return {kind: entry[kind] for entry in entries for kind in KINDS if kind in entry}, values


def default_choices() -> dict[str, str]:
    """The option that each group takes unless it is overridden."""
    return dict(_packaged()[0])
