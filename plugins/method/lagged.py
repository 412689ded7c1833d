import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rdmdl_lab import Detailed, register
from rdmdl_lab.numerics.floats import difference, standardized
from rdmdl_lab.samples import FEWEST_ROWS
from rdmdl_lab.settings import require

_ROWS_PER_LAG = 8
_MAX_NONLINEAR_LAGS = 8
_TREND_DEGREE = 3
_MIN_PERIOD, _MIN_CYCLES, _CYCLES_REMEMBERED = 4, 4, 10
_MAX_WAVES, _PADDING = 4, 8
_STUDENT_DF = 4.0
_REWEIGHTING_ROUNDS = 6
# An error variance below this counts as an exact fit.
_MIN_VARIANCE = 1e-8
_RIDGE = 1e-11


class _Terms(NamedTuple):
    """Some columns of the design, and the bits that it takes to name them."""

    columns: list[int]
    bits: float = 0.0
    name: str = ""


@register("method", "lagged")
@dataclass(frozen=True)
class Lagged:
    """For rows in time order: the bits per row that x's past saves on y, less the reverse.

    y is coded from its own past, trend and season, and then from the past of x as well, by
    regressions that pay ½·log2 N bits for each coefficient. The saving, cut off at 0, is the
    influence of x on y.

    Data type: two series, oldest row first, in equal steps.
    Assumptions: the effect follows its cause by one step or more, and no hidden series drives
    both. A variable that is measured with more error seems to follow the other.

    Parameters
    ----------
    max_lag
        The longest delay, in rows. It is an eighth of the rows at most.
    max_rows
        Of a longer series, only this many of the last rows are used.

    References
    ----------
    This is Granger's notion of causality, with code lengths in place of tests.
    """

    needs_row_order: ClassVar[bool] = True

    max_lag: int = 32
    max_rows: int = 100_000

    def __post_init__(self) -> None:
        require(1 <= self.max_lag <= 500, "max_lag must be from 1 to 500")
        require(self.max_rows >= FEWEST_ROWS, f"max_rows must be {FEWEST_ROWS} or more")

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        x, y = (standardized(values[-self.max_rows :]) for values in (x, y))
        max_lag = max(1, min(self.max_lag, len(x) // _ROWS_PER_LAG))
        period = _period(x, y)
        forward, x_terms = _influence(x, y, max_lag, period)
        backward, y_terms = _influence(y, x, max_lag, period)
        return Detailed(
            difference(forward, backward),
            saving_y_given_x=forward,
            saving_x_given_y=backward,
            model_y_given_x=x_terms,
            model_x_given_y=y_terms,
            rows_coded=len(x) - max_lag,
        )


def _influence(x: np.ndarray, y: np.ndarray, max_lag: int, period: int) -> tuple[float, str]:
    """The bits per row that the past of x saves on y, and the lags that save them."""
    if not (x.any() and y.any()):
        return 0.0, ""
    n = len(y) - max_lag
    own, other = (sliding_window_view(values[:-1], max_lag)[:, ::-1] for values in (y, x))
    trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), _TREND_DEGREE)
    blocks = [trend, own, np.abs(own[:, :2]), _seasonal_steps(y, period)[max_lag:]]
    blocks += [_waves(y)[max_lag:], other, np.abs(other[:, :_MAX_NONLINEAR_LAGS])]
    ends = np.cumsum([block.shape[1] for block in blocks]).tolist()
    columns = [list(range(start, end)) for start, end in zip([0, *ends], ends, strict=False)]
    design = np.column_stack([*blocks, y[max_lag:]])
    products = design.T @ design
    # The error variance cannot be below that of the rounding.
    floor = max(float(np.diff(np.unique(y)).min()) ** 2 / 12, _MIN_VARIANCE)

    def cost(terms: _Terms) -> float:
        return terms.bits + len(terms.columns) / 2 * math.log2(n)

    def normal_bits(terms: _Terms) -> float:
        kept = terms.columns
        fit = _solve(products[np.ix_(kept, kept)], products[kept, -1])
        variance = max(products[-1, -1] - fit @ products[kept, -1], 0) / n + floor
        return n / 2 * math.log2(2 * math.pi * math.e * variance) + cost(terms)

    def bits(terms: _Terms) -> float:
        student = _student_bits(design[:, terms.columns], design[:, -1], floor)
        return min(normal_bits(terms), student + cost(terms))

    # With few rows for each coefficient, any regression fits.
    most = n // 3
    alone = min(
        (t for t in _own_terms(*columns[:5]) if len(t.columns) <= max(most, 2)), key=normal_bits
    )
    joint = [t._replace(columns=alone.columns + t.columns) for t in _other_terms(*columns[5:])]
    best = min((t for t in joint if len(t.columns) <= most), key=normal_bits, default=None)
    saving = bits(alone) - bits(best) if best else 0.0
    return (saving / n, best.name) if best and saving > 0 else (0.0, "")


def _orders(most: int) -> list[int]:
    return sorted({2**k for k in range(most.bit_length())} | {most})


