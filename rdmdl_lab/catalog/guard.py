"""A wrapper that keeps the mistakes of a user's plugin away from the other parts of a run."""

import copy
import math
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..contracts import Detailed
from ..errors import LabError
from ..kinds import KINDS


@dataclass(frozen=True)
class _GuardedCall:
    """A plugin's main method, which gets copies of its inputs and has its result checked."""

    instance: Any
    kind: str
    label: str

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        method = getattr(self.instance, KINDS[self.kind].entry_method)
        result = method(*map(_copy, arguments), **{k: _copy(v) for k, v in named.items()})
        if KINDS[self.kind].returns == "array":
            return self._checked_array(result, len([*arguments, *named.values()][0]))
        return self._checked_number(result)

    def _checked_array(self, result: Any, length: int) -> np.ndarray:
        try:
            scaled = np.array(result, dtype=float)  # A copy, since a plugin may reuse its buffer.
        except (TypeError, ValueError):
            scaled = np.empty(0)
        if scaled.shape != (length,):
            raise self._error(result, "return an array with one number for each row")
        return scaled

    def _checked_number(self, result: Any) -> float:
        is_array = isinstance(result, np.ndarray | np.generic)
        try:
            number = float(result.item() if is_array else result)
        except (TypeError, ValueError):
            raise self._error(result, "return one number") from None
        if math.isnan(number):
            raise self._error(result, "return a number, and see rdmdl-lab plugins check")
        if number == -math.inf and KINDS[self.kind].returns == "length":
            raise self._error(result, "minus infinity is not a code length, so handle tied values")
        return result if isinstance(result, Detailed) else number

    def _error(self, result: Any, remedy: str) -> LabError:
        if isinstance(result, np.ndarray) and result.ndim:
            shown = f"an array of shape {result.shape}"
        elif isinstance(result, float | np.floating):
            shown = str(result).replace("nan", "NaN")
        else:
            shown = " ".join(reprlib.repr(result).split())
        method = KINDS[self.kind].entry_method
        return LabError(f"{self.label}: {method}() returned {shown}; {remedy}")


def _copy(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value


class Guarded:
    """A user's plugin with its main method guarded. In every other way it is the plugin itself.

    Parameters
    ----------
    instance
        The plugin.
    kind
        Its kind, which says which method is the main one and what it must return.
    label
        How error messages name it.
    """

    def __init__(self, instance: Any, kind: str, label: str) -> None:
        call = _GuardedCall(instance, kind, label)
        vars(self).update({"_guarded_call": call, KINDS[kind].entry_method: call})

    def __getattr__(self, name: str) -> Any:
        return getattr(self._guarded_call.instance, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._guarded_call.instance, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        call = self._guarded_call
        return Guarded, (call.instance, call.kind, call.label)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Guarded":
        call = copy.deepcopy(self._guarded_call, memo)
        return Guarded(call.instance, call.kind, call.label)

    def __repr__(self) -> str:
        return repr(self._guarded_call.instance)

    def __eq__(self, other: object) -> bool:
        return bool(self._guarded_call.instance == other)

    def __hash__(self) -> int:
        return hash(self._guarded_call.instance)

    # These two keep isinstance() and dataclasses.replace() working on a plugin's parts.
    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._guarded_call.instance)

    @property
    def __dataclass_fields__(self) -> Any:
        return self._guarded_call.instance.__dataclass_fields__
