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
_MOST_BENT_LAGS = 8
_TREND_DEGREE = 3
_SHORTEST_PERIOD, _FEWEST_CYCLES, _CYCLES_REMEMBERED = 4, 4, 10
_MOST_WAVES, _PADDING = 4, 8
_TAIL = 4.0
_ROUNDS = 6
# Of the variance: an error below this is an exact fit.
_LEAST_VARIANCE = 1e-8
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
        reach = max(1, min(self.max_lag, len(x) // _ROWS_PER_LAG))
        period = _period(x, y)
        forward, x_terms = _influence(x, y, reach, period)
        backward, y_terms = _influence(y, x, reach, period)
        return Detailed(
            difference(forward, backward),
            saving_y_given_x=forward,
            saving_x_given_y=backward,
            model_y_given_x=x_terms,
            model_x_given_y=y_terms,
            rows_coded=len(x) - reach,
        )


def _influence(x: np.ndarray, y: np.ndarray, reach: int, period: int) -> tuple[float, str]:
    """The bits per row that the past of x saves on y, and the lags that save them."""
    if not (x.any() and y.any()):
        return 0.0, ""
    n = len(y) - reach
    own, other = (sliding_window_view(values[:-1], reach)[:, ::-1] for values in (y, x))
    trend = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), _TREND_DEGREE)
    blocks = [trend, own, np.abs(own[:, :2]), _usual_steps(y, period)[reach:]]
    blocks += [_waves(y)[reach:], other, np.abs(other[:, :_MOST_BENT_LAGS])]
    ends = np.cumsum([block.shape[1] for block in blocks]).tolist()
    columns = [list(range(start, end)) for start, end in zip([0, *ends], ends, strict=False)]
    design = np.column_stack([*blocks, y[reach:]])
    products = design.T @ design
    # No code knows a value more closely than it was recorded.
    floor = max(float(np.diff(np.unique(y)).min()) ** 2 / 12, _LEAST_VARIANCE)

    def cost(terms: _Terms) -> float:
        return terms.bits + len(terms.columns) / 2 * math.log2(n)

    def normal_bits(terms: _Terms) -> float:
        kept = terms.columns
        fit = _solve(products[np.ix_(kept, kept)], products[kept, -1])
        variance = max(products[-1, -1] - fit @ products[kept, -1], 0) / n + floor
        return n / 2 * math.log2(2 * math.pi * math.e * variance) + cost(terms)

    def bits(terms: _Terms) -> float:
        heavy = _student_bits(design[:, terms.columns], design[:, -1], floor)
        return min(normal_bits(terms), heavy + cost(terms))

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
    likeness = np.fft.irfft(power)[: len(x) // _FEWEST_CYCLES + 1]
    # Smooth steps resemble their neighbours, which is no cycle.
    (unlike,) = np.nonzero(likeness[:-1] <= 0)
    start = max(int(unlike[0]) + 1, _SHORTEST_PERIOD) if len(unlike) else len(likeness)
    peaks = (likeness[start:] / len(x)).round(9)  # Rounding noise must not choose among equals.
    return start + int(peaks.argmax()) if len(peaks) else 0


def _usual_steps(y: np.ndarray, period: int) -> np.ndarray:
    """How y moved in earlier cycles around each row's phase, with recent cycles counting most."""
    if not period:
        return np.empty((len(y), 0))
    steps, usual = np.diff(y, prepend=y[0]), np.zeros(len(y) + period + 1)
    for cycle, start in enumerate(range(0, len(y), period)):
        new = steps[start : start + period]
        old = usual[start : start + len(new)]
        share = 1 / min(cycle + 1, _CYCLES_REMEMBERED)
        usual[start + period : start + period + len(new)] = old + share * (new - old)
    return sliding_window_view(np.r_[0.0, 0.0, usual], 4)[: len(y)]


def _waves(y: np.ndarray) -> np.ndarray:
    """A cosine and a sine for each of the strongest cycles, whose periods need not be whole."""
    rest = np.r_[0.0, y[1:] - y[:-1] * (y[1:] @ y[:-1] / (y @ y))]
    size, waves = 1 << (_PADDING * len(y)).bit_length(), []
    slowest = _FEWEST_CYCLES * size // len(y)
    for _ in range(_MOST_WAVES):
        # Rounding noise must not choose among equals.
        power = (np.abs(np.fft.rfft(rest, size)) ** 2 / len(y) ** 2).round(12)
        peak = slowest + int(power[slowest:-1].argmax())
        before, at, after = power[peak - 1 : peak + 2]
        bend = 2 * at - before - after
        shift = np.clip((after - before) / bend / 2, -1, 1) if bend > 0 else 0.0
        angles = 2 * np.pi * (peak + shift) / size * np.arange(len(y))
        waves.append(wave := np.column_stack([np.cos(angles), np.sin(angles)]))
        rest -= wave @ _solve(wave.T @ wave, wave.T @ rest)
    return np.hstack(waves)


def _own_terms(
    trend: list[int], lags: list[int], bends: list[int], season: list[int], waves: list[int]
) -> Iterator[_Terms]:
    """A level or a trend, the last 1, 2, 4, … values, and perhaps their bends and cycles."""
    for order, cycles in product(_orders(len(lags)), [0, *_orders(_MOST_WAVES)]):
        for level, bent, usual in product((trend[:1], trend), ([], bends), ([], season)):
            yield _Terms(level + lags[:order] + bent + usual + waves[: 2 * cycles])


def _other_terms(lags: list[int], bends: list[int]) -> Iterator[_Terms]:
    """The last 1, 2, 4, … values, their distances from the mean, or two values after a delay."""

    def span(first: int, last: int) -> str:
        return f"lag {last}" if first == last else f"lags {first} to {last}"

    for order in _orders(len(lags)):
        yield _Terms(lags[:order], 0.0, span(1, order))
    for order in _orders(len(bends)):
        for linear in ([], lags[:order]):
            yield _Terms(linear + bends[:order], 1.0, f"{span(1, order)}, nonlinear")
    for delay in range(1, len(lags) - 1):
        yield _Terms(lags[delay : delay + 2], math.log2(len(lags)), span(delay + 1, delay + 2))


def _solve(products: np.ndarray, crossed: np.ndarray) -> np.ndarray:
    """The first column is the constant, whose product is the scale of all."""
    return np.linalg.solve(products + _RIDGE * products[0, 0] * np.eye(len(crossed)), crossed)


def _student_bits(design: np.ndarray, target: np.ndarray, floor: float) -> float:
    """The errors' length under Student's t, so that a few jumps do not decide all."""
    weights = np.ones(len(target))
    for _ in range(_ROUNDS):
        weighted = design.T * weights
        squares = (target - design @ _solve(weighted @ design, weighted @ target)) ** 2 + floor
        variance = weights @ squares / weights.sum()
        weights = 1 / (_TAIL + squares / variance)
    constant = math.lgamma(_TAIL / 2) - math.lgamma((_TAIL + 1) / 2)
    nats = len(target) * (constant + math.log(_TAIL * math.pi * variance) / 2)
    nats += (_TAIL + 1) / 2 * np.log1p(squares / (_TAIL * variance)).sum()
    return float(nats) / math.log(2)
