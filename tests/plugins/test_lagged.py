import math

import numpy as np
import pytest

from rdmdl_lab import infer

from support import dataset_of, plugin

LAGGED = plugin("method", "lagged")


@pytest.mark.parametrize(("delay", "gain"), [(1, 1.0), (5, 0.5), (20, 2.0)])
def test_the_saving_is_the_transfer_entropy(delay, gain):
    x, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    score = LAGGED.score(x, gain * np.roll(x, delay) + noise)
    assert score == pytest.approx(math.log2(1 + gain**2) / 2, abs=0.02)
    assert score.details["saving_x_given_y"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_shared_season_or_trend_is_no_influence(seed):
    steps, noise = np.arange(1000), np.random.default_rng(seed).normal(size=(2, 1000))
    x, y = (3 * np.sin((steps - shift) / 3.7) + steps / 200 for shift in (0, 4))
    assert abs(LAGGED.score(x + noise[0], y + noise[1])) < 0.01


@pytest.mark.slow
def test_it_orients_every_family_of_series():
    pairs = dataset_of("generated", family="series", count=84, seed=11).pairs()
    signs = np.sign([LAGGED.score(pair.x, pair.y) for pair in pairs]).reshape(-1, 7)
    assert np.mean(signs < 0) < 0.1 and signs.mean(axis=0).min() > 0.3


def test_infers_subsamples_keep_the_rows_in_order():
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    verdict = infer(x, np.roll(x, 2) + noise, "method=lagged", "infer.subsamples=5")
    assert (verdict.direction, verdict.stability.agreeing) == ("x->y", 5)
