"""Sharing code lengths between the jobs of a sweep.

A conditional length does not depend on the distortion rule, for example, so a sweep over four
rules computes it once. Eight variants of RDMDL on Tübingen then take 0.3 s in place of 1.1 s.
Outside a sweep nothing is remembered.
"""

import copy
import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

Result = TypeVar("Result")

_MAX_ENTRIES = 500_000
# A function with a larger pickle, such as one that holds a model, is not worth pickling each time.
_MAX_PICKLE_BYTES = 50_000


class _Sharing(NamedTuple):
    scope: str
    verify: bool


_sharing: ContextVar[_Sharing | None] = ContextVar("sharing", default=None)
_results: dict[bytes, Any] = {}
# For each of the user's functions, the largest input on which it has repeated a result.
_verified_sizes: dict[bytes, int] = {}
_not_repeatable: set[bytes] = set()
# The ids of functions with too large a pickle. If one is used again, sharing is all that is lost.
_too_large: set[int] = set()


@contextmanager
def sharing(scope: str = "", verify: bool = False) -> Iterator[None]:
    """Let ``remembered`` reuse this process's earlier results, within a ``with`` block.

    Parameters
    ----------
    scope
        Results are shared only between blocks of the same scope.
    verify
        Whether to distrust the functions. A result is then computed again whenever its input is
        the largest so far, and a function that gives another result is no longer shared.

    Yields
    ------
    None
        While the block runs.
    """
    token = _sharing.set(_Sharing(scope, verify))
    try:
        yield
    finally:
        _sharing.reset(token)


def forget() -> None:
    """Drop all earlier results.

    A function is known by its pickle, which names a class and not its code. So this must be called
    whenever code may have been redefined, as between two launches.
    """
    _results.clear()
    _verified_sizes.clear()
    _not_repeatable.clear()
    _too_large.clear()
    _hash_frozen_method.cache_clear()


def remembered(function: Callable[..., Result], *arrays: np.ndarray) -> Result:
    """Call a function, or reuse its result from an earlier job of the same sweep.

    Parameters
    ----------
    function
        A function, or a bound method, whose result depends only on its pickle and its arguments.
        One that cannot be pickled, or whose pickle is over 50 kB, is simply called.
    *arrays
        Its arguments.

    Returns
    -------
    object
        ``function(*arrays)``.

    Examples
    --------
    >>> float(remembered(np.ptp, np.array([1.0, 4.0])))
    3.0
    """
    state = _sharing.get()
    function_key = _function_key(function, state) if state else None
    if state is None or function_key is None or function_key in _not_repeatable:
        return function(*arrays)
    digest = hashlib.sha256(function_key)
    for array in map(np.ascontiguousarray, arrays):
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(array.data)
    key = digest.digest()
    if len(_results) >= _MAX_ENTRIES:
        forget()
    if state.verify:
        return _call_verified(function, arrays, key, function_key, state.scope)
    if key not in _results:
        _results[key] = function(*arrays)
    return _results[key]


def _call_verified(
    function: Callable[..., Result],
    arrays: tuple[np.ndarray, ...],
    key: bytes,
    function_key: bytes,
    scope: str,
) -> Result:
    """Share a result only as far as the function has shown that it repeats its results."""
    size = sum(np.size(array) for array in arrays)
    if key in _results and size <= _verified_sizes.get(function_key, -1):
        return copy.deepcopy(_results[key])
    result = function(*arrays)
    has_state = _hash_pickle(function, scope) != function_key
    if has_state or (key in _results and pickle.dumps(_results[key]) != pickle.dumps(result)):
        _not_repeatable.add(function_key)
    elif key in _results:
        _verified_sizes[function_key] = size
    elif _hash_pickle(result, scope):
        _results[key] = copy.deepcopy(result)
    return result


def _function_key(function: object, state: _Sharing) -> bytes | None:
    owner = getattr(function, "__self__", None)
    is_frozen = getattr(getattr(owner, "__dataclass_params__", None), "frozen", False)
    if is_frozen and not state.verify:
        return _hash_frozen_method(function, state.scope)
    return _hash_pickle(function, state.scope)


# Pickling the same built-in plugin for each pair would take a tenth of a quick method's time.
@lru_cache(maxsize=64)
def _hash_frozen_method(method: Any, scope: str) -> bytes | None:
    return _hash_pickle(method, scope)


class _PickleHash:
    """A file that hashes what is written to it, and refuses to grow large."""

    def __init__(self, scope: str) -> None:
        self.digest, self.size = hashlib.sha256(scope.encode()), 0

    def write(self, content: Any) -> None:
        self.size += memoryview(content).nbytes
        if self.size > _MAX_PICKLE_BYTES:
            raise OverflowError
        self.digest.update(content)


def _hash_pickle(value: object, scope: str) -> bytes | None:
    owner, file = id(getattr(value, "__self__", value)), _PickleHash(scope)
    if owner in _too_large:
        return None
    try:
        pickle.dump(value, file)
    except OverflowError:
        if callable(value):
            _too_large.add(owner)
        return None
    except Exception:  # An object may refuse to be pickled in any way.
        return None
    return file.digest.digest()
