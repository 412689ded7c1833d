from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register


@register("metric", "unweighted_accuracy")
@dataclass(frozen=True)
class UnweightedAccuracy:
    """The share of correct decisions, with each pair counted once, as recent papers report it.

    A failed or undecided pair counts as half correct.
    """

    title = "unweighted accuracy"
    is_share = True
    chance = 0.5

    def value(self, score: np.ndarray, truth: np.ndarray, weight: np.ndarray) -> float:
        return float((np.sign(score * truth).mean() + 1) / 2)
