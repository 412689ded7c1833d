"""What an Optuna search tunes: a distribution for each key, and the override for each value."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hydra.core.override_parser.types import Transformer

from ..errors import LabError
from ..settings import format_value, require
from .overrides import check_job_count, count_values, parse_override, quote_text_values, quoted

# How far inside an interval its ends are tried, since the ends themselves are never drawn.
MARGIN = 1e-6


class SearchSpace:
    """The distributions of ``hydra.sweeper.search_space``, and those of some parsed overrides."""

    def __init__(self, stated: Mapping[str, Any], overrides: Sequence[Any]) -> None:
        typed = {override.get_key_element(): _from_override(override) for override in overrides}
        self.distributions = {key: _from_mapping(key, own) for key, own in stated.items()} | typed
        # The text choices of these keys are stored in Hydra's syntax, with any quotes.
        self._typed_keys = set(typed)

    def overrides(self, params: Mapping[str, Any]) -> list[str]:
        """The overrides that give a job these values."""
        return [
            f"{key}={value if self._is_encoded(key, value) else _encode_choice(key, value)}"
            for key, value in params.items()
        ]

    def plain(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The values without Hydra's quotes."""
        return {
            key: parse_override(f"k={value}").value()
            if self._is_encoded(key, value) and value.startswith(("'", '"'))
            else value
            for key, value in params.items()
        }

    def _is_encoded(self, key: str, value: Any) -> bool:
        return key in self._typed_keys and isinstance(value, str)

    def overrides_to_try(self, key: str) -> list[str]:
        """An override for each choice of a key, or for each end of its range."""
        own = self.distributions[key]
        if hasattr(own, "choices"):
            values = own.choices
        else:
            margin = 0 if own.step else MARGIN * (own.high - own.low)
            values = [own.low + margin, own.high - margin]
        return [text for value in values for text in self.overrides({key: value})]

    def suggest(self, trial: Any) -> None:
        """Have the trial's sampler choose a value for each key."""
        for key, own in self.distributions.items():
            if hasattr(own, "choices"):
                trial.suggest_categorical(key, own.choices)
            else:
                suggest = trial.suggest_int if isinstance(own.low, int) else trial.suggest_float
                suggest(key, own.low, own.high, step=own.step, log=own.log)

    @property
    def size(self) -> float:
        """The number of points, which is infinite if a key is continuous."""
        return math.prod(map(_count, self.distributions.values()))

    def grid(self) -> dict[str, list[Any]]:
        """All the values of each key."""
        for key, own in self.distributions.items():
            is_finite = math.isfinite(_count(own))
            require(is_finite, f"a grid needs steps for {key}; list them, or use range()")
        check_job_count(int(self.size))
        return {
            key: list(own.choices)
            if hasattr(own, "choices")
            else [own.low + index * own.step for index in range(int(_count(own)))]
            for key, own in self.distributions.items()
        }

    def points(self) -> Iterator[dict[str, Any]]:
        """Each combination of the grid's values."""
        grid = self.grid()
        for values in itertools.product(*grid.values()):
            yield dict(zip(grid, values, strict=True))


def describe_distribution(distribution: Any) -> Any:
    """What Optuna requires a key to keep throughout a study. The ends of a range may change."""
    if hasattr(distribution, "choices"):
        return list(distribution.choices)
    return f"{type(distribution).__name__} log={distribution.log}"


def _count(distribution: Any) -> float:
    if hasattr(distribution, "choices"):
        return len(distribution.choices)
    if not distribution.step:
        return math.inf
    return round((distribution.high - distribution.low) / distribution.step) + 1


def _encode_choice(key: str, value: Any) -> str:
    """A choice in Hydra's syntax. Optuna takes no lists, so text such as "[1,2]" stands for one."""
    if isinstance(value, str) and value.startswith(("[", "{")):
        return quote_text_values([f"{key}={value}"])[0].partition("=")[2]
    return _encode(value)


def _encode(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_encode, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_encode(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return format_value(value)
    try:
        is_read_as_written = parse_override(f"k={value}").value() == value
    except LabError:
        is_read_as_written = False
    return value if value and is_read_as_written else quoted(value)


def _from_override(override: Any) -> Any:
    """The distribution of ``a,b``, ``glob(*)``, ``range(1,9)`` or ``tag(log,interval(1,9))``."""
    from optuna import distributions

    span = override.value()
    if override.is_interval_sweep():
        ends, options = (span.start, span.end), {"log": "log" in span.tags}
    elif override.is_range_sweep() and not span.shuffle:
        count_values(override)  # Refuses a range that never ends.
        ends, options = (span.start, span.stop), {"step": span.step}
    else:
        check_job_count(count_values(override))
        choices: list[Any] = [
            _encode(value) if isinstance(value, str) else Transformer.encode(value)
            for value in override.sweep_iterator()
        ]
        require(bool(choices), "the sweep has no job; check its patterns")
        return distributions.CategoricalDistribution(choices)
    is_whole = all(isinstance(number, int) for number in (*ends, options.get("step", 1)))
    kind: Any = distributions.IntDistribution if is_whole else distributions.FloatDistribution
    try:
        return kind(*ends, **options)
    except ValueError as error:
        raise LabError(f"{override.input_line} is not a valid range ({error})") from None


def _from_mapping(key: str, stated: dict[str, Any]) -> Any:
    """The distribution of an entry of ``hydra.sweeper.search_space``."""
    from optuna import distributions

    kinds: dict[str, Any] = {
        "int": distributions.IntDistribution,
        "float": distributions.FloatDistribution,
        "categorical": distributions.CategoricalDistribution,
    }
    try:
        arguments = {name: value for name, value in stated.items() if value is not None}
        return kinds[arguments.pop("type")](**arguments)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise LabError(f"hydra.sweeper.search_space.{key} is not valid ({error})") from None
