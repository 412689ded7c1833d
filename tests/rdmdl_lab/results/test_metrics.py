import numpy as np
import pytest
from sklearn.metrics import log_loss, roc_auc_score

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


def test_log_loss_is_scikit_learns_in_bits():
    margins, weights = np.random.default_rng(0).normal(1, 2, 60), np.linspace(0.1, 1, 60)
    nats = log_loss(np.ones(60), 1 / (1 + np.exp(-margins)), sample_weight=weights, labels=[0, 1])
    assert metrics.log_loss(margins, weights) == pytest.approx(nats / np.log(2))


def test_log_loss_of_chance_and_of_certainty():
    margins = np.array([0, np.inf, -np.inf])
    assert metrics.log_loss(margins, np.eye(3)).tolist() == [1, 0, np.inf]


def test_honest_log_odds_lie_on_the_diagonal_and_doubled_ones_below_it():
    random = np.random.default_rng(0)
    odds = random.uniform(0, 3, 50_000)
    margins = np.where(random.random(len(odds)) < 1 / (1 + np.exp(-odds)), odds, -odds)
    stated, right, shares = metrics.reliability_curve(margins, np.ones(len(odds)))
    assert right == pytest.approx(stated, abs=0.02) and shares.sum() == pytest.approx(1)
    stated, right, _ = metrics.reliability_curve(2 * margins, np.ones(len(odds)))
    assert (right < stated).all()
