"""What ``rdmdl-lab runs rm`` does to MLflow's runs."""

import shutil
from pathlib import Path

import pytest

from support import ROOT, SMALL, query

pytestmark = pytest.mark.slow

JOBS = ("-m", "method=reci,igci")


@pytest.fixture
def launch(cli, empty_database, tmp_path):
    """Launches into a ready store, and returns the launch's name."""
    (tmp_path / "outputs").mkdir()
    shutil.copy(empty_database, tmp_path / "outputs" / "mlflow.db")

    def run(*arguments):
        out = cli(*arguments, *SMALL, "report.enabled=false").out
        return Path(out.partition("Folder:")[2].splitlines()[0].strip()).name

    return run


def active(file="outputs/mlflow.db"):
    return {
        run for (run,) in query(file, "select run_uuid from runs where lifecycle_stage = 'active'")
    }


def test_a_run_is_deleted_with_the_last_launch_that_uses_it(cli, launch):
    first = launch(*JOBS)
    shared = active()
    repeat, single = launch(*JOBS), launch("method=reci")
    assert active() == shared and len(shared) == 3
    larger = launch("-m", "method=reci,igci,rdmdl")

    assert "4 MLflow runs in" in cli("runs", "rm", "--yes", larger).out
    assert "3 MLflow runs, which other" in cli("runs", "rm", "--yes", first).out
    assert active() == shared
    cli("runs", "rm", "--yes", repeat)
    assert len(active()) == 1
    cli("runs", "rm", "--yes", single)
    assert not active() and len(query("outputs/mlflow.db", "select * from runs")) == 7
    launch(*JOBS)
    assert len(active()) == 3


def test_what_a_named_folder_held_earlier_stays(cli, launch):
    launch(*JOBS, "hydra.sweep.dir=named", "label=earlier")
    earlier = active()
    launch(*JOBS, "hydra.sweep.dir=named")
    cli("runs", "rm", "--yes", "named")
    assert active() == earlier


def test_only_the_owners_runs_are_deleted_in_a_shared_store(cli, launch, refusal, empty_database):
    shutil.copy(empty_database, "team.db")
    team = "tracking.uri=sqlite:///team.db"
    name = launch(*JOBS, team, "tracking.experiment=bins")
    shutil.copytree("outputs", "copy")
    assert "was logged to sqlite:///team.db" in refusal("runs", "rm", "--yes", name)
    absent = "tracking.uri=sqlite:///absent.db"
    assert "Nothing was removed" in refusal("runs", "rm", "--yes", name, absent)
    cli("runs", "rm", "--yes", name, team, "output_dir=copy")
    assert len(active("team.db")) == 3
    cli("runs", "rm", "--yes", name, team)
    assert not active("team.db")


def test_a_moved_sweep_of_the_first_release_takes_its_runs_along(cli, released):
    logged = query(
        released.default_file, "select run_uuid, value from tags where key = 'rdmdl.folder'"
    )
    folder = released.output_dir / "sweeps" / Path(logged[0][1]).parent.name
    shutil.copytree(ROOT / "tests" / "stored" / "format_1", folder)
    for run_id, job_folder in logged:
        artifacts = released.output_dir / "mlartifacts" / run_id / "artifacts"
        shutil.copy(artifacts / "run.json", folder / Path(job_folder).name)
    cli("runs", "rm", "--yes", folder.name)
    assert not active() and not folder.exists()
