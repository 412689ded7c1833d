"""Building a plugin from a config, with the parts and the member methods that it asks for."""

import copy
import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._support.terminal import short_path
from ..contracts import Method, Pair, Terms, declares
from ..errors import LabError, located
from ..kinds import KINDS
from ..registry import Plugin
from ..settings import convert_value, convert_values, to_plain
from ..usercode.loaded import hash_bytes
from .discovery import discover, is_built_in
from .guard import Guarded
from .spec import NAME, Config, default_choices, spec_to_config

# The entry of a plugin's settings that holds a hash of its input files and its members' settings.
CONTENTS = "_contents_"

# The plugins that are being built, outermost first, each as "kind=name" with its settings.
_Parents = tuple[tuple[str, dict[str, Any]], ...]


@dataclass(frozen=True)
class Recipe:
    """All that is needed to build a plugin anew, in any process. It holds no instance.

    Attributes
    ----------
    values
        The values of its settings.
    parts
        What fills each of its other fields: a part's recipe, or the value of ``score``.
    members
        The recipe of each member by its spec string. The first build fills this in.
    """

    plugin: Plugin
    values: dict[str, Any]
    parts: dict[str, "Recipe | str"]
    seed: int
    members: dict[str, "Recipe"] = field(default_factory=dict)

    def build(self, parents: _Parents = ()) -> "BuiltPlugin":
        """Make a new instance, with new parts and members."""
        return _build(self, parents)


@dataclass(frozen=True)
class BuiltPlugin:
    """A plugin's instance, with all that has an effect on its results.

    Attributes
    ----------
    recipe, instance
        How it was built, and the object that was made.
    settings
        The config keys in effect, those of its parts included.
    parts
        The plugins that fill its fields, without those that it declares ``unused()``.
    members
        The methods that it built through a ``MethodBuilder``.
    input_files
        The hash of each file that it names in ``input_files()``, by its absolute path.
    """

    recipe: Recipe
    instance: Any
    settings: dict[str, Any]
    parts: tuple["BuiltPlugin", ...] = ()
    members: tuple["BuiltPlugin", ...] = ()
    input_files: dict[str, str] = field(default_factory=dict)

    @property
    def plugin(self) -> Plugin:
        return self.recipe.plugin

    @property
    def label(self) -> str:
        """How messages name it, such as "cause=mine (my_plugins/mine.py)"."""
        plugin = self.plugin
        label = f"{plugin.kind}={plugin.name}"
        if plugin.is_interactive or is_built_in(plugin):
            return label
        return f"{label} ({short_path(plugin.file)})"

    @property
    def guarded(self) -> Any:
        """The instance to call. A user's plugin gets copies, and has its results checked."""
        plugin = self.plugin
        if is_built_in(plugin) or KINDS[plugin.kind].role != "method":
            return self.instance
        return Guarded(self.instance, plugin.kind, self.label)

    @property
    def plugins(self) -> tuple[Plugin, ...]:
        """Its own plugin, and those of all its parts and members."""
        return tuple(built.plugin for built in self.walk())

    @property
    def is_slow(self) -> bool:
        """Whether it, or any of its parts or members, declares ``slow``."""
        return any(getattr(built.instance, "slow", False) is True for built in self.walk())

    def walk(self) -> Iterator["BuiltPlugin"]:
        """Itself, then its parts and its members at any depth."""
        yield self
        for child in (*self.parts, *self.members):
            yield from child.walk()

    def changed(self, seed: int) -> list[str]:
        """The settings that are not at their defaults. A plugin's seed defaults to the run's."""
        defaults: dict[str, Any] = {**default_choices(), "score": "full"}
        for plugin in reversed(self.plugins):  # Members come last, and their keys do not count.
            for key, setting in plugin.settings.items():
                defaults[f"{plugin.kind}.{key}"] = seed if key == "seed" else setting.default
        return [key for key, value in self.settings.items() if value != defaults.get(key, value)]


def build_plugin(config: Config, kind: str) -> BuiltPlugin:
    """Build the plugin that the config selects for ``kind``."""
    return _read_recipe(kind, config).build()


def build_from_spec(kind: str, text: str, seed: int, parents: _Parents = ()) -> BuiltPlugin:
    """Build the plugin that a spec string such as "slope method.min_group=5" names."""
    config, keys = spec_to_config(kind, text, seed)
    built = _read_recipe(kind, config).build(parents)
    for key in keys:
        if key not in built.settings:
            raise LabError(f"{key} has no effect on {kind}={config[kind][NAME]}; leave it out")
    return built


def _read_recipe(kind: str, config: Config, outer_kinds: tuple[str, ...] = ()) -> Recipe:
    """``outer_kinds`` are those of the plugins that this one is a part of."""
    plugin = discover().get(kind, config[kind][NAME])
    if kind in outer_kinds:
        remedy = f"choose another {outer_kinds[-1]}"
        raise LabError(f"{kind}={plugin.name} would be a part of itself; {remedy}")
    if kind == "dataset" and (methods := [k for k in outer_kinds if KINDS[k].role == "method"]):
        raise LabError(
            f"{methods[-1]}={config[methods[-1]][NAME]} has a field of type Dataset, which would "
            "show it the answers; give a method fit(pairs), and name its data with train="
        )
    given = {key: value for key, value in config[kind].items() if key != NAME}
    plugin.check_keys(given)
    values = convert_values(plugin.settings, given, f"{kind}.")
    parts: dict[str, Recipe | str] = {}
    for name, group in plugin.parts.items():
        if group == "score":
            parts[name] = convert_value(config["score"], Terms, "score")
        elif group != "members":
            parts[name] = _read_recipe(group, config, (*outer_kinds, kind))
    return Recipe(plugin, values, parts, config.get("seed", 0))


