"""The ``register`` decorator, and the registry of all plugins."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import Field, dataclass, field
from pathlib import Path
from traceback import walk_stack
from typing import Any, TypeVar

from .errors import LabError, field_mistake, unknown
from .kinds import KINDS, PARTS
from .settings import Setting, format_value, read_fields

PluginClass = TypeVar("PluginClass", bound=type)

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")
# Hydra reads these as values, so they could never be selected as options.
_RESERVED = {"null", "true", "false", "inf", "nan"}


@dataclass(frozen=True)
class Plugin:
    """A registered class.

    Attributes
    ----------
    kind, name
        The override ``kind=name`` selects it.
    cls, file
        The class, and the file that defines it.
    settings
        Its config keys.
    parts
        The fields that the lab fills, each with the config group that it is filled from.
    is_interactive
        True if it was defined in this process, as in a notebook, and not in an imported file.
    """

    kind: str
    name: str
    cls: type
    file: Path
    settings: dict[str, Setting]
    parts: dict[str, str]
    is_interactive: bool = False

    @property
    def summary(self) -> str:
        """The first line of the class's docstring."""
        text = inspect.cleandoc(self.cls.__doc__ or "")
        # A dataclass without a docstring gets its signature as one.
        return "" if text.startswith(f"{self.cls.__name__}(") else text.partition("\n")[0]

    def check_keys(self, keys: Iterable[str]) -> None:
        """Refuse a key that the class seems to declare, but that is not one of its settings."""
        for key in keys:
            if key not in self.settings and (mistake := self._field_mistake(key)):
                raise LabError(f"{self.kind}.{key} is not a setting of {self.name}: {mistake}")

    def instantiate(self, **arguments: Any) -> Any:
        """Make an instance from its settings and parts. A field left unfilled is explained."""
        try:
            instance = self.cls(**arguments)
        except TypeError:
            for name, parameter in inspect.signature(self.cls).parameters.items():
                is_missing = name not in arguments and parameter.default is parameter.empty
                if is_missing and (mistake := self._field_mistake(name)):
                    raise LabError(f"{name} cannot be filled in: {mistake}") from None
            raise
        for name, value in vars(self.cls).items():
            is_placeholder = isinstance(value, Field) or any(
                value is k.contract for k in KINDS.values()
            )
            if is_placeholder and getattr(instance, name) is value:
                raise LabError(f"{name} cannot be filled in: {self._field_mistake(name)}")
        return instance

    def _field_mistake(self, name: str) -> str | None:
        if name in self.settings or name in self.parts:
            return None
        if mistake := field_mistake(self.cls, name):
            return mistake
        parameter = inspect.signature(self.cls).parameters.get(name)
        if parameter is None or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            return None
        if name in getattr(self.cls, "__dataclass_fields__", {}):
            return "the class was registered before @dataclass ran; write @register above it"
        return f"the lab passes nothing to __init__; declare {name} as a field of a @dataclass"


@dataclass
class Registry:
    """The plugins that have been imported.

    Attributes
    ----------
    plugins
        The plugins by kind and name.
    broken
        The files that failed to import, each with its error.
    duplicates
        An error message for each name that is registered twice.
    origins
        Where each built-in or packaged plugin comes from.
    registered
        All plugins in the order of their registration, duplicates included.
    """

    plugins: dict[tuple[str, str], Plugin] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)
    duplicates: list[str] = field(default_factory=list)
    origins: dict[tuple[str, str], str] = field(default_factory=dict)
    registered: list[Plugin] = field(default_factory=list)

    def add(self, plugin: Plugin) -> None:
        """Add a plugin. It replaces an earlier definition of the same class."""
        known = self.plugins.get((plugin.kind, plugin.name))
        if known and plugin.is_interactive and not known.is_interactive:
            # Refused now, because no later edit to a file could remove this duplicate.
            raise LabError(f"{plugin.kind}={plugin.name} is taken by {known.file}; rename yours")
        if known and _is_redefinition(known, plugin):
            self.registered.remove(known)
        self.registered.append(plugin)
        self._index()

    def keep(self, condition: Callable[[Plugin], bool]) -> None:
        """Remove the plugins that do not meet a condition."""
        self.registered = list(filter(condition, self.registered))
        self._index()
        self.origins = {key: text for key, text in self.origins.items() if key in self.plugins}

    def _index(self) -> None:
        plugins: dict[tuple[str, str], Plugin] = {}
        duplicates = []
        for plugin in self.registered:
            first = plugins.setdefault((plugin.kind, plugin.name), plugin)
            if first is not plugin:
                duplicates.append(
                    f"the {plugin.kind} plugin {plugin.name!r} is registered twice, in "
                    f"{first.file} and in {plugin.file}; rename or remove one"
                )
        self.plugins, self.duplicates = plugins, duplicates

    def names(self, kind: str) -> list[str]:
        """The names of a kind's plugins, in alphabetical order."""
        return sorted(name for known_kind, name in self.plugins if known_kind == kind)

    def get(self, kind: str, name: str) -> Plugin:
        """The plugin of this kind and name. Raises a ``LabError`` if there is none."""
        if (kind, name) in self.plugins:
            return self.plugins[kind, name]
        for source, reason in self.broken.items():
            if Path(source).stem == name:
                raise LabError(f"{kind}={name} needs {source} to import; fix this first: {reason}")
        message = str(unknown(kind, name, self.names(kind)))
        if other := next((other for other in KINDS if (other, name) in self.plugins), None):
            message += f". There is {other}={name}"
        path = os.environ.get("RDMDL_PLUGIN_PATH") or "not set"
        raise LabError(
            f'{message}. Your own is found if it has @register("{kind}", ...) and its file is in '
            f"a folder on RDMDL_PLUGIN_PATH (now {path}), in the lab's plugins/, or in a package "
            "with an rdmdl_lab.plugins entry point"
        )


