import json
import shutil
from pathlib import Path

import pytest

from rdmdl_lab.catalog.discovery import discover
from rdmdl_lab.errors import LabError
from rdmdl_lab.results.sweep import read_folder

from plugin_folders import COUNT_CALLS
from support import ROOT, SMALL, UNTRACKED, read_csv

QUICK = (*SMALL, *UNTRACKED)


def test_a_run_writes_its_scores_and_metrics(cli, tmp_path):
    assert "AUROC" in cli(*QUICK).out
    (folder,) = (tmp_path / "outputs" / "runs").iterdir()
    rows, metrics = (
        read_csv(folder / "scores.csv"),
        json.loads((folder / "metrics.json").read_text()),
    )
    assert rows[0].keys() >= {"pair_id", "weight", "status", "seconds", "dimension_x"}
    assert rows[0].keys() >= {"distortion_y", "model_y_given_x"}
    for row in rows:
        x, y, forward, backward = (
            float(row[f"length_{key}"]) for key in ("x", "y", "y_given_x", "x_given_y")
        )
        assert float(row["score"]) == pytest.approx((y + backward - x - forward) / int(row["n"]))
    right = [float(row["score"]) * int(row["truth"]) > 0 for row in rows]
    assert metrics["accuracy"] == pytest.approx(sum(right) / 6)
    assert "distortion:" in (folder / ".hydra" / "config.yaml").read_text()


@pytest.mark.slow
def test_finished_runs_are_reused_unless_forced(cli, tmp_path):
    assert "2 computed, 0 reused" in cli("-m", "distortion=rice,scott", *QUICK).out
    again = cli("-m", "distortion=rice,scott,sturges", *QUICK, "hydra.sweep.dir=second").out
    assert "1 computed, 2 reused" in again and "rice" in again
    assert len(list(tmp_path.glob("second/*/scores.csv"))) == 3
    assert "2 computed, 0 reused" in cli("-m", "distortion=rice,scott", *QUICK, "force=true").out
    assert "2 computed, 0 reused" in cli("-m", "distortion=rice,scott", *QUICK, "seed=1").out


def test_a_damaged_cache_is_not_taken_as_finished(cli, tmp_path):
    cli("-m", *QUICK)
    (kept,) = tmp_path.glob("outputs/cache/runs-v2/*/scores.csv")
    kept.write_bytes(kept.read_bytes()[:200])
    assert "1 computed" in cli("-m", *QUICK).out


def test_settings_without_effect_give_one_run(cli):
    result = cli("-m", "cause=gaussian", "distortion=freedman_diaconis,rice,scott,sturges", *QUICK)
    assert "1 computed, 0 reused" in result.out and "Merged 3 jobs" in result.err


@pytest.mark.slow
def test_editing_a_plugin_or_its_helper_recomputes(lab):
    def launch():
        return lab("-m", "method=mine,reci", *QUICK)

    (lab.plugins / "_helper.py").write_text("VALUE = 1")
    lab.add_method("mine", "from ._helper import VALUE\nreturn VALUE")
    assert lab.scores(launch())[0] == ["1.0"] * 6
    (lab.plugins / "_helper.py").write_text("VALUE = 22")
    result = launch()
    assert "1 computed, 1 reused" in result.stdout and lab.scores(result)[0] == ["22.0"] * 6
    lab.add_method("mine", "return 333")
    assert lab.scores(launch())[0] == ["333.0"] * 6


@pytest.mark.slow
def test_a_pair_that_raises_is_recorded_and_the_run_goes_on(lab):
    lab.add_method("picky", "if x[0] > 0: raise KeyError('=cmd()')\nreturn 0.0")
    result = lab("method=picky", *QUICK)
    rows = read_csv(lab.folder_of(result) / "scores.csv")
    assert {row["status"] for row in rows} == {"failed", "undecided"}
    assert "KeyError" in result.stderr
    metrics = json.loads((lab.folder_of(result) / "metrics.json").read_text())
    assert (metrics["accuracy"], metrics["failed"] + metrics["undecided"]) == (0.5, 6)


