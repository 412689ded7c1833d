"""Reading a dataclass's fields as config keys, and converting config values to their types."""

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

# Hydra's marker for a value that the user must give.
REQUIRED = "???"

# The scalar types, and how a message describes each.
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
    """One config key.

    Attributes
    ----------
    annotation
        Its type.
    default
        Its default as a plain value, or ``REQUIRED`` if it has none.
    """

    annotation: Any
    default: Any


@cache
def read_fields(cls: type) -> dict[str, Setting]:
    """Read the constructor fields of a dataclass as config keys.

    Parameters
    ----------
    cls
        The class. One that is not a dataclass has no keys.

    Returns
    -------
    dict of str to Setting
        The keys by name. The result is cached, so do not change it.
    """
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
        return to_plain(field.default_factory())
    return REQUIRED if field.default is dataclasses.MISSING else to_plain(field.default)


def to_plain(value: Any) -> Any:
    """Convert a value to the types of YAML and JSON.

    Parameters
    ----------
    value
        A setting's value.

    Returns
    -------
    object
        The same value, with text for enums and paths, and lists for tuples.
    """
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {to_plain(key): to_plain(item) for key, item in value.items()}
    return value


def format_value(value: Any) -> str:
    """Write a value as it is typed in an override.

    Parameters
    ----------
    value
        A plain value, as ``to_plain`` gives.

    Returns
    -------
    str
        The text after the equals sign.

    Examples
    --------
    >>> format_value([1.0, None, True])
    '[1,null,true]'
    """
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


def convert_values(
    settings: Mapping[str, Setting], values: Mapping[str, Any], prefix: str
) -> dict[str, Any]:
    """Convert the values of a config node to the types of its keys.

    Parameters
    ----------
    settings
        The keys, as ``read_fields`` gives them.
    values
        The values that were given. Any other key takes its default.
    prefix
        What precedes each key in a message, such as ``"cause."``.

    Returns
    -------
    dict
        A value for every key.

    Raises
    ------
    ValueError
        If a key is unknown, or a value is missing or of the wrong type.
    """
    if extra := [name for name in values if name not in settings]:
        raise unknown("key", f"{prefix}{extra[0]}", (prefix + valid for valid in settings))
    return {
        name: convert_value(values.get(name, setting.default), setting.annotation, prefix + name)
        for name, setting in settings.items()
    }


def convert_value(value: Any, annotation: Any, key: str) -> Any:
    """Convert a config value to an annotated type.

    Parameters
    ----------
    value
        The plain value.
    annotation
        The type.
    key
        The config key, for messages.

    Returns
    -------
    object
        The value as that type.

    Raises
    ------
    ValueError
        If the value is missing or does not fit. The message says what the key takes.
    """
    if isinstance(value, str) and value == REQUIRED:
        raise LabError(f"{key} has no default; add {key}=VALUE ({_describe_type(annotation)})")
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        settings = read_fields(annotation)
        if not isinstance(value, Mapping):
            raise LabError(f"{key} takes no value; set {', '.join(f'{key}.{s}' for s in settings)}")
        return annotation(**convert_values(settings, value, f"{key}."))
    try:
        return _convert(value, annotation)
    except TypeError:
        message = f"{key}={format_value(value)} is not valid; it takes {_describe_type(annotation)}"
        raise LabError(message) from None


def _convert(value: Any, annotation: Any) -> Any:
    """The value as the annotated type. Raises TypeError if it does not fit."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        # The value's own type goes first, so that 3 stays 3 in `float | int`.
        for member in sorted(arguments, key=lambda member: member is not type(value)):
            with suppress(TypeError):
                return _convert(value, member)
    elif origin is Literal:
        if any(value == choice and type(value) is type(choice) for choice in arguments):
            return value
    elif isinstance(origin, enum.EnumType):
        if value in origin.__members__:
            return origin[value]
    elif origin in (list, tuple, Sequence):
        if isinstance(value, list):
            return _convert_list(value, origin, arguments)
    elif origin in (dict, Mapping):
        if isinstance(value, dict):
            key_type, item_type = arguments or (Any, Any)
            return {_convert_key(k, key_type): _convert(v, item_type) for k, v in value.items()}
    elif origin in _SCALARS:
        return _convert_scalar(value, origin)
    else:
        return value
    raise TypeError


def _convert_list(values: list[Any], container: type, arguments: tuple[Any, ...]) -> Any:
    if container is tuple and arguments and Ellipsis not in arguments:
        if len(values) != len(arguments):
            raise TypeError
        return tuple(map(_convert, values, arguments))
    items = [_convert(value, arguments[0] if arguments else Any) for value in values]
    return items if container is list else tuple(items)


def _convert_key(key: Any, annotation: Any) -> Any:
    """Convert a mapping's key, which is text if it came from a dotted override or from JSON."""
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
    """Tell whether a type holds only text or paths, apart from null.

    Parameters
    ----------
    annotation
        The type of a setting.

    Returns
    -------
    bool
        True for ``str``, ``Path | None`` or ``list[str]``, for example.
    """
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin is Literal:
        return all(isinstance(choice, str | None) for choice in arguments)
    members = arguments[1:] if origin in (dict, Mapping) else arguments
    members = tuple(member for member in members if member not in (NoneType, Ellipsis))
    return origin in (str, Path) or (bool(members) and all(map(holds_text, members)))


def accepts(annotation: Any, value: Any) -> bool:
    """Tell whether a config value can be converted to a type.

    Parameters
    ----------
    annotation
        The type of a setting.
    value
        The plain value.

    Returns
    -------
    bool
        True if the value fits.
    """
    try:
        _convert(value, annotation)
    except TypeError:
        return False
    return True


def _describe_type(annotation: Any) -> str:
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        return " or ".join(map(_describe_type, arguments))
    if origin is Literal:
        return f"one of: {', '.join(map(format_value, arguments))}"
    if isinstance(origin, enum.EnumType):
        return f"one of: {', '.join(origin.__members__)}"
    if origin in (list, tuple, Sequence):
        return "a list such as [a,b]" + (
            f", each {_describe_type(arguments[0])}" if arguments else ""
        )
    if origin in (dict, Mapping):
        types = " to ".join(map(_describe_type, arguments))
        return "a mapping such as {key:value}" + (f", from {types}" if types else "")
    return _SCALARS.get(origin, "any value")


def require(condition: bool, message: str) -> None:
    """Refuse a bad setting, typically in a plugin's ``__post_init__``.

    Parameters
    ----------
    condition
        What must be true.
    message
        The line that the user sees otherwise.

    Raises
    ------
    ValueError
        If the condition is false.

    Examples
    --------
    >>> degree = 3
    >>> require(degree > 0, "degree must be above 0")
    """
    if not condition:
        raise LabError(message)


# The names in earlier releases.
spell = format_value
fields_of = read_fields
typed_values = convert_values
typed = convert_value
takes = accepts
plain = to_plain
