"""What a spec does to a report: names, order, choice, and the tests between rows."""

import csv
import io
import json

import numpy as np
import pytest

import rdmdl_lab
from rdmdl_lab import Pair
from rdmdl_lab.api.results import Results
from rdmdl_lab.errors import LabError
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.diagnostics import errors
from rdmdl_lab.report.page import export
from rdmdl_lab.report.rankings import differences, leaderboard
from rdmdl_lab.report.terminal_table import print_comparison
from rdmdl_lab.results.spec import ReportSpec

ROWS = {"Rival": "method=rival", "Ours": "method=mine"}


@pytest.fixture
def runs(store_run):
    """On ``tune`` the best k is 2, and on ``test`` it is 3. The rival is between them."""
    shares = {"tune": [0.5, 0.9, 0.6, 0.7], "test": [0.5, 0.6, 1.0, 0.8]}
    stored, x = [], np.arange(20.0)
    for dataset, own in shares.items():
        pairs = [Pair(f"p{i}", x, x**2, source=f"{dataset}{i}") for i in range(20)]
        for k, share in zip([1, 2, 3, None], own, strict=True):
            margins = np.where(np.arange(20) < 20 * share, 1, -1)
            settings = {"dataset": dataset} | ({"method.k": k} if k else {})
            stored.append(store_run("mine" if k else "rival", margins, pairs, settings))
    return stored


def comparison_of(runs, baseline=None, metrics=(), **keys):
    return compare(runs, "", baseline, metrics, ReportSpec(**keys))


def by_cell(section):
    return {(record["method"], record["dataset"]): record for record in section.records}


def test_a_row_is_chosen_on_some_data_and_tested_on_the_rest(runs):
    datasets = {"Test": "dataset=test", "Tune": "tune"}
    section = leaderboard(comparison_of(runs, rows=ROWS, datasets=datasets, select_on=["Tune"]))
    cells = by_cell(section)
    assert list(cells) == [(m, d) for m in ROWS for d in ("Test", "Tune", "mean of 2")]
    assert cells["Ours", "Test"]["accuracy"] == pytest.approx(0.6)
    assert cells["Ours", "Test"]["settings"] == "mine, k=2"
    marked = [cell for cell, record in cells.items() if record["used_for_choice"]]
    assert marked == [("Ours", "Tune"), ("Ours", "mean of 2")]
    assert cells["Rival", "Tune"]["p_against_best"] is None
    files = export(section)
    assert "90.0‡" in files["md"] and r"\ddag" in files["tex"]
    assert all("k=2" in files[suffix] and "3 settings" in files[suffix] for suffix in ("md", "tex"))


def test_the_note_names_only_the_settings_that_the_row_chose_among(store_run, toy_pairs):
    def note(*variants):
        runs = [
            store_run("mine", [sign] * 4, toy_pairs(4), {"method.fixed": 7, "method.k": k}, label=x)
            for sign, k, x in variants
        ]
        return comparison_of(runs, rows={"Ours": "mine"}, select_on=["toy"]).notes[0]

    assert "uses k=2, the best" in note((-1, 1, "main"), (1, 2, "main"))
    assert "uses “new: mine, fixed=7, k=2”" in note((-1, 2, "old"), (1, 2, "new"))


def test_each_test_set_gets_a_finding_if_their_mean_includes_the_choice(runs, store_run):
    x = np.arange(20.0)
    pairs = [Pair(f"p{i}", x, x**2, source=f"more{i}") for i in range(20)]
    runs.append(store_run("mine", [1] * 20, pairs, {"dataset": "more", "method.k": 2}))
    runs.append(store_run("rival", [1, -1] * 10, pairs, {"dataset": "more"}))
    findings = leaderboard(comparison_of(runs, rows=ROWS, select_on=["tune"])).findings
    assert [text.partition(",")[0] for text in findings] == ["On test", "On more"]


def test_data_that_shares_sources_with_the_choice_is_marked_too(store_run, toy_pairs):
    runs = [
        store_run("mine", [k] * size, toy_pairs(size), {"dataset": dataset, "method.k": k})
        for k in (1, 2)
        for dataset, size in (("whole", 12), ("part", 8))
    ]
    comparison = comparison_of(runs, rows={"Ours": "mine"}, select_on=["part"])
    assert all(entry.used_for_choice for entry in comparison.entries)


def test_seeds_of_generated_data_can_be_split_into_choice_and_test(store_run, toy_pairs):
    runs = [
        store_run("m", [sign * k] * 12, toy_pairs(12), {"dataset.seed": seed, "method.k": k})
        for k in (1, -1)
        for seed, sign in ((0, 1), (1, -1))
    ]
    keys = {"rows": {"Ours": "m"}, "datasets": {"Test": "dataset.seed=1"}}
    (entry,) = comparison_of(runs, **keys, select_on=["dataset.seed=0"]).entries
    assert (entry.settings, entry.metrics["accuracy"]) == ("m, k=1", 0)
    assert not entry.used_for_choice


