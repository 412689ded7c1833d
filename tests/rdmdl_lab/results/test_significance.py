import numpy as np
import pytest
from scipy import stats

from benchmarks.error_rates import error_rate
from rdmdl_lab.results.significance import ALPHA, p_values_against_best


def p_values_of_means(samples):
    """Each row of ``samples`` is a method. Its score is the row's mean, moved close to ½."""
    samples = 0.5 + samples / 1000
    size = samples.shape[1]
    draws = np.random.default_rng(0).integers(size, size=(20_000, size))
    return p_values_against_best(samples.mean(axis=1), samples[:, draws].mean(axis=2), size)


def test_two_methods_get_the_paired_t_test():
    samples = np.random.default_rng(1).normal([[0.6], [0]], 1, (2, 25))
    expected = stats.ttest_rel(*samples).pvalue
    assert 0.005 < expected < 0.5
    assert p_values_of_means(samples) == pytest.approx([1, expected], rel=0.2)


def test_a_copy_of_the_best_is_tied_and_a_steady_gap_is_significant():
    best = np.random.default_rng(0).normal(size=30)
    p_values = p_values_of_means(np.array([best, best, best - 1]))
    assert p_values[1] == 1 and p_values[2] < ALPHA


@pytest.mark.slow
def test_equal_methods_are_rarely_told_apart_and_a_worse_one_usually_is():
    assert error_rate(methods=6, sources=20, trials=120) < 0.09
    assert error_rate(methods=6, sources=36, trials=10, handicap=1.5) > 0.7
