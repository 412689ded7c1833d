"""Plugins written for the third release. Do not bring them up to date."""

from dataclasses import dataclass

import numpy as np

from rdmdl_lab import MethodBuilder, Perturbation, register
from rdmdl_lab.usercode.functions import find_function

from .. import _shared


@register("cause", "own")
@dataclass(frozen=True)
class Cause:
    def fit(self, x):
        return _shared.spread(x)

    def length(self, x):
        return len(x) * np.log2(self.fit(x))


@register("method", "own")
@dataclass
class Method:
    build: MethodBuilder
    perturbation: Perturbation

    def __post_init__(self):
        self.member, self.norm = self.build("robust"), find_function("math.hypot", "norm")

    def fit(self, values):
        return self.norm.ready()(_shared.spread(values), 1)

    def score(self, x, y):
        return self.member.score(x, y) + self.fit(x) - self.fit(y)


@register("perturbation", "own")
class Clip:
    def perturb(self, cause, effect, random):
        return cause, np.minimum(effect, np.quantile(effect, 0.9))
