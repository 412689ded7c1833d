from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.results.metrics import log_loss


@register("metric", "log_loss")
@dataclass(frozen=True)
class LogLoss:
    """The weighted mean of −log2 p(truth) in bits, for a method whose score is log-odds.

    Chance is 1. One error that was predicted with certainty makes it infinite.
    """

    title = "log loss"
    unit = "bits"
    chance = 1.0
    higher_is_better = False
    needs_log_odds = True
    by_default = True

    def value(self, score: np.ndarray, truth: np.ndarray, weight: np.ndarray) -> float:
        return float(log_loss(score * truth, weight))
