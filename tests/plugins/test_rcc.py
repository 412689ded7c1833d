import numpy as np
import pytest

from rdmdl_lab import sweep

from support import UNTRACKED, cubic, plugin


def test_the_features_are_the_mean_waves_of_x_of_y_and_of_both():
    rcc, (x, y) = plugin("method", "rcc", "method.waves=4"), cubic(700)
    u, v = (x - x.mean()) / x.std(), (y - y.mean()) / y.std()
    waves = zip(*rcc.frequencies, rcc.phases, strict=True)
    plain = [np.mean(np.cos(a * u + b * v + phase)) for a, b, phase in waves]
    assert rcc.features(3 * x + 1, y) == pytest.approx(plain, abs=1e-5)
    uses = (rcc.frequencies != 0).reshape(2, 3, 12)
    assert uses.all(axis=2).tolist() == uses.any(axis=2).tolist() == [[1, 0, 1], [0, 1, 1]]


@pytest.mark.slow
def test_it_learns_its_own_family(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = ("method.waves=20", "method.trees=30", "train=generated family=rcc count=200 size=200")
    new = ("dataset.family=rcc", "dataset.size=200", "dataset.seed=1")
    (run,) = sweep("method=rcc", *small, *new, *UNTRACKED).runs
    assert run.metrics["auroc"] > 0.85 and not run.info.folds
