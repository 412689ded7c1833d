"""GPLVM, COMIC, PNL, GRAN, CURE and CISC against slow, independent forms of their definitions."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from rdmdl_lab.plugins.cause.gplvm import GplvmCause
from rdmdl_lab.plugins.cause.stochastic_complexity import StochasticComplexity
from rdmdl_lab.plugins.conditional.comic import BayesianNetwork, ComicConditional
from rdmdl_lab.plugins.conditional.gplvm import GplvmConditional
from rdmdl_lab.plugins.conditional.stochastic_complexity import StochasticComplexityConditional
from rdmdl_lab.plugins.method import cure, gran
from rdmdl_lab.plugins.method.cisc import Cisc
from rdmdl_lab.plugins.method.pnl import Pnl, PostNonlinear
from scipy import integrate, stats

from rdmdl_lab.numerics.floats import standardized
from rdmdl_lab.numerics.gplvm import Bound
from rdmdl_lab.numerics.sampling import standard_subsample

X, E, F = np.random.default_rng(0).normal(size=(3, 30))
Y = standardized(np.tanh(2 * X) + 0.3 * E)
GAUSSIAN_BITS = math.log2(2 * math.pi * math.e) / 2


def finite_differences(function, point, step=1e-6):
    return [
        (function(point + change) - function(point - change)) / (2 * step)
        for change in step * np.eye(len(point))
    ]


def gplvm_example(observed):
    """A bound with repeated rows, a point, and the point's parts."""
    random, dims = np.random.default_rng(1), observed + 1
    bound = Bound(Y, X[:, None][:, :observed], random.integers(1, 4, len(Y)))
    variances, inducing = random.uniform(0.05, 0.6, len(Y)), random.normal(size=(4, dims))
    widths = np.array([0.7, 1.6])[:dims]
    logs = np.log([*widths, 1.3, 0.4, 0.2 - 1e-6])
    return bound, np.r_[F, np.log(variances), inducing.ravel(), logs], variances, inducing, widths


@pytest.mark.parametrize("observed", [0, 1], ids=["cause", "conditional"])
def test_gplvms_bound_matches_quadrature_over_the_latent_values(observed):
    bound, point, variances, z, widths = gplvm_example(observed)

    def kernel(a, b):
        return 1.3 * np.exp(-((a[:, None] - b) ** 2 / widths).sum(axis=2) / 2) + 0.4 * a @ b.T

    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    weights /= weights.sum()
    rows = np.arange(len(Y)).repeat(bound.counts)
    psi0, psi1, psi2 = 0, [], 0
    for i in rows:
        inputs = np.c_[np.tile(bound.x[i], (60, 1)), F[i] + math.sqrt(variances[i]) * nodes]
        psi0 += weights @ kernel(inputs, inputs).diagonal()
        psi1.append(weights @ kernel(inputs, z))
        psi2 += (kernel(z, inputs) * weights) @ kernel(inputs, z)
    prior, t = kernel(z, z) + 1e-6 * np.eye(4), Y[rows]
    posterior, b = prior + psi2 / 0.2, t @ psi1 / 0.2
    twice = len(t) * math.log(2 * math.pi * 0.2) - b @ np.linalg.solve(posterior, b)
    twice += np.linalg.slogdet(posterior)[1] - np.linalg.slogdet(prior)[1]
    twice += (t @ t + psi0 - np.trace(np.linalg.solve(prior, psi2))) / 0.2
    twice += np.sum((F**2 + variances - 1 - np.log(variances))[rows])
    assert bound(point)[0] == pytest.approx(twice / 2, rel=1e-8)


@pytest.mark.parametrize("observed", [0, 1], ids=["cause", "conditional"])
def test_gplvms_gradient_matches_finite_differences(observed):
    bound, point, *_ = gplvm_example(observed)
    expected = finite_differences(lambda p: bound(p)[0], point, 1e-5)
    assert bound(point)[1] == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.slow
def test_gplvms_cause_length_is_near_the_entropy_of_a_lognormal():
    x = np.exp(np.random.default_rng(0).normal(0, 0.7, 400))
    true_bits = -stats.lognorm(0.7).logpdf(x).mean() / math.log(2)
    assert 0 < GplvmCause().length(x) / 400 - true_bits < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("conditional", [GplvmConditional(), ComicConditional(units=10)])
def test_a_bayesian_length_is_the_noises_entropy_plus_a_small_model_cost(conditional):
    x, noise = np.random.default_rng(1).normal(size=(2, 400))
    true_bits = GAUSSIAN_BITS + math.log2(8 * noise.std())
    assert 0 < conditional.length(50 * np.tanh(x) + 8 * noise, x) / 400 - true_bits < 0.35


