"""The base of perturbations that change each variable on its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

Target = Literal["cause", "effect", "both"]


@dataclass(frozen=True)
class Columnwise(ABC):
    """Apply ``change`` to the cause, the effect or both, as ``target`` says."""

    target: Target = "both"

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.target != "effect":
            cause = self.change(cause, random)
        if self.target != "cause":
            effect = self.change(effect, random)
        return cause, effect

    @abstractmethod
    def change(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """One variable, changed."""


def to_unit_interval(values: np.ndarray) -> np.ndarray:
    return (values - values.min()) / np.ptp(values)


def to_range(unit_values: np.ndarray, original: np.ndarray) -> np.ndarray:
    """Map [0, 1] to the original's range, so that the units do not show which variable changed."""
    return original.min() + unit_values * np.ptp(original)


def standard_deviation(values: np.ndarray) -> float:
    """The standard deviation, without overflow in the squares of huge values."""
    return float(np.ptp(values) * to_unit_interval(values).std())


def rank_quantiles(values: np.ndarray) -> np.ndarray:
    """Each value's (rank − ½) / N. Tied values share their mean rank."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[index]
