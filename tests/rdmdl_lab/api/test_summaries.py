"""What a real launch stores about its rows and its pairs."""

import numpy as np
import pytest

from rdmdl_lab import sweep
from rdmdl_lab.results.leaderboard import read_best

from support import SMALL, UNTRACKED, query, read_csv


@pytest.mark.slow
def test_mlflow_and_the_sweeps_folder_state_the_best_unperturbed_row(lab, cli):
    swept = ("distortion=freedman_diaconis,rice", "perturbation=none,shuffle")
    cli("-m", *swept, *SMALL, "report.enabled=false", "label=try", "hydra.sweep.dir=s")
    best = read_best(lab.folder / "s")
    logged = query(lab.database, "select value from latest_metrics where key = 'best_auroc'")
    assert logged == [(best.value,)] and best.datasets == ["generated"]
    names = {name for (name,) in query(lab.database, "select name from runs")}
    assert "try: rdmdl, freedman_diaconis on perturbation=none" in names and len(names) == 5
    assert query(lab.database, "select value from tags where key = 'rdmdl.sweep'") == [("try",)] * 5
    assert ("[none,shuffle]",) in query(lab.database, "select value from params")


@pytest.mark.slow
def test_a_sweep_without_a_best_row_leaves_none_in_its_folder(cli, tmp_path):
    common = (*SMALL, *UNTRACKED, "hydra.sweep.dir=s")
    assert sweep("method=reci,igci", *common).best == read_best(tmp_path / "s") is not None
    assert sweep("perturbation=noise,shuffle", *common).best is read_best(tmp_path / "s") is None


@pytest.mark.slow
def test_scores_say_which_pairs_are_right_and_keep_details_of_any_name(lab, monkeypatch):
    details = {"=col": 1, "'quote": 2, "correct": 3, "detail_correct": 4, "name_x": 5}
    lab.add_method("odd", f"return Detailed(x.std() - y.std(), **{details})")
    monkeypatch.chdir(lab.folder)
    monkeypatch.setenv("RDMDL_PLUGIN_PATH", str(lab.plugins))
    results = sweep("method=odd", *SMALL, *UNTRACKED)
    rows = read_csv(results.runs[0].folder / "scores.csv")
    assert {"'=col", "name_x", "name_y"} <= rows[0].keys() and "=col" not in rows[0]
    scores = results.scores
    assert list(scores["correct"]) == list(scores["score"] * scores["truth"] > 0)
    names = ["=col", "'quote", "detail_correct", "detail_detail_correct", "detail_name_x"]
    assert list(scores.loc[0, names]) == [1, 2, 3, 4, 5]


@pytest.mark.slow
def test_a_method_fitted_on_some_pairs_keeps_its_mark_when_they_are_perturbed(cli, tmp_path):
    (tmp_path / "pairs").mkdir()
    for number in range(12):
        x, noise = np.random.default_rng(number).uniform(size=(2, 200))
        np.savetxt(tmp_path / "pairs" / f"p{number}.txt", np.c_[x, x**3 + noise / 10])
    cli("calibrate", "--data", "folder dataset.path=pairs", "--member", "igci")
    fitted = ("method=consensus", "method.weights=weights.yaml", "dataset=folder")
    results = sweep(*fitted, "dataset.path=pairs", "perturbation=noise", *UNTRACKED)
    assert results.metrics["in_sample"].all() and results.best is None
    assert results.metrics["input_files"][0].startswith("weights.yaml ")
