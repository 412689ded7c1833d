"""The Bayesian Gaussian-process latent variable model (GPLVM), and its variational bound.

The model is t = f(x, w) + noise, or t = f(w) + noise without an observed input. Each row has its
own latent w, with a standard normal prior. f is a Gaussian process with an RBF plus a linear
kernel, summarised at a few inducing inputs. The symbols Ψ₁, Ψ₂ and ψ are the kernel's expectations
under the posterior of w, as in Titsias and Lawrence's collapsed bound.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .gaussian_process import minimize
from .kernels import gaussian_features

_JITTER = 1e-6
_MIN_NOISE = 1e-6
_ROUNDS = 3
_START_WIDTHS = (0.25, 0.5, 1.0, 2.0)
_START_NOISES = np.logspace(-3.5, 0, 15)[:, None]


class _Parameters(NamedTuple):
    """What is optimised. The last coordinate of an input is the latent one."""

    latent_means: np.ndarray
    latent_variances: np.ndarray
    inducing: np.ndarray
    squared_widths: np.ndarray
    amplitude: float
    linear: float
    noise: float


class _ExpectedRbf:
    """The table of E[exp(−power·Σ (input − centre)²/λ)], for each normal input and each centre."""

    def __init__(
        self,
        means: np.ndarray,
        variances: np.ndarray,
        centres: np.ndarray,
        squared_widths: np.ndarray,
        power: float,
    ) -> None:
        self._means, self._centres = means, centres
        self._squared_widths, self._power = squared_widths, power
        self.precisions = 1 / (squared_widths + 2 * power * variances)
        # The exponent is linear in (centre, centre², 1), so one matrix product gives the table.
        scaled = power * self.precisions
        constant = np.log(squared_widths * self.precisions) / 2 - scaled * means**2
        self._row_terms = np.column_stack([2 * scaled * means, -scaled, constant.sum(axis=1)])
        self._centre_terms = np.column_stack([centres, centres**2, np.ones(len(centres))])
        exponents = self._row_terms @ self._centre_terms.T
        # Stopping short of underflow avoids slow subnormal numbers.
        self.table = np.exp(np.maximum(exponents, -100, out=exponents), out=exponents)

    def backward(self, d_log_table: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the gradients in the means, the variances, the centres and λ."""
        means, precisions, power = self._means, self.precisions, self._power
        dims = means.shape[1]
        moments = d_log_table @ self._centre_terms
        first, second, total = moments[:, :dims], moments[:, dims:-1], moments[:, -1:]
        squares = means**2 * total - 2 * means * first + second
        d_denominator = precisions * (power * precisions * squares - total / 2)
        d_terms = d_log_table.T @ self._row_terms
        return (
            2 * power * precisions * (first - means * total),
            2 * power * d_denominator,
            d_terms[:, :dims] + 2 * self._centres * d_terms[:, dims:-1],
            d_denominator.sum(axis=0) + total.sum() / (2 * self._squared_widths),
        )


