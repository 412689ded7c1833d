import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.stats import multivariate_normal

from rdmdl_lab.numerics.discrepancy import Discrepancy
from rdmdl_lab.numerics.floats import standardized
from rdmdl_lab.numerics.gaussian_process import Regression, minimize
from rdmdl_lab.numerics.kernels import hsic, precise_median_distance

RANDOM = np.random.default_rng(0)
X, E, F = RANDOM.normal(size=(3, 300))
Y = standardized(np.tanh(2 * X) + 0.3 * E)
SAMPLES = {"smooth": X, "tied": X.round(), "long tails": (X / E) ** 3}
GAMMAS = (0.01, 0.1, 1, 10, 100)


def lower_median(*samples):
    distances = np.concatenate([pdist(sample[:, None]) for sample in samples])
    return np.quantile(distances[distances > 0], 0.5, method="lower")


@pytest.mark.parametrize("name", SAMPLES)
def test_the_precise_median_and_hsic_are_those_of_all_pairs(name):
    x = SAMPLES[name]
    assert precise_median_distance(x) == pytest.approx(lower_median(x), rel=1e-9)
    assert precise_median_distance(x, Y) == pytest.approx(lower_median(x, Y), rel=1e-9)
    centring = np.eye(len(x)) - 1 / len(x)
    first, second = (np.exp(-(((v[:, None] - v) / lower_median(v)) ** 2)) for v in (x, Y))
    expected = np.trace(first @ centring @ second @ centring) / len(x) ** 2
    assert hsic(x, Y, precise=True) == pytest.approx(expected, rel=1e-4)


def test_regression_is_the_dense_gaussian_process():
    noise = 0.05 + 0.1 * X**2
    kernel = 2 * np.exp(-0.5 * ((X[:, None] - X) / 0.7) ** 2)
    fit = Regression(X[None] / 0.7, Y, 2.0, noise)
    covariance = kernel + np.diag(noise)
    assert fit.cost == pytest.approx(-multivariate_normal(cov=covariance).logpdf(Y), abs=1e-4)
    assert fit.residuals == pytest.approx(Y - kernel @ np.linalg.solve(covariance, Y), abs=1e-5)


def test_minimising_backs_away_from_overflow():
    def objective(point):
        np.exp(1000 * point)
        return float((point[0] - 0.2) ** 2), 2 * (point - 0.2)

    point, cost = minimize(objective, np.zeros(1))
    assert (point[0], cost) == pytest.approx((0.2, 0), abs=1e-5)


def all_pairs_discrepancy(x, y, other):
    def mean_kernel(a, b):
        squares = cdist(np.c_[x, a], np.c_[x, b], "sqeuclidean")
        return sum(np.exp(-gamma * squares).mean() for gamma in GAMMAS)

    return mean_kernel(y, y) + mean_kernel(other, other) - 2 * mean_kernel(y, other)


@pytest.mark.parametrize(
    ("x", "y", "tolerance"),
    [
        (X, Y, 0.02),
        (standardized(X / E), Y, 0.06),
        (X, standardized(Y / F), 0.06),
        (standardized(X.round()), Y, 0.06),
    ],
)
def test_the_lattice_gives_the_discrepancy_of_all_pairs(x, y, tolerance):
    discrepancy = Discrepancy(x, y, GAMMAS)
    assert discrepancy(y)[0] == 0
    for other in (y + 0.2 * F, 0.5 * F):
        expected = all_pairs_discrepancy(x, y, other)
        assert discrepancy(other)[0] == pytest.approx(expected, rel=tolerance)


def test_a_point_beyond_the_lattice_is_pulled_back():
    slopes = Discrepancy(X, Y, GAMMAS)(Y + 50)[1]
    assert slopes.sum() > 0
