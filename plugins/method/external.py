from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.errors import LabError
from rdmdl_lab.usercode.functions import NamedFunction, find_function


@register("method", "external")
@dataclass(frozen=True)
class External:
    """Any importable function of (x, y), with no plugin file.

    Parameters
    ----------
    function
        ``package.module.function``, ``package.module:function`` or ``file.py:function``. For
        ``module.Class.method``, the class is built without arguments for each pair.
    input
        "vectors" calls f(x, y), and "columns" the same with shape (n, 1). "pair" calls f([x, y])
        with such columns, and "matrix" passes one array of shape (n, 2).
    output
        "score" takes one number that is positive for x → y. "difference" takes two, and
        subtracts the second from the first.
    negate
        For a function that is negative for x → y.
    kwargs
        Further keyword arguments.
    """

    function: str
    input: Literal["vectors", "columns", "pair", "matrix"] = "vectors"
    output: Literal["score", "difference"] = "score"
    negate: bool = False
    kwargs: dict[str, Any] = field(default_factory=dict)
    _found: NamedFunction = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_found", find_function(self.function, "method.function"))

    def modules(self) -> tuple[str, ...]:
        return (self._found.origin,)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        # Copies, because other people's code may write to its input.
        columns = [x[:, None].copy(), y[:, None].copy()]
        arguments: dict[str, list[Any]] = {
            "vectors": [column.ravel() for column in columns],
            "columns": columns,
            "pair": [columns],
            "matrix": [np.hstack(columns)],
        }
        result = self._found.ready()(*arguments[self.input], **self.kwargs)
        expected = 2 if self.output == "difference" else 1
        try:
            numbers = np.asarray(result, dtype=float).reshape(expected)
        except (TypeError, ValueError):
            raise LabError(
                f"{self.function} returned {repr(result)[:60]}; return one number, "
                "or two with method.output=difference"
            ) from None
        score = float(numbers[0] - numbers[1:].sum())
        return -score if self.negate else score
