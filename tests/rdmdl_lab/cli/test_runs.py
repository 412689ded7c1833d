"""``rdmdl-lab runs``, and names and labels as sources."""

import io
import json
import ntpath
import shutil
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

import rdmdl_lab
from rdmdl_lab.results import sweep as sweep_files
from rdmdl_lab.results.launches import UNFINISHED, list_launches, mark_running

from support import ROOT, SMALL, UNTRACKED, wait_for

pytestmark = pytest.mark.slow

TWO_JOBS = ("-m", "method=reci,igci", *SMALL)


@pytest.fixture
def launch(cli):
    """Launches two jobs, or these, and returns their folder."""

    def run(*overrides, jobs=TWO_JOBS):
        out = cli(*jobs, *UNTRACKED, *overrides).out
        return Path(out.partition("Folder:")[2].splitlines()[0].strip())

    return run


def files(folder):
    return sorted(f.relative_to(folder).as_posix() for f in folder.rglob("*") if not f.is_dir())


def test_the_list_has_every_kind_of_launch_newest_first(cli, launch):
    assert "holds no sweep or run" in cli("runs").out
    for name, stored in (
        ("2020-01-01_00-00-00_a", "format_1"),
        ("2021-01-01_00-00-00_b", "release_2/sweep"),
    ):
        shutil.copytree(ROOT / "tests" / "stored" / stored, Path("outputs/sweeps", name))
    damaged = Path("outputs/sweeps/2019-01-01_00-00-00_c")
    damaged.mkdir()
    (damaged / "sweep.json").write_text("{")
    labelled = launch("label='[bold]first'", f"tracking.note={'long ' * 40}.")
    launch("hydra.run.dir=my_run", jobs=SMALL)

    out = cli("runs").out
    names = [line.split()[0] for line in out.split("\n\n")[0].splitlines()[1:] if line[0] != " "]
    assert names[:2] == ["my_run", labelled.name] and [n[-1] for n in names[2:]] == ["b", "a", "c"]
    for folder in (labelled, Path("outputs/sweeps/2020-01-01_00-00-00_a")):
        auroc = max(json.loads(f.read_text())["auroc"] for f in folder.glob("*/metrics.json"))
        assert f"AUROC {100 * auroc:.1f} on" in out.partition(folder.name)[2].split("\n20")[0]
    size = sum(file.stat().st_size for file in labelled.rglob("*") if file.is_file())
    assert f"2  {size / 1000:>5.1f} kB  [bold]first" in out
    assert "rdmdl-lab -m method=reci,igci" in out and "cannot read" in out
    assert out.endswith("rm -r outputs/cache\n") and max(map(len, out.splitlines())) <= 100


def test_the_list_needs_no_mlflow(lab):
    lab.env["PYTHONPROFILEIMPORTTIME"] = "1"
    shutil.copytree(ROOT / "tests/stored/format_1", lab.folder / "outputs/sweeps/old")
    result = lab("runs")
    assert "best: " in result.stdout and " mlflow" not in result.stderr


@pytest.mark.parametrize("command", ["plugins list", "data"])
def test_piped_tables_fit_100_columns(cli, command):
    out = cli(*command.split()).out
    table = out.partition("Data folder")[0]
    assert max(map(len, table.splitlines())) <= 100 and "…" not in table


def test_a_label_or_a_name_is_a_source(cli, launch, refusal):
    first = launch("label=before")
    Path("before").mkdir()  # A folder without results does not hide the label.
    single = launch("label=after", jobs=SMALL)
    for source in ("before", first.name):
        assert rdmdl_lab.load(source).report_folder == first.absolute() / "report"
    assert list(rdmdl_lab.load("before", single.name).metrics.label) == ["before"] * 2 + ["after"]
    assert "Reproduced" in cli("reproduce", "after").out
    assert rdmdl_lab.load("after").runs[0].folder == single.absolute()
    second = launch("label=before")
    for command in (["report"], ["reproduce"], ["runs", "rm", "--yes"]):
        assert f"{second.name}, {first.name}" in refusal(*command, "before")
    assert "rdmdl-lab runs lists" in refusal("report", "~never")


