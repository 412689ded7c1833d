"""A dataclass's fields as typed config keys."""

import dataclasses
import enum
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from .errors import LabError, unknown

# Hydra's spelling of a value that the user must give.
REQUIRED = "???"

_SCALARS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
    NoneType: "null",
}


@dataclass(frozen=True)
class Setting:
    """One config key: its type, and its default as a plain value."""

    annotation: Any
    default: Any


@cache
def fields_of(cls: type) -> dict[str, Setting]:
    """The constructor fields of a dataclass. Any other class has none."""
    if not dataclasses.is_dataclass(cls):
        return {}
    hints = get_type_hints(cls)
    return {
        field.name: Setting(hints[field.name], _default(field))
        for field in dataclasses.fields(cls)
        if field.init
    }


def _default(field: dataclasses.Field) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return plain(field.default_factory())
    return REQUIRED if field.default is dataclasses.MISSING else plain(field.default)


def plain(value: Any) -> Any:
    """A setting's value in the types of YAML and JSON."""
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    return value


def format_value(value: Any) -> str:
    """A plain value as it is typed in an override."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, list):
        return f"[{','.join(map(format_value, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{format_value(item)}" for key, item in value.items()) + "}"
    return str(value)


def typed_values(
    settings: Mapping[str, Setting], values: Mapping[str, Any], prefix: str
) -> dict[str, Any]:
    """Every setting with its checked value, or its default if ``values`` has none."""
    for name in values.keys() - settings.keys():
        raise unknown("key", prefix + name, (prefix + valid for valid in settings))
    return {
        name: typed(values.get(name, setting.default), setting.annotation, prefix + name)
        for name, setting in settings.items()
    }


def typed(value: Any, annotation: Any, key: str) -> Any:
    """A config value as the annotated type, or an error that says what the key takes."""
    if isinstance(value, str) and value == REQUIRED:
        raise LabError(f"{key} has no default; add {key}=VALUE ({_describe(annotation)})")
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        settings = fields_of(annotation)
        if not isinstance(value, Mapping):
            raise LabError(f"{key} takes no value; set {', '.join(f'{key}.{s}' for s in settings)}")
        return annotation(**typed_values(settings, value, f"{key}."))
    try:
        return _convert(value, annotation)
    except TypeError:
        message = f"{key}={format_value(value)} is not valid; it takes {_describe(annotation)}"
        raise LabError(message) from None


def _convert(value: Any, annotation: Any) -> Any:
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        # The value's own type goes first, so that 3 stays 3 in `float | int`.
        for member in sorted(arguments, key=lambda member: member is not type(value)):
            try:
                return _convert(value, member)
            except TypeError:
                continue
    elif origin is Literal:
        if any(value == choice and type(value) is type(choice) for choice in arguments):
            return value
    elif isinstance(origin, enum.EnumType):
        if value in origin.__members__:
            return origin[value]
    elif origin in (list, tuple, Sequence):
        if isinstance(value, list):
            fixed = origin is tuple and arguments and Ellipsis not in arguments
            members = arguments if fixed else (arguments or (Any,))[:1] * len(value)
            if len(members) == len(value):
                items = list(map(_convert, value, members))
                return items if origin is list else tuple(items)
    elif origin in (dict, Mapping):
        if isinstance(value, dict):
            keys, items = arguments or (Any, Any)
            return {_convert_key(k, keys): _convert(v, items) for k, v in value.items()}
    elif origin in _SCALARS:
        return _convert_scalar(value, origin)
    else:
        return value
    raise TypeError


def _convert_key(key: Any, annotation: Any) -> Any:
    """A key that was part of a dotted override, or was stored as JSON, has become text."""
    try:
        return _convert(key, annotation)
    except TypeError:
        with suppress(ValueError):
            return _convert(json.loads(key), annotation)
        raise


def _convert_scalar(value: Any, scalar: type) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if scalar in (bool, NoneType) and isinstance(value, scalar):
        return value
    if scalar is float and is_number and math.isfinite(value):
        return float(value)
    if scalar is int and is_number and float(value).is_integer():
        return int(value)
    if scalar in (str, Path) and (is_number or isinstance(value, str)):
        return scalar(str(value))
    raise TypeError


def holds_text(annotation: Any) -> bool:
    """Whether each single value in a setting is text or a path, if it is not null."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin is Literal:
        return all(isinstance(choice, str | None) for choice in arguments)
    members = arguments[1:] if origin in (dict, Mapping) else arguments
    members = tuple(member for member in members if member not in (NoneType, Ellipsis))
    return origin in (str, Path) or (bool(members) and all(map(holds_text, members)))


def takes(annotation: Any, value: Any) -> bool:
    try:
        _convert(value, annotation)
    except TypeError:
        return False
    return True


def _describe(annotation: Any) -> str:
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        return " or ".join(map(_describe, arguments))
    if origin is Literal:
        return f"one of: {', '.join(map(format_value, arguments))}"
    if isinstance(origin, enum.EnumType):
        return f"one of: {', '.join(origin.__members__)}"
    if origin in (list, tuple, Sequence):
        return "a list such as [a,b]" + (f", each {_describe(arguments[0])}" if arguments else "")
    if origin in (dict, Mapping):
        each = " to ".join(map(_describe, arguments))
        return "a mapping such as {key:value}" + f", from {each}" * bool(each)
    return _SCALARS.get(origin, "any value")


def require(condition: bool, message: str) -> None:
    """Refuse a setting from ``__post_init__``: ``require(k > 0, "k must be positive")``."""
    if not condition:
        raise LabError(message)


# The name in earlier releases.
spell = format_value
