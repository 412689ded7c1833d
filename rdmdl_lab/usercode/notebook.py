"""A hash of classes and functions that have no importable file, such as a notebook's."""

import dis
import io
import linecache
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import _lru_cache_wrapper
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ..registry import is_importable
from .dependencies import COMPUTED_IMPORTS
from .loaded import hash_bytes

# Python and pickle keep these attributes on a class for their own use.
_IGNORED_ATTRIBUTES = {
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"),
    *("__dataclass_fields__", "__dataclass_params__"),
}


@dataclass(frozen=True)
class NotebookCode:
    """A hash of some objects' code and of the globals that it reads, and the modules it uses.

    ``modules`` are those that it holds already, and ``imported_later`` those that its functions
    import when they are called. ``source`` is the text of the cells or the script that hold it.
    """

    hash: str
    modules: frozenset[str] = frozenset()
    imported_later: frozenset[str] = frozenset()
    has_computed_imports: bool = False
    source: str = ""


def read_notebook_code(objects: list[object]) -> NotebookCode:
    """Hash these classes and functions. Running a cell again unchanged keeps the hash.

    What cannot be hashed, such as an open file among the globals, gives a new hash each time, so
    that its runs are never reused.
    """
    content = io.BytesIO()
    pickler = _CodePickler(content)
    try:
        pickler.dump(objects)
    except Exception:
        return NotebookCode(uuid.uuid4().hex)
    return NotebookCode(
        hash_bytes(content.getvalue()),
        frozenset(pickler.modules - {"__main__"}),
        frozenset(pickler.imported_later),
        pickler.has_computed_imports,
        "\n".join("".join(linecache.getlines(name)) for name in pickler.file_names).strip(),
    )


class _CodePickler(cloudpickle.Pickler):
    """Pickles what functions do, without where they were typed, and notes the modules they use."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        # Without the memo, a pickle does not depend on which equal values are the same object.
        self.fast = True
        self.modules: set[str] = set()
        self.imported_later: set[str] = set()
        self.has_computed_imports = False
        self.file_names: dict[str, None] = {}
        self._seen: dict[int, int] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            if sys.modules.get(value.__name__) is not value:
                raise LookupError("this module has been replaced, or was never imported by name")
            self.modules.add(value.__name__)
            return str, (value.__name__,)
        if isinstance(value, CodeType):
            self.file_names[value.co_filename] = None
            self.imported_later.update(_imported_names(value))
            self.has_computed_imports |= not COMPUTED_IMPORTS.isdisjoint(value.co_names)
            return tuple, (_instructions(value),)
        if not isinstance(value, type | FunctionType | _lru_cache_wrapper):
            if isinstance(module := getattr(value, "__module__", None), str):
                self.modules.add(module)  # A compiled function has no other trace of its module.
            return super().reducer_override(value)
        if is_importable(value) or value.__module__ == "builtins":
            self.modules.add(value.__module__)
            return super().reducer_override(value)
        if id(value) in self._seen:
            return int, (self._seen[id(value)],)
        self._seen[id(value)] = len(self._seen)
        return tuple, (_contents(value),)


def _instructions(code: CodeType) -> list[Any]:
    constants = [sorted(c, key=repr) if isinstance(c, frozenset) else c for c in code.co_consts]
    signature = [code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames]
    return [code.co_code, code.co_exceptiontable, code.co_names, constants, signature]


def _contents(value: Any) -> list[Any]:
    """What a class, a function or a cached function consists of."""
    if isinstance(value, type):
        members = [item for item in vars(value).items() if item[0] not in _IGNORED_ATTRIBUTES]
        return [value.__qualname__, value.__bases__, members]
    if not isinstance(value, FunctionType):
        return [value.__wrapped__]
    read = sorted(set(_global_names(value.__code__)) & value.__globals__.keys())
    enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    defaults = [value.__defaults__, value.__kwdefaults__, vars(value)]
    return [value.__code__, defaults, enclosed, [(name, value.__globals__[name]) for name in read]]


def _global_names(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _imported_names(code: CodeType) -> Iterator[str]:
    module = ""
    for step in dis.get_instructions(code):
        if step.opname == "IMPORT_NAME":
            yield (module := step.argval)
        elif step.opname == "IMPORT_FROM":
            yield f"{module}.{step.argval}"