def comic_example():
    random = np.random.default_rng(2)
    network = BayesianNetwork(X, Y, 3, random)
    network.parameters[14:] = random.uniform(-5, -3, 18)
    network.parameters[28:] += 4
    return network, random.normal(size=6)


def test_comics_cost_matches_sampling_the_second_layer():
    network, draw = comic_example()
    means, sds = network.means, np.exp(network.parameters[14:28] / 2)
    first = (means[:6] + sds[:6] * draw).reshape(3, 2)
    hidden = np.r_[np.tanh(first[:, :1] * X + first[:, 1:]), [np.ones(len(X))]]
    second = np.random.default_rng(3).normal(means[6:], sds[6:], (20_000, 8)).reshape(-1, 2, 4)
    outputs = second @ hidden
    expected = -stats.norm.logpdf(Y, outputs[:, 0], np.exp(outputs[:, 1])).sum(axis=1).mean()
    assert network.variational_cost(draw, 0)[0] == pytest.approx(expected, rel=0.01)

    shared, *of_units = np.exp(network.parameters[28:] / 2)
    priors = np.array([shared, 1] * 3 + [*of_units, 1] * 2)
    cross_entropy = -stats.norm.logpdf(means, 0, priors) + sds**2 / (2 * priors**2)
    kl = network.variational_cost(draw)[0] - network.variational_cost(draw, 0)[0]
    assert kl == pytest.approx(np.sum(cross_entropy - stats.norm(means, sds).entropy()))


@pytest.mark.parametrize("phase", ["means", "posterior"])
def test_comics_gradient_matches_finite_differences(phase):
    network, draw = comic_example()
    trained = network.means if phase == "means" else network.parameters

    def cost(point):
        trained[:] = point
        return network.point_cost() if phase == "means" else network.variational_cost(draw, 0.6)

    start = trained.copy()
    expected = finite_differences(lambda point: cost(point)[0], start)
    assert cost(start)[1] == pytest.approx(expected, abs=1e-6)


def test_pnls_cost_is_the_density_of_its_distribution_function():
    model = PostNonlinear(X, Y)
    weights = model.start(np.random.default_rng(0))

    def units(flat, values):
        return sum(c * 2 / math.pi * np.arctan(a * values + b) for a, b, c in flat.reshape(3, -1).T)

    def distribution(y):
        g, f = weights[0] * y + units(weights[1:19], y), weights[19] * X + units(weights[20:38], X)
        return units(weights[38:], g + f)

    densities = (distribution(Y + 1e-6) - distribution(Y - 1e-6)) / 2e-6
    cost, gradient = model.cost(weights)
    assert cost == pytest.approx(-np.log(densities).sum())
    expected = finite_differences(lambda point: model.cost(point)[0], weights)
    assert gradient == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_pnl_finds_the_cause_behind_a_distortion_of_the_effect():
    random = np.random.default_rng(0)
    x = random.uniform(-2, 2, 300)
    assert Pnl().score(x, np.exp(0.5 * (x**2 + random.uniform(-1, 1, 300)))) > 0


def test_grans_energy_distance_matches_integration():
    z = standardized(X**3)
    grid = np.linspace(-9, 9, 400_001)
    gaps = np.sort(z).searchsorted(grid) / len(z) - stats.norm.cdf(grid)
    expected = 2 * len(z) * integrate.trapezoid(gaps**2, grid)
    assert gran.energy_distance(z) == pytest.approx(expected, rel=1e-3)


def dense_gran_energy(a, b, folds):
    """Kernel ridge regression between feature spaces, with whole Gram matrices."""

    def residual_gram(gamma, penalty, train):
        centring = np.eye(len(a)) - train / train.sum()
        k, m = (centring @ np.exp(-gamma * (v[:, None] - v) ** 2) @ centring.T for v in (a, b))
        maker = np.eye(len(a))
        ridge = k[train][:, train] + penalty * np.eye(train.sum())
        maker[:, train] -= np.linalg.solve(ridge, k[train]).T
        return maker @ m @ maker.T, m

    def unexplained(choice):
        grams = [(folds == fold, *residual_gram(*choice, folds != fold)) for fold in set(folds)]
        return sum(r.diagonal()[test].sum() / m.diagonal()[test].sum() for test, r, m in grams)

    best = min(itertools.product(gran.GAMMAS, gran.PENALTIES), key=unexplained)
    leading = np.linalg.eigh(residual_gram(*best, folds >= 0)[0])[1][:, -1]
    return gran.energy_distance(leading * math.sqrt(len(a)))


