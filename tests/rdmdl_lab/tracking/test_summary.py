"""Run names, and a parent run's description."""

import shlex

from rdmdl_lab.results.run import RunInfo
from rdmdl_lab.tracking import summary
from rdmdl_lab.tracking.summary import SweepInfo

DEFAULTS = {"method": "rdmdl", "cause": "rate_distortion", "dataset": "generated", "seed": 0}


def info(changes, **fields):
    changed = [key for key, value in changes.items() if DEFAULTS.get(key) != value]
    return RunInfo("", "", DEFAULTS | changes, changed, "", **fields)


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


def test_a_swept_default_is_in_a_runs_name():
    infos = [info({"cause": cause}) for cause in ("rate_distortion", "gmm")]
    infos.append(info({"perturbation": "noise", "filter.max_pairs": 5}))
    sweep = SweepInfo("", "", 3, swept=summary.swept_settings(infos))
    assert sweep.swept["perturbation"] == ["none", "noise"]
    expected = "rdmdl, cause=rate_distortion on perturbation=none, max_pairs=null"
    assert summary.short_name(infos[0], sweep) == expected
    search = SweepInfo("", "", 3, searched=("cause",))
    assert summary.short_name(infos[0], search) == "rdmdl, cause=rate_distortion on generated"
