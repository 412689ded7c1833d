"""Other methods against their plain formulas, and their gradients against finite differences."""

import math

import numpy as np
import pytest
from rdmdl_lab.plugins.cause.gaussian import Gaussian
from rdmdl_lab.plugins.conditional.cam import CamConditional
from rdmdl_lab.plugins.conditional.gpi import GpiConditional
from rdmdl_lab.plugins.conditional.lingam import LingamConditional
from rdmdl_lab.plugins.conditional.loci import LociConditional, NaturalGaussian
from rdmdl_lab.plugins.conditional.roche import RocheConditional, Student
from rdmdl_lab.plugins.method.cam import Cam
from rdmdl_lab.plugins.method.cgnn import GAMMAS, Generator
from rdmdl_lab.plugins.method.emd import Emd
from rdmdl_lab.plugins.method.fom import Evidence, Fom, crossed_moment
from rdmdl_lab.plugins.method.grci import information
from rdmdl_lab.plugins.method.lingam import Lingam
from rdmdl_lab.plugins.method.loci import Loci
from rdmdl_lab.plugins.method.roche import Roche
from scipy import stats
from scipy.spatial.distance import pdist

from rdmdl_lab.errors import LabError
from rdmdl_lab.mdl import compare_lengths
from rdmdl_lab.numerics.discrepancy import Discrepancy
from rdmdl_lab.numerics.floats import standardized, unit_interval
from rdmdl_lab.numerics.network import Grid, Network

RANDOM = np.random.default_rng(0)
X, E, F = RANDOM.normal(size=(3, 60))
Y = standardized(np.tanh(2 * X) + 0.3 * E)


def differences(function, point, step=1e-6):
    """Central differences of ``function()``, which reads ``point``."""
    start, slopes = point.copy(), []
    for change in step * np.eye(len(point)):
        point[:] = start + change
        above = function()
        point[:] = start - change
        slopes.append((above - function()) / (2 * step))
    point[:] = start
    return slopes


def test_the_networks_losses_are_their_densities():
    grid = Grid(np.arange(60.0), None, 2)
    normal = stats.norm(X / np.exp(F), np.exp(-F / 2))
    noise, values = NaturalGaussian(), np.array([X, F])
    assert noise.loss(values, Y, grid)[0] == pytest.approx(-normal.logpdf(Y).mean())
    assert noise.residuals(values, Y, grid) == pytest.approx((Y - normal.mean()) / normal.std())

    grid, alpha = Grid(np.arange(60.0), None, 3), 1 + np.exp(E)
    student = stats.t(2 * alpha, X, np.sqrt(np.exp(F) / alpha))
    noise, values = Student(), np.array([X, E, F])
    assert noise.loss(values, Y, grid)[0] == pytest.approx(-student.logpdf(Y).mean())
    assert noise.residuals(values, Y, grid) == pytest.approx((Y - X) / student.std())


@pytest.mark.parametrize("nodes", [None, 9])
@pytest.mark.parametrize("noise", [NaturalGaussian(), Student()], ids=["loci", "roche"])
def test_the_networks_gradients_match_finite_differences(noise, nodes):
    grid = Grid(X, nodes, noise.outputs)
    network = Network(grid.nodes, 4, noise.outputs, seed=0)
    network.weights[-noise.outputs :] = [0.7, -0.9, 0.6][: noise.outputs]

    def objective():
        values = network.forward()
        loss = noise.loss(values, Y, grid)[0]
        if isinstance(noise, Student):
            loss += grid.masses @ (1 + np.exp(-values[1])) ** 2 / len(X)
        return loss

    gradient = network.backward(noise.loss(network.forward(), Y, grid)[1])
    assert gradient == pytest.approx(differences(objective, network.weights), abs=1e-7)


def test_cgnns_gradient_matches_finite_differences():
    generator, discrepancy = Generator(X, np.random.default_rng(0)), Discrepancy(X, Y, GAMMAS)
    gradient = generator.backward(discrepancy(generator.forward(F))[1])
    expected = differences(lambda: discrepancy(generator.forward(F))[0], generator.weights, 1e-7)
    assert gradient == pytest.approx(expected, abs=1e-7)


def test_foms_gradient_matches_finite_differences():
    evidence, logs = Evidence(X, Y, seed=0), np.log([2, 0.8, 0.1, 0.3, 0.05, 0.2, 0.1])
    expected = differences(lambda: evidence(logs)[0], logs)
    assert evidence(logs)[1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("prior", "sign"), [(True, 1), (False, -1)], ids=["rising", "falling"])
