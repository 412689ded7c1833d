"""Perturbed runs in the terminal and the report."""

import numpy as np
import pytest

from rdmdl_lab.report import rankings
from rdmdl_lab.report.best_row import selection
from rdmdl_lab.report.comparison import compare
from rdmdl_lab.report.published import published_comparison
from rdmdl_lab.report.stress import stress_tests
from rdmdl_lab.report.terminal_table import print_comparison

RANDOM = np.random.default_rng(0)
GOOD, NOISE = RANDOM.normal(0.8, 1, 200), RANDOM.normal(size=200)


@pytest.fixture
def store(store_run, toy_pairs):
    def store(method, margins, perturbation=None, dataset="toy"):
        settings = {"dataset": dataset} | ({"perturbation": perturbation} if perturbation else {})
        return store_run(method, margins, toy_pairs(len(margins)), settings)

    return store


def test_a_perturbed_run_is_in_no_ranking_and_beside_no_published_figure(store):
    plain = [store("rdmdl", GOOD, dataset="tuebingen"), store("b", NOISE, dataset="tuebingen")]
    perfect = store("rdmdl", np.ones(200), "round", dataset="tuebingen")
    for section in (
        rankings.leaderboard,
        selection,
        rankings.differences,
        published_comparison,
    ):
        expected = section(compare(plain, "")).records
        assert expected and section(compare([perfect, *plain], "")).records == expected
    alone = compare([perfect], "")
    assert published_comparison(alone).records == []
    assert rankings.leaderboard(alone).records[0]["dataset"] == "tuebingen, perturbation=round"


def test_the_change_has_a_paired_interval(store, capsys):
    before, after = np.repeat([1, -1], [120, 80]), np.repeat([1, -1], [100, 100])
    comparison = compare([store("m", before), store("m", after, "outlier")], "")
    none, outlier = stress_tests(comparison).records
    assert (none["perturbation"], none["accuracy_change"]) == ("none", None)
    # A tenth of the pairs changed, so the interval is that of a binomial share.
    half_width = 1.96 * np.sqrt(0.1 * 0.9 / 200)
    found = [outlier[f"accuracy_change{end}"] for end in ("_low", "", "_high")]
    assert found == pytest.approx([-0.1 - half_width, -0.1, -0.1 + half_width], abs=0.006)
    print_comparison(comparison)
    assert "50.0 -10" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("before", "perturbation", "after", "expected"),
    [
        (
            GOOD,
            "shuffle",
            GOOD + 0.1 * NOISE,
            "scores about the same when the relation is destroyed",
        ),
        (GOOD, "shuffle", GOOD - 0.4, "stays above chance when the relation is destroyed"),
        (GOOD, "shuffle", NOISE, "gets worse when the relation is destroyed"),
        (GOOD, "outlier", -GOOD, "is reversed"),
        (GOOD, "round", GOOD + 1, "scores higher"),
        (GOOD, "dither", GOOD + 0.1 * NOISE, "barely changes"),
        (NOISE[:40], "shuffle", NOISE[40:80], None),
        (GOOD[:6], "outlier", -GOOD[:6], None),
    ],
)
def test_a_sentence_is_given_only_on_clear_evidence(store, before, perturbation, after, expected):
    runs = [store("m", before), store("m", after, perturbation)]
    findings = stress_tests(compare(runs, "")).findings
    if expected is None:
        assert findings == []
    else:
        assert len(findings) == 1 and expected in findings[0]


@pytest.mark.slow
@pytest.mark.parametrize("with_reference", [True, False])
def test_the_report_has_the_table_and_the_heat_map(store, cli, tmp_path, with_reference):
    runs = [store("m", GOOD, "shuffle"), store("m", -GOOD, "outlier"), store("b", GOOD, "outlier")]
    if with_reference:
        runs.append(store("m", GOOD))
    printed = cli("report", *(run.folder for run in runs), "--out", "report").out
    assert "shuffle" in printed and ("is reversed" in printed) == with_reference
    for name in ("figures/stress_toy.png", "tables/stress.tex"):
        assert (tmp_path / "report" / name).is_file()
    assert (tmp_path / "report/tables/leaderboard.csv").exists() == with_reference
