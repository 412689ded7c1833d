import numpy as np
import pytest
from scipy.interpolate import BSpline, make_lsq_spline
from sklearn.preprocessing import minmax_scale

from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.numerics.least_squares import fit_errors
from rdmdl_lab.numerics.smoother import Smoother, _cubic_basis
from rdmdl_lab.numerics.splines import EvenSpline

import naive


@pytest.mark.parametrize("noise", [1, 1e-3, 1e-7])
@pytest.mark.parametrize("shape", ["uniform", "skewed", "three values", "long"])
def test_errors_are_those_of_least_squares_even_for_near_exact_fits(shape, noise):
    random = np.random.default_rng(0)
    x = {
        "uniform": random.random(200),
        "skewed": unit_interval(random.lognormal(0, 2, 200)),
        "three values": random.integers(3, size=200) / 2,
        "long": random.random(20_000),
    }[shape]
    for curve in (x**2, np.exp(x)):
        y = curve + noise * random.normal(size=len(x))
        polynomials, (line,) = fit_errors(x, y, 5, [np.exp])
        expected = [naive.squared_error(np.vander(2 * x - 1, d + 1), y) for d in range(6)]
        assert polynomials == pytest.approx(expected, rel=1e-6, abs=0)
        exponential = naive.squared_error(np.vander(np.exp(x), 2), y)
        assert line == pytest.approx(exponential, rel=1e-6, abs=0)


def test_min_max_scaling_is_scikit_learns_to_the_last_bit():
    x = np.random.default_rng(0).normal(20, 7, 500).round(1)
    assert np.array_equal(unit_interval(x), minmax_scale(x))


def test_even_spline_is_scipys_least_squares_spline():
    random = np.random.default_rng(0)
    x, y = np.sort(unit_interval(random.random(300))), random.normal(size=300)
    expected = make_lsq_spline(x, y, np.pad(np.linspace(0, 1, 8), 3, mode="edge"))(x)
    assert EvenSpline(x, 7).fit(y, np.ones(300)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("second_derivative", [False, True])
def test_the_smoothers_basis_is_scipys(second_derivative):
    knots, x = np.array([0, 0.1, 0.15, 0.6, 1]), np.linspace(0, 1, 50)
    expected = BSpline(np.pad(knots, 3, mode="edge"), np.eye(7), 3)(x, nu=2 * second_derivative)
    assert _cubic_basis(x, knots, second_derivative) == pytest.approx(expected, abs=1e-9)


def test_the_smoother_takes_as_many_parameters_as_the_curve_needs():
    x, noise = np.linspace(0, 1, 1000), np.random.default_rng(0).normal(0, 0.1, 1000)
    line, wave = (Smoother(x, 24).fit(f + noise, np.ones(1000)) for f in (x, np.sin(15 * x)))
    assert line.freedom < 3.5 and wave.freedom > 10
    assert np.std(wave.curve - np.sin(15 * x)) < 0.02
