"""The checks that every plugin should pass, which ``rdmdl-lab plugins check`` runs.

Each check takes a kind and a plugin's instance, and raises ``Violation`` if the plugin fails.
"""

import copy
import pickle
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .contracts import Pair, declares, requested_columns
from .data.benchmark import DistinctFilter, load_benchmark
from .errors import located
from .fitting import needs_fit
from .kinds import KINDS

Sample = tuple[np.ndarray, np.ndarray]
Check = Callable[[str, Any], None]

_TEXT_COLUMNS = ("pair_id", "status", "reason", "source", "name_x", "name_y", "coarser")


class Violation(Exception):
    """A plugin failed a check. The message says how."""


@dataclass(frozen=True)
class CheckResult:
    """The result of one check.

    Attributes
    ----------
    check
        The check's name.
    problem
        What was wrong, or None if the plugin passed.
    traceback
        The traceback, if the plugin raised an exception.
    """

    check: str
    problem: str | None
    traceback: str = ""


def _smooth_sample(lag: int = 0) -> Sample:
    random = np.random.default_rng(1)
    x = random.uniform(size=240)
    y = np.roll(x, lag) ** 3 + random.normal(0, 0.05, len(x))
    return x, (y - y.min()) / np.ptp(y)


def _tied_samples() -> dict[str, Sample]:
    x, y = _smooth_sample()
    flag = (x > 0.5).astype(float)
    return {
        "rounded columns": (x.round(1), y.round(1)),
        "a binary first column": (flag, y),
        "a binary second column": (y, flag),
        "two binary columns": (flag, (y > 0.3).astype(float)),
        "a column of mostly zeros": (np.where(x > 0.85, x, 0.0), y),
    }


def example_pairs() -> list[Pair]:
    """Make the pairs on which a trained method is fitted for the checks.

    Returns
    -------
    list of Pair
        Forty small pairs with additive noise, half of them in each direction.
    """
    random, pairs = np.random.default_rng(4), []
    for index in range(40):
        cause = random.uniform(-1, 1, 240)
        effect = np.polyval(random.normal(size=4), cause) + random.normal(0, 0.1, len(cause))
        x, y, truth = (cause, effect, 1) if index % 2 else (effect, cause, -1)
        pairs.append(Pair(f"example-{index}", x, y, truth, source=f"example-{index}"))
    return pairs


