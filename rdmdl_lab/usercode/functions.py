"""Finds a function by the name that a user typed."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import LabError, located
from ..settings import require
from . import edits, outside
from .imports import module_files


@dataclass(frozen=True)
class NamedFunction:
    """A function, or a class's method, as a value that another process can use.

    ``defined`` holds what a notebook or a script defined, which no other process could import.
    """

    module: str
    attributes: tuple[str, ...]
    defined: Any = None

    @property
    def origin(self) -> str:
        """What a plugin's ``modules()`` returns, so that an edit recomputes."""
        return self.module if self.defined is None else f"{self.module}:{self.attributes[0]}"

    def ready(self) -> Callable[..., Any]:
        """What to call. A method comes with a new instance of its class."""
        first, *rest = self.attributes
        start = getattr(import_module(self.module), first) if self.defined is None else self.defined
        if not rest:
            return start
        owner = reduce(getattr, rest[:-1], start)
        if inspect.isclass(owner) and inspect.isfunction(inspect.getattr_static(owner, rest[-1])):
            owner = owner()
        return getattr(owner, rest[-1])


def find_function(name: str, setting: str) -> NamedFunction:
    """``package.module.function``, ``package.module:function`` or ``file.py:function``."""
    where, colon, attributes = name.rpartition(":")
    if colon and where.endswith(".py"):
        file = Path(where).expanduser().resolve()
        require(file.is_file(), f"{where} does not exist; correct {setting}")
        require("." not in file.stem, f"Python cannot import {where}; rename it without dots")
        module, parts = f"{outside.mount(file)[0]}.{file.stem}", attributes.split(".")
    else:
        module, *parts = [where, *attributes.split(".")] if colon else name.split(".")
        top = module.partition(".")[0]
        if top != "__main__" and _lies_here(top):
            module = f"{outside.mount(Path.cwd())[0]}.{module}"
    try:
        if module != "__main__":
            edits.watch(module_files(".".join([module, *parts])))
        while parts and _has_submodule(import_module(module), parts[0]):
            module, parts = f"{module}.{parts[0]}", parts[1:]
        target = reduce(getattr, parts, import_module(module))
    except (Exception, SystemExit) as error:
        raise LabError(
            f"cannot import {name} ({located(error)}); install it, or correct {setting}"
        ) from error
    require(callable(target), f"{name} is not a function; write module.function")
    defined = getattr(sys.modules[module], parts[0]) if module == "__main__" else None
    return NamedFunction(module, tuple(parts), defined)


def _lies_here(top: str) -> bool:
    """Whether only the working folder has this module, or has it ahead of an earlier one's."""
    here, root = Path.cwd(), outside.root_of(top)
    if root is None:
        return top not in sys.modules and ((here / f"{top}.py").is_file() or (here / top).is_dir())
    is_mounted = root.parent in outside.MOUNTED.values()
    is_shared = root.parent == here and top in sys.modules
    return is_mounted and not is_shared and outside.neighbour(here, top) is not None


def _has_submodule(package: Any, name: str) -> bool:
    if not hasattr(package, "__path__"):
        return False
    found = getattr(package, name, None)
    return found is None or getattr(found, "__name__", "") == f"{package.__name__}.{name}"