def test_a_setting_that_was_fitted_on_the_data_is_not_chosen(runs, store_run, toy_pairs):
    settings = {"dataset": "tune", "method.k": 4}
    cheat = store_run("mine", [1] * 20, toy_pairs(20), settings, in_sample=True)
    (note,) = comparison_of([*runs, cheat], rows=ROWS, select_on=["tune"]).notes
    assert "k=2" in note and "1 more" in note


def test_the_chosen_setting_is_never_swapped_for_one_that_has_the_test_run(runs):
    del runs[5]
    with pytest.raises(LabError, match=r"k=2\) has no run on Test"):
        comparison_of(runs, rows=ROWS, datasets={"Test": "test"}, select_on=["tune"])


def test_a_tie_goes_to_the_setting_that_was_tested(store_run, toy_pairs):
    runs = [
        store_run("mine", [1] * 4, toy_pairs(4), {"dataset": dataset, "method.k": k})
        for dataset, k in (("tune", 1), ("tune", 2), ("test", 2))
    ]
    keys = {"rows": {"Ours": "mine"}, "datasets": {"Test": "test"}, "select_on": ["tune"]}
    assert comparison_of(runs, **keys).entries[0].settings == "mine, k=2"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"rows": {"A": "method=other"}}, "choose from: mine, k=1 | mine, k=2"),
        ({"rows": {"A": "rival dataset=tune"}}, "no run matches the row 'A'"),
        ({"rows": {"A": "mine"}}, "add select_on to choose the best, or name one of: mine, k=1"),
        ({"datasets": {"D": "dataset=sim"}}, "choose from: tune | test"),
        ({"datasets": {"D": "seed=0"}}, "matches 2 data sets"),
        ({"rows": ROWS, "select_on": ["dataset=sim"]}, "no run matches select_on"),
        ({"rows": {"A": "k=1"}, "baseline": "rival"}, "choose from: A"),
    ],
)
def test_a_selector_that_does_not_fit_lists_the_candidates(runs, keys, expected):
    with pytest.raises(LabError) as error:
        comparison_of(runs, **keys)
    assert expected in str(error.value)


def test_names_stay_text_and_only_the_chosen_metrics_are_shown(runs, capsys):
    rows = {"[b]A_1, 50%": "method.k=1.0", "[b]A_1, <i>": "rival"}
    comparison = comparison_of(runs, metrics=["accuracy"], rows=rows)
    files = export(leaderboard(comparison))
    assert r"{[}b]A\_1, 50\%" in files["tex"] and r"\<i\>" in files["md"]
    print_comparison(comparison)
    printed = capsys.readouterr().out
    assert all(name in printed for name in rows)
    assert all("auroc" not in text.lower() for text in (printed, *files.values()))


def test_bold_follows_the_adjusted_p_value_and_not_the_interval(store_run, toy_pairs):
    pairs, baseline = toy_pairs(60), np.where(np.arange(60) < 30, 1, -1)
    runs = [store_run("baseline", baseline, pairs)]
    random = np.random.default_rng(0)
    runs += [store_run(f"m{i}", random.permutation(baseline), pairs) for i in range(10)]
    slightly = baseline.copy()
    slightly[30:34] = 1
    runs += [store_run("slightly", slightly, pairs), store_run("clearly", [1] * 60, pairs)]
    section = differences(comparison_of(runs, "baseline", ["accuracy"]))
    records = {record["method"]: record for record in section.records}
    assert records["slightly"]["accuracy_low"] > 0 and records["slightly"]["accuracy_p"] > 0.05
    assert records["clearly"]["accuracy_p"] < 0.001
    (table,) = section.tables
    assert [method for method, cell in table.rows if cell.emphasis] == ["clearly"]


def test_errors_name_the_cause_and_say_where_the_baseline_is_right(store_run):
    x = np.arange(20.0)
    pairs = [
        Pair("a", x, x**2, description=("rain", "mud")),
        Pair("b", x, x**3, truth=-1, description=("smoke", "fire")),
    ]
    runs = [store_run("base", [1, -1], pairs), store_run("mine", [-2, -1], pairs)]
    found = [r for r in errors(comparison_of(runs)).records if r["method"] == "mine"]
    assert [(r["cause"], r["effect"], r["baseline_right"]) for r in found] == [
        ("rain", "mud", True),
        ("fire", "smoke", False),
    ]


def test_the_cross_validated_best_follows_all_the_rows_that_it_selects_among(runs, capsys):
    print_comparison(comparison_of(runs))
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    for dataset in ("tune", "test"):
        own = [words[1] for words in lines if words[:1] == [dataset]]
        assert len(own) == 5 and own[-1] == "best,"


