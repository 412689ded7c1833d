"""Which runs share a row, and what the row is called."""

import numpy as np
import pytest

from rdmdl_lab.report import diagnostics, rankings
from rdmdl_lab.report.best_row import selection
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.page import export
from rdmdl_lab.report.terminal_table import print_comparison


@pytest.fixture
def store(store_run, toy_pairs):
    return lambda settings, **fields: store_run("m", [1, 1, -1], toy_pairs(3), settings, **fields)


def rows_of(runs):
    return sorted((entry.method, entry.dataset) for entry in compare(runs, "").entries)


@pytest.mark.parametrize(
    "section", [rankings.leaderboard, diagnostics.breakdowns, diagnostics.errors]
)
def test_an_estimator_that_all_runs_share_is_named_in_every_export(store, section):
    runs = [store({"cause": "mine", "dataset": name}) for name in "ab"]
    for text in export(section(compare(runs, ""))).values():
        assert "m, cause=mine" in text


def test_a_filter_that_all_runs_share_is_named_with_the_data(store):
    assert rows_of([store({"filter.max_pairs": 3})]) == [("m", "toy, max_pairs=3")]


def test_two_versions_of_the_code_are_two_rows_with_one_label_each(store):
    old, new = ({"mine.py": digest} for digest in ("1", "2"))
    runs = [
        store({"dataset": dataset}, user_code=code, identity=dataset)
        for dataset, code in [("a", old), ("b", old), ("b", new), ("c", new)]
    ]
    first, second = (f"m (code {runs[i].info.code_version})" for i in (0, 2))
    assert rows_of(runs) == sorted([(first, "a"), (first, "b"), (second, "b"), (second, "c")])
    assert rows_of(runs[:2]) == [("m", "a"), ("m", "b")]


def test_a_helper_that_only_some_data_loads_makes_no_new_version(store):
    runs = [
        store({"dataset": "a"}, user_code={"mine.py": "1"}),
        store({"dataset": "b"}, user_code={"mine.py": "1", "rare.py": "2"}),
    ]
    assert rows_of(runs) == [("m", "a"), ("m", "b")]


def test_an_edited_built_in_is_two_rows_too(store):
    runs = [store({"dataset": d}, source_digest=d, dependencies={"m.py": d}) for d in "ab"]
    assert rows_of(runs) == [("m (code a)", "a"), ("m (code b)", "b")]


def test_runs_of_an_earlier_release_are_told_apart_by_their_source_hash(store):
    runs = [store({"dataset.size": n}, source_digest=code) for n, code in [(1, "old"), (2, "new")]]
    assert [method for method, _ in rows_of(runs)] == ["m (code new)", "m (code old)"]


def test_a_label_names_the_row_and_the_baseline_but_hides_no_setting(store):
    runs = [store({"cause": "mine"}, label=label, identity="same") for label in ("one", "two")]
    assert rows_of(runs) == [("one: m, cause=mine", "toy"), ("two: m, cause=mine", "toy")]
    assert compare(runs, "", "two").matrices[0].baseline == "two: m, cause=mine"


@pytest.mark.parametrize("key", ["seed", "method.seed", "dataset.seed"])
def test_seeds_are_one_row_and_single_runs_stay_in_the_csv(store_run, toy_pairs, key, capsys):
    runs = [
        store_run("m", np.repeat([1, -1], [correct, 10 - correct]), toy_pairs(10), {key: seed})
        for seed, correct in [(1, 6), (2, 7), (10, 8)]
    ]
    comparison = compare(runs, "")
    section = rankings.leaderboard(comparison)
    mean, *singles = section.records
    assert (mean["seed"], mean["seeds"]) == ("mean", 3)
    assert (mean["accuracy"], mean["accuracy_sd"]) == pytest.approx((0.7, 0.1))
    assert [(row[key], row["accuracy"]) for row in singles] == [(1, 0.6), (2, 0.7), (10, 0.8)]
    ((method, _, accuracy, *_),) = section.tables[0].rows
    assert (method, accuracy.text) == ("m", "70.0 ± 10.0")
    print_comparison(comparison)
    assert "70.0 ±10.0" in capsys.readouterr().out


def test_more_seeds_narrow_an_interval_only_if_they_bring_new_pairs(store_run, toy_pairs):
    margins, pairs = np.repeat([1, -1], [70, 30]), toy_pairs(100)

    def width(*keys):
        runs = [store_run("m", margins, pairs, dict.fromkeys(keys, seed)) for seed in range(4)]
        (entry,) = compare(runs, "").entries
        return entry.estimate("accuracy").high - entry.estimate("accuracy").low

    binomial = 2 * 1.96 * np.sqrt(0.7 * 0.3 / 100)
    assert width("seed") == pytest.approx(binomial, rel=0.1)
    assert width("seed", "dataset.seed") == pytest.approx(binomial / 2, rel=0.1)


def test_the_same_sources_in_two_data_sets_count_once(store_run, toy_pairs):
    margins, pairs = np.repeat([1, -1], [70, 30]), toy_pairs(100)
    runs = [store_run("m", margins, pairs, {"dataset": name}) for name in "ab"]
    _, low, high = compare(runs, "").matrices[0].estimate("accuracy", "m", ["a", "b"])
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(0.7 * 0.3 / 100), rel=0.1)


def test_a_method_with_one_seed_is_paired_with_one_that_has_several(store_run, toy_pairs):
    margins, pairs = np.random.default_rng(0).normal(0.5, 1, 40), toy_pairs(40)
    runs = [store_run("once", margins, pairs)]
    runs += [store_run("often", margins, pairs, {"seed": seed}) for seed in range(3)]
    comparison = compare(runs, "")
    (gap,) = rankings.differences(comparison).records
    assert (gap["auroc_low"], gap["auroc_high"]) == pytest.approx((0, 0), abs=1e-12)
    (best,) = selection(comparison).records
    assert best["auroc"] == pytest.approx(runs[0].metrics["auroc"])
