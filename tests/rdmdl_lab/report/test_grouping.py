"""Which runs belong together, and that every summary of a sweep agrees on it."""

import itertools
from collections import defaultdict
from statistics import fmean

import numpy as np
import pytest

from rdmdl_lab.api.results import Results
from rdmdl_lab.report import rankings
from rdmdl_lab.report.best_row import selection
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.terminal_table import print_comparison
from rdmdl_lab.results.grouping import Group
from rdmdl_lab.results.leaderboard import best_of, best_row, leaderboards
from rdmdl_lab.tracking import summary


@pytest.fixture
def store(store_run, toy_pairs):
    return lambda settings, **fields: store_run("m", [1, 1, -1], toy_pairs(3), settings, **fields)


def sizes(runs):
    return sorted(len(group.runs) for group in Group.from_runs(runs))


@pytest.mark.parametrize("case", range(12))
def test_all_summaries_of_a_random_sweep_agree(store_run, toy_pairs, tmp_path, capsys, case):
    random = np.random.default_rng(case)
    methods = [("a", "1"), ("a", "2"), ("b", "1"), ("fitted", "1")][: random.integers(2, 5)]
    datasets = [("x", "1"), ("x", "2"), ("y", "1")][: random.integers(1, 4)]
    perturbations = [{}, {"perturbation": "noise"}][: random.integers(1, 3)]
    runs, aurocs = [], defaultdict(lambda: defaultdict(list))
    for method, data, perturbation in itertools.product(methods, datasets, perturbations):
        for seed in range(random.integers(1, 4)):
            run = store_run(
                method[0],
                random.normal(2 if method[0] == "fitted" else 0.3, 1, 12),
                toy_pairs(12),
                {"dataset": data[0], "seed": seed} | perturbation,
                input_files={"w.txt": method[1]},
                data_digest=(data[1] + str(ord(data[0]))) * 8,
                in_sample=method[0] == "fitted",
            )
            runs.append(run)
            if not perturbation and not run.info.in_sample:
                aurocs[method][data].append(run.metrics["auroc"])
    means = {method: fmean(map(fmean, own.values())) for method, own in aurocs.items()}
    winner = max(means, key=means.get)
    label = f"a (w.txt {winner[1]})" if winner[0] == "a" else winner[0]
    expected = (label, pytest.approx(means[winner]))
    figure = f"{100 * means[winner]:.1f}"
    runs = [runs[index] for index in random.permutation([*range(len(runs)), 0])]

    results = Results(runs, "", None, tmp_path, tmp_path)
    assert (results.best.method, results.best.value) == expected
    picked = selection(results.comparison).records[-1]
    assert (picked["best"], picked["best_auroc"]) == expected
    listed = [(r["method"], r["auroc"]) for r in rankings.leaderboard(results.comparison).records]
    assert expected in listed
    assert summary.best_metrics(runs)["best_auroc"] == expected[1]
    lines = summary.describe_sweep("", "", runs).splitlines()
    first = next(line for line in lines[1:] if "†" not in line)
    assert first.split()[:-2] == [*label.split(), figure]
    print_comparison(results.comparison)
    printed = capsys.readouterr().out.splitlines()
    assert max(map(len, printed)) <= 100
    for seeds in aurocs[winner].values():
        assert any(label in line and f"{100 * fmean(seeds):.1f}" in line for line in printed)


@pytest.mark.parametrize(
    "field",
    [
        lambda v: {"input_files": {"w.txt": v}},
        lambda v: {"user_code": {"mine.py": v}},
        lambda v: {"environment": {"MODE": v}},
        lambda v: {"data_digest": v * 12},
    ],
)
def test_two_versions_of_anything_are_not_two_seeds(store, field):
    assert sizes([store({"seed": s}, **field(v)) for s, v in enumerate("112")]) == [1, 2]