def test_training_is_told_under_any_name(store_run, toy_pairs, capsys):
    def trained(version):
        fields = {"trained_on": {"folder": version}, "folds": 5}
        return store_run("mine", [1] * 12, toy_pairs(12), {"train": "folder"}, **fields)

    runs = [trained("a" * 12), trained("b" * 12)]
    first, second = (entry.method for entry in comparison_of(runs).entries)
    assert first == "mine, train=folder (training data aaaaaaa)" != second
    comparison = comparison_of(runs, rows={"Ours": second})
    files = export(leaderboard(comparison))
    print_comparison(comparison)
    for text in (files["md"], files["tex"], capsys.readouterr().out):
        assert "trained on folder" in text and "Cross-validated" in text
        assert "§" in text or r"\S" in text
    (record,) = csv.DictReader(io.StringIO(files["csv"]))
    assert (record["cross_validated"], record["trained_on"]) == ("True", "folder (bbbbbbb)")


@pytest.mark.slow
def test_a_metric_that_is_better_when_lower_chooses_and_tests_that_way(
    store_run, toy_pairs, tmp_path
):
    margins = np.random.default_rng(0).normal(1, 0.3, 30)
    runs = [
        store_run("m", k * margins, toy_pairs(30), {"method.k": k}, log_odds=True) for k in (1, 3)
    ]
    runs.append(store_run("bits", margins, toy_pairs(30)))
    results = Results(runs, "", "k=1", tmp_path, tmp_path).with_spec(metrics=["log_loss"], width=3)
    cells = by_cell(leaderboard(results.comparison))
    assert [cells[m, "toy"]["worse_than_best"] for m in ("m, k=1", "m, k=3")] == [True, False]
    assert cells["bits", "toy"]["p_against_best"] is None
    (table,) = differences(results.comparison).tables
    assert {method: cell.emphasis for method, cell in table.rows} == {
        "m, k=3": "better",
        "bits": "",
    }
    assert results.figures()["leaderboard_toy"].get_figwidth() == 3
    chosen = results.with_spec(rows={"Ours": "m"}, select_on=["toy"], baseline=None)
    assert chosen.comparison.entries[0].settings == "m, k=3"


def methods_in(folder):
    with (folder / "tables/leaderboard.csv").open(encoding="utf-8") as file:
        return list(dict.fromkeys(row["method"] for row in csv.DictReader(file)))


@pytest.mark.slow
def test_a_preset_keeps_its_spec_and_another_spec_replaces_it(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rdmdl_lab.report.figures._MAX_SAVED", 0)
    monkeypatch.chdir(tmp_path)
    rows = {"Z": "method=reci", "A": "method=igci"}
    preset = {"report": {"rows": rows, "metrics": ["unweighted_accuracy"], "baseline": "A"}}
    (tmp_path / "mine/experiment").mkdir(parents=True)
    (tmp_path / "mine/experiment/p.yaml").write_text(f"# @package _global_\n{json.dumps(preset)}")
    common = ["experiment=p", "dataset.count=6", "tracking.enabled=false", "hydra.sweep.dir=s"]
    with pytest.raises(LabError, match="no run matches the row 'Z'"):
        rdmdl_lab.sweep("method=igci,slope", *common, config_dir="mine")
    assert not (tmp_path / "s").exists()
    rdmdl_lab.sweep("method=igci,reci,rdmdl", *common, config_dir="mine")
    assert methods_in(tmp_path / "s/report") == ["Z", "A"]

    stored = rdmdl_lab.load("s")
    assert stored.spec.as_dict() == preset["report"] and len(stored) == 3
    assert methods_in(stored.report("b", rows={"A": "igci", "<B>": "reci"}).parent) == ["A", "<B>"]
    assert "<B>" not in (tmp_path / "b/index.html").read_text(encoding="utf-8")
    assert len(methods_in(stored.report("all", {}).parent)) == 3
    assert list(rdmdl_lab.load("s", "report.width=3").spec.as_dict())[-1] == "width"
    (tmp_path / "paper.yaml").write_text("rows: {Only: method=rdmdl}")
    cli("report", "s", "--spec", "paper.yaml")
    assert methods_in(tmp_path / "s/report") == ["Only"]


@pytest.mark.slow
def test_a_search_that_saw_the_test_data_gets_a_warning(tmp_path, monkeypatch):
    pytest.importorskip("optuna")
    monkeypatch.chdir(tmp_path)
    results = rdmdl_lab.sweep(
        "hydra/sweeper=optuna",
        "hydra.sweeper.n_trials=3",
        "distortion.factor=interval(1,3)",
        "dataset.seed=0,1",
        "dataset.count=6",
        "tracking.enabled=false",
        "report.enabled=false",
    )
    keys = {"rows": {"Ours": "method=rdmdl"}, "select_on": ["dataset.seed=0"]}
    tested = results.with_spec(**keys, datasets={"Test": "dataset.seed=1"}).comparison
    assert "best of 3 settings" in tested.notes[0]
    assert "“Ours” come from a search that saw the scores on Test" in tested.notes[1]
