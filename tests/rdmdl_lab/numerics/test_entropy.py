import numpy as np
import pytest

from rdmdl_lab.numerics.entropy import histogram_entropies
from rdmdl_lab.numerics.floats import unit_interval

import naive

BINS = np.unique([*np.geomspace(1, 100_000, 24).astype(int), 10, 100, 1000])

SAMPLES = {
    "continuous": lambda r, n: r.normal(size=n),
    "heavy tail": lambda r, n: r.standard_cauchy(n),
    "rounded": lambda r, n: r.normal(size=n).round(1),
    "on edges": lambda r, n: np.r_[0, 1, r.choice(np.linspace(0, 1, 1001), n)],
    "beside edges": lambda r, n: np.r_[
        0, 1, np.nextafter(r.choice(np.linspace(0, 1, 101)[1:-1], n), r.integers(2, size=n))
    ],
    "binary": lambda r, n: np.r_[0.0, 1.0, r.random(n) < 0.1],
    "far from zero": lambda r, n: 1e9 + r.integers(5000, size=n).astype(float),
}


@pytest.mark.parametrize("n", [12, 700, 60_000])
@pytest.mark.parametrize("kind", SAMPLES)
def test_entropies_are_those_of_numpy_histograms(kind, n):
    x = SAMPLES[kind](np.random.default_rng(n), n)
    for values in (x, unit_interval(x)):
        expected = [naive.entropy(values, bins) for bins in BINS]
        assert histogram_entropies(values, BINS) == pytest.approx(expected, abs=1e-11)
