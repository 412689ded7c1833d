import math

import numpy as np
import pytest

from rdmdl_lab import build_method, sweep

from support import SMALL, UNTRACKED, cubic, figures_of, margins_of, needs, pairs_of

WEIGHTS = """format_version: 1
members: [{member: reci, half: 0.01, with_ties: 1, without_ties: 3}]
"""


@pytest.mark.parametrize("digits", [1, 3, 9])
def test_the_score_is_the_documented_formula(tmp_path, digits):
    (tmp_path / "w.yaml").write_text(WEIGHTS)
    x, y = (values.round(digits) for values in cubic())
    own = build_method("method=reci")(x, y).score
    gate = np.clip((min(len(set(x)), len(set(y))) / len(x) - 0.5) / 0.4, 0, 1)
    score = build_method("method=consensus", f"method.weights={tmp_path}/w.yaml")(x, y).score
    assert score == pytest.approx((1 + 2 * gate) * own / (abs(own) + 0.01))


@pytest.mark.parametrize("rows", [40, 12_000])
def test_it_is_exactly_antisymmetric(rows):
    method, (x, y) = build_method("method=consensus"), cubic(rows)
    assert method(x.round(2), y).score == -method(y, x.round(2)).score != 0


@pytest.mark.parametrize(
    ("override", "expected"),
    [("method.members=[reci]", "calibrate --data"), ("method.weights=no.yaml", "no.yaml")],
)
def test_weights_must_exist_for_the_members(override, expected):
    with pytest.raises(ValueError, match=expected):
        build_method("method=consensus", override)


def test_a_run_on_data_of_the_fit_is_marked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    metrics = sweep("method=consensus,reci", *SMALL, *UNTRACKED).metrics
    assert list(metrics["in_sample"]) == [True, False]
    assert list(metrics["log_loss"].isna()) == [False, True]


@pytest.mark.slow
@needs("tuebingen")
def test_its_claims_hold_on_tuebingen():
    auroc, accuracy, _ = figures_of("tuebingen", "method=consensus")
    assert auroc >= 84 and accuracy >= 75
    margins = margins_of("tuebingen", "method=consensus")
    weights = np.array([pair.weight for pair in pairs_of("tuebingen")])
    sure = weights * (np.abs(margins) >= math.log(4))
    assert sure.sum() >= 0.35 * weights.sum() and sure @ (margins > 0) >= 0.83 * sure.sum()
