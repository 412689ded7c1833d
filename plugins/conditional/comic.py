import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rdmdl_lab import register
from rdmdl_lab.numerics.adam import Adam, cosine_rates
from rdmdl_lab.numerics.sampling import check_subsample
from rdmdl_lab.settings import require

from ._standardized import subsampled_length

_START_LOG_VARIANCE = -9
_MAX_LOG_PRECISION = 30
_WARM_UP = 0.1  # The share of the steps over which the weight of the KL term rises to 1.
_FINAL_DRAWS = 100


class BayesianNetwork:
    """A tanh network for the mean and the log standard deviation of y, with normal weights.

    ``parameters`` holds the weights' posterior means, their log variances, and the log variances
    of the priors: one for all input weights, and one for each unit's two outgoing weights. Biases
    have a standard normal prior. All work is done in the precision of x.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, units: int, random: np.random.Generator):
        self._y, self._inputs = y, np.array([x, np.ones_like(x)])
        self.first_size = 2 * units
        first = random.uniform(-1, 1, self.first_size)
        second = random.uniform(-1, 1, 2 * (units + 1)) / math.sqrt(units)
        size = len(first) + len(second)
        start = [first, second, np.full(size, _START_LOG_VARIANCE), np.zeros(units + 1)]
        self.parameters = np.concatenate(start, dtype=x.dtype)
        self.means, self._log_variances, self._log_priors = np.split(
            self.parameters, [size, 2 * size]
        )
        # Each weight's index among the priors. The biases have the one after the last.
        self._prior_index = np.r_[np.tile([0, units + 1], units), np.tile(np.arange(units + 1), 2)]
        self._prior_index[self.first_size :] += 1
        # The last row stays 1, for the biases.
        self._hidden = np.ones((units + 1, len(x)), x.dtype)

    def point_cost(self) -> tuple[float, np.ndarray]:
        """−ln likelihood at the means plus ½·Σ mean², with its gradient in the means."""
        cost, gradient, _ = self._expected_cost(self.means, None)
        return cost + float(self.means @ self.means) / 2, gradient + self.means

    def variational_cost(self, draw: np.ndarray, kl_weight: float = 1) -> tuple[float, np.ndarray]:
        """The expected −ln likelihood plus the KL term, with its gradient in all parameters.

        ``draw`` is standard normal noise for the first layer. The expectation over the second
        layer is exact.
        """
        first = self.first_size
        variances = np.exp(self._log_variances)
        offsets = np.sqrt(variances[:first]) * draw
        weights = self.means.copy()
        weights[:first] += offsets
        cost, d_means, d_variances = self._expected_cost(weights, variances[first:])
        d_log_variances = np.concatenate(
            [d_means[:first] * offsets / 2, d_variances * variances[first:]]
        )

        log_priors = np.append(self._log_priors, self._y.dtype.type(0))[self._prior_index]
        precisions = np.exp(-log_priors)
        ratios = (self.means**2 + variances) * precisions
        kl = float((log_priors - self._log_variances + ratios - 1).sum()) / 2
        gradient = [
            d_means + kl_weight * self.means * precisions,
            d_log_variances + kl_weight * (variances * precisions - 1) / 2,
            kl_weight * np.bincount(self._prior_index, 1 - ratios)[:-1] / 2,
        ]
        return cost + kl_weight * kl, np.concatenate(gradient, dtype=self._y.dtype)

    def _expected_cost(
        self, weights: np.ndarray, variances: np.ndarray | None
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """−ln likelihood, and its gradients in the weights and in the second layer's variances."""
        first = weights[: self.first_size].reshape(-1, 2)
        second = weights[self.first_size :].reshape(2, -1)
        hidden = self._hidden
        np.tanh(first @ self._inputs, out=hidden[:-1])
        squares = hidden * hidden
        mean, log_sd = second @ hidden
        mean_variance, log_sd_variance = (
            (0, 0) if variances is None else variances.reshape(2, -1) @ squares
        )
        log_precision = 2 * (log_sd_variance - log_sd)
        precision = np.exp(np.minimum(log_precision, _MAX_LOG_PRECISION))
        errors = mean - self._y
        scaled_errors = (errors * errors + mean_variance) * precision
        cost = float(log_sd.sum() + scaled_errors.sum() / 2) + len(mean) * math.log(2 * math.pi) / 2

        scaled_errors[log_precision > _MAX_LOG_PRECISION] = 0
        d_outputs = np.array([errors * precision, 1 - scaled_errors])
        d_hidden, d_variances = second.T @ d_outputs, np.empty(0)
        if variances is not None:
            d_output_variances = np.array([precision / 2, scaled_errors])
            d_variances = (d_output_variances @ squares.T).ravel()
            through_variances = 2 * variances.reshape(2, -1).T @ d_output_variances
            d_hidden += np.multiply(through_variances, hidden, out=through_variances)
        d_hidden *= np.subtract(1, squares, out=squares)
        d_first, d_second = d_hidden[:-1] @ self._inputs.T, d_outputs @ hidden.T
        return cost, np.concatenate([d_first.ravel(), d_second.ravel()]), d_variances


@register("conditional", "comic")
@dataclass(frozen=True)
class ComicConditional:
    """COMIC's code, reconstructed: Gaussian noise, with mean and spread from a Bayesian network.

    The length is the expected −log2 likelihood plus the KL divergence of the weights' posterior
    from their prior, which is the cost of the weights. The priors and the training schedule are our
    reconstruction, because the authors' code was not available.

    Parameters
    ----------
    steps
        The number of Adam steps that fit the weights' means, and again that fit their posterior.
    units
        The number of tanh units.
    max_rows, seed
        A larger sample is cut down to this many rows, and the length is scaled up to all rows. The
        seed draws the rows and the weights.
    """

    estimates: ClassVar[str] = "entropy"
    slow: ClassVar[bool] = True
    quick_settings: ClassVar[dict[str, int]] = {"steps": 5, "units": 4, "max_rows": 40}

    steps: int = 2500
    units: int = 50
    max_rows: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.steps >= 1, "steps must be 1 or more")
        require(self.units >= 1, "units must be 1 or more")
        check_subsample(self.max_rows, self.seed)

    def length(self, y: np.ndarray, given: np.ndarray) -> float:
        return subsampled_length(self._nats_per_row, y, given, self.max_rows, self.seed)

    def _nats_per_row(self, y: np.ndarray, x: np.ndarray) -> float:
        n, random = len(y), np.random.default_rng(self.seed)
        network = BayesianNetwork(x.astype(np.float32), y.astype(np.float32), self.units, random)

        def draw() -> np.ndarray:
            return random.standard_normal(network.first_size, np.float32)

        adam = Adam(network.means)
        for rate in cosine_rates(self.steps):
            adam.step(network.point_cost()[1] / n, rate)
        adam = Adam(network.parameters)
        for step, rate in enumerate(cosine_rates(self.steps)):
            kl_weight = min(1.0, step / (_WARM_UP * self.steps))
            adam.step(network.variational_cost(draw(), kl_weight)[1] / n, rate)
        costs = [network.variational_cost(draw())[0] for _ in range(_FINAL_DRAWS)]
        return float(np.mean(costs)) / n
