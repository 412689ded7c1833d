"""The statements of docs/explanation/what-rdmdl-measures.md on when RDMDL is right."""

import numpy as np
import pytest
from scipy import stats

from rdmdl_lab.catalog.build import build_from_spec

from support import cubic

# On a coarse grid the estimated dimensions reach their limits with few rows.
SCALES = np.logspace(-2, -0.5, 100)


def rdmdl(settings=""):
    return build_from_spec("method", f"rdmdl {settings}", 0).instance


def grid_dimension(entropy_in_bins):
    entropies = [entropy_in_bins(int(1 / scale + 1e-9)) for scale in SCALES]
    return np.polyfit(-np.log(SCALES), entropies, 1)[0]


@pytest.mark.parametrize("rule", ["freedman_diaconis", "scott", "rice"])
def test_the_score_grows_by_a_third_of_the_difference_in_dimension_for_each_doubling(rule):
    def score(rows):
        random = np.random.default_rng(0)
        levels = random.integers(3, size=rows) * 1.0
        return rdmdl(f"cause.eps_min=0.01 distortion={rule}").score(
            levels, levels + random.random(rows)
        )

    of_uniform = grid_dimension(np.log)
    of_levels = grid_dimension(lambda bins: stats.entropy(np.histogram([0, 1, 2], bins)[0]))
    growth = (score(2**16) - score(2**12)) / 4
    assert growth == pytest.approx((of_uniform - of_levels) / 3, abs=0.02)


def test_the_variable_of_lower_dimension_is_named_whether_it_is_the_cause_or_not():
    of_rounded_cause, of_rounded_effect = [], []
    for rows in (1000, 30_000):
        x, y = cubic(rows)
        of_rounded_cause.append(rdmdl().score(x.round(1), y - x**3 + x.round(1) ** 3))
        of_rounded_effect.append(rdmdl().score(x, y.round(1)))
    assert (
        of_rounded_effect[1] < of_rounded_effect[0] < 0 < of_rounded_cause[0] < of_rounded_cause[1]
    )


def test_with_equal_dimensions_the_cause_term_is_the_log_ratio_of_the_interquartile_ranges():
    x, y = cubic(100_000)
    ratio = stats.iqr(x) / np.ptp(x) / (stats.iqr(y) / np.ptp(y))
    score = rdmdl("score=cause_only cause.eps_min=1e-3 cause.eps_max=0.02").score(x, y)
    assert score == pytest.approx(np.log2(ratio), abs=0.05)