@pytest.mark.slow
def test_a_hanging_or_crashing_plugin_costs_one_pair(lab):
    lab.add_method(
        "unruly",
        COUNT_CALLS + "if n == 2: time.sleep(600)\nif n == 4: os._exit(3)\nreturn 1.0",
    )
    rows = read_csv(lab.folder_of(lab("method=unruly", "time_limit=2", *QUICK)) / "scores.csv")
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "failed", "ok", "ok"]
    assert "time limit" in rows[1]["reason"] and "crashed" in rows[3]["reason"]


@pytest.mark.slow
def test_parallel_scores_are_identical_and_blas_has_one_thread(lab):
    lab.add_method(
        "threads",
        "import threadpoolctl\n"
        "return max(pool['num_threads'] for pool in threadpoolctl.threadpool_info())",
    )
    lab.env |= {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    sweep = ("-m", "method=threads,rdmdl,adaptive,bqcd", "force=true", *QUICK)
    serial = lab.scores(lab(*sweep))
    assert serial[0] == ["1.0"] * 6
    assert lab.scores(lab(*sweep, "n_jobs=2")) == serial
    assert lab.scores(lab(*sweep, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")) == serial


def test_a_sweep_stored_in_format_1_opens(cli, tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "stored" / "format_1", tmp_path / "stored")
    assert [len(run.rows) for run in read_folder(stored).runs] == [6, 6]
    assert "rice" in cli("report", stored).out
    (stored / "sweep.json").write_text('{"format_version": 99}')
    with pytest.raises(LabError, match="newer"):
        read_folder(stored)


@pytest.mark.slow
def test_the_leaderboard_has_every_method_that_is_quick_and_ignores_row_order(cli, tmp_path):
    cli(
        "-m", "experiment=leaderboard", "dataset=generated", *SMALL, *UNTRACKED, "hydra.sweep.dir=s"
    )
    methods = {run.info.settings["method"] for run in read_folder(tmp_path / "s").runs}
    others = {name: discover().get("method", name) for name in discover().names("method")}
    assert methods == {
        name
        for name, other in others.items()
        if not getattr(other.cls, "slow", False) and not hasattr(other.cls, "needs_row_order")
    } - {"external", "rcc"}  # One needs a function, and the other must be trained first.


@pytest.mark.slow
def test_a_setting_applies_to_the_swept_plugins_that_have_it(plugins, cli, refusal):
    plugins.part("cause", "mine", "return self.k * x.std()", "k: int = 1")
    causes = "cause=mine,rate_distortion,uniform"
    result = cli("-m", causes, "cause.k=1,3,10", *QUICK)
    assert "5 computed" in result.out and "Merged" not in result.err
    assert "cause.j" in refusal("-m", causes, "cause.j=1,3", *QUICK)


@pytest.mark.slow
def test_slow_plugins_can_be_left_out(plugins, cli):
    plugins.part("cause", "mine", "return x.std()", "slow = True")
    result = cli("-m", "cause=mine,uniform", "sweep.skip_slow=true", *QUICK)
    assert "1 computed" in result.out and "Left out as slow: cause=mine" in result.err
    named = ("experiment=leaderboard", "dataset=generated", "method=rdmdl", "cause=mine")
    assert "1 computed" in cli("-m", *named, *QUICK).out


def test_names_and_notes_stay_text_and_are_not_in_the_cache_key(cli):
    cli(*QUICK)
    named = ("label=1.10", "tracking.note=Fast, or not? (v2)", "tracking.tags.paper=007")
    assert "1 reused" in cli(*named, *QUICK, "hydra.run.dir=named").out
    (run,) = read_folder(Path("named")).runs
    assert run.info.label == "1.10" and run.info.config["tracking"]["tags"] == {"paper": "007"}
    assert run.info.config["tracking"]["note"] == "Fast, or not? (v2)"


def test_the_default_run_explains_its_low_score(cli):
    assert "rdmdl-lab dataset=tuebingen99" in cli(*UNTRACKED).out
