import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rdmdl_lab import load

from support import ROOT, SMALL, UNTRACKED, query

QUICK = (*SMALL, *UNTRACKED, "hydra.run.dir=run")
WRAPPED = ("method=external", "method.function=scripts/rule.py:f")
RULE = """\
import pathlib, sys
sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / "src"))
import reproduced_helper
def f(x, y):
    print("scoring", len(x))
    return reproduced_helper.K * (x.std() - y.std())
"""


@pytest.fixture
def project(cli, tmp_path, monkeypatch):
    """A wrapped function with a helper in another folder."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    for file, text in (("scripts/rule.py", RULE), ("src/reproduced_helper.py", "K = 1\n")):
        (tmp_path / file).parent.mkdir()
        (tmp_path / file).write_text(text)
    yield tmp_path
    sys.modules.pop("reproduced_helper", None)


@pytest.mark.slow
def test_a_plugin_is_written_compared_edited_and_reproduced(cli, plugins):
    settings = "k: int = 1"
    plugins.part("cause", "mine", "return len(x) * np.log2(self.k + x.std())", settings)
    first = cli(
        "-m",
        "cause=mine,rate_distortion",
        "cause.k=1,3",
        *SMALL,
        "report.enabled=false",
        "hydra.sweep.dir=first",
    )
    assert "3 computed" in first.out
    plugins.part("cause", "mine", "return len(x) * np.log2(self.k + x.var())", settings)
    second = cli(
        "-m",
        "cause=mine,rate_distortion",
        "cause.k=1,3",
        *SMALL,
        "report.enabled=false",
        "hydra.sweep.dir=second",
    )
    assert "2 computed, 1 reused" in second.out

    folders = [Path("first"), Path("second")]
    versions = {run.info.code_version for run in load(*folders).runs} - {""}
    comparison = cli("report", *folders).out
    assert len(versions) == 2 and all(version in comparison for version in versions)

    (run,) = load(folders[0] / "0").runs
    ((run_id,),) = query(
        "outputs/mlflow.db", f"select run_uuid from tags where value = '{run.info.identity}'"
    )
    today = cli("reproduce", run_id, status=1).out
    assert "Not reproduced" in today and "mine.py" in today
    assert "-        return len(x) * np.log2(self.k + x.std())" in today
    assert "all 6 scores match" in cli("reproduce", run_id, "--stored-code").out


@pytest.mark.slow
def test_a_run_stores_its_command_log_source_and_commit(cli, project):
    def git(*words):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", *words]
        return subprocess.run(command, text=True, capture_output=True, check=True).stdout.strip()

    git("init"), git("add", "scripts"), git("commit", "-m", "Add a rule")
    for dirty in ("true", "false"):  # At first the helper is not committed.
        cli(*WRAPPED, *QUICK, "+hydra.job.env_set.API_TOKEN=s3cret")
        (run,) = load("run").runs
        assert run.info.provenance["mlflow.source.git.commit"] == git("rev-parse", "HEAD")
        assert run.info.provenance["mlflow.source.git.dirty"] == dirty
        git("add", "src/reproduced_helper.py"), git("commit", "--allow-empty", "-m", "Add more")
    assert run.info.command.startswith(
        "rdmdl-lab method=external method.function=scripts/rule.py:f"
    )
    assert "s3cret" not in (project / "run/run.json").read_text()
    assert (project / "run/run.log").read_text().count("scoring 60") == 6
    assert (project / "run/source/scripts/rule.py").read_text() == RULE
    assert (project / "run/source/src/reproduced_helper.py").read_text() == "K = 1\n"


@pytest.mark.slow
def test_stored_code_runs_only_when_it_is_asked_for(cli, project):
    cli(*WRAPPED, *QUICK)
    with (project / "run/source/scripts/rule.py").open("a") as stored:
        stored.write("pathlib.Path('ran').touch()\n")
    assert "all 6 scores match" in cli("reproduce", "run").out

    (project / "src/reproduced_helper.py").write_text("K = 2\n")
    assert "-K = 1\n+K = 2" in cli("reproduce", "run", status=1).out
    shutil.rmtree(project / "scripts")
    assert "--stored-code" in cli("reproduce", "run", status=1).err
    info = project / "run/run.json"
    original = info.read_text()
    info.write_text(original.replace('"scripts/rule.py:f"', '"run/source/scripts/rule.py:f"'))
    assert "runs the stored file" in cli("reproduce", "run", status=1).err
    assert not (project / "ran").exists()

    info.write_text(original)
    assert "all 6 scores match" in cli("reproduce", "run", "--stored-code").out
    assert (project / "ran").exists()


def test_changed_data_and_libraries_are_named(cli, tmp_path):
    (tmp_path / "pairs").mkdir()
    pair = tmp_path / "pairs/one.txt"
    pair.write_text("".join(f"{i} {i**2}\n" for i in range(20)))
    cli("method=reci", "dataset=folder", "dataset.path=pairs", *QUICK[2:])
    pair.write_text("".join(f"{i} {i**3}\n" for i in range(20)))
    info = json.loads(Path("run/run.json").read_text())
    info["dependencies"]["library:numpy"] = "1.0 abc"
    Path("run/run.json").write_text(json.dumps(info))
    said = cli("reproduce", "run", status=1).out
    assert "The data changed" in said and "numpy 1.0 is now" in said and "code changed" not in said


@pytest.mark.parametrize("stored", ["format_1", "release_2/sweep"])
def test_runs_of_earlier_releases_reproduce(cli, tmp_path, stored):
    shutil.copytree(ROOT / "tests" / "stored" / stored, tmp_path / "old")
    assert "Reproduced" in cli("reproduce", "old/0").out


@pytest.mark.slow
def test_a_presets_job_reproduces_and_its_saved_config_runs_again(cli, tmp_path):
    (tmp_path / "presets/experiment").mkdir(parents=True)
    (tmp_path / "presets/experiment/two.yaml").write_text(
        "# @package _global_\nsweep: {grids: {causes: ['cause=spacing,gaussian']}}"
    )
    cli("-m", "-cd", "presets", "experiment=two", *QUICK[:-1], "hydra.sweep.dir=s")
    assert "2 of 2 runs reproduced" in cli("reproduce", "s").out
    assert "1 reused" in cli("-cd", "s/1/.hydra", "-cn", "config").out


def test_an_override_that_would_change_the_run_is_refused(refusal):
    assert "would change the run" in refusal("reproduce", "run", "seed=3")


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "status"), [(-1, 1), (0, 1), (1 + 1e-8, 1), (1 + 1e-11, 0)])
def test_the_tolerance_is_relative_however_small_the_scores(cli, project, factor, status):
    helper = project / "src" / "reproduced_helper.py"
    helper.write_text("K = 1e-30\n")
    cli(*WRAPPED, *QUICK)
    helper.write_text(f"K = 1e-30 * {factor}\n")
    assert ("scores differ" in cli("reproduce", "run", status=status).out) == bool(status)
