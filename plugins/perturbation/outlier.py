from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register

from ._columnwise import Columnwise, Target, standard_deviation


@register("perturbation", "outlier")
@dataclass(frozen=True)
class Outlier(Columnwise):
    """Replace the value in one random row by an outlier.

    Parameters
    ----------
    target
        The variable to change: ``cause``, ``effect`` or ``both``. With ``both``, each variable's
        row is drawn separately.
    deviations
        How many standard deviations above the mean the outlier lies.
    """

    target: Target = "cause"
    deviations: float = 10.0

    def change(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        outlier = values.mean() + self.deviations * standard_deviation(values)
        changed = values.copy()
        changed[random.integers(len(values))] = outlier
        return changed
