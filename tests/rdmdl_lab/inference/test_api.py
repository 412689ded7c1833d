import pickle

import numpy as np
import pandas as pd
import pytest

from rdmdl_lab import build_method, infer
from rdmdl_lab.inference.checks import error_rates, measure_stability
from rdmdl_lab.inference.inputs import make_sample

import naive
from support import cubic, figures_of, needs_data

X, Y = cubic()
NOISE = np.random.default_rng(5).normal(size=len(X))


def test_the_verdict_has_the_raw_score_and_its_parts():
    verdict = infer(pd.Series(Y, name="effect"), pd.Series(X, name="dose"))
    assert verdict.score == pytest.approx(naive.score(Y, X)) == verdict.margin
    assert verdict.direction == ("x->y" if verdict.score > 0 else "y->x")
    assert verdict.answer in str(verdict) and "hidden common cause" in str(verdict)
    assert len(verdict.lengths) == 4 and verdict.stability.subsamples == 20
    assert verdict.second_opinion.answer == "dose → effect" and not verdict.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "container",
    [
        list,
        tuple,
        iter,
        lambda v: v[:, None],
        pd.Series,
        pd.DataFrame,
        lambda v: pd.array(v, "Float64"),
        lambda v: pd.Series(v, index=np.arange(len(v))[::-1], dtype="float64[pyarrow]"),
    ],
)
def test_any_container_gives_the_same_score(container):
    assert build_method()(container(X), container(Y)).score == build_method()(X, Y).score


def test_missing_and_infinite_rows_are_dropped_and_counted():
    whole = (X * 1000).astype(int)
    x, y = pd.Series([*whole, None, 1, 2], dtype="Int64"), [*Y, 1.0, None, np.inf]
    verdict = infer(x, y)
    assert (verdict.n, verdict.dropped, verdict.score) == (300, 3, infer(whole, Y).score)
    assert build_method()(np.ma.masked_less(X, 0.5), Y).n == np.sum(X >= 0.5)


@pytest.mark.parametrize("factor", [1e300, 1e-300, 1.7e308])
@pytest.mark.parametrize("method", ["rdmdl", "adaptive"])
def test_extreme_units_change_nothing(factor, method):
    x = 2 * X - 1
    plain, scaled = infer(x, Y, f"method={method}"), infer(x * factor, Y, f"method={method}")
    assert scaled.score == pytest.approx(plain.score, abs=1e-6)
    assert (scaled.direction, scaled.warnings) == (plain.direction, plain.warnings)


@pytest.mark.parametrize("origin", [1_700_000_000, 1_700_000_000_000_000_000])
def test_epoch_times_score_as_their_differences_do(origin):
    ticks = (X * 99_991).astype(np.int64)
    assert infer(ticks + origin, Y).score == pytest.approx(infer(ticks, Y).score, abs=1e-3)


@pytest.mark.parametrize(
    ("y", "reason"),
    [(NOISE, "no detectable dependence"), ((32 - 1.8 * X).round(7), "exact linear")],
)
def test_no_direction_is_given_where_none_is_supported(y, reason):
    verdict, bare = infer(X, y), build_method()(X, y)
    assert verdict.direction == "undecided" and reason in verdict.reason
    assert verdict.score == bare.score and bare.direction != "undecided"


def test_a_non_monotone_mechanism_or_a_far_outlier_is_not_undecided():
    assert infer(X, (X - 0.5) ** 2 + NOISE / 50).direction != "undecided"
    assert infer([*X, 1e9], [*Y, 1e9]).direction != "undecided"


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (X[:40], Y[:40], "few rows"),
        (X > 0.5, Y, "x is binary"),
        (X, Y.round(1), "y is heavily tied"),
        (X, [50, *Y[1:]], "one outlier, 50"),
        (NOISE.cumsum(), NOISE.cumsum() ** 2 + X, "time series"),
        (np.arange(300), np.arange(300) ** 2 + 1000 * NOISE, "time series"),
    ],
)
def test_warnings(x, y, expected):
    (warning,) = infer(x, y).warnings
    assert expected in warning


def test_a_table_sorted_by_one_column_is_no_time_series_and_has_the_same_verdict():
    order = np.argsort(X)
    first, second = infer(X, Y), infer(X[order], Y[order])
    assert not second.warnings and first.stability == second.stability


def test_subsamples_repeat_no_row_and_count_agreement():
    class Spy:
        seen = []  # noqa: RUF012

        def score(self, x, y):
            self.seen.append(len(set(x)))
            return 1 if len(self.seen) % 4 else -1

    assert measure_stability(Spy(), make_sample(X, Y), 1.0, 20, seed=0).share == 0.75
    assert Spy.seen == [240] * 20


def test_a_disagreement_is_reported():
    x = np.random.default_rng(0).normal(size=1000)
    verdict = infer(x, (2 + np.tanh(2 * x)) ** 3 * np.random.default_rng(1).random(1000))
    assert verdict.disagreement and "DISAGREES" in str(verdict)
    assert "decided by the evidence of location_scale" in " ".join(str(verdict).split())


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (X[:-1], "unequal lengths"),
        (np.ones(300), "constant"),
        (np.full(300, np.nan), "too few rows"),
        (["a"] * 300, "'a' at position 0"),
        (np.ones((300, 2)), "shape"),
        (X + 1j, "complex"),
        (None, "shape"),
    ],
)
def test_unusable_input_is_a_value_error_that_names_the_cause(x, expected):
    with pytest.raises(ValueError, match=expected):
        infer(x, Y)


def test_a_built_method_can_be_pickled():
    method = build_method("cause=gmm", "conditional=spline")
    assert pickle.loads(pickle.dumps(method))(X, Y) == method(X, Y)


@pytest.mark.parametrize("overrides", [["method=emd"], ["distortion=rice"]])
def test_no_other_methods_error_rate_is_quoted(overrides):
    caveat = infer(X, Y, *overrides, "infer.subsamples=0", "infer.second_opinion=null").caveat
    assert "%" not in caveat and "No error rate" in caveat


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(("method", "wrong"), error_rates().items())
def test_the_error_rates_that_infer_quotes_are_the_measured_ones(method, wrong):
    assert 100 - figures_of("tuebingen", f"method={method}")[1] == pytest.approx(wrong, abs=0.55)