def test_gpis_cost_is_the_dense_one_and_has_its_gradient(prior, sign):
    e, scales = sign * (E + 0.01 * F), np.array([3, 1.5, 6])
    kernel = 9 * np.exp(-0.5 * (((X[:, None] - X) / 1.5) ** 2 + ((e[:, None] - e) / 6) ** 2))
    covariance = kernel + 1e-5 * np.eye(len(X))
    duals = np.linalg.solve(covariance, Y)
    slopes = -kernel * (e[:, None] - e) / 36 @ duals
    logs = np.log((slopes - 1e-3) ** 2 + 1e-3) / 2
    expected = (Y @ duals + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    expected += logs.sum() + 10 * np.sum(logs[slopes < 1e-3] - math.log(1e-3) / 2)
    expected -= stats.norm.logpdf(e).sum()
    if prior:
        expected -= stats.gamma.logpdf(scales, 30, 0, 0.5).sum()

    gpi, point = GpiConditional(prior=prior, barrier=10), np.r_[e, np.log(scales)]
    cost, gradient = gpi.cost(point, Y, X)
    assert cost == pytest.approx(expected, rel=1e-4)
    expected = differences(lambda: gpi.cost(point, Y, X)[0], point, 1e-5)
    assert gradient == pytest.approx(expected, abs=1e-3 * np.abs(gradient).max())


def test_foms_crossed_moment_is_that_of_the_whole_table():
    assert crossed_moment(Y + 3, X**2) == pytest.approx(np.mean(((Y + 3)[:, None] - X**2) ** 4))


def test_emd_is_the_sum_of_five_traces():
    x, y, n = unit_interval(X), unit_interval(Y), len(X)
    u, v = np.random.default_rng(0).random((2, n))
    gamma = 5 / (2 * np.quantile(np.r_[pdist(x[:, None]), pdist(y[:, None])], 0.5, method="lower"))

    def k(a, b):
        return np.exp(-gamma * (a[:, None] - b) ** 2)

    a = np.linalg.solve(k(x, x) + n * 1e-3 * np.eye(n), k(x, u))
    products = k(x, x) @ k(y, y) - 2 * k(y, y) @ a @ k(u, x) + 2 * k(y, y) @ a @ k(u, u) @ a.T
    expected = np.trace(products) + np.trace(k(u, u) @ k(v, v) - 2 * k(v, y) @ a @ k(u, u))
    distance = Emd().score(X, Y).details["distance_y_given_x"]
    assert distance == pytest.approx(expected / n**2, rel=1e-4)


def test_lingam_is_direct_lingams_likelihood_ratio():
    from causallearn.search.FCMBased.lingam import DirectLiNGAM

    x, y, peer = standardized(X**3), standardized(X**3 + 3 * E), DirectLiNGAM()
    correlation = np.mean(x * y)
    nats = peer._diff_mutual_info(x, y, x - correlation * y, y - correlation * x)
    assert Lingam().score(X**3, X**3 + 3 * E) == pytest.approx(nats / math.log(2))


def test_grcis_information_is_near_that_of_a_gaussian_pair():
    a, b = np.random.default_rng(0).normal(size=(2, 3000))
    excess = information(a, 0.8 * a + 0.6 * b) - information(a, b)
    assert excess == pytest.approx(-math.log(0.6), abs=0.04)


def test_cams_winning_score_changes_sign_with_the_units():
    winner = Cam(criterion="winner")
    assert winner.score(100 * X, Y) == pytest.approx(winner.score(X, Y) - math.log(100**2))
    assert winner.score(100 * X, Y) < 0 < Cam().score(100 * X, Y)


@pytest.mark.parametrize(
    "conditional",
    [
        CamConditional(),
        LingamConditional(),
        LociConditional(steps=150),
        RocheConditional(steps=150, max_rows=500),
    ],
    ids=lambda conditional: type(conditional).__name__,
)
def test_a_length_is_the_entropy_of_gaussian_noise_in_the_datas_units(conditional):
    x, e = np.random.default_rng(1).normal(size=(2, 1000))
    bits = conditional.length(50 * x + 40 * e, x) / 1000
    assert bits == pytest.approx(math.log2(40 * math.sqrt(2 * math.pi * math.e)), abs=0.1)


@pytest.mark.parametrize(
    ("method", "conditional"), [(Loci, LociConditional), (Roche, RocheConditional)]
)
def test_the_likelihood_criterion_equals_the_composed_lengths(method, conditional):
    nats = method(steps=20, criterion="likelihood").score(X, 9 * Y)
    bits = compare_lengths(X, 9 * Y, Gaussian(), conditional(steps=20))
    assert nats == pytest.approx(bits * math.log(2))


@pytest.mark.parametrize(
    "method",
    [
        Roche(steps=100, criterion="likelihood", standardize=False),
        Fom(scale="none", residuals="crossed", steps=10),
    ],
    ids=["roche", "fom"],
)
def test_in_the_papers_form_the_larger_spread_is_the_cause(method):
    assert method.score(10 * X, Y) > 0 > method.score(X, 10 * Y)


@pytest.mark.parametrize("method", [Loci(steps=5, standardize=False), Fom(scale="none")])
def test_unscaled_values_that_overflow_are_refused_with_the_remedy(method):
    with pytest.raises(LabError, match=r"set method\.s"):
        method.score(X, 1e200 * Y)
