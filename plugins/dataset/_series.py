"""Families whose rows are in time order. In each, the cause's past acts on the effect."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.random import Generator

from ._mechanisms import Family, Sample, _any_curve, _between, _standard

# Steps that are drawn and dropped, so that a series starts in its stride.
_RUN_IN = 300


def _with_memory(values: np.ndarray, memory: float) -> np.ndarray:
    return _standard(scipy.signal.lfilter([1.0], [1.0, -memory], values))


def _memory(random: Generator) -> float:
    return 1 - _between(random, 0.02, 0.6)


def _wandering(random: Generator, n: int) -> np.ndarray:
    """Autoregression of order 1, or a smoother one of order 2."""
    values = _with_memory(random.normal(size=n), _memory(random))
    return _with_memory(values, random.uniform(0, 0.9)) if random.random() < 0.5 else values


def _response(random: Generator, force: np.ndarray, most_delay: int = 6) -> np.ndarray:
    """The force, delayed and smoothed, with the responder's own wandering."""
    delayed = np.roll(force, random.integers(1, most_delay + 1))
    echo = random.choice([-1, 1]) * _with_memory(delayed, _memory(random))
    return _standard(_between(random, 0.3, 3) * echo + _wandering(random, len(force)))


def _lag(random: Generator, n: int) -> Sample:
    x = _wandering(random, n)
    return x, _response(random, x, most_delay=24)


def _season(random: Generator, n: int) -> Sample:
    """Both follow one cycle, each in its own shape and phase, so that either may peak first."""
    period = random.choice([7, 12, 24, 52, 96])

    def cycle() -> np.ndarray:
        angles = 2 * np.pi * np.arange(n) / period
        waves = (np.cos(k * angles + random.uniform(0, 2 * np.pi)) / k for k in (1, 2, 3))
        return _between(random, 0.5, 4) * np.sum(list(waves), axis=0)

    x = _standard(_wandering(random, n) + cycle())
    return x, _response(random, x) + cycle() / 2


def _trend(random: Generator, n: int) -> Sample:
    def drift() -> np.ndarray:
        steady = np.linspace(0, 1, n) ** _between(random, 0.5, 3)
        path = steady if random.random() < 0.5 else random.normal(size=n).cumsum()
        return random.choice([-1, 1]) * _between(random, 1, 5) * _standard(path)

    x = _standard(_wandering(random, n) + drift())
    return x, _response(random, x) + drift() / 2


def _shared_driver(random: Generator, n: int) -> Sample:
    """A hidden series drives both as well, and may reach the effect first."""
    hidden = _wandering(random, n)
    x = _response(random, hidden)
    return x, _response(random, x) + random.uniform(0.3, 1) * _response(random, hidden)


def _nonlinear(random: Generator, n: int) -> Sample:
    x = _wandering(random, n)
    force = [np.abs(x), np.maximum(x, 0.5), _any_curve(random, x)][random.integers(3)]
    return x, _response(random, _standard(force))


def _bursts(random: Generator, n: int) -> Sample:
    """Rare shocks that die away, as rain does in a river."""

    def shocks() -> np.ndarray:
        sizes = random.lognormal(size=n) * (random.random(n) < _between(random, 0.02, 0.3))
        return _with_memory(sizes + random.normal(0, 0.05, n), _memory(random))

    x = shocks()
    return x, _response(random, x) + _between(random, 0.3, 2) * shocks()


def _sensor(random: Generator, n: int) -> Sample:
    """Both are read less often than they change, each with its own error and resolution."""
    every = int(random.integers(1, 6))
    cause = _with_memory(_wandering(random, n * every), _memory(random))
    x, y = (
        values[::every] + random.normal(0, _between(random, 0.01, 0.3), n)
        for values in (cause, _response(random, cause))
    )
    return np.round(x / _between(random, 0.01, 0.3)), np.round(y / _between(random, 0.01, 0.3))


def _settled(family: Callable[[Generator, int], Sample]) -> Family:
    def draw(random: Generator, n: int) -> Sample:
        x, y = family(random, n + _RUN_IN)
        return x[_RUN_IN:], y[_RUN_IN:]

    return draw


SERIES: dict[str, Family] = {
    "series_lag": _settled(_lag),
    "series_season": _settled(_season),
    "series_trend": _settled(_trend),
    "series_shared_driver": _settled(_shared_driver),
    "series_nonlinear": _settled(_nonlinear),
    "series_bursts": _settled(_bursts),
    "series_sensor": _settled(_sensor),
}
