"""The exception that users see as one line, and functions that write error messages."""

import inspect
import os
import reprlib
import sysconfig
import traceback
from collections.abc import Iterable
from difflib import get_close_matches

from ._support.files import BUILT_IN_PLUGINS, PACKAGE
from ._support.passwords import without_password


class LabError(ValueError):
    """Bad input or set-up. The message is one line that names the cause and the remedy."""

    def __str__(self) -> str:
        return without_password(super().__str__())


def unknown(what: str, name: str, valid: Iterable[str]) -> LabError:
    """Make the error for a name that is not among the valid ones.

    Parameters
    ----------
    what
        What the name should stand for, such as ``"column"``.
    name
        The name that was given.
    valid
        The valid names.

    Returns
    -------
    LabError
        An error to raise. It lists the valid names, and suggests the closest.

    Examples
    --------
    >>> print(unknown("rule", "rise", ["rice", "scott"]))
    unknown rule 'rise' (did you mean 'rice'?); choose from: rice, scott
    """
    names = list(valid)
    close = get_close_matches(name, names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    remedy = f"choose from: {', '.join(names)}" if names else "there is none to choose from"
    return LabError(f"unknown {what} {name!r}{hint}; {remedy}")


def one_line(error: BaseException) -> str:
    """Write an exception as one line of text.

    Parameters
    ----------
    error
        Any exception.

    Returns
    -------
    str
        Its message, after its type unless it is a ``LabError``. A URL's password is hidden.
    """
    message = without_password(" ".join(str(error).split()))
    if isinstance(error, LabError):
        return message
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def located(error: BaseException) -> str:
    """Write an exception as one line, with the file and line of the plugin that raised it.

    Parameters
    ----------
    error
        An exception that was raised and caught.

    Returns
    -------
    str
        Such as "KeyError: 3 (my_plugins/mine.py, line 12)".
    """
    if isinstance(error, LabError | SyntaxError):  # Their messages already say what to fix.
        return one_line(error)
    message = one_line(error)
    if frame := _responsible_frame(error):
        message += f" ({frame.filename}, line {frame.lineno})"
    if isinstance(error, AttributeError) and error.name:
        from .kinds import KINDS  # Not at the top, where it would load NumPy.

        cls = type(error.obj)
        is_plugin = any(hasattr(cls, kind.entry_method) for kind in KINDS.values())
        if is_plugin and (mistake := field_mistake(cls, error.name)):
            message += f"; {mistake}"
    return message


def _responsible_frame(error: BaseException) -> traceback.FrameSummary | None:
    """The frame of the traceback that a plugin's author should look at first."""
    framework, built_in = (f"{PACKAGE}{os.sep}", "<frozen"), f"{BUILT_IN_PLUGINS}{os.sep}"
    standard, installed = sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename.startswith(built_in) or not frame.filename.startswith(framework)
    ]
    if user := [f for f in frames if not f.filename.startswith((standard, installed, built_in))]:
        return user[-1]
    # An installed plugin is among the libraries, and is the first of them that the lab calls.
    if libraries := [f for f in frames if f.filename.startswith(installed)]:
        return libraries[0]
    return frames[-1] if frames else None


def field_mistake(cls: type, name: str) -> str | None:
    """Explain why something that a class declares is not a dataclass field.

    Parameters
    ----------
    cls
        A plugin's class.
    name
        The name of a setting or a part.

    Returns
    -------
    str or None
        The mistake and its remedy, such as a missing annotation or ``@dataclass``. None if the
        class declares no such name, or declares it correctly.
    """
    for owner in cls.__mro__:
        is_annotated = name in inspect.get_annotations(owner)
        if is_annotated or name in vars(owner):
            break
    else:
        return None
    missing = "" if "__dataclass_fields__" in vars(owner) else "@dataclass(frozen=True)"
    if is_annotated:
        if "ClassVar" in str(inspect.get_annotations(owner)[name]):
            return f"{name} is annotated as a ClassVar; remove that to make it a setting"
        if missing:
            return f"the class {owner.__name__} is missing {missing}; add it below @register"
        return None
    value = vars(owner)[name]
    if inspect.isroutine(value) or inspect.isdatadescriptor(value):
        return None
    if isinstance(value, type):
        declaration = f"{name}: {value.__name__}"
    else:
        declaration = f"{name}: {type(value).__name__} = {reprlib.repr(value)}"
    message = f"{name} has no type annotation in the class {owner.__name__}; write `{declaration}`"
    return f"{message}, and add {missing} below @register" if missing else message


def wants_traceback() -> bool:
    """Tell whether the user asked for full tracebacks.

    Returns
    -------
    bool
        True if the environment has ``HYDRA_FULL_ERROR=1``.
    """
    return os.environ.get("HYDRA_FULL_ERROR") == "1"
