"""Intervals by source, breakdowns, selection bias and probabilities."""

import math

import numpy as np
import pytest

from rdmdl_lab import Pair
from rdmdl_lab.report.best_row import selection
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.diagnostics import breakdowns, probabilities
from rdmdl_lab.report.page import export
from rdmdl_lab.report.rankings import differences, leaderboard


def test_copies_within_a_source_narrow_no_interval(store_run, toy_pairs):
    margins = np.repeat([1.0, -1.0], [35, 15])
    once = store_run("once", margins, toy_pairs(50))
    pairs = toy_pairs(500, sharing=10)
    copied, right = store_run("copied", margins.repeat(10), pairs), store_run("b", [1] * 500, pairs)
    half_width = 1.96 * math.sqrt(0.7 * 0.3 / 50)
    for run in (once, copied):
        bounds = run.metrics["accuracy_low"], run.metrics["accuracy_high"]
        assert bounds == pytest.approx((0.7 - half_width, 0.7 + half_width), abs=0.02)
    (gap,) = differences(compare([right, copied], "", "method=b")).records
    assert gap["accuracy_high"] - gap["accuracy_low"] == pytest.approx(2 * half_width, abs=0.03)


def test_breakdowns_count_and_score_each_group(store_run):
    random = np.random.default_rng(0)
    small, large = random.normal(size=100), random.normal(size=1000)
    pairs = [
        Pair("a", small.round(1), small, labels={"field": "health"}),
        Pair("b", small, small.round(1), truth=-1, weight=3, labels={"field": "health"}),
        Pair("c", large, large.round(1), labels={"field": "money"}),
        Pair("d", large, random.normal(size=1000)),
    ]
    records = breakdowns(compare([store_run("m", [1, -1, -1, 2], pairs)], "")).records
    assert {(r["by"], r["group"]): (r["pairs"], r["accuracy"]) for r in records} == {
        ("coarser variable", "cause"): (2, 0.25),
        ("coarser variable", "effect"): (1, 0),
        ("coarser variable", "neither"): (1, 1),
        ("rows", "under 300"): (2, 0.25),
        ("rows", "1,000 to 2,999"): (2, 0.5),
        ("dependence", "weak"): (1, 1),
        ("dependence", "strong"): (3, 0.2),
        ("field", "health"): (2, 0.25),
        ("field", "money"): (1, 0),
        ("field", "(none)"): (1, 1),
    }


def best_row(runs):
    (record,) = selection(compare(runs, "")).records
    return record


@pytest.mark.slow
def test_the_best_of_many_random_methods_cross_validates_to_chance(store_run, toy_pairs):
    random, pairs = np.random.default_rng(0), toy_pairs(80, sharing=2)
    records = [
        # A source's pairs go together, so folds of pairs would be fooled as well.
        best_row([store_run(f"m{i}", random.normal(size=40).repeat(2), pairs) for i in range(12)])
        for _ in range(25)
    ]
    assert np.mean([record["best_auroc"] for record in records]) > 0.62
    assert np.mean([record["auroc"] for record in records]) == pytest.approx(0.5, abs=0.06)


def test_a_clear_winner_cross_validates_to_its_own_score(store_run, toy_pairs):
    random, pairs = np.random.default_rng(0), toy_pairs(100)
    runs = [store_run(f"m{i}", random.normal(1.2 * (i == 3), 1, 100), pairs) for i in range(6)]
    record = best_row(runs)
    assert (record["best"], record["best_picked"]) == ("m3", 1)
    assert record["auroc"] == pytest.approx(runs[3].metrics["auroc"])


def test_a_row_fitted_on_the_data_is_marked_and_never_selected(store_run, toy_pairs):
    random, pairs = np.random.default_rng(0), toy_pairs(30)
    runs = [store_run(name, random.normal(size=30), pairs) for name in "ab"]
    runs.append(store_run("fitted", np.ones(30), pairs, in_sample=True))
    assert best_row(runs)["best"] != "fitted" and best_row(runs)["in_sample_rows_left_out"] == 1
    for text in export(leaderboard(compare(runs, ""))).values():
        assert "fitted on" in text or "in_sample" in text


def test_log_loss_is_given_for_log_odds_alone(store_run, toy_pairs):
    pairs, margins = toy_pairs(4), np.log([9, 9, 1 / 9, 1])
    runs = [store_run("odds", margins, pairs, log_odds=True), store_run("bits", margins, pairs)]
    (record,) = probabilities(compare(runs, "")).records
    assert record["log_loss"] == pytest.approx(-np.log2([0.9, 0.9, 0.1, 0.5]).mean())
    assert (record["confident"], record["confident_accuracy"]) == pytest.approx((0.75, 2 / 3))