def _is_redefinition(known: Plugin, new: Plugin) -> bool:
    """Whether ``new`` replaces ``known``, as when a file or a notebook's cell is run again."""
    is_same = known.file == new.file and known.cls.__qualname__ == new.cls.__qualname__
    return is_same or known.is_interactive


def is_importable(defined: Any) -> bool:
    """Whether a class or a function comes from a file that another process could import."""
    module = sys.modules.get(defined.__module__)
    is_from_file = (
        getattr(module, "__spec__", None) is not None and defined.__module__ != "__main__"
    )
    return is_from_file and "<" not in defined.__qualname__


REGISTRY = Registry()


def check_name(kind: str, name: str) -> None:
    """Refuse a kind that does not exist, or a name that cannot be typed in an override."""
    if kind not in KINDS:
        raise unknown("plugin kind", kind, KINDS)
    if not _NAME.fullmatch(name) or name.lower() in _RESERVED:
        raise LabError(f"{name!r} cannot name a plugin; use a word of letters, digits and _")


def inspect_plugin(kind: str, name: str, cls: type) -> Plugin:
    """Check a class against its kind's contract, and read its settings and parts."""
    check_name(kind, name)
    entry_method = KINDS[kind].entry_method
    if not isinstance(cls, type) or not callable(getattr(cls, entry_method, None)):
        raise LabError(f"a {kind} plugin must be a class with a {entry_method}() method")
    fields = read_fields(cls)
    parts = {
        field_name: group
        for field_name, setting in fields.items()
        for annotation, group in PARTS
        if setting.annotation == annotation
    }
    settings = {key: setting for key, setting in fields.items() if key not in parts}
    for key, setting in settings.items():
        if not isinstance(setting.default, bool | int | float | str | list | dict | None):
            raise LabError(
                f"the setting {key}={format_value(setting.default)} cannot be a config key; "
                "use a number, text, a bool or a list, or annotate it as a ClassVar"
            )
    try:
        file = Path(inspect.getfile(cls)).resolve()
    except (TypeError, OSError):
        file = Path(f"<{cls.__module__}>")
    return Plugin(kind, name, cls, file, settings, parts, _is_interactive(cls))


def _is_interactive(cls: type) -> bool:
    """Whether a class was defined outside any import, as in a notebook or a script."""
    being_imported = {
        frame.f_globals["__name__"]
        for frame, _ in walk_stack(None)
        if frame.f_code.co_name == "<module>" and frame.f_globals.get("__spec__")
    }
    return not is_importable(cls) and cls.__module__ not in being_imported - {"__main__"}


def register(kind: str, name: str) -> Callable[[PluginClass], PluginClass]:
    """Register a class as the plugin that the override ``KIND=NAME`` selects.

    The fields of a dataclass become typed config keys, such as ``cause.offset`` below.

    Parameters
    ----------
    kind
        ``method``, ``cause``, ``conditional``, ``distortion``, ``scaling``, ``dataset``,
        ``perturbation`` or ``metric``.
    name
        A word of letters, digits and underscores.

    Returns
    -------
    callable
        A class decorator, to be written above ``@dataclass``.

    Examples
    --------
    ::

        @register("cause", "range")
        @dataclass(frozen=True)
        class Range:
            offset: float = 0.0

            def length(self, x):
                return len(x) * np.log2(np.ptp(x)) + self.offset
    """

    def add(cls: PluginClass) -> PluginClass:
        REGISTRY.add(inspect_plugin(kind, name, cls))
        return cls

    return add
