"""Run names, and a parent run's leaderboard."""

import shlex
from types import SimpleNamespace

import pytest

from rdmdl_lab.results.run import RunInfo
from rdmdl_lab.tracking import summary
from rdmdl_lab.tracking.summary import SweepInfo

DEFAULTS = {"method": "rdmdl", "cause": "rate_distortion", "dataset": "generated", "seed": 0}


def info(changes, **fields):
    changed = [key for key, value in changes.items() if DEFAULTS.get(key) != value]
    return RunInfo("", "", DEFAULTS | changes, changed, "", **fields)


def run(changes, auroc, **fields):
    metrics = {"auroc": auroc, "accuracy": 1 - auroc, "audrc": 0.5}
    return SimpleNamespace(info=info(changes, **fields), metrics=metrics, failed="error" in fields)


def test_a_childs_name_has_its_plugins_and_what_the_sweep_varies():
    fixed = {"cause": "mine", "cause.bins": 8, "dataset.count": 5}
    infos = [info(fixed | {"cause.k": k, "seed": seed}) for k in (1, 3) for seed in (0, 1)]
    sweep = SweepInfo("cause.k=1,3 " * 9, "", 4, swept=summary.swept_settings(infos))
    assert sweep.swept == {"cause.k": [1, 3], "seed": [0, 1]}
    assert summary.short_name(infos[2], sweep) == "rdmdl, cause=mine, k=3 on seed=0"
    assert summary.parent_name(sweep, None) == "sweep: seed × k"
    assert summary.parent_name(sweep, "try 2") == "sweep: try 2"


def test_a_long_name_keeps_its_ends_and_its_version_and_no_password():
    path = "http://ada:hunter2hunter2@host/" + "long/" * 3 + "end"
    long = info({"dataset.path": path}, label="first", user_code={"mine.py": "1"})
    name = summary.short_name(long, None)
    assert name.startswith("first: rdmdl on") and name.endswith(f"/end @{long.code_version}")
    assert len(name) < 60 and "hunter" not in name


def test_a_wrapped_command_has_the_same_arguments():
    arguments = ["rdmdl-lab", "-m", *(f"key{i}=it's  a value" for i in range(9))]
    text = summary.describe_sweep("", shlex.join(arguments), [])
    assert max(map(len, text.splitlines())) <= 80
    assert shlex.split(text.replace("\\\n", "")) == arguments


def test_the_leaderboard_averages_seeds_first_and_ranks_complete_rows_first():
    runs = [
        *(run({"method": "a", "seed": seed}, auroc) for seed, auroc in enumerate([0.5, 0.7])),
        run({"method": "a", "dataset": "sim"}, 0.8),
        *(run({"method": "fit", "dataset": d}, 0.9, in_sample=True) for d in ("generated", "sim")),
        run({"method": "<b>|`"}, 1.0),
        run({"method": "<b>|`", "dataset": "sim"}, 0.0, error="no luck"),
    ]
    rows = summary.leaderboard(runs)
    assert [row.metrics["auroc"] for row in rows] == pytest.approx([0.9, 0.7, 1.0])
    best = {"best_auroc": 0.7, "best_accuracy": 0.3, "best_audrc": 0.5}
    assert summary.best_metrics(rows) == pytest.approx(best) and summary.best_metrics([]) == {}
    lines = summary.describe_sweep("why", "rdmdl-lab -m", runs).splitlines()
    assert lines[:3] == ["why", "", "    rdmdl-lab -m"]
    assert lines[5].split() == ["fit", "†", "90.0", "10.0", "50.0", "2"]
    assert lines[7].split() == ["<b>|`", "100.0", "0.0", "50.0", "1"]
    assert all(line.startswith("    ") for line in lines[1:] if line)
