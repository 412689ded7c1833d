"""Builds a plugin, with the parts that it asks for, from a config."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import Method, Pair, Terms, declares
from ..data.benchmark import Benchmark
from ..errors import LabError, located
from ..registry import Plugin
from ..settings import plain, typed, typed_values
from .discovery import discover
from .spec import NAME, Config, default_choices, spec_to_config

# Among a plugin's settings, the digest of its files and of its members' settings.
CONTENTS = "_contents_"

# The plugins that are being built, outermost first, each with its settings.
Holders = tuple[tuple[str, dict[str, Any]], ...]


@dataclass(frozen=True)
class BuiltPlugin:
    """A ready plugin, with the settings and the plugins that have an effect on its results.

    ``members`` are the methods that it built through a ``MethodBuilder``.
    """

    instance: Any
    settings: dict[str, Any]
    plugins: tuple[Plugin, ...]
    members: tuple["BuiltPlugin", ...] = ()

    def changed(self, seed: int) -> list[str]:
        """The settings that are not at their defaults. A plugin's seed defaults to the run's."""
        defaults: dict[str, Any] = {**default_choices(), "score": "full"}
        for plugin in reversed(self.plugins):  # Members come last, and their keys do not count.
            for key, setting in plugin.settings.items():
                defaults[f"{plugin.kind}.{key}"] = seed if key == "seed" else setting.default
        return [key for key, value in self.settings.items() if value != defaults.get(key, value)]


def build_plugin(config: Config, kind: str) -> BuiltPlugin:
    """Build the plugin that the config selects for ``kind``."""
    return _selected(kind, config, (), ())


def build_from_spec(kind: str, text: str, seed: int, holders: Holders = ()) -> BuiltPlugin:
    """Build the plugin that a text such as "slope method.min_group=5" names."""
    config, keys = spec_to_config(kind, text, seed)
    assembly = _selected(kind, config, (), holders)
    for key in keys:
        if key not in assembly.settings:
            raise LabError(f"{key} has no effect on {kind}={config[kind][NAME]}; leave it out")
    return assembly


def _build(
    plugin: Plugin,
    values: dict[str, Any],
    config: Config,
    within: tuple[str, ...] = (),
    holders: Holders = (),
) -> BuiltPlugin:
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
        field: BuiltPlugin(builder, {}, ())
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
    return BuiltPlugin(instance, settings, plugins, members)


def _part(group: str, config: Config, within: tuple[str, ...], holders: Holders) -> BuiltPlugin:
    if group == "score":
        terms = typed(config["score"], Terms, "score")
        return BuiltPlugin(terms, {"score": terms}, ())
    return _selected(group, config, within, holders)


def _selected(kind: str, config: Config, within: tuple[str, ...], holders: Holders) -> BuiltPlugin:
    values = {key: value for key, value in config[kind].items() if key != NAME}
    plugin = discover().get(kind, config[kind][NAME])
    return _build(plugin, values, config, within, holders)


@dataclass(eq=False)
class _Builder:
    """A ``MethodBuilder`` that keeps what it builds, for as long as its holder is being built."""

    seed: int
    holders: Holders
    built: list[BuiltPlugin] | None

    def __call__(self, text: str) -> Method:
        if self.built is None:
            raise LabError(f"the member {text!r} is asked for too late; build it in __post_init__")
        try:
            self.built.append(build_from_spec("method", text, self.seed, self.holders))
        except LabError as error:
            raise LabError(f"the member {text!r}: {error}") from error
        return self.built[-1].instance

    def close(self) -> tuple[BuiltPlugin, ...]:
        members, self.built, self.holders = tuple(self.built or ()), None, ()
        return members


def _inherit(holder: Any, members: tuple[BuiltPlugin, ...]) -> None:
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


def _contents(instance: Any, members: tuple[BuiltPlugin, ...]) -> str | None:
    files = [Path(file).read_bytes() for file in getattr(instance, "input_files", tuple)()]
    if not (files or members):
        return None
    settings = json.dumps([member.settings for member in members], default=str).encode()
    return hashlib.sha256(b"\0".join([settings, *files])).hexdigest()[:16]


def declared(
    method: BuiltPlugin, dataset: BuiltPlugin, benchmark: Benchmark | None
) -> dict[str, bool]:
    """Whether the score is log-odds, and whether the method was fitted on any of this data."""
    fitted_on = set(getattr(method.instance, "fitted_on", ()))
    marks = data_hashes(dataset, benchmark.pairs if benchmark else ())
    return {
        "log_odds": declares(method.instance, "log_odds"),
        "in_sample": bool(fitted_on) and not fitted_on.isdisjoint(marks),
    }


def data_hashes(dataset: BuiltPlugin, pairs: Iterable[Pair]) -> Iterator[str]:
    """Words by which this data is known again, whatever its place, filter or orientation.

    Each pair has one. A data set with a seed has its name too, since its other draws come from
    the same mechanisms.
    """
    if "dataset.seed" in dataset.settings:
        yield dataset.settings["dataset"]
    yield from map(pair_hash, pairs)


def pair_hash(pair: Pair) -> str:
    """A hash of the joint ranks, which units and the order of rows and columns do not change."""
    a, b = (np.unique(values, return_inverse=True)[1].astype("<i8") for values in (pair.x, pair.y))
    ways = (np.sort(first * len(a) + second).tobytes() for first, second in ((a, b), (b, a)))
    return hashlib.sha256(min(ways)).hexdigest()[:10]