def _call(kind: str, plugin: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Call the plugin's main method, and return its result as a float array."""
    returns = KINDS[kind].returns
    if returns == "pairs":
        pairs = load_benchmark(plugin, DistinctFilter(), seed=0).pairs
        return np.concatenate([part for p in pairs for part in (p.x, p.y, [p.truth, p.weight])])
    columns = _example_columns(plugin, y) if KINDS[kind].role == "evaluation" else {}
    result = getattr(plugin, KINDS[kind].entry_method)(*KINDS[kind].example(x, y), **columns)
    if returns == "number or None" and result is None:
        result = np.nan
    if returns == "two arrays":
        try:
            cause, effect = result
            return np.array([cause, effect], dtype=float).reshape(2, len(cause))
        except (TypeError, ValueError):
            raise Violation("it must return the cause and the effect, of equal length") from None
    if isinstance(result, str | None) or np.shape(result) != (
        x.shape if returns == "array" else ()
    ):
        expected = "an array like its input" if returns == "array" else "one number"
        raise Violation(f"returned {type(result).__name__}, not {expected}")
    return np.array(result, dtype=float)


def _example_columns(metric: Any, y: np.ndarray) -> dict[str, np.ndarray]:
    """The further columns that a metric asks for. They depend on y, so they follow its order."""
    numbers = (39 * y).round().astype(int)
    columns = {name: 1 + numbers.astype(float) for name in requested_columns(metric)}
    for name in columns:
        if name in _TEXT_COLUMNS or name.startswith("label_"):
            columns[name] = np.where(numbers % 2, "ok", "failed")
    if hasattr(metric, "pair_columns"):
        rows = [metric.pair_columns(pair.x, pair.y) for pair in example_pairs()]
        for name in columns.keys() & rows[0].keys():
            columns[name] = np.array([row.get(name, np.nan) for row in rows])[numbers]
    return columns


def _call_on_copy(kind: str, plugin: Any, sample: Sample) -> np.ndarray:
    return _call(kind, plugin, sample[0].copy(), sample[1].copy())


def _close(first: np.ndarray, second: np.ndarray) -> bool:
    return np.allclose(first, second, rtol=1e-7, atol=1e-9, equal_nan=True)


def _identical(first: np.ndarray, second: np.ndarray) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def _ordinary_sample(plugin: Any) -> Sample:
    """A smooth sample. For a method that reads time order, the effect lags behind the cause."""
    return _smooth_sample(lag=int(declares(plugin, "needs_row_order")))


def finite(kind: str, plugin: Any) -> None:
    """Check that the result is finite on ordinary data.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    """
    if not np.isfinite(_call_on_copy(kind, plugin, _ordinary_sample(plugin))).all():
        raise Violation("the result is NaN or infinite on ordinary data")


def deterministic(kind: str, plugin: Any) -> None:
    """Check that the same input gives the same result, with and without tied values.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    """
    sample = _ordinary_sample(plugin)
    first = _call_on_copy(kind, plugin, sample)
    is_repeated = _identical(first, _call_on_copy(kind, plugin, sample))
    if "ties_and_binary" in KINDS[kind].checks:
        # Some plugins draw random numbers only to break ties.
        tied = _tied_samples()["rounded columns"]
        is_repeated &= _identical(*(_call_on_copy(kind, plugin, tied) for _ in range(2)))
    # Once more, in case other inputs have changed the plugin's state.
    if not (is_repeated and _identical(first, _call_on_copy(kind, plugin, sample))):
        has_generator = any(
            isinstance(a, np.random.Generator) for a in KINDS[kind].example(*sample)
        )
        remedy = "draw from `random`" if has_generator else "seed a generator in each call"
        raise Violation(f"the same input gave different results; {remedy}")


def row_order(kind: str, plugin: Any) -> None:
    """Check that shuffling the rows does not change the result.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    """
    for x, y in (_smooth_sample(), _tied_samples()["rounded columns"]):
        order = np.random.default_rng(2).permutation(len(x))
        before = _call_on_copy(kind, plugin, (x, y))
        after = _call_on_copy(kind, plugin, (x[order], y[order]))
        if not _close(before[order] if before.ndim else before, after):
            problem = "shuffling the rows changed the result"
            if KINDS[kind].may_need_row_order:
                problem += "; if it is meant to, declare needs_row_order = True"
            raise Violation(problem)


def input_unchanged(kind: str, plugin: Any) -> None:
    """Check that the plugin does not write to its input.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    """
    # Outside [0, 1], so that scaling in place is noticed too.
    x, y = (2 * values + 1 for values in _smooth_sample())
    given = x.copy(), y.copy()
    _call(kind, plugin, *given)
    if not (_identical(given[0], x) and _identical(given[1], y)):
        raise Violation("it wrote to an input array; work on a copy")


def ties_and_binary(kind: str, plugin: Any) -> None:
    """Check that the result is finite on rounded, binary and mostly zero columns.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    """
    for description, sample in _tied_samples().items():
        if not np.isfinite(_call_on_copy(kind, plugin, sample)).all():
            raise Violation(f"the result is NaN or infinite on {description}")


def picklable(kind: str, plugin: Any) -> None:
    """Check that a pickled copy gives the same result.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    """
    twin, sample = pickle.loads(pickle.dumps(plugin)), _ordinary_sample(plugin)
    if not _identical(_call_on_copy(kind, twin, sample), _call_on_copy(kind, plugin, sample)):
        raise Violation("a pickled copy gave another result")


def antisymmetric(kind: str, plugin: Any) -> None:
    """Check that swapping x and y changes only the sign of a method's score.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    """
    for x, y in (_ordinary_sample(plugin), *_tied_samples().values()):
        forward, backward = _call_on_copy(kind, plugin, (x, y)), _call_on_copy(kind, plugin, (y, x))
        if not _close(forward, -backward):
            raise Violation(f"s(x, y) = {forward:.6g} but s(y, x) = {backward:.6g}")


def checks_for(kind: str) -> list[Check]:
    """List the checks for a kind of plugin.

    Parameters
    ----------
    kind
        The plugin's kind.

    Returns
    -------
    list of callable
        The checks, in the order in which they run.
    """
    return [globals()[name] for name in KINDS[kind].checks]


def check_plugin(kind: str, plugin: Any, is_fitted: bool = False) -> Iterator[CheckResult]:
    """Run all the checks that apply to a plugin.

    Parameters
    ----------
    kind
        The plugin's kind.
    plugin
        Its instance.
    is_fitted
        Whether a trained method has been fitted. If not, a copy is fitted on `example_pairs`.

    Yields
    ------
    CheckResult
        One for each check. A plugin that raises an exception fails that check.

    Examples
    --------
    >>> class Spread:
    ...     def score(self, x, y):
    ...         return np.std(x) - np.std(y)
    >>> [result for result in check_plugin("method", Spread()) if result.problem]
    []
    """
    if needs_fit(plugin) and not is_fitted:
        try:
            plugin = copy.deepcopy(plugin)
            plugin.fit(example_pairs())
        except (Exception, SystemExit) as error:
            yield CheckResult("fit", f"raised {located(error)}", traceback.format_exc())
            return
    for check in checks_for(kind):
        if result := run_check(check, kind, plugin):
            yield result


def run_check(check: Check, kind: str, plugin: Any) -> CheckResult | None:
    """Run one check.

    Parameters
    ----------
    check
        One of ``checks_for(kind)``.
    kind
        The plugin's kind.
    plugin
        Its instance.

    Returns
    -------
    CheckResult or None
        None if the check does not apply, as ``row_order`` to a method that declares
        ``needs_row_order``.
    """
    is_ordered = KINDS[kind].may_need_row_order and declares(plugin, "needs_row_order")
    if check is row_order and is_ordered:
        return None
    try:
        check(kind, plugin)
    except Violation as violation:
        return CheckResult(check.__name__, str(violation))
    except (Exception, SystemExit) as error:
        return CheckResult(check.__name__, f"raised {located(error)}", traceback.format_exc())
    return CheckResult(check.__name__, None)


Outcome = CheckResult  # The name in earlier releases.
