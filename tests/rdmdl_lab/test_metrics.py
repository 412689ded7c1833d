import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from rdmdl_lab.results import metrics

import naive


@pytest.mark.parametrize("seed", range(10))
def test_metrics_follow_their_definitions_with_ties_zeros_and_infinities(seed):
    random = np.random.default_rng(seed)
    margins, weights = np.r_[np.inf, 0, random.normal(0.3, 1, 38).round(1)], random.random(40)
    assert metrics.auroc(margins, weights) == pytest.approx(naive.auroc(margins, weights))
    assert metrics.audrc(margins, weights) == pytest.approx(naive.audrc(margins, weights))
    false, true = metrics.roc_curve(margins, weights)
    assert np.trapezoid(true, false) == pytest.approx(naive.auroc(margins, weights))


def test_auroc_is_scikit_learns_with_both_orientations():
    margins, weights = np.random.default_rng(0).normal(0.4, 1, 60), np.linspace(0.1, 1, 60)
    labels, scores = np.repeat([1, 0], 60), np.r_[margins, -margins]
    expected = roc_auc_score(labels, scores, sample_weight=np.tile(weights, 2))
    assert metrics.auroc(margins, weights) == pytest.approx(expected)


def test_no_decision_counts_as_half():
    assert metrics.accuracy(np.array([2.0, 0, -1]), np.array([1.0, 2, 1])) == 0.5


def test_the_interval_of_accuracy_is_the_binomial_one():
    replicates = metrics.bootstrap(np.repeat([1.0, -1], [280, 120]), np.ones(400), seed=0)
    half_width = 1.96 * np.sqrt(0.7 * 0.3 / 400)
    expected = (0.7 - half_width, 0.7 + half_width)
    assert metrics.interval(replicates["accuracy"]) == pytest.approx(expected, abs=0.006)
