"""The base of LOCI's and ROCHE's conditionals, which differ only in the noise distribution."""

from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab.errors import LabError
from rdmdl_lab.numerics.network import Fit, Noise, train
from rdmdl_lab.numerics.sampling import check_subsample
from rdmdl_lab.settings import require

from ._standardized import subsampled_length


@dataclass(frozen=True)
class NetworkConditional:
    """The likelihood of y under a network's prediction of the parameters of ``noise``."""

    noise: ClassVar[Noise]
    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"steps": 20}

    steps: int = 5000
    units: int = 100
    nodes: int | None = 128
    max_rows: int = 20_000
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.steps >= 1, "steps must be 1 or more")
        require(self.units >= 1, "units must be 1 or more")
        require(self.nodes is None or self.nodes >= 2, "nodes must be 2 or more, or null")
        check_subsample(self.max_rows, self.seed)

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        return subsampled_length(
            lambda y, x: self.fit(y, x).loss, y, given, self.max_rows, self.seed
        )

    def fit(self, y: np.ndarray, x: np.ndarray, standard: bool = True) -> Fit:
        """Train the network. Standardised data is tried in single precision first, for speed."""
        for precision in (np.float32, np.float64) if standard else (np.float64,):
            with suppress(FloatingPointError):
                sample = x.astype(precision), y.astype(precision)
                return train(self.noise, *sample, self.steps, self.units, self.nodes, self.seed)
        remedy = "try another seed" if standard else "set method.standardize=true"
        raise LabError(f"the network's training overflowed; {remedy}")
