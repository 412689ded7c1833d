from dataclasses import dataclass

import numpy as np

from rdmdl_lab import MethodBuilder, register

_RULES = ("distinct_values", "range_fill")


@register("metric", "group_balanced_accuracy")
@dataclass
class GroupBalancedAccuracy:
    """Accuracy on which the rules `distinct_values` and `range_fill` score exactly 50%.

    The pairs, as the method saw them, are sorted into four groups by whether each rule is right.
    The value is the mean of the groups' weighted accuracies, so following either rule gains
    nothing. A pair on which a rule is undecided is left out. The metric is undefined if a group is
    empty, as on data without tied values.
    """

    title = "group-balanced accuracy"
    is_share = True
    chance = 0.5

    build: MethodBuilder

    def __post_init__(self) -> None:
        self.rules = {name: self.build(name) for name in _RULES}

    def pair_columns(self, x: np.ndarray, y: np.ndarray) -> dict[str, float]:
        return {name: np.sign(rule.score(x, y)) for name, rule in self.rules.items()}

    def value(
        self,
        score: np.ndarray,
        truth: np.ndarray,
        weight: np.ndarray,
        distinct_values: np.ndarray,
        range_fill: np.ndarray,
    ) -> float | None:
        weight = weight * (np.abs(distinct_values * range_fill) == 1)
        groups = 2 * (distinct_values == truth) + (range_fill == truth)
        totals = np.bincount(groups, weight, minlength=4)
        if not totals.all():
            return None
        credit = (np.sign(score * truth) + 1) / 2
        return float((np.bincount(groups, weight * credit) / totals).sum() / 4)
