import warnings
from dataclasses import dataclass

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.errors import LabError
from rdmdl_lab.samples import check_usable
from rdmdl_lab.settings import require

from ._columnwise import Target, rank_quantiles


@register("perturbation", "select")
@dataclass(frozen=True)
class Select:
    """Keep rows by the value of the cause, which changes its distribution and not the mechanism.

    A row stays with probability exp(−½·((u − c) / width)²), where u is its quantile in the
    variable, and c is drawn from U(0.25, 0.75) for each pair. A pair that would be left with under
    ten rows, or with a constant variable, stays whole, and gets a note.

    Parameters
    ----------
    target
        The variable to select on: ``cause``, ``effect``, or ``both``, each with its own c. Only
        ``cause`` leaves the distribution of the effect given the cause as it is.
    width
        The width of the window, in quantiles. At 0.2, about half of the rows stay.
    """

    target: Target = "cause"
    width: float = 0.2

    def __post_init__(self) -> None:
        require(self.width >= 1e-9, "width must be 1e-9 or more")

    def perturb(
        self, cause: np.ndarray, effect: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        kept = np.ones(len(cause), dtype=bool)
        if self.target != "effect":
            kept &= self._draw_rows(cause, random)
        if self.target != "cause":
            kept &= self._draw_rows(effect, random)
        try:
            check_usable(cause[kept], effect[kept])
        except LabError:
            warnings.warn("left as it is, since too few rows or values would stay", stacklevel=2)
            return cause, effect
        return cause[kept], effect[kept]

    def _draw_rows(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        distances = (rank_quantiles(values) - random.uniform(0.25, 0.75)) / self.width
        return random.random(len(values)) < np.exp(-(distances**2) / 2)