@pytest.mark.parametrize("drawn_by", ["dataset.seed", "filter.max_pairs"])
def test_drawn_pairs_have_the_version_of_their_data_set(store, drawn_by):
    def draw(seed, version, digest):
        settings = {"seed": seed, drawn_by: seed if drawn_by == "dataset.seed" else 3}
        return store(settings, dataset_version=version, data_digest=digest * 12)

    first, second = draw(0, "old", "a"), draw(1, "old", "b")
    assert sizes([first, second, draw(2, "new", "c")]) == [1, 2]
    assert sizes([first, second, draw(2, "", "c")]) == [3]
    assert sizes([draw(0, "", "a"), draw(1, "", "b")]) == [2]
    same_pairs, other_pairs = ([first, draw(0, "new", digest)] for digest in "ab")
    assert len({group.dataset for group in Group.from_runs(same_pairs)}) == 1
    assert len({group.dataset for group in Group.from_runs(other_pairs)}) == 2


def test_two_versions_of_a_perturbation_are_not_two_seeds(store):
    runs = [
        store({"seed": s, "perturbation": "mine"}, perturbation_version=v, perturbed_digest=str(s))
        for s, v in enumerate("112")
    ]
    assert [g.perturbation for g in Group.from_runs(runs)] == ["mine (code 1)", "mine (code 2)"]


def test_the_seeds_of_an_ensembles_members_are_seeds(store):
    runs = [store({"seed": s, "method._contents_": str(s)}, dataset_version="1") for s in range(2)]
    assert sizes(runs) == [2]


def test_the_input_files_of_older_runs_are_told_apart_without_their_names(store):
    runs = [store({"seed": s, "method._contents_": v}) for s, v in enumerate("112")]
    assert sizes(runs) == [1, 2]
    assert all(group.method.startswith("m (input files ") for group in Group.from_runs(runs))


def test_metrics_identify_nothing_and_training_belongs_to_the_method(store):
    assert sizes([store({"seed": s, "metrics": [str(s)]}) for s in range(2)]) == [2]
    entries = compare([store({"train": [name]}) for name in ("an", "sim")], "").entries
    assert [entry.method for entry in entries] == ["m, train=[an]", "m, train=[sim]"]


def test_the_best_row_is_not_chosen_across_different_data(store_run, toy_pairs):
    runs = [
        store_run(method, margins, toy_pairs(3), {"dataset": dataset})
        for method, dataset, margins in [
            ("c", "easy", [1, 2, 3]),
            ("a", "hard", [1, 2, -3]),
            ("b", "hard", [1, -2, -3]),
        ]
    ]
    assert (best_row(runs).method, best_row(runs).datasets) == ("a", ["hard"])
    assert best_of(leaderboards(runs), "accuracy").method == "a"


def test_mlflows_leaderboard_marks_fitted_and_failed_rows_and_keeps_markup_as_text(
    store_run, toy_pairs
):
    runs = [
        store_run("fit", [1, 2], toy_pairs(2), in_sample=True),
        store_run("<b>|`", [1, 2], toy_pairs(2), error="no luck"),
    ]
    lines = summary.describe_sweep("why", "rdmdl-lab -m", runs).splitlines()
    assert lines[:3] == ["why", "", "    rdmdl-lab -m"]
    assert lines[5].split() == ["fit", "†", "100.0", "100.0", "100.0"]
    assert lines[6].split() == ["<b>|`", "failed", "failed", "failed"]
    assert all(line.startswith("    ") for line in lines[1:] if line)
    assert summary.best_metrics(runs) == summary.best_metrics([]) == {}


def test_a_piped_table_with_every_column_fits_and_cuts_no_number(store_run, toy_pairs, capsys):
    runs = [
        store_run(name * 60, [1, 2, -seed - 1], toy_pairs(3), {"dataset": data * 40, "seed": seed})
        for name, seeds in [("a", 2), ("b", 3)]
        for data in "xy"
        for seed in range(seeds)
    ]
    comparison = compare(runs, "")
    comparison.entries[0].metrics.update(failed=123456, undecided=654321)
    print_comparison(comparison)
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 100 and "…" not in printed
    assert "123456" in printed and "654321" in printed
