from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np
import scipy

from rdmdl_lab import register
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.numerics.sampling import any_constant, check_subsample, rounded, subsample
from rdmdl_lab.settings import require

from ._directions import compare_directions

CELLS = 100
WIDTHS = np.geomspace(0.05, 1, 7)
AMPLITUDES = np.geomspace(0.1, 3, 5)
NOISE_SDS = np.geomspace(0.01, 0.5, 16)


@register("method", "cure")
@dataclass(frozen=True)
class Cure:
    """CURE, reconstructed: the cause is the variable that the other's sample alone recovers better.

    p(x|y) is estimated from the values of y alone, by Gaussian-process regression on hidden,
    uniform inputs, and is compared with the estimate from both columns. The authors' code was not
    available: the grids and the Gibbs sampler are ours, and one published figure cannot confirm
    them.

    Data type: continuous numbers.
    Assumptions: a cause that is near uniform, and a smooth mechanism with additive noise.

    Parameters
    ----------
    sweeps
        The number of Gibbs sweeps. The second half is averaged.
    max_rows, seed
        A larger sample is cut down to this many rows. The seed draws them, and drives the sampler.

    References
    ----------
    Sgouritsa, Janzing, Hennig and Schölkopf, "Inference of cause and effect with unsupervised
    inverse regression", 2015.
    """

    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"sweeps": 2, "max_rows": 40}

    sweeps: int = 60
    max_rows: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.sweeps >= 1, "sweeps must be 1 or more")
        check_subsample(self.max_rows, self.seed)

    def score(self, x: np.ndarray, y: np.ndarray) -> float:
        return compare_directions("recovery_loss", self._recovery_loss, x, y)

    def _recovery_loss(self, y: np.ndarray, x: np.ndarray) -> float:
        """The nats per row that p(x|y) loses when it is estimated without the sample of x."""
        x, y = (rounded(unit_interval(v)) for v in subsample(x, y, self.max_rows, self.seed))
        if any_constant(x, y):
            return 0.0
        y = y - y.mean()
        rows, true_cells = np.arange(len(x)), np.minimum((x * CELLS).astype(int), CELLS - 1)
        regression = CellRegression(true_cells, y)
        supervised = regression.curve(int(regression.log_evidence.argmax())).log_inverse(y)
        unsupervised = self._unsupervised_log_inverse(y)
        # The sample of y cannot tell x from 1 − x.
        recovered = max(unsupervised[rows, c].mean() for c in (true_cells, CELLS - 1 - true_cells))
        return float(supervised[rows, true_cells].mean() - recovered)

    def _unsupervised_log_inverse(self, y: np.ndarray) -> np.ndarray:
        """ln p(cell | y) for each row, averaged over Gibbs draws of the hidden inputs."""
        n, random = len(y), np.random.default_rng(self.seed)
        ranks = np.lexsort((random.random(n), y)).argsort()
        cells = ((ranks + 0.5) * CELLS / n).astype(int)
        burn_in, total = self.sweeps // 2, np.full((n, CELLS), -np.inf)
        for sweep in range(self.sweeps):
            regression = CellRegression(cells, y)
            curve = regression.curve(int(_draw(regression.log_evidence.ravel(), random)))
            if sweep >= burn_in:
                total = np.logaddexp(total, curve.log_inverse(y))
            drawn = curve.mean + curve.root @ random.standard_normal(curve.root.shape[1])
            cells = _draw(-((y[:, None] - drawn) ** 2) / (2 * curve.noise), random)
        return total - np.log(self.sweeps - burn_in)


class Curve(NamedTuple):
    """The posterior of f at the cells, with covariance root·rootᵀ, and the noise variance."""

    mean: np.ndarray
    root: np.ndarray
    noise: float

    def log_inverse(self, y: np.ndarray) -> np.ndarray:
        """ln p(cell | y) under a uniform prior, with one row for each y."""
        variances = (self.root**2).sum(axis=1) + self.noise
        log_densities = -((y[:, None] - self.mean) ** 2 / variances + np.log(variances)) / 2
        return scipy.special.log_softmax(log_densities, axis=1)


class CellRegression:
    """Gaussian-process regression of y on the centres of its rows' cells.

    ``log_evidence`` is the log marginal likelihood plus a constant, by width, amplitude and noise.
    """

    def __init__(self, cells: np.ndarray, y: np.ndarray) -> None:
        counts, sums = np.bincount(cells, minlength=CELLS), np.bincount(cells, y, CELLS)
        noises = NOISE_SDS**2
        ratios = (noises / AMPLITUDES[:, None] ** 2)[..., None]
        self._fits, costs = [], []
        for basis in _bases():
            spectrum, vectors = np.linalg.eigh((basis.T * counts) @ basis)
            projections = sums @ basis @ vectors
            self._fits.append((basis, vectors, spectrum, projections))
            unexplained = y @ y - (projections**2 / (spectrum + ratios)).sum(axis=2)
            log_volume = len(y) * np.log(noises) + np.log1p(spectrum / ratios).sum(axis=2)
            costs.append(unexplained / noises + log_volume)
        self.log_evidence = -np.array(costs) / 2

    def curve(self, index: int) -> Curve:
        """The posterior under the hyperparameters at this flat index of ``log_evidence``."""
        width, amplitude, noise = np.unravel_index(index, self.log_evidence.shape)
        basis, vectors, spectrum, projections = self._fits[width]
        functions, variance = basis @ vectors, NOISE_SDS[noise] ** 2
        precisions = spectrum + variance / AMPLITUDES[amplitude] ** 2
        root = functions * np.sqrt(variance / precisions)
        return Curve(functions @ (projections / precisions), root, variance)


@cache
def _bases() -> list[np.ndarray]:
    """For each width, B with B·Bᵀ equal to the kernel between the cells' centres."""
    centres, bases = (np.arange(CELLS) + 0.5) / CELLS, []
    for width in WIDTHS:
        values, vectors = np.linalg.eigh(np.exp(-(((centres[:, None] - centres) / width) ** 2) / 2))
        kept = values > 1e-6
        bases.append(vectors[:, kept] * np.sqrt(values[kept]))
    return bases


def _draw(log_weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """An index along the last axis, drawn in proportion to the weights."""
    relative = log_weights - log_weights.max(axis=-1, keepdims=True)
    totals = np.exp(np.maximum(relative, -100)).cumsum(axis=-1)
    thresholds = random.random((*totals.shape[:-1], 1)) * totals[..., -1:]
    return (totals < thresholds).sum(axis=-1)
