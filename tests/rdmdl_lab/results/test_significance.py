import numpy as np
import pytest
from scipy import stats

from benchmarks.error_rates import Case, measure
from rdmdl_lab.results.significance import ALPHA, p_values_against_baseline, p_values_against_best


def means(samples):
    """The arguments of a test, where each row of ``samples`` is a method that scores its mean."""
    size = samples.shape[1]
    draws = np.random.default_rng(0).integers(size, size=(20_000, size))
    return samples.mean(axis=1), samples[:, draws].mean(axis=2), size


@pytest.mark.parametrize(("shift", "unit", "is_share"), [(0.5, 1e-3, True), (-7, 1e-12, False)])
def test_two_methods_get_the_paired_t_test(shift, unit, is_share):
    samples = np.random.default_rng(1).normal([[0.6], [0]], 1, (2, 25))
    expected = stats.ttest_rel(*samples).pvalue
    assert 0.005 < expected < 0.5
    given = means(shift * is_share + unit * samples)
    assert p_values_against_best(*given, is_share) == pytest.approx([1, expected], rel=0.2)
    assert p_values_against_baseline(*given, 1, is_share)[0] == pytest.approx(expected, rel=0.2)


def test_the_first_steps_are_the_tests_of_tukey_and_dunnett():
    noise = np.random.default_rng(2).normal(size=(400, 4))
    # Uncorrelated rows of equal variance, as those tests assume.
    samples = 20 * np.linalg.qr(noise - noise.mean(axis=0))[0].T + [[0.17], [0.1], [0.1], [0]]
    tukey = stats.tukey_hsd(*samples).pvalue[0, 3]
    dunnett = stats.dunnett(*samples[1:], control=samples[0], random_state=0).pvalue[2]
    given = means(samples)
    assert p_values_against_best(*given, False)[3] == pytest.approx(tukey, rel=0.15)
    assert p_values_against_baseline(*given, 0, False)[3] == pytest.approx(dunnett, rel=0.15)


def test_hopeless_methods_cost_the_others_no_power():
    samples = np.random.default_rng(1).normal([[0.6], [0], [-9], [-20], [-40]], 1, (5, 25))
    alone = p_values_against_best(*means(samples[:2]), False)[1]
    assert p_values_against_best(*means(samples), False)[1] == pytest.approx(alone)
    assert p_values_against_baseline(*means(samples), 0, False)[1] == pytest.approx(alone)


def test_near_copies_do_not_hide_a_clear_gap():
    first, gaps = np.random.default_rng(0).normal(size=(2, 30))
    gaps = (gaps - gaps.mean()) / gaps.std(ddof=1) + 0.85
    samples = np.array([first - gaps, *(first + np.eye(30)[:12] / 100)])
    bonferroni = 78 * stats.ttest_rel(first, samples[0]).pvalue
    assert p_values_against_best(*means(samples), False)[0] < 1.2 * bonferroni < 0.01


def test_a_copy_of_the_best_is_not_rejected_and_a_steady_gap_is():
    best = np.random.default_rng(0).normal(size=30)
    p_values = p_values_against_best(*means(np.array([best, best, best - 1])), False)
    assert p_values[0] == p_values[1] == 1 and p_values[2] < ALPHA


def test_a_method_with_undefined_scores_is_left_out():
    scores, replicates, size = means(np.random.default_rng(0).normal(size=(4, 30)))
    expected = p_values_against_best(scores[:2], replicates[:2], size, False)
    scores[2], replicates[3, ::2] = np.inf, np.nan
    found = p_values_against_best(scores, replicates, size, False)
    assert found == pytest.approx([*expected, np.nan, np.nan], nan_ok=True)
    assert np.isnan(p_values_against_baseline(scores, replicates, size, 3, False)).all()


@pytest.mark.slow
def test_equal_methods_are_rarely_told_apart_and_a_worse_one_usually_is():
    for errors, power in measure(Case([0.7, 0.7, 0.7, -0.5], 20, 0.3), trials=120).values():
        assert errors < 0.1 and power > 0.7