def test_gran_matches_its_dense_form():
    x, y = standard_subsample(X, Y, 30, 0)
    y = y / y.std(ddof=1)
    x, folds = np.sort(y)[x.argsort().argsort()], np.random.default_rng(0).permutation(30) % 3
    expected = dense_gran_energy(x, y, folds) - dense_gran_energy(y, x, folds)
    evidence = gran.Gran(folds=3).score(X, Y).details["evidence_x"]
    assert evidence == pytest.approx(expected, rel=1e-4)


def test_cures_regression_is_the_dense_gaussian_process():
    cells, y = np.random.default_rng(0).integers(cure.CELLS, size=30), Y / 4
    centres = (np.arange(cure.CELLS) + 0.5) / cure.CELLS
    regression, offsets = cure.CellRegression(cells, y), []
    for index in [(0, 1, 12), (3, 2, 9), (6, 0, 15)]:
        width, amplitude, sd = (
            cure.WIDTHS[index[0]],
            cure.AMPLITUDES[index[1]],
            cure.NOISE_SDS[index[2]],
        )
        kernel = amplitude**2 * np.exp(-((centres[:, None] - centres) ** 2) / (2 * width**2))
        covariance = kernel[cells][:, cells] + sd**2 * np.eye(30)
        log_likelihood = stats.multivariate_normal(cov=covariance).logpdf(y)
        offsets.append(regression.log_evidence[index] - log_likelihood)

        gain = np.linalg.solve(covariance, kernel[cells]).T
        spread = np.sqrt((kernel - gain @ kernel[cells]).diagonal() + sd**2)
        densities = stats.norm.pdf(y[:, None], gain @ y, spread)
        curve = regression.curve(np.ravel_multi_index(index, regression.log_evidence.shape))
        expected = densities / densities.sum(axis=1, keepdims=True)
        assert np.exp(curve.log_inverse(y)) == pytest.approx(expected, abs=1e-5)
    assert offsets == pytest.approx([15 * math.log(2 * math.pi)] * 3, abs=1e-3)


def test_cures_sampler_draws_in_proportion_to_the_weights():
    drawn = cure._draw(np.log(np.tile([1.0, 6, 3], (20_000, 1))), np.random.default_rng(0))
    assert np.bincount(drawn) / 20_000 == pytest.approx([0.1, 0.6, 0.3], abs=0.01)


def enumerated_bits(values, levels):
    """−log2 of the normalised maximum likelihood, from every possible sample."""

    def likelihood(sample):
        return math.prod((k / len(sample)) ** k for k in Counter(sample).values())

    samples = itertools.product(range(levels), repeat=len(values))
    return math.log2(sum(map(likelihood, samples)) / likelihood(list(values)))


@pytest.mark.parametrize("values", [[0, 0, 0], [0, 1, 1, 1, 1], [0, 1, 2, 2], [0, 1, 2, 3, 4, 4]])
def test_stochastic_complexity_matches_enumeration(values):
    expected = enumerated_bits(values, len(set(values)))
    assert StochasticComplexity().length(np.array(values, float)) == pytest.approx(expected)


def test_cisc_matches_enumeration_whatever_the_codes_of_the_categories():
    x, y = np.array([0, 0, 0, 0, 1, 1, 1.0]), np.array([0, 0, 1, 0, 2, 2, 2.0])
    y_given_x = sum(enumerated_bits(y[x == level], 3) for level in (0, 1))
    x_given_y = sum(enumerated_bits(x[y == level], 2) for level in (0, 1, 2))
    assert StochasticComplexityConditional().length(y, x) == pytest.approx(y_given_x)
    expected = enumerated_bits(y, 3) + x_given_y - enumerated_bits(x, 2) - y_given_x
    assert Cisc().score(x, y) == pytest.approx(expected)
    assert Cisc().score(5 - x, (y + 1) % 3) == pytest.approx(expected)


def test_ciscs_score_depends_only_on_the_counts_of_each_variable():
    x, y = X.round(), Y.round()
    assert Cisc().score(x, y) == pytest.approx(Cisc().score(x, np.roll(y, 7)))
    assert Cisc().score(x, y) != 0


def test_many_values_are_cut_into_equal_bins_that_an_outlier_does_not_stretch():
    categories = StochasticComplexity().categories(np.r_[np.arange(1000.0), 1e9])
    assert np.bincount(categories).tolist() == [108, *[98] * 8, 109]