class Bound:
    """The negative variational bound on ln p(target | x), in nats, as a function to minimise.

    A point holds the latent means, the logarithms of their variances, the inducing inputs row by
    row, and the logarithms of the squared kernel widths, of the RBF kernel's amplitude, of the
    linear kernel's, and of the noise variance less 1e-6.

    Parameters
    ----------
    target : ndarray of shape (n,)
        The values to model.
    x : ndarray of shape (n, 1) or (n, 0)
        The observed input, if there is one.
    counts : ndarray of shape (n,)
        How often each row occurs. Identical rows share one posterior.
    """

    def __init__(self, target: np.ndarray, x: np.ndarray, counts: np.ndarray) -> None:
        self.target, self.x, self.counts = target, x, counts
        self._dims = x.shape[1] + 1

    def _unpack(self, point: np.ndarray) -> _Parameters:
        rows, scalars = len(self.target), self._dims + 3
        log_variances, logs = point[rows : 2 * rows], point[-scalars:]
        if np.abs(log_variances).max() > 25 or np.abs(logs).max() > 16:
            raise FloatingPointError("a variance or a kernel parameter is out of range")
        amplitude, linear, noise = np.exp(logs[-3:]).tolist()
        inducing = point[2 * rows : -scalars].reshape(-1, self._dims)
        return _Parameters(
            point[:rows],
            np.exp(log_variances),
            inducing,
            np.exp(logs[:-3]),
            amplitude,
            linear,
            noise + _MIN_NOISE,
        )

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the value and its gradient. In the code, ``d_name`` is the gradient in name."""
        m, v, z, squared_widths, amplitude, linear, noise = self._unpack(point)
        counts, n = self.counts, self.counts.sum()
        weighted_target = counts * self.target
        means = np.column_stack([self.x, m])
        variances = np.column_stack([np.zeros_like(self.x), v])

        squared_gaps = (z[:, None] - z) ** 2 / squared_widths
        distances = squared_gaps.sum(axis=2)
        rbf, gram = amplitude * np.exp(-distances / 2), z @ z.T
        kernel = rbf + linear * gram + _JITTER * np.eye(len(z))

        # Ψ₁ᵀt, from the expectations of the RBF kernel and of the linear one.
        single = _ExpectedRbf(means, variances, z, squared_widths, 0.5)
        psi1_rbf = amplitude * counts[:, None] * single.table
        mean_target = weighted_target @ means
        projected = self.target @ psi1_rbf + linear * z @ mean_target

        # Ψ₂ has three terms: RBF times RBF, RBF times linear, and linear times linear.
        left, right = np.triu_indices(len(z))
        double = _ExpectedRbf(means, variances, (z[left] + z[right]) / 2, squared_widths, 1.0)
        pair_factors = amplitude**2 * np.exp(-distances / 4)
        psi2_rbf = np.empty_like(kernel)
        psi2_rbf[left, right] = psi2_rbf[right, left] = counts @ double.table
        psi2_rbf *= pair_factors
        shrinkage = squared_widths * single.precisions
        pull = psi1_rbf.T @ (1 - shrinkage)
        cross = psi1_rbf.T @ (shrinkage * means) + pull * z
        moments = (means.T * counts) @ means + np.diag(counts @ variances)
        psi2_cross, psi2_linear = cross @ z.T + z @ cross.T, z @ moments @ z.T
        psi2 = psi2_rbf + linear * psi2_cross + linear**2 * psi2_linear
        psi0 = n * amplitude + linear * moments.trace()

        cost, d_kernel, d_psi2, d_projected, d_noise = _collapsed_cost(
            kernel, psi0, psi2, projected, weighted_target @ self.target, n, noise
        )
        cost += counts @ (m * m + v - 1 - np.log(v)) / 2

        # Back through the linear kernel's terms.
        d_psi0 = 0.5 / noise
        d_cross = 2 * linear * d_psi2 @ z
        d_moments = linear**2 * z.T @ d_psi2 @ z + d_psi0 * linear * np.eye(self._dims)
        d_linear = np.vdot(d_psi2, psi2_cross + 2 * linear * psi2_linear) + np.vdot(d_kernel, gram)
        d_linear += d_psi0 * moments.trace() + d_projected @ z @ mean_target
        d_z = 2 * linear * (d_psi2 @ (cross + linear * z @ moments) + d_kernel @ z)
        d_z += linear * np.outer(d_projected, mean_target) + d_cross * pull
        d_shrunk_means = psi1_rbf @ d_cross
        d_shrinkage = means * d_shrunk_means - psi1_rbf @ (z * d_cross)
        d_means = shrinkage * d_shrunk_means + 2 * counts[:, None] * (means @ d_moments)
        d_means += linear * np.outer(weighted_target, d_projected @ z)
        d_variances = np.outer(counts, d_moments.diagonal())
        d_variances -= d_shrinkage * shrinkage * single.precisions
        d_widths = (d_shrinkage * variances * single.precisions**2).sum(axis=0)

        # Back through the two tables of expectations.
        d_log_single = np.outer(self.target, d_projected) + (shrinkage * means) @ d_cross.T
        d_log_single += (1 - shrinkage) @ (z * d_cross).T
        d_log_single *= psi1_rbf
        d_pairs = (d_psi2 * pair_factors)[left, right] * np.where(left == right, 1, 2)
        from_single = single.backward(d_log_single)
        from_double = double.backward(double.table * np.outer(counts, d_pairs))
        d_means += from_single[0] + from_double[0]
        d_variances += from_single[1] + from_double[1]
        d_z += from_single[2]
        np.add.at(d_z, left, from_double[2] / 2)
        np.add.at(d_z, right, from_double[2] / 2)
        d_widths += from_single[3] + from_double[3]

        # Back through the distances between inducing inputs.
        d_log_rbf, d_log_psi2_rbf = d_kernel * rbf, d_psi2 * psi2_rbf
        d_distances = -d_log_rbf / 2 - d_log_psi2_rbf / 4
        d_z += 4 * (d_distances.sum(axis=1)[:, None] * z - d_distances @ z) / squared_widths
        d_log_widths = d_widths * squared_widths - np.tensordot(d_distances, squared_gaps)
        d_log_amplitude = d_log_rbf.sum() + d_log_single.sum() + 2 * d_log_psi2_rbf.sum()
        d_log_amplitude += d_psi0 * n * amplitude

        gradient = [
            d_means[:, -1] + counts * m,
            d_variances[:, -1] * v + counts * (v - 1) / 2,
            d_z.ravel(),
            d_log_widths,
            [d_log_amplitude, d_linear * linear, d_noise * (noise - _MIN_NOISE)],
        ]
        return float(cost), np.concatenate(gradient)

    def descend(self, start: np.ndarray, steps: int) -> tuple[np.ndarray, float]:
        """Run L-BFGS in units of each parameter's uncertainty; return the point and its value."""
        rows = len(self.target)
        units = np.full(len(start), 0.3)
        units[:rows] = np.sqrt(np.exp(start[rows : 2 * rows]) / self.counts)
        units[rows : 2 * rows] = np.sqrt(2 / self.counts)
        units[-1] = math.sqrt(2 / self.counts.sum())

        def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
            cost, gradient = self(start + units * step)
            return cost, units * gradient

        step, cost = minimize(objective, np.zeros(len(start)), maxiter=steps, maxcor=10)
        return start + units * step, cost


