"""Builds a plugin, with the parts that it asks for, from a config."""

import hashlib
import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..contracts import Method, Terms, declares
from ..errors import LabError, located
from ..registry import Plugin
from ..settings import plain, typed, typed_values
from .discovery import discover
from .nodes import NAME, Config, default_choices
from .phrases import config_of

# Among a plugin's settings, the digest of its files and of its members' settings.
CONTENTS = "_contents_"

# The plugins that are being built, outermost first, each with its settings.
Holders = tuple[tuple[str, dict[str, Any]], ...]


@dataclass(frozen=True)
class Assembly:
    """A ready plugin, with the settings and the plugins that have an effect on its results.

    ``members`` are the methods that it built through a ``MethodBuilder``.
    """

    instance: Any
    settings: dict[str, Any]
    plugins: tuple[Plugin, ...]
    members: tuple["Assembly", ...] = ()

    def changed(self, seed: int) -> list[str]:
        """The settings that are not at their defaults. A plugin's seed defaults to the run's."""
        defaults: dict[str, Any] = {**default_choices(), "score": "full"}
        for plugin in reversed(self.plugins):  # Members come last, and their keys do not count.
            for key, setting in plugin.settings.items():
                defaults[f"{plugin.kind}.{key}"] = seed if key == "seed" else setting.default
        return [key for key, value in self.settings.items() if value != defaults.get(key, value)]


def assemble(config: Config, kind: str) -> Assembly:
    """Build the plugin that the config selects for ``kind``."""
    return _selected(kind, config, (), ())


def assemble_phrase(kind: str, text: str, seed: int, holders: Holders = ()) -> Assembly:
    """Build the plugin that a text such as "slope method.min_group=5" names."""
    config, keys = config_of(kind, text, seed)
    assembly = _selected(kind, config, (), holders)
    for key in keys:
        if key not in assembly.settings:
            raise LabError(f"{key} has no effect on {kind}={config[kind][NAME]}; leave it out")
    return assembly


def assemble_plugin(
    plugin: Plugin,
    values: dict[str, Any],
    config: Config,
    within: tuple[str, ...] = (),
    holders: Holders = (),
) -> Assembly:
    """Build ``plugin`` from the values of its settings, taking its parts from the config."""
    kind, label = plugin.kind, f"{plugin.kind}={plugin.name}"
    if kind in within:
        raise LabError(f"{label} is asked for as a part of itself; choose another {within[-1]}")
    own = typed_values(plugin.settings, values, f"{kind}.")
    if (label, own) in holders:
        raise LabError(f"{label} is asked for as a member of itself; choose other members")
    holders = (*holders, (label, own))
    builder = _Builder(config.get("seed", 0), holders, [])
    parts = {
        field: Assembly(builder, {}, ())
        if group == "members"
        else _part(group, config, (*within, kind), holders)
        for field, group in plugin.parts.items()
    }
    try:
        instance = plugin.cls(**own, **{field: part.instance for field, part in parts.items()})
        members = builder.close()
        _inherit(instance, members)
        contents = _contents(instance, members)
    except Exception as error:
        raise LabError(f"{label}: {located(error)}") from error

    unused = set(instance.unused()) if hasattr(instance, "unused") else set()
    settings = {kind: plugin.name}
    settings |= {f"{kind}.{key}": plain(value) for key, value in own.items() if key not in unused}
    if contents:
        settings[f"{kind}.{CONTENTS}"] = contents
    plugins: tuple[Plugin, ...] = (plugin,)
    for field, part in parts.items():
        if field not in unused:
            settings |= part.settings
            plugins += part.plugins
    plugins += tuple(plugin for member in members for plugin in member.plugins)
    return Assembly(instance, settings, plugins, members)


def _part(group: str, config: Config, within: tuple[str, ...], holders: Holders) -> Assembly:
    if group == "score":
        terms = typed(config["score"], Terms, "score")
        return Assembly(terms, {"score": terms}, ())
    return _selected(group, config, within, holders)


def _selected(kind: str, config: Config, within: tuple[str, ...], holders: Holders) -> Assembly:
    values = {key: value for key, value in config[kind].items() if key != NAME}
    plugin = discover().get(kind, config[kind][NAME])
    return assemble_plugin(plugin, values, config, within, holders)


@dataclass(eq=False)
class _Builder:
    """A ``MethodBuilder`` that keeps what it builds, for as long as its holder is being built."""

    seed: int
    holders: Holders
    built: list[Assembly] | None

    def __call__(self, text: str) -> Method:
        if self.built is None:
            raise LabError(f"the member {text!r} is asked for too late; build it in __post_init__")
        try:
            self.built.append(assemble_phrase("method", text, self.seed, self.holders))
        except LabError as error:
            raise LabError(f"the member {text!r}: {error}") from error
        return self.built[-1].instance

    def close(self) -> tuple[Assembly, ...]:
        members, self.built, self.holders = tuple(self.built or ()), None, ()
        return members


def _inherit(holder: Any, members: tuple[Assembly, ...]) -> None:
    """Declare on the holder what is true of it because it is true of a member."""
    methods = [member.instance for member in members]
    inherited: dict[str, Any] = {}
    if any(declares(method, "needs_row_order") for method in methods):
        inherited["needs_row_order"] = True
    if any(hasattr(method, "fitted_on") for method in methods):
        marks = (mark for one in (holder, *methods) for mark in getattr(one, "fitted_on", ()))
        inherited["fitted_on"] = frozenset(marks)
    if any(hasattr(method, "modules") for method in methods):
        names = [name for one in (holder, *methods) for name in getattr(one, "modules", tuple)()]
        inherited["modules"] = partial(tuple, names)
    for name, value in inherited.items():
        if getattr(holder, name, None) != value:
            try:
                object.__setattr__(holder, name, value)
            except AttributeError:
                raise LabError(
                    f"it cannot take over {name} from its members; use no slots or property for it"
                ) from None


def _contents(instance: Any, members: tuple[Assembly, ...]) -> str | None:
    files = [Path(file).read_bytes() for file in getattr(instance, "input_files", tuple)()]
    if not (files or members):
        return None
    settings = json.dumps([member.settings for member in members], default=str).encode()
    return hashlib.sha256(b"\0".join([settings, *files])).hexdigest()[:16]
