import numpy as np
import pytest

from rdmdl_lab.catalog.build import build_from_spec
from rdmdl_lab.numerics.rate_distortion import rate_bounds

N = 5000


def rate_and_distortion(x, settings=""):
    length = build_from_spec("cause", f"blahut_arimoto {settings}", 0).instance.length(x)
    return length / len(x), length.details["distortion"]


@pytest.mark.parametrize("seed", range(3))
def test_the_rate_matches_the_closed_forms(seed):
    random = np.random.default_rng(seed)
    rate, distortion = rate_and_distortion(random.normal(0, 3, N))
    assert rate == pytest.approx(np.log2(9 / distortion) / 2, abs=0.05)
    rate, distortion = rate_and_distortion(random.random(N))
    assert rate == pytest.approx(-np.log2(2 * np.pi * np.e * distortion) / 2, abs=0.05)
    assert rate_and_distortion(random.integers(2, size=N) * 1.0)[0] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("error", [0.001, 0.05, 0.2, 0.4])
def test_two_values_have_the_rate_of_a_binary_symmetric_channel(error):
    exact = 1 + error * np.log2(error) + (1 - error) * np.log2(1 - error)
    bounds = rate_bounds(np.array([0.0, 1.0]), error * (1 - error))
    assert bounds == pytest.approx((exact, exact), abs=0.03)


def textbook_point(x, slope):
    """The distortion and the rate at one slope, with a full matrix and no grid for the sample."""
    errors = (x[:, None] - np.linspace(x.min(), x.max(), 300)) ** 2
    kernel, output = np.exp(-slope * errors), np.full(300, 1 / 300)
    for _ in range(1000):
        output = output * (1 / (kernel @ output) @ kernel) / len(x) + 1e-100
    normalizer = kernel @ output
    distortion = np.mean((kernel * errors) @ output / normalizer)
    return distortion, (-slope * distortion - np.log(normalizer).mean()) / np.log(2)


@pytest.mark.parametrize("slope", [0.7, 5, 50])
def test_the_rate_matches_the_textbook_algorithm_on_a_skewed_tied_sample(slope):
    x = np.random.default_rng(1).lognormal(0, 0.8, 80).round(1)
    distortion, rate = textbook_point(x, slope)
    lower, upper = rate_bounds(x, distortion, tolerance=0.005)
    assert 0 <= upper - lower <= 0.005 and upper == pytest.approx(rate, abs=0.015)


def test_the_rate_runs_from_the_entropy_down_to_zero_at_the_variance():
    x = np.random.default_rng(0).random(64)
    assert rate_bounds(x, 1e-30)[1] == pytest.approx(6, abs=0.02)
    assert rate_bounds(x, 1.001 * x.var()) == (0, 0)


def test_a_far_outlier_costs_only_its_share_of_the_rate():
    x = np.random.default_rng(0).normal(size=N)
    expected = pytest.approx(rate_bounds(x, 0.01)[1], abs=0.02)
    assert rate_bounds(np.r_[x, 1e12], 0.01)[1] == expected
    assert rate_bounds(np.r_[x, -1e12], 0.01)[1] == expected


def test_on_zero_infinite_gives_an_infinite_length():
    x = np.r_[np.zeros(90), np.ones(10)]
    assert rate_and_distortion(x, "distortion.on_zero=infinite") == (np.inf, 0)
