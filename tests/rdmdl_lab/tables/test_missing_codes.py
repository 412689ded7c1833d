import numpy as np
import pytest

from rdmdl_lab.tables.missing import code_warnings, suspect_codes

RANDOM = np.random.default_rng(0)
WARM = RANDOM.normal(10, 8, 500).round(1)
SKEWED = RANDOM.lognormal(5, 0.8, 500).round() + 2
LIKERT = RANDOM.integers(1, 6, 500).astype(float)


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        (WARM, {-999: 4}),
        (WARM, {-99.99: 2}),
        (WARM, {99.9: 30}),
        (WARM, {-200: 3}),
        (WARM, {-9999: 2, -999: 5, 999: 3}),
        (WARM, {9.96921e36: 7}),
        (SKEWED, {-200: 5000}),
        (LIKERT, {9: 12}),
        (LIKERT, {97: 2, 98: 3, 99: 20}),
        (LIKERT, {-9: 4, -8: 2}),
        (np.tile(WARM, 100) + RANDOM.normal(size=50_000), {-999: 2}),
    ],
)
def test_codes_are_found_with_their_counts(column, codes):
    values = np.concatenate([column, np.repeat(list(codes), list(codes.values())), [np.nan]])
    assert suspect_codes(np.random.default_rng(1).permutation(values)) == sorted(codes.items())


@pytest.mark.parametrize(
    "values",
    [
        np.r_[WARM + 1000, np.zeros(50)],
        np.r_[WARM, 5000],
        np.r_[SKEWED, [SKEWED.max() * 1.5] * 2],
        np.r_[LIKERT, 0, 0, -1, -1],
        np.repeat([-1.0, 1.0], 20),
        np.repeat([1.0, 10, 100, 1000], 20),
        np.repeat(np.arange(100.0), 3),
        np.array([-1.7e308, 0, 1, 1.7e308, np.inf, np.inf]),
        np.full(5, np.nan),
        np.empty(0),
    ],
)
def test_real_zeros_outliers_and_levels_raise_no_alarm(values):
    assert suspect_codes(values) == []


def test_the_warning_names_the_value_its_count_and_the_remedy():
    values = np.r_[WARM, [-99.99] * 3].astype(np.float32)
    (warning,) = code_warnings("{hum}", values)
    assert "{hum} holds -99.99 in 3 rows" in warning and warning.endswith("--missing=-99.99")
    assert code_warnings("hum", values, "missing=[{value}]")[0].endswith("missing=[-99.99]")
