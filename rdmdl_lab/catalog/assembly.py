"""Builds a plugin, with the parts that it asks for, from a config."""

from dataclasses import dataclass
from typing import Any

from ..contracts import Terms
from ..errors import LabError, located
from ..registry import Plugin
from ..settings import plain, typed, typed_values
from .discovery import discover
from .nodes import NAME, Config, default_choices


@dataclass(frozen=True)
class Assembly:
    """A ready plugin, with the settings and the plugins that have an effect on its results."""

    instance: Any
    settings: dict[str, Any]
    plugins: tuple[Plugin, ...]

    def changed(self, seed: int) -> list[str]:
        """The settings that are not at their defaults. A plugin's seed defaults to the run's."""
        defaults: dict[str, Any] = {**default_choices(), "score": "full"}
        for plugin in self.plugins:
            for key, setting in plugin.settings.items():
                defaults[f"{plugin.kind}.{key}"] = seed if key == "seed" else setting.default
        return [key for key, value in self.settings.items() if value != defaults[key]]


def assemble(config: Config, kind: str) -> Assembly:
    """Build the plugin that the config selects for ``kind``."""
    values = {key: value for key, value in config[kind].items() if key != NAME}
    return assemble_plugin(discover().get(kind, config[kind][NAME]), values, config)


def assemble_plugin(
    plugin: Plugin, values: dict[str, Any], config: Config, within: tuple[str, ...] = ()
) -> Assembly:
    """Build ``plugin`` from the values of its settings, taking its parts from the config."""
    kind, label = plugin.kind, f"{plugin.kind}={plugin.name}"
    if kind in within:
        raise LabError(f"{label} is asked for as a part of itself; choose another {within[-1]}")
    own = typed_values(plugin.settings, values, f"{kind}.")
    parts = {field: _part(group, config, (*within, kind)) for field, group in plugin.parts.items()}
    try:
        instance = plugin.cls(**own, **{field: part.instance for field, part in parts.items()})
    except Exception as error:
        raise LabError(f"{label}: {located(error)}") from error

    unused = set(instance.unused()) if hasattr(instance, "unused") else set()
    settings = {kind: plugin.name}
    settings |= {f"{kind}.{key}": plain(value) for key, value in own.items() if key not in unused}
    plugins: tuple[Plugin, ...] = (plugin,)
    for field, part in parts.items():
        if field not in unused:
            settings |= part.settings
            plugins += part.plugins
    return Assembly(instance, settings, plugins)


def _part(group: str, config: Config, within: tuple[str, ...]) -> Assembly:
    if group == "score":
        terms = typed(config["score"], Terms, "score")
        return Assembly(terms, {"score": terms}, ())
    values = {key: value for key, value in config[group].items() if key != NAME}
    return assemble_plugin(discover().get(group, config[group][NAME]), values, config, within)
