"""The built-in metrics, against plain versions."""

import shutil

import numpy as np
import pytest

import rdmdl_lab
from rdmdl_lab.execution.metrics import build_metrics

from support import ROOT, UNTRACKED, needs

NAME = "group_balanced_accuracy"
RULES = ("distinct_values", "range_fill")
ROUNDED = """\
import numpy as np
from rdmdl_lab import Pair, register

@register("dataset", "rounded")
class Rounded:
    def pairs(self):
        random = np.random.default_rng(0)
        for i in range(60):
            x = random.uniform(size=80) ** random.uniform(0.5, 3)
            y = random.uniform(size=80) ** random.uniform(0.5, 3) + x / 5
            x, y = (np.round(v * random.integers(5, 40)) for v in (x, y))
            yield Pair(f"p{i}", x, x[::-1] if i == 0 else y, weight=random.uniform(0.1, 2))
"""


def plain_group_balanced(pairs, scores):
    groups = {}
    for pair, score in zip(pairs, scores, strict=True):
        fewer = len(set(pair.y)) - len(set(pair.x))
        fills = pair.x.std() / np.ptp(pair.x) - pair.y.std() / np.ptp(pair.y)
        if fewer and abs(fills) > 1e-13:
            credit = 0.5 if score == 0 else float(score * pair.truth > 0)
            key = (fewer * pair.truth > 0, fills * pair.truth > 0)
            groups.setdefault(key, []).append((credit, pair.weight))
    assert len(groups) == 4
    return np.mean([sum(c * w for c, w in g) / sum(w for _, w in g) for g in groups.values()])


def test_unweighted_accuracy_ignores_the_weights_and_halves_no_decision():
    metric = build_metrics(["unweighted_accuracy"])[0].built.instance
    score, truth = np.array([2.0, -1, 0, -3]), np.array([1.0, -1, 1, 1])
    assert metric.value(score, truth, np.array([9.0, 1, 1, 5])) == 2.5 / 4


@pytest.mark.slow
@pytest.mark.parametrize("perturbation", ["none", "select", "subsample perturbation.rows=20"])
def test_the_groups_come_from_the_pairs_as_the_method_saw_them(plugins, perturbation):
    (plugins.path / "rounded.py").write_text(ROUNDED)
    data = ("dataset=rounded", "seed=3", *f"perturbation={perturbation}".split())
    methods = f"method=reci,{','.join(RULES)}"
    launched = rdmdl_lab.sweep(methods, *data, f"metrics=[{NAME}]", *UNTRACKED)
    rdmdl_lab.sweep(methods, *data, *UNTRACKED)
    for results in (launched, rdmdl_lab.load(metrics=NAME)):
        scores = results.scores.query("method == 'reci'")["score"]
        expected = plain_group_balanced(rdmdl_lab.load_pairs(*data), scores)
        assert results.metrics[NAME][0] == pytest.approx(expected)
        assert list(results.metrics[NAME][1:]) == [0.5, 0.5]


@pytest.mark.slow
def test_without_its_data_a_run_has_the_metric_only_if_it_was_launched_with_it(plugins, capsys):
    (plugins.path / "rounded.py").write_text(ROUNDED)
    data = ("dataset=rounded", "method=reci", *UNTRACKED)
    expected = rdmdl_lab.sweep(*data, f"metrics=[{NAME}]", "hydra.sweep.dir=a").metrics[NAME][0]
    rdmdl_lab.sweep(*data, "hydra.sweep.dir=b")
    (plugins.path / "rounded.py").write_text(ROUNDED.replace("x / 5", "x / 4"))
    assert rdmdl_lab.load("a").metrics[NAME][0] == expected
    assert np.isnan(rdmdl_lab.load("b", metrics=NAME).metrics[NAME][0])
    assert "pairs are missing or have changed" in capsys.readouterr().err


@pytest.mark.slow
@needs("tuebingen99")
def test_both_rules_score_exactly_half_on_tuebingen(cli):
    overrides = ("dataset=tuebingen99", f"method={','.join(RULES)}", f"metrics=[{NAME}]")
    metrics = rdmdl_lab.sweep(*overrides, *UNTRACKED).metrics
    assert (metrics[[NAME, f"{NAME}_low", f"{NAME}_high"]] == 0.5).all(axis=None)
    assert (metrics["accuracy"] > 0.55).all()


@pytest.mark.slow
@pytest.mark.parametrize("stored", ["format_1", "release_2/sweep", "release_3/sweep"])
def test_runs_of_earlier_releases_get_the_metrics(stored, cli, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / stored, tmp_path / "sweep")
    before = {file: file.read_bytes() for file in folder.rglob("*.json")}
    results = rdmdl_lab.load(folder, metrics=["unweighted_accuracy"])
    scores = results.scores
    credit = (np.sign(scores["score"] * scores["truth"]) + 1) / 2
    expected = credit.groupby(scores["run"]).mean().tolist()
    assert results.metrics["unweighted_accuracy"].tolist() == pytest.approx(expected)
    printed = cli("report", folder, "--metrics", NAME)
    assert "group-balanced accuracy is undefined" in printed.out  # A group is empty.
    assert "pairs are missing" not in printed.err
    assert before == {file: file.read_bytes() for file in before}