def _period(x: np.ndarray, y: np.ndarray) -> int:
    """The lag at which the steps of both series most recur, or 0 if there is no room for one."""
    size = 1 << (2 * len(x)).bit_length()
    power = sum(np.abs(np.fft.rfft(standardized(np.diff(v)), size)) ** 2 for v in (x, y))
    autocovariance = np.fft.irfft(power)[: len(x) // _MIN_CYCLES + 1]
    # Skip the short lags, at which any smooth series is autocorrelated.
    (uncorrelated,) = np.nonzero(autocovariance[:-1] <= 0)
    start = max(int(uncorrelated[0]) + 1, _MIN_PERIOD) if len(uncorrelated) else len(autocovariance)
    peaks = (autocovariance[start:] / len(x)).round(9)  # So that float noise breaks no tie.
    return start + int(peaks.argmax()) if len(peaks) else 0


def _seasonal_steps(y: np.ndarray, period: int) -> np.ndarray:
    """How y moved in earlier cycles around each row's phase, with recent cycles counting most."""
    if not period:
        return np.empty((len(y), 0))
    steps, seasonal = np.diff(y, prepend=y[0]), np.zeros(len(y) + period + 1)
    for cycle, start in enumerate(range(0, len(y), period)):
        new = steps[start : start + period]
        old = seasonal[start : start + len(new)]
        share = 1 / min(cycle + 1, _CYCLES_REMEMBERED)
        seasonal[start + period : start + period + len(new)] = old + share * (new - old)
    return sliding_window_view(np.r_[0.0, 0.0, seasonal], 4)[: len(y)]


def _waves(y: np.ndarray) -> np.ndarray:
    """A cosine and a sine for each of the strongest cycles, whose periods need not be whole."""
    rest = np.r_[0.0, y[1:] - y[:-1] * (y[1:] @ y[:-1] / (y @ y))]
    size, waves = 1 << (_PADDING * len(y)).bit_length(), []
    slowest = _MIN_CYCLES * size // len(y)
    for _ in range(_MAX_WAVES):
        # Rounded, so that float noise breaks no tie.
        power = (np.abs(np.fft.rfft(rest, size)) ** 2 / len(y) ** 2).round(12)
        peak = slowest + int(power[slowest:-1].argmax())
        before, at, after = power[peak - 1 : peak + 2]
        curvature = 2 * at - before - after
        shift = np.clip((after - before) / curvature / 2, -1, 1) if curvature > 0 else 0.0
        angles = 2 * np.pi * (peak + shift) / size * np.arange(len(y))
        waves.append(wave := np.column_stack([np.cos(angles), np.sin(angles)]))
        rest -= wave @ _solve(wave.T @ wave, wave.T @ rest)
    return np.hstack(waves)


def _own_terms(
    trend: list[int], lags: list[int], absolute_lags: list[int], season: list[int], waves: list[int]
) -> Iterator[_Terms]:
    """Yield the models of y's own past: a level or trend, 1, 2, 4, … lags, and cycles."""
    for order, cycles in product(_orders(len(lags)), [0, *_orders(_MAX_WAVES)]):
        for level, nonlinear, seasonal in product(
            (trend[:1], trend), ([], absolute_lags), ([], season)
        ):
            yield _Terms(level + lags[:order] + nonlinear + seasonal + waves[: 2 * cycles])


def _other_terms(lags: list[int], absolute_lags: list[int]) -> Iterator[_Terms]:
    """Yield the terms in x's past: 1, 2, 4, … lags, their absolute values, or one delay."""

    def span(first: int, last: int) -> str:
        return f"lag {last}" if first == last else f"lags {first} to {last}"

    for order in _orders(len(lags)):
        yield _Terms(lags[:order], 0.0, span(1, order))
    for order in _orders(len(absolute_lags)):
        for linear in ([], lags[:order]):
            yield _Terms(linear + absolute_lags[:order], 1.0, f"{span(1, order)}, nonlinear")
    for delay in range(1, len(lags) - 1):
        yield _Terms(lags[delay : delay + 2], math.log2(len(lags)), span(delay + 1, delay + 2))


def _solve(products: np.ndarray, crossed: np.ndarray) -> np.ndarray:
    """Solve the normal equations, with a tiny ridge scaled by the constant column's product."""
    return np.linalg.solve(products + _RIDGE * products[0, 0] * np.eye(len(crossed)), crossed)


def _student_bits(design: np.ndarray, target: np.ndarray, floor: float) -> float:
    """Return the errors' code length under Student's t, so that a few jumps do not dominate."""
    weights = np.ones(len(target))
    for _ in range(_REWEIGHTING_ROUNDS):
        weighted = design.T * weights
        squares = (target - design @ _solve(weighted @ design, weighted @ target)) ** 2 + floor
        variance = weights @ squares / weights.sum()
        weights = 1 / (_STUDENT_DF + squares / variance)
    constant = math.lgamma(_STUDENT_DF / 2) - math.lgamma((_STUDENT_DF + 1) / 2)
    nats = len(target) * (constant + math.log(_STUDENT_DF * math.pi * variance) / 2)
    nats += (_STUDENT_DF + 1) / 2 * np.log1p(squares / (_STUDENT_DF * variance)).sum()
    return float(nats) / math.log(2)
