"""The ``register`` decorator, and what is known about each plugin."""

import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from traceback import walk_stack
from typing import Any, TypeVar

from .contracts import ENTRY_METHODS, KINDS, PARTS
from .errors import LabError, unknown
from .settings import Setting, fields_of, format_value

PluginClass = TypeVar("PluginClass", bound=type)

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")
# Hydra reads these as values, so they could never be selected as options.
_RESERVED = {"null", "true", "false", "inf", "nan"}


@dataclass(frozen=True)
class Plugin:
    """A registered class.

    ``settings`` are its config keys. ``parts`` maps each field that is annotated with a contract
    to that contract's group, whose selected plugin fills it; a ``Terms`` field maps to ``score``.
    ``is_live`` says that this process made it, as a notebook does, and not by importing a file.
    """

    kind: str
    name: str
    cls: type
    file: Path
    settings: dict[str, Setting]
    parts: dict[str, str]
    is_live: bool = False

    @property
    def summary(self) -> str:
        text = inspect.cleandoc(self.cls.__doc__ or "")
        # A dataclass without a docstring gets its signature as one.
        return "" if text.startswith(f"{self.cls.__name__}(") else text.partition("\n")[0]


@dataclass
class Registry:
    """Plugins by kind and name, and what went wrong while they were imported."""

    plugins: dict[tuple[str, str], Plugin] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)
    duplicates: list[str] = field(default_factory=list)
    origins: dict[tuple[str, str], str] = field(default_factory=dict)
    registered: list[Plugin] = field(default_factory=list)

    def add(self, plugin: Plugin) -> None:
        known = self.plugins.get((plugin.kind, plugin.name))
        if known and plugin.is_live and not known.is_live:
            # Refused at once, since no edit to a file could take it back.
            raise LabError(f"{plugin.kind}={plugin.name} is taken by {known.file}; rename yours")
        if known and _is_redefinition(known, plugin):
            self.registered.remove(known)
        self.registered.append(plugin)
        self._index()

    def keep(self, condition: Callable[[Plugin], bool]) -> None:
        self.registered = list(filter(condition, self.registered))
        self._index()
        self.origins = {key: text for key, text in self.origins.items() if key in self.plugins}

    def _index(self) -> None:
        plugins: dict[tuple[str, str], Plugin] = {}
        self.duplicates = [
            f"the {plugin.kind} plugin {plugin.name!r} is registered twice, in {known.file} "
            f"and in {plugin.file}; rename or remove one"
            for plugin in self.registered
            if (known := plugins.setdefault((plugin.kind, plugin.name), plugin)) is not plugin
        ]
        self.plugins = plugins

    def names(self, kind: str) -> list[str]:
        return sorted(name for known_kind, name in self.plugins if known_kind == kind)

    def get(self, kind: str, name: str) -> Plugin:
        if (kind, name) in self.plugins:
            return self.plugins[kind, name]
        for source, reason in self.broken.items():
            if Path(source).stem == name:
                raise LabError(f"{kind}={name} needs {source} to import; fix this first: {reason}")
        raise unknown(kind, name, self.names(kind))


def _is_redefinition(known: Plugin, new: Plugin) -> bool:
    """A file imported again is no duplicate, and a notebook's class yields to any later one."""
    is_same = known.file == new.file and known.cls.__qualname__ == new.cls.__qualname__
    return is_same or known.is_live


def is_importable(defined: Any) -> bool:
    """Whether a class or a function comes from a file that another process could import."""
    module = sys.modules.get(defined.__module__)
    is_from_file = (
        getattr(module, "__spec__", None) is not None and defined.__module__ != "__main__"
    )
    return is_from_file and "<" not in defined.__qualname__


REGISTRY = Registry()


def check_name(kind: str, name: str) -> None:
    """Refuse a kind that does not exist, or a name that an override cannot spell."""
    if kind not in KINDS:
        raise unknown("plugin kind", kind, KINDS)
    if not _NAME.fullmatch(name) or name.lower() in _RESERVED:
        raise LabError(f"{name!r} cannot name a plugin; use a word of letters, digits and _")


def describe(kind: str, name: str, cls: type) -> Plugin:
    """Check a class against its kind's contract, and read its settings and parts."""
    check_name(kind, name)
    if not isinstance(cls, type) or not callable(getattr(cls, ENTRY_METHODS[kind], None)):
        raise LabError(f"a {kind} plugin must be a class with a {ENTRY_METHODS[kind]}() method")
    fields = fields_of(cls)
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
                "use a number, text, a switch or a list, or annotate it as a ClassVar"
            )
    try:
        file = Path(inspect.getfile(cls)).resolve()
    except (TypeError, OSError):
        file = Path(f"<{cls.__module__}>")
    return Plugin(kind, name, cls, file, settings, parts, _is_live(cls))


def _is_live(cls: type) -> bool:
    """A class that a file makes in a function while it is imported belongs to that file."""
    being_imported = {
        frame.f_globals["__name__"]
        for frame, _ in walk_stack(None)
        if frame.f_code.co_name == "<module>" and frame.f_globals.get("__spec__")
    }
    return not is_importable(cls) and cls.__module__ not in being_imported - {"__main__"}


def register(kind: str, name: str) -> Callable[[PluginClass], PluginClass]:
    """Make a class the option ``KIND=NAME``, with its dataclass fields as typed config keys."""

    def add(cls: PluginClass) -> PluginClass:
        REGISTRY.add(describe(kind, name, cls))
        return cls

    return add
