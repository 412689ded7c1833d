"""Finding a function by the name that a user typed."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import LabError, located
from ..settings import require
from . import folders
from .dependencies import import_current


@dataclass(frozen=True)
class NamedFunction:
    """A function, or a method of a class, in a form that can be sent to another process.

    Attributes
    ----------
    module
        The name of the module that holds it.
    attributes
        The path to it inside the module, such as ``("Model", "predict")``.
    defined
        The first of those attributes itself, if a notebook or a script defined it. No other
        process could import it.
    """

    module: str
    attributes: tuple[str, ...]
    defined: Any = None

    @property
    def origin(self) -> str:
        """The name for a plugin's ``modules()`` to return, so that an edit recomputes its runs."""
        return self.module if self.defined is None else f"{self.module}:{self.attributes[0]}"

    def ready(self) -> Callable[..., Any]:
        """Return the function. A method is bound to a new instance of its class.

        Returns
        -------
        callable
            What to call.
        """
        first, *rest = self.attributes
        start = getattr(import_module(self.module), first) if self.defined is None else self.defined
        if not rest:
            return start
        owner = reduce(getattr, rest[:-1], start)
        if inspect.isclass(owner) and inspect.isfunction(inspect.getattr_static(owner, rest[-1])):
            owner = owner()
        return getattr(owner, rest[-1])


def find_function(name: str, setting: str) -> NamedFunction:
    """Import a function as it is on disk now.

    Parameters
    ----------
    name
        ``package.module.function``, ``package.module:function`` or ``file.py:function``.
    setting
        The config key that holds the name, for error messages.

    Returns
    -------
    NamedFunction
        The function, in a form that can be pickled.

    Examples
    --------
    >>> find_function("math.hypot", "method.function").ready()(3, 4)
    5.0
    """
    module_name, attributes = _split_name(name, setting)
    try:
        module = import_current(module_name)
        while attributes and _is_submodule(module, attributes[0]):
            module_name = f"{module_name}.{attributes.pop(0)}"
            module = import_current(module_name)
        target = reduce(getattr, attributes, module)
    except (Exception, SystemExit) as error:
        raise LabError(
            f"cannot import {name} ({located(error)}); install it, or correct {setting}"
        ) from error
    require(callable(target), f"{name} is not a function; write module.function")
    defined = getattr(module, attributes[0]) if module_name == "__main__" else None
    return NamedFunction(module_name, tuple(attributes), defined)


def _split_name(name: str, setting: str) -> tuple[str, list[str]]:
    """The module to import first, and the submodules and attributes that follow it."""
    where, colon, rest = name.rpartition(":")
    if colon and where.endswith(".py"):
        file = Path(where).expanduser().resolve()
        require(file.is_file(), f"{where} does not exist; correct {setting}")
        require("." not in file.stem, f"Python cannot import {where}; rename it without dots")
        return f"{folders.mount(file)[0]}.{file.stem}", rest.split(".")
    module, *attributes = [where, *rest.split(".")] if colon else name.split(".")
    return locate_module(module), attributes


def locate_module(name: str) -> str:
    """Make a module of the working folder importable, unless ``sys.path`` gives another first.

    Parameters
    ----------
    name
        A dotted name that starts with a module's.

    Returns
    -------
    str
        A name that leads to the same module in any process.
    """
    top, here = name.partition(".")[0], Path.cwd()
    found = folders.find_top_level(top)
    if found is None:
        is_here = top not in sys.modules and (
            (here / f"{top}.py").is_file() or (here / top).is_dir()
        )
    else:
        is_here = found.parent in folders.MOUNTED.values() and folders.is_in_folder(here, top)
    return f"{folders.mount(here)[0]}.{name}" if is_here else name


def _is_submodule(package: ModuleType, name: str) -> bool:
    if not hasattr(package, "__path__"):
        return False
    found = getattr(package, name, None)
    return found is None or getattr(found, "__name__", "") == f"{package.__name__}.{name}"
