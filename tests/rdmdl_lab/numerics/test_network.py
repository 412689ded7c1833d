import numpy as np
import pytest

from rdmdl_lab.numerics.adam import Adam, cosine_rates
from rdmdl_lab.numerics.network import Grid, Network


def test_adam_takes_the_textbooks_steps():
    random = np.random.default_rng(0)
    weights, expected, mean, square = np.zeros(4), np.zeros(4), 0, 0
    adam = Adam(weights)
    for step, rate in enumerate(cosine_rates(30), 1):
        gradient = random.normal(size=4) * [1e-9, 1e-3, 1, 1e3]
        adam.step(gradient, rate)
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        expected -= rate * mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.999**step)) + 1e-8)
    assert weights == pytest.approx(expected, rel=1e-10)


def test_the_rate_falls_by_half_in_the_middle():
    assert cosine_rates(2) == pytest.approx([1e-2, (1e-2 + 1e-6) / 2])


@pytest.mark.parametrize(("size", "tolerance"), [(None, 1e-12), (128, 2e-3)])
def test_the_rows_get_the_networks_own_values(size, tolerance):
    x = np.random.default_rng(0).standard_t(3, 2000)
    grid = Grid(x, size, outputs=2)
    assert len(grid.nodes) <= (size or len(x))
    expected = Network(x, 100, 2, seed=1).forward()
    interpolated = grid.at_rows(Network(grid.nodes, 100, 2, seed=1).forward())
    assert interpolated == pytest.approx(expected, abs=tolerance)
