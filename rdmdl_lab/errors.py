"""The error that reaches users as one line, and helpers to word it."""

import os
import sysconfig
import traceback
from collections.abc import Iterable
from difflib import get_close_matches

from ._support.files import BUILT_IN_PLUGINS, PACKAGE


class LabError(ValueError):
    """Bad input or set-up. The message is one line that names the cause and the remedy."""


def unknown(what: str, name: str, valid: Iterable[str]) -> LabError:
    """The error for a name that is not among the valid ones."""
    names = list(valid)
    close = get_close_matches(name, names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    remedy = f"choose from: {', '.join(names)}" if names else "there is none to choose from"
    return LabError(f"unknown {what} {name!r}{hint}; {remedy}")


def one_line(error: BaseException) -> str:
    """Any exception as a line of text, with its type unless the message is one of ours."""
    message = " ".join(str(error).split())
    if isinstance(error, LabError):
        return message
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def located(error: BaseException) -> str:
    """``one_line``, with the file and line of the plugin's code that raised it."""
    if isinstance(error, LabError | SyntaxError):  # These say by themselves what to mend.
        return one_line(error)
    ours, built_in = f"{PACKAGE}{os.sep}", f"{BUILT_IN_PLUGINS}{os.sep}"
    standard, installed = sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename.startswith(built_in) or not frame.filename.startswith((ours, "<frozen"))
    ]
    own = [f for f in frames if not f.filename.startswith((standard, installed, built_in))]
    # An installed plugin lies among the libraries, and is the first of them that we call.
    called = [f for f in frames if f.filename.startswith(installed)]
    for frame in own[-1:] or called[:1] or frames[-1:]:
        return f"{one_line(error)} ({frame.filename}, line {frame.lineno})"
    return one_line(error)


def wants_traceback() -> bool:
    return os.environ.get("HYDRA_FULL_ERROR") == "1"