def test_rm_asks_first_and_leaves_the_others_usable(cli, launch, refusal, monkeypatch):
    first, second = launch(), launch("label=second", "report.enabled=true")
    before = files(second)
    for answer in ("", "n\n"):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        assert "nothing was removed" in refusal("runs", "rm", "second")
    assert "no whole sweep" in refusal("runs", "rm", "--yes", second / "0")
    assert files(second) == before
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    assert f"To remove: {len(before)} files" in cli("runs", "rm", "second").out
    assert not second.exists() and rdmdl_lab.load().report_folder.parent == first.absolute()
    cli("runs", "rm", first.name, "--yes")
    assert "holds no sweep" in refusal("report")
    assert "2 reused" in cli(*TWO_JOBS, *UNTRACKED).out


def test_rm_removes_only_what_the_lab_wrote(cli, launch, refusal):
    Path("own.py").write_text("def score(x, y):\n    return x.std() - y.std()\n")
    jobs = ("-m", "method=external", "method.function=own.py:score", "seed=0,1,2", *SMALL)
    folder = launch("hydra.sweep.dir=named", jobs=jobs)
    outside = launch("hydra.run.dir=outside", "output_dir=other", jobs=SMALL)
    untouched = files(outside)
    own = ["0/notes.txt", "0/source/mine.py", "report/tables/mine.csv", "scores.csv"]
    for name in own:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    (folder / "report/.contents").write_text("../scores.csv\n../../own.py")
    shutil.rmtree(folder / "1")
    (folder / "1").symlink_to(outside.absolute())
    manifest = json.loads((folder / "sweep.json").read_text())
    manifest["jobs"] += ["../outside", str(outside.absolute())]
    (folder / "sweep.json").write_text(json.dumps(manifest))
    Path("outputs/runs").mkdir()
    Path("outputs/runs/link").symlink_to(outside.absolute())

    assert "is a link" in refusal("runs", "rm", "link", "--yes")
    assert "5 other files" in cli("runs", "rm", "named", "--yes").out
    assert files(folder) == own and (folder / "1").is_symlink() and not (folder / "2").exists()
    assert files(outside) == untouched and Path("own.py").exists()


def test_rm_refuses_a_running_sweep_and_removes_a_killed_one(lab):
    lab.add_method("waits", "pathlib.Path('started').touch()\ntime.sleep(300)")
    process = lab.start("-m", "method=waits", "label=slow", "seed=0,1", *SMALL, *UNTRACKED)
    wait_for(lambda: list(lab.folder.glob("outputs/sweeps/*/0/run.log")))
    assert "is running" in lab("runs", "rm", "slow", "--yes", status=1).stderr
    process.kill()
    process.wait()
    assert "2 unfinished" in lab("runs", "rm", "slow", "--yes").stdout
    assert not list(lab.folder.glob("outputs/sweeps/*"))


@pytest.mark.parametrize("on_cluster", [False, True])
def test_only_cluster_jobs_outlive_an_interrupted_launch(tmp_path, on_cluster):
    folder = tmp_path / "runs" / "one"
    with pytest.raises(KeyboardInterrupt), mark_running(folder, "command", None, on_cluster):
        assert list_launches(tmp_path)[0].is_running
        raise KeyboardInterrupt
    assert list_launches(tmp_path)[0].is_running == on_cluster
    with mark_running(folder, "command", None, on_cluster):
        pass
    assert not (folder / UNFINISHED).exists()


def test_windows_paths_are_stored_with_slashes_even_across_drives(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_files, "os", SimpleNamespace(path=ntpath, sep="\\"))
    start = PureWindowsPath(r"C:\lab\outputs")
    assert sweep_files._portable_path(start / "sweeps" / "a", start) == "sweeps/a"
    assert sweep_files._portable_path(PureWindowsPath(r"D:\big\a"), start) == "D:/big/a"
