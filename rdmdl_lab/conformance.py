"""Named checks that every plugin should pass. Each raises ``Violation`` with what it saw."""

import pickle
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .contracts import ENTRY_METHODS, declares
from .data.benchmark import DistinctFilter, load_benchmark
from .errors import located

Sample = tuple[np.ndarray, np.ndarray]


class Violation(Exception):
    """A plugin broke a rule."""


@dataclass(frozen=True)
class Outcome:
    check: str
    problem: str | None
    traceback: str = ""


def _smooth(lag: int = 0) -> Sample:
    random = np.random.default_rng(1)
    x = random.uniform(size=240)
    y = np.roll(x, lag) ** 3 + random.normal(0, 0.05, len(x))
    return x, (y - y.min()) / np.ptp(y)


def _tied() -> dict[str, Sample]:
    x, y = _smooth()
    flag = (x > 0.5).astype(float)
    return {
        "rounded columns": (x.round(1), y.round(1)),
        "a binary first column": (flag, y),
        "a binary second column": (y, flag),
        "two binary columns": (flag, (y > 0.3).astype(float)),
        "a column of mostly zeros": (np.where(x > 0.85, x, 0.0), y),
    }


def _call(kind: str, plugin: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    arguments = {"method": (x, y), "conditional": (y, x)}.get(kind, (x,))
    if kind == "perturbation":
        return np.concatenate(plugin.perturb(x, y, np.random.default_rng(3)))
    if kind == "dataset":
        pairs = load_benchmark(plugin, DistinctFilter(), seed=0).pairs
        return np.concatenate([part for p in pairs for part in (p.x, p.y, [p.truth, p.weight])])
    result = getattr(plugin, ENTRY_METHODS[kind])(*arguments)
    if result is None or np.shape(result) != (x.shape if kind == "scaling" else ()):
        expected = "an array like its input" if kind == "scaling" else "one number"
        raise Violation(f"returned {type(result).__name__}, not {expected}")
    return np.array(result, dtype=float)


def _result(kind: str, plugin: Any, sample: Sample) -> np.ndarray:
    return _call(kind, plugin, sample[0].copy(), sample[1].copy())


def _close(first: np.ndarray, second: np.ndarray) -> bool:
    return np.allclose(first, second, rtol=1e-7, atol=1e-9, equal_nan=True)


def _identical(first: np.ndarray, second: np.ndarray) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def _ordinary(plugin: Any) -> Sample:
    """A method of time order has nothing to say unless the effect follows its cause."""
    return _smooth(lag=int(declares(plugin, "needs_row_order")))


def finite(kind: str, plugin: Any) -> None:
    if not np.isfinite(_result(kind, plugin, _ordinary(plugin))).all():
        raise Violation("the result is NaN or infinite on ordinary data")


def deterministic(kind: str, plugin: Any) -> None:
    sample = _ordinary(plugin)
    first = _result(kind, plugin, sample)
    if not all(_identical(first, _result(kind, plugin, sample)) for _ in range(2)):
        raise Violation("the same input gave different results; seed a generator in each call")


def row_order(kind: str, plugin: Any) -> None:
    for x, y in (_smooth(), _tied()["rounded columns"]):
        order = np.random.default_rng(2).permutation(len(x))
        before = _result(kind, plugin, (x, y))
        after = _result(kind, plugin, (x[order], y[order]))
        if not _close(before[order] if kind == "scaling" else before, after):
            remedy = "; if it is meant to, declare needs_row_order = True" * (kind == "method")
            raise Violation(f"shuffling the rows changed the result{remedy}")


def input_unchanged(kind: str, plugin: Any) -> None:
    # Off the unit interval, so that scaling in place shows too.
    x, y = (2 * values + 1 for values in _smooth())
    given = x.copy(), y.copy()
    _call(kind, plugin, *given)
    if not (_identical(given[0], x) and _identical(given[1], y)):
        raise Violation("it wrote to an input array; work on a copy")


def ties_and_binary(kind: str, plugin: Any) -> None:
    for description, sample in _tied().items():
        if not np.isfinite(_result(kind, plugin, sample)).all():
            raise Violation(f"the result is NaN or infinite on {description}")


def picklable(kind: str, plugin: Any) -> None:
    copy, sample = pickle.loads(pickle.dumps(plugin)), _ordinary(plugin)
    if not _identical(_result(kind, copy, sample), _result(kind, plugin, sample)):
        raise Violation("a pickled copy gave another result")


def antisymmetric(kind: str, plugin: Any) -> None:
    for x, y in (_ordinary(plugin), *_tied().values()):
        forward, backward = _result(kind, plugin, (x, y)), _result(kind, plugin, (y, x))
        if not _close(forward, -backward):
            raise Violation(f"s(x, y) = {forward:.6g} but s(y, x) = {backward:.6g}")


def checks_for(kind: str) -> list[Callable[[str, Any], None]]:
    if kind in ("dataset", "perturbation"):
        return [finite, deterministic, picklable]
    common = [finite, deterministic, row_order, input_unchanged, ties_and_binary, picklable]
    return [*common, antisymmetric] if kind == "method" else list(common)


def check_plugin(kind: str, plugin: Any) -> Iterator[Outcome]:
    """Run every check of a kind on a plugin instance. One that raises fails that check.

    A method that declares ``needs_row_order`` is spared the check ``row_order``.
    """
    for check in checks_for(kind):
        if outcome := run_check(check, kind, plugin):
            yield outcome


def run_check(check: Callable[[str, Any], None], kind: str, plugin: Any) -> Outcome | None:
    """Run one check. Returns None if the check does not apply to this plugin."""
    if check is row_order and kind == "method" and declares(plugin, "needs_row_order"):
        return None
    try:
        check(kind, plugin)
    except Violation as violation:
        return Outcome(check.__name__, str(violation))
    except (Exception, SystemExit) as error:
        return Outcome(check.__name__, f"raised {located(error)}", traceback.format_exc())
    return Outcome(check.__name__, None)
