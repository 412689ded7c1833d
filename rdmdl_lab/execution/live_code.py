"""A digest of classes and functions that have no source file, such as a notebook's."""

import dis
import io
import sys
import uuid
from collections.abc import Iterator
from functools import _lru_cache_wrapper
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ..registry import is_importable
from ..usercode.imports import fingerprint, module_files
from ..usercode.outside import is_installed, root_of

# Python and pickle keep these on a class for themselves.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__"}


def live_digest(objects: list[object]) -> tuple[str, list[Path], set[str]]:
    """The digest of their code and of the globals it reads, and the files and libraries it uses.

    Running a cell again unchanged keeps the digest. What cannot be read, such as an open file among
    the globals, gets a new one each time, so that it is never taken for something finished.
    """
    import cloudpickle

    modules: set[str] = set()
    seen: dict[int, int] = {}

    class Reader(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, ModuleType):
                modules.add(value.__name__)
                return str, (value.__name__,)
            if isinstance(value, CodeType):
                modules.update(_names(value, "IMPORT_NAME"))
                return tuple, (_instructions(value),)
            if not isinstance(value, type | FunctionType | _lru_cache_wrapper):
                return super().reducer_override(value)
            if is_importable(value) or value.__module__ == "builtins":
                modules.add(value.__module__)
                return super().reducer_override(value)
            if id(value) in seen:
                return int, (seen[id(value)],)
            seen[id(value)] = len(seen)
            return tuple, (_contents(value),)

    content = io.BytesIO()
    reader = Reader(content)
    reader.fast = (
        True  # Without its memo, a pickle does not depend on which equal values are shared.
    )
    try:
        reader.dump(objects)
    except Exception:
        return uuid.uuid4().hex, [], set()
    tops = {name: name.partition(".")[0] for name in modules - {"__main__", ""}}
    tops = {name: top for name, top in tops.items() if top not in sys.stdlib_module_names}
    libraries = {top for top in tops.values() if (root := root_of(top)) and is_installed(root)}
    libraries.discard("rdmdl_lab")
    files = [
        file for name, top in tops.items() if top not in libraries for file in module_files(name)
    ]
    return fingerprint(content.getvalue()), files, libraries


def _instructions(code: CodeType) -> list[Any]:
    """What a function does, without where it was typed."""
    constants = [sorted(c, key=repr) if isinstance(c, frozenset) else c for c in code.co_consts]
    signature = [code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames]
    return [code.co_code, code.co_exceptiontable, code.co_names, constants, signature]


def _contents(value: Any) -> list[Any]:
    if isinstance(value, type):
        members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
        return [value.__qualname__, value.__bases__, members]
    if not isinstance(value, FunctionType):
        return [value.__wrapped__]
    read = sorted({*_names(value.__code__, "LOAD_GLOBAL", "LOAD_NAME")} & value.__globals__.keys())
    enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    defaults = [value.__defaults__, value.__kwdefaults__, vars(value)]
    return [value.__code__, defaults, enclosed, [(name, value.__globals__[name]) for name in read]]


def _names(code: CodeType, *operations: str) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant, *operations)
