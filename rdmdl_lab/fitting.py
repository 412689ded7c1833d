"""Which plugins the lab must fit to labelled pairs before they score."""

import dis
import inspect
from functools import cache
from itertools import pairwise
from typing import Any


def can_fit(plugin: Any) -> bool:
    """Whether a plugin has a ``fit(pairs)`` for the lab to call.

    A plugin may also have a ``fit`` for its own use, such as one that fits a curve. That one takes
    other arguments, or is called by its own class, or belongs to a part and takes no ``pairs``.
    """
    try:
        ((name, _),) = inspect.signature(plugin.fit).bind(None).arguments.items()
    except (AttributeError, TypeError, ValueError):
        return False
    return name == "pairs" or (hasattr(plugin, "score") and not _calls_own_fit(plugin.__class__))


def needs_fit(plugin: Any) -> bool:
    """Whether a plugin cannot score until the lab has fitted it."""
    is_optional = getattr(plugin, "fit_is_optional", False)
    return can_fit(plugin) and not is_optional and not _calls_own_fit(plugin.__class__)


@cache
def _calls_own_fit(cls: type) -> bool:
    """Whether a method of the class mentions ``self.fit``."""
    functions = [inspect.unwrap(f) for _, f in inspect.getmembers(cls, inspect.isfunction)]
    codes = [function.__code__ for function in functions if function.__name__ != "fit"]
    while codes:
        code = codes.pop()
        codes += filter(inspect.iscode, code.co_consts)
        for first, second in pairwise(dis.get_instructions(code)):
            # From Python 3.13, one instruction can load two variables.
            loaded = first.argval[-1:] if isinstance(first.argval, tuple) else (first.argval,)
            if loaded == ("self",) and second.argval == "fit":
                return True
    return False
