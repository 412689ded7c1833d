import math

import numpy as np
import pytest
from scipy import stats

from rdmdl_lab import build_method
from rdmdl_lab.numerics.floats import unit_interval
from rdmdl_lab.results.metrics import accuracy, auroc

from support import SYNTHETIC, cubic, figures_of, needs_data, pairs_of, plugin


@pytest.mark.parametrize(
    ("code", "law"),
    [("gaussian", stats.norm()), ("student_t", stats.t(3)), ("nonparametric", stats.uniform())],
)
def test_each_residual_code_reaches_the_conditional_entropy(code, law):
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, 8000)
    y = np.sin(3 * x) + np.exp(x) / 5 * law.rvs(8000, random_state=random)
    length = plugin("conditional", "location_scale", f"conditional.residuals={code}").length(y, x)
    expected = (law.entropy() - math.log(5)) / math.log(2)
    assert length / 8000 == pytest.approx(expected, abs=0.07)
    assert length.details["misfit"] < 0.01


def test_location_scale_equals_its_composed_parts():
    composed = build_method("cause=spacing", "conditional=location_scale")
    assert composed(*cubic()).score == pytest.approx(
        build_method("method=location_scale")(*cubic()).score
    )


def test_the_rate_distortion_conditional_falls_from_the_causes_length_as_noise_shrinks():
    x, noise = np.random.default_rng(0).random((2, 2000))
    conditional, cause = (plugin(kind, "rate_distortion") for kind in ("conditional", "cause"))
    y = unit_interval(noise)
    assert conditional.length(y, x) == pytest.approx(cause.length(y))
    lengths = [conditional.length(unit_interval(x + size * noise), x) for size in (0.5, 0.1, 0)]
    assert cause.length(y) > lengths[0] > lengths[1] > lengths[2] == math.log2(2000)


@pytest.mark.parametrize("n", [1000, 20_000])
def test_adaptive_weighs_by_the_size_of_the_misfit_at_any_n(n):
    random = np.random.default_rng(0)
    x, noise = random.normal(size=(2, n))
    nearly_fits = np.tanh(x) + 0.3 * (noise + 0.05 * np.tanh(x) * noise**2)
    two_mechanisms = np.where(random.random(n) < 0.5, np.sin(2 * x), x) + 0.1 * noise
    near, far = (
        build_method("method=adaptive")(x, y).details for y in (nearly_fits, two_mechanisms)
    )
    assert near["decided_by"] == "location_scale" and near["location_scale_weight"] > 0.8
    assert far["decided_by"] == "rdmdl" and far["location_scale_weight"] < 0.1


@needs_data
@pytest.mark.slow
def test_location_scale_and_adaptive_reach_their_documented_scores():
    adaptive, figures = plugin("method", "adaptive"), []
    for name in SYNTHETIC:
        scores = [adaptive.score(pair.x, pair.y) for pair in pairs_of(name)]
        both = np.array([(score.details["location_scale_score"], score) for score in scores]).T
        margins = both * [pair.truth for pair in pairs_of(name)]
        figures.append([[100 * f(m, np.ones(100)) for f in (auroc, accuracy)] for m in margins])
    assert (np.mean(figures, axis=0) >= [[96, 91], [94, 88]]).all()
    assert (np.array(figures_of("tuebingen", "method=adaptive")[:2]) >= [82, 72]).all()