def _build(recipe: Recipe, parents: _Parents) -> BuiltPlugin:
    """``parents`` say what this plugin is being built for, to catch circles."""
    plugin, kind = recipe.plugin, recipe.plugin.kind
    label = f"{kind}={plugin.name}"
    if (label, recipe.values) in parents:
        raise LabError(f"{label} would be a member of itself; choose other members")
    parents = (*parents, (label, recipe.values))

    builder = _MemberBuilder(recipe.seed, parents, recipe.members)
    values = copy.deepcopy(recipe.values)  # A plugin may change a list that it is given.
    arguments = dict(values)
    parts: dict[str, BuiltPlugin] = {}
    for name in plugin.parts:
        part = recipe.parts.get(name, builder)
        if isinstance(part, Recipe):
            parts[name] = part.build(parents)
        arguments[name] = parts[name].guarded if name in parts else part
    try:
        instance = plugin.instantiate(**arguments)
        members = builder.close()
        _inherit_declarations(instance, members)
        named: Iterable[str] = getattr(instance, "input_files", tuple)()
        files = [(str(Path(file).absolute()), Path(file).read_bytes()) for file in named]
    except Exception as error:
        raise LabError(f"{label}: {located(error)}") from error

    unused = set(instance.unused()) if hasattr(instance, "unused") else set()
    settings = {kind: plugin.name}
    settings |= {f"{kind}.{key}": to_plain(values[key]) for key in values if key not in unused}
    if files or members:
        of_members = json.dumps([member.settings for member in members], default=str).encode()
        digest = hashlib.sha256(b"\0".join([of_members, *(content for _, content in files)]))
        settings[f"{kind}.{CONTENTS}"] = digest.hexdigest()[:16]
    for name, group in plugin.parts.items():
        if name in unused or group == "members":
            continue
        settings |= {"score": arguments[name]} if group == "score" else parts[name].settings
    used_parts = tuple(part for name, part in parts.items() if name not in unused)
    hashes = {path: hash_bytes(content) for path, content in files}
    return BuiltPlugin(recipe, instance, settings, used_parts, members, hashes)


@dataclass(eq=False)
class _MemberBuilder:
    """The ``MethodBuilder`` that a plugin receives. It works only while that plugin is built."""

    seed: int
    parents: _Parents
    recipes: dict[str, Recipe]
    built: list[BuiltPlugin] | None = field(default_factory=list)

    def __call__(self, text: str) -> Method:
        if self.built is None:
            raise LabError(f"the member {text!r} is asked for too late; build it in __post_init__")
        try:
            if text in self.recipes:
                self.built.append(self.recipes[text].build(self.parents))
            else:
                self.built.append(build_from_spec("method", text, self.seed, self.parents))
                self.recipes[text] = self.built[-1].recipe
        except LabError as error:
            raise LabError(f"the member {text!r}: {error}") from error
        return self.built[-1].guarded

    def close(self) -> tuple[BuiltPlugin, ...]:
        members = tuple(self.built or ())
        self.built, self.parents, self.recipes = None, (), {}
        return members


def _inherit_declarations(parent: Any, members: tuple[BuiltPlugin, ...]) -> None:
    """Set on a method the attributes that are true of it because they are true of a member."""
    methods = [member.instance for member in members]
    everyone = [parent, *methods]
    inherited: dict[str, Any] = {}
    if any(declares(method, "needs_row_order") for method in methods):
        inherited["needs_row_order"] = True
    if any(hasattr(method, "fitted_on") for method in methods):
        hashes = [getattr(method, "fitted_on", ()) for method in everyone]
        inherited["fitted_on"] = frozenset().union(*hashes)
    if any(hasattr(method, "modules") for method in methods):
        names = [name for method in everyone for name in getattr(method, "modules", tuple)()]
        inherited["modules"] = partial(tuple, names)
    for name, value in inherited.items():
        if getattr(parent, name, None) != value:
            try:
                object.__setattr__(parent, name, value)
            except AttributeError:
                raise LabError(
                    f"it cannot inherit {name} from its members; use no slots or property for it"
                ) from None


def was_fitted_on(
    method: BuiltPlugin, dataset: BuiltPlugin, pairs: Iterable[Pair], is_trained: bool = False
) -> bool:
    """Whether a method declares that it was fitted on any of this data.

    If it ``is_trained`` by the lab, that fit has replaced the weights that were shipped with it.
    """
    fitted_on = set(getattr(method.instance, "fitted_on", ()))
    if is_trained:
        for built in method.walk():
            if getattr(built.instance, "fit_is_optional", False):
                fitted_on -= set(getattr(built.instance, "fitted_on", ()))
    return bool(fitted_on) and not fitted_on.isdisjoint(data_hashes(dataset, pairs))


def data_hashes(dataset: BuiltPlugin, pairs: Iterable[Pair]) -> Iterator[str]:
    """Hashes that recognise this data, whatever its folder, filter or orientation.

    Each pair has one. A generated data set is also recognised by its name, since its other seeds
    draw from the same mechanisms.
    """
    if "dataset.seed" in dataset.settings:
        yield dataset.settings["dataset"]
    yield from map(pair_hash, pairs)


def pair_hash(pair: Pair) -> str:
    """A hash of the joint ranks, which units and the order of rows and columns do not change."""
    x, y = (np.unique(values, return_inverse=True)[1].astype("<i8") for values in (pair.x, pair.y))
    forward, backward = np.sort(x * len(x) + y).tobytes(), np.sort(y * len(x) + x).tobytes()
    return hashlib.sha256(min(forward, backward)).hexdigest()[:10]
