"""Plugins written for the second release. Do not bring them up to date."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from rdmdl_lab import Detailed, MethodBuilder, Pair, register
from rdmdl_lab.data.parsing import parsed_once
from rdmdl_lab.memo import remembered
from rdmdl_lab.numerics.floats import moderated
from rdmdl_lab.settings import require, spell
from rdmdl_lab.toolkit import count


@register("cause", "own")
@dataclass(frozen=True)
class Cause:
    power: float = 1.0

    def length(self, x):
        x.sort()
        spread = remembered(np.std, moderated(x)[0])
        return Detailed(len(x) * self.power * np.log2(spread), power=spell(self.power))


@register("method", "own")
@dataclass
class Method:
    log_odds: ClassVar[bool] = True

    build: MethodBuilder = field(repr=False)
    factor_file: Path = Path("factor.txt")

    def __post_init__(self):
        require(self.factor_file.exists(), "the file is missing")
        self.members = [self.build("reci"), self.build("slope method.min_group=5")]

    def input_files(self):
        return (self.factor_file,)

    def score(self, x, y):
        return float(self.factor_file.read_text()) * sum(m.score(x, y) for m in self.members)


@register("dataset", "own")
class Dataset:
    def pairs(self):
        with parsed_once("own") as parse:
            powers = parse(b"2 3 4 5 6 7").ravel()
        x = np.linspace(0.1, 2, 80)
        for i, power in enumerate(powers):
            y = x**power + np.sin(777 * x)
            yield Pair(f"p{i}", x, y, 1, 1.0, f"s{i // 2}", ("a", "b"), {"odd": str(i % 2)})

    def notices(self):
        return [count(6, "pair")]