def _collapsed_cost(
    kernel: np.ndarray,
    psi0: float,
    psi2: np.ndarray,
    projected: np.ndarray,
    target_squares: float,
    n: int,
    noise: float,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the bound's likelihood term, and its gradients in K, Ψ₂, Ψ₁ᵀt and the noise."""
    beta = 1 / noise
    whitening = np.linalg.inv(np.linalg.cholesky(kernel))
    white_psi2 = whitening @ psi2 @ whitening.T
    factor = np.linalg.cholesky(np.eye(len(kernel)) + beta * white_psi2)
    inverse_root = np.linalg.solve(factor, whitening)
    alpha = beta * inverse_root.T @ (inverse_root @ projected)
    unexplained = psi0 - white_psi2.trace()
    squares = target_squares - alpha @ projected + unexplained
    if unexplained < 0 or squares <= 0:
        raise FloatingPointError("rounding has made a variance negative")
    cost = n / 2 * math.log(2 * math.pi * noise) + np.log(factor.diagonal()).sum()
    cost += beta / 2 * squares

    outer = inverse_root.T @ inverse_root + np.outer(alpha, alpha)
    difference = outer - whitening.T @ whitening
    d_kernel = (difference + beta * whitening.T @ white_psi2 @ whitening) / 2
    d_beta = (np.vdot(outer, psi2) + squares - alpha @ projected - n * noise) / 2
    return cost, d_kernel, beta / 2 * difference, -beta * alpha, -d_beta * beta**2


def gplvm_nats(
    target: np.ndarray, x: np.ndarray | None, inducing: int, steps: int, seed: int
) -> float:
    """Fit a GPLVM from two starts, and return the lower of their negative bounds.

    Parameters
    ----------
    target : ndarray
        The standardised values to model.
    x : ndarray or None
        The standardised input, or None for a model of the target alone.
    inducing : int
        The number of inducing inputs, which is lowered to the number of distinct rows.
    steps : int
        The most L-BFGS iterations from each start, made in three rounds.
    seed : int
        Places the inducing inputs at the start.

    Returns
    -------
    float
        An upper bound on −ln p(target | x), for all rows; infinite if no start could be evaluated.
    """
    columns = [target] if x is None else [x, target]
    rows, counts = np.unique(np.column_stack(columns), axis=0, return_counts=True)
    bound = Bound(rows[:, -1], rows[:, :-1], counts)
    lowest = math.inf
    for point in _starts(bound, min(inducing, len(rows)), np.random.default_rng(seed)):
        for _ in range(_ROUNDS):
            point, cost = bound.descend(point, math.ceil(steps / _ROUNDS))
            lowest = min(lowest, cost)
    return lowest


def _starts(bound: Bound, size: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield two starting points, whose latent values are the residuals of a simpler model."""
    target, counts = bound.target, bound.counts
    if bound.x.size:
        x = bound.x[:, 0]
        slope = (counts * x) @ target / ((counts * x) @ x or 1.0)
        line_residuals = target - slope * x
        line_noise = np.average(line_residuals**2, weights=counts)
        guesses = [_regression_start(target, x, counts), (line_residuals, line_noise, [1.5, 1.5])]
    else:
        guesses = [(target, 1.0, [1.0]), (target, 1.0, [0.4])]

    for residuals, noise, widths in guesses:
        spread = math.sqrt(np.average(residuals**2, weights=counts))
        latent = residuals / max(spread, math.sqrt(_MIN_NOISE))
        if bound.x.size:
            inputs = np.column_stack([bound.x, latent])
            inducing = inputs[_farthest_points(inputs / widths, size, random)].ravel()
        else:
            inducing = np.linspace(latent.min(), latent.max(), size)
        yield np.r_[
            math.sqrt(0.9) * latent,
            np.full(len(target), math.log(0.1)),
            inducing + random.normal(0, 0.01, len(inducing)),
            2 * np.log(widths),
            np.log([1, 0.3, max(0.1 * noise, _MIN_NOISE)]),
        ]


def _regression_start(
    target: np.ndarray, x: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, float, list[float]]:
    """Return the residuals, noise variance and widths of the most likely ordinary regression."""
    fits = []
    for width in _START_WIDTHS:
        features = np.vstack([gaussian_features(x, width), x])
        spectrum, vectors = np.linalg.eigh((features * counts) @ features.T)
        projections = vectors.T @ (features @ (counts * target))
        weights = projections / (spectrum + _START_NOISES)
        costs = (counts @ target**2 - weights @ projections) / _START_NOISES[:, 0]
        costs += counts.sum() * np.log(_START_NOISES[:, 0])
        costs += np.log1p(spectrum / _START_NOISES).sum(axis=1)
        best = costs.argmin()
        residuals = target - vectors @ weights[best] @ features
        fits.append((costs[best], (residuals, _START_NOISES[best, 0], [width, 2.0])))
    return min(fits, key=lambda fit: fit[0])[1]


def _farthest_points(points: np.ndarray, size: int, random: np.random.Generator) -> list[int]:
    """Choose a random row, and then repeatedly the one farthest from those chosen."""
    chosen = [int(random.integers(len(points)))]
    distances = np.full(len(points), np.inf)
    while len(chosen) < size:
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(distances.argmax()))
    return chosen
