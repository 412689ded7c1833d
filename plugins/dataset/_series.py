"""The generated families that are time series. In each, the cause's past acts on the effect."""

import numpy as np
import scipy
from numpy.random import Generator

from ._mechanisms import Family, Sample, log_uniform, random_curve, standardize

# Steps that are drawn and dropped, so that a series does not depend on its starting value.
_BURN_IN = 300


def _autoregress(values: np.ndarray, coefficient: float) -> np.ndarray:
    return standardize(scipy.signal.lfilter([1.0], [1.0, -coefficient], values))


def _ar_coefficient(random: Generator) -> float:
    return 1 - log_uniform(random, 0.02, 0.6)


def _ar_process(random: Generator, n: int) -> np.ndarray:
    """Autoregression of order 1, or a smoother one of order 2."""
    values = _autoregress(random.normal(size=n), _ar_coefficient(random))
    return _autoregress(values, random.uniform(0, 0.9)) if random.random() < 0.5 else values


def _response(random: Generator, driver: np.ndarray, max_delay: int = 6) -> np.ndarray:
    """The driver, delayed and smoothed, plus autoregressive noise."""
    delayed = np.roll(driver, random.integers(1, max_delay + 1))
    response = random.choice([-1, 1]) * _autoregress(delayed, _ar_coefficient(random))
    return standardize(log_uniform(random, 0.3, 3) * response + _ar_process(random, len(driver)))


def _lag(random: Generator, n: int) -> Sample:
    x = _ar_process(random, n)
    return x, _response(random, x, max_delay=24)


def _season(random: Generator, n: int) -> Sample:
    """Both follow one cycle, each in its own shape and phase, so that either may peak first."""
    period = random.choice([7, 12, 24, 52, 96])

    def cycle() -> np.ndarray:
        angles = 2 * np.pi * np.arange(n) / period
        waves = (np.cos(k * angles + random.uniform(0, 2 * np.pi)) / k for k in (1, 2, 3))
        return log_uniform(random, 0.5, 4) * np.sum(list(waves), axis=0)

    x = standardize(_ar_process(random, n) + cycle())
    return x, _response(random, x) + cycle() / 2


def _trend(random: Generator, n: int) -> Sample:
    def drift() -> np.ndarray:
        steady = np.linspace(0, 1, n) ** log_uniform(random, 0.5, 3)
        path = steady if random.random() < 0.5 else random.normal(size=n).cumsum()
        return random.choice([-1, 1]) * log_uniform(random, 1, 5) * standardize(path)

    x = standardize(_ar_process(random, n) + drift())
    return x, _response(random, x) + drift() / 2


def _shared_driver(random: Generator, n: int) -> Sample:
    """A hidden series drives both as well, and may reach the effect first."""
    hidden = _ar_process(random, n)
    x = _response(random, hidden)
    return x, _response(random, x) + random.uniform(0.3, 1) * _response(random, hidden)


def _nonlinear(random: Generator, n: int) -> Sample:
    x = _ar_process(random, n)
    driver = [np.abs(x), np.maximum(x, 0.5), random_curve(random, x)][random.integers(3)]
    return x, _response(random, standardize(driver))


def _bursts(random: Generator, n: int) -> Sample:
    """Rare shocks that die away, as rain does in a river."""

    def shocks() -> np.ndarray:
        sizes = random.lognormal(size=n) * (random.random(n) < log_uniform(random, 0.02, 0.3))
        return _autoregress(sizes + random.normal(0, 0.05, n), _ar_coefficient(random))

    x = shocks()
    return x, _response(random, x) + log_uniform(random, 0.3, 2) * shocks()


def _sensor(random: Generator, n: int) -> Sample:
    """Both are read less often than they change, each with its own error and resolution."""
    every = int(random.integers(1, 6))
    cause = _autoregress(_ar_process(random, n * every), _ar_coefficient(random))
    x, y = (
        values[::every] + random.normal(0, log_uniform(random, 0.01, 0.3), n)
        for values in (cause, _response(random, cause))
    )
    return np.round(x / log_uniform(random, 0.01, 0.3)), np.round(
        y / log_uniform(random, 0.01, 0.3)
    )


def _with_burn_in(family: Family) -> Family:
    def draw(random: Generator, n: int) -> Sample:
        x, y = family(random, n + _BURN_IN)
        return x[_BURN_IN:], y[_BURN_IN:]

    return draw


SERIES: dict[str, Family] = {
    "series_lag": _with_burn_in(_lag),
    "series_season": _with_burn_in(_season),
    "series_trend": _with_burn_in(_trend),
    "series_shared_driver": _with_burn_in(_shared_driver),
    "series_nonlinear": _with_burn_in(_nonlinear),
    "series_bursts": _with_burn_in(_bursts),
    "series_sensor": _with_burn_in(_sensor),
}
