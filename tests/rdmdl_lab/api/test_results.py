import math
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import rdmdl_lab
from rdmdl_lab.results.run import write_info

from support import ROOT, SMALL, UNTRACKED, read_csv

QUICK = (*SMALL, *UNTRACKED)


def test_the_frames_hold_what_is_stored(plugins):
    plugins.method("doomed", "raise RuntimeError('<b>no luck</b>')")
    results = rdmdl_lab.sweep("method=rdmdl,doomed", "score=full,cause_only", *QUICK)
    metrics, scores = results.metrics, results.scores
    assert list(metrics["score"][:2]) == ["full", "cause_only"]
    assert list(metrics["status"]) == ["finished", "finished", "failed"]
    assert math.isnan(metrics["auroc"][2]) and "no luck" in metrics["error"][2]
    assert len(scores) == 3 * 6 and list(scores["terms"][:12:6]) == ["full", "cause_only"]
    for run in (0, 1):
        own, stored = scores[scores["run"] == run], read_csv(f"{metrics['folder'][run]}/scores.csv")
        assert list(own["score"]) == [float(row["score"]) for row in stored]
        assert list(own["pair_id"]) == [row["pair_id"] for row in stored]
        assert (own["score"] * own["truth"] > 0).mean() == pytest.approx(metrics["accuracy"][run])
    assert "cause_only" in repr(results) and "&lt;b&gt;no luck" in results._repr_html_()


def test_sweep_shares_the_command_lines_cache_and_load_finds_both(cli, tmp_path, capsys):
    cli("-m", "method=reci", "hydra.sweep.dir=first", *QUICK)
    results = rdmdl_lab.sweep("method=reci,igci", *QUICK)
    assert list(results.metrics["reused"]) == [True, False]
    assert rdmdl_lab.load().metrics.equals(results.metrics)
    assert list(rdmdl_lab.load(tmp_path / "first", "first/0").metrics["method"]) == ["reci"]
    shutil.move("outputs", "moved")
    assert len(rdmdl_lab.load("output_dir=moved", "method=anm")) == 2
    assert "No effect on stored results: method=anm" in capsys.readouterr().err


def test_metrics_name_the_launch_the_time_and_the_code(plugins):
    (run,) = rdmdl_lab.sweep("method=reci", *QUICK).runs
    started = "2026-03-01T12:00:00+01:00"
    write_info(run.folder, replace(run.info, label="try", started=started, user_code={"a.py": "1"}))
    earlier = ROOT / "tests" / "stored" / "format_1" / "0"
    metrics = rdmdl_lab.load(run.folder, earlier).metrics
    assert (metrics["label"][0], len(metrics["code_version"][0])) == ("try", 7)
    assert metrics["started"][0] == pd.Timestamp("2026-03-01T11:00:00Z")
    assert metrics.loc[1, ["label", "started", "code_version"]].isna().all()
    assert list(metrics["perturbation"]) == ["none", "none"]


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda: rdmdl_lab.sweep("cause=gausian"), "did you mean"),
        (lambda: rdmdl_lab.sweep("--help"), "not an override"),
        (lambda: rdmdl_lab.sweep(["seed=1"]), "is a string"),
        (lambda: rdmdl_lab.load(), "holds no sweep"),
        (lambda: rdmdl_lab.load("nowhere"), "neither a folder nor a name or a label"),
    ],
)
def test_a_mistake_raises_and_never_exits(plugins, call, expected):
    with pytest.raises(ValueError, match=expected):
        call()
