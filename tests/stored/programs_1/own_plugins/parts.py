"""A plugin of each kind, with the imports that the first release's own plugins used."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rdmdl_lab import Cause, Conditional, Detailed, Distortion, Pair, Scaling, Terms, register
from rdmdl_lab.files import write_atomically
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.codes import gaussian_bits
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.settings import require
from rdmdl_lab.terminal import notice
from rdmdl_lab.wording import count


@register("distortion", "own")
class Tenth:
    def distortion(self, x):
        return x.var() / 10


@register("cause", "own")
@dataclass(frozen=True)
class Spread:
    rule: Distortion
    power: float = 1.0

    def __post_init__(self):
        require(self.power > 0, "cause.power must be above 0")

    def length(self, x):
        spread = np.mean(np.abs(x - np.median(x)) ** self.power)
        return Detailed(len(x) * np.log2(spread / self.rule.distortion(x)), spread=spread)


@register("conditional", "own")
class Line:
    def length(self, y, given):
        residuals = y - np.polyval(np.polyfit(given, y, 1), given)
        return gaussian_bits(residuals @ residuals, len(y), y.var() * len(y))


@register("scaling", "own")
class Unit:
    def scale(self, x):
        return unit_interval(x)


@register("method", "own")
@dataclass(frozen=True)
class Shorter:
    cause: Cause
    conditional: Conditional
    scaling: Scaling
    terms: Terms

    def score(self, x, y):
        x, y = self.scaling.scale(x), self.scaling.scale(y)
        return compare_lengths(x, y, self.cause, self.conditional, self.terms)


@register("dataset", "own")
@dataclass(frozen=True)
class Powers:
    count: int = 4

    def pairs(self):
        notice(count(self.count, "pair"))
        write_atomically(Path("seen.txt"), "yes")
        x = np.linspace(0, 1, 50)
        for power in range(2, 2 + self.count):
            yield Pair(f"p{power}", x, x**power + np.sin(99 * x) / 20, 1, 1 / power)
