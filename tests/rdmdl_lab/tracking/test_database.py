"""SQLite stores that are new, older, moved or copied."""

import re
import shlex
import shutil
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil
import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.tracking.store import Store

from support import query

pytestmark = pytest.mark.slow


def places(store):
    """The artifact folders of the lab's experiment and of all runs, as MLflow reads them."""
    from mlflow.utils.file_utils import local_file_uri_to_path

    sql = (
        "select artifact_uri from runs union select artifact_location from experiments where rowid"
    )
    return [Path(local_file_uri_to_path(uri)) for (uri,) in query(store.default_file, sql)]


def test_a_new_store_is_closed_before_it_gets_its_name(
    fetch, tmp_path, sweep, contents, monkeypatch
):
    def replace_as_windows_does(source, target, replace=Path.replace):
        assert str(source) not in [file.path for file in psutil.Process().open_files()]
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_as_windows_does)
    store = Store(None, "rdmdl-lab", tmp_path / "odd ?name%20 ü")
    sweep(store)
    assert len(fetch(store, contents(store.default_file).parents[0])) == 2
    assert all(place.is_relative_to(store.output_dir) for place in places(store))
    assert str(store.default_file) not in [file.path for file in psutil.Process().open_files()]


def test_later_stores_are_copies_that_hold_nothing_of_the_first(tmp_path, monkeypatch):
    from rdmdl_lab.tracking import database

    def create(name):
        (file := tmp_path / name / "mlflow.db").parent.mkdir()
        database.create(file)
        location = file.with_name("mlartifacts").as_uri() + "/0"
        assert query(file, "select artifact_location from experiments") == [(location,)]
        return file

    monkeypatch.setattr(database, "cache_dir", lambda: tmp_path / "cache")
    template = tmp_path / "cache" / "mlflow" / f"empty-{version('mlflow')}.db"
    template.parent.mkdir(parents=True)
    template.write_text("damaged " * 100)
    first = create("first project")
    monkeypatch.setattr("alembic.command.upgrade", lambda *_: pytest.fail("built again"))
    second = create("second project")
    schema = "select name, sql from sqlite_master order by name"
    assert query(second, schema) == query(first, schema)
    assert b"first%20project" not in second.read_bytes()


def test_a_relative_uri_starts_where_the_launch_did(store, sweep, contents):
    sweep(replace(store, uri="sqlite:///outputs/mlflow.db?timeout=9", base=store.output_dir.parent))
    assert contents(store.default_file).statuses == ["FINISHED"] * 3


def test_an_older_schema_is_left_alone_and_the_printed_command_upgrades_it(fetch, tmp_path, sweep):
    import sqlalchemy
    from alembic import command
    from mlflow.cli import cli
    from mlflow.store.db.utils import InitialBase, _get_alembic_config

    store = Store(None, "rdmdl-lab", tmp_path / ("a long name " * 15).strip())
    store.output_dir.mkdir()
    uri = f"sqlite:///{store.default_file}"
    InitialBase.metadata.create_all(sqlalchemy.create_engine(uri))
    command.upgrade(_get_alembic_config(uri), "0584bdc529eb")  # MLflow's schema of November 2024
    before = store.default_file.read_bytes()
    for use in (sweep, lambda store: fetch(store, "0" * 32)):
        with pytest.raises(LabError, match="older MLflow") as refusal:
            use(store)
    assert store.default_file.read_bytes() == before

    words = shlex.split(str(refusal.value).partition("run: ")[2])
    assert words[:3] == [sys.executable, "-m", "mlflow"]
    cli(words[3:], standalone_mode=False)
    assert sweep(store).experiment_id == "1"


def test_a_newer_schema_asks_for_a_newer_mlflow(store, sweep):
    with closing(sqlite3.connect(store.default_file, isolation_level=None)) as database:
        database.execute("update alembic_version set version_num = 'f00000000000'")
    with pytest.raises(LabError, match="upgrade the package mlflow"):
        sweep(store)


def test_a_store_of_format_1_opens_whole_and_takes_new_runs(
    fetch, released, sweep, contents, tmp_path
):
    before = contents(released.default_file)
    runs = fetch(released, before.parents[0])
    assert [run.info.settings["method"] for run in runs] == ["reci", "igci"]
    assert [run.metrics["accuracy"] for run in runs] == pytest.approx([2 / 6, 5 / 6])
    assert contents(released.default_file).rows == before.rows

    sweep(released)
    assert contents(released.default_file).statuses == ["FINISHED"] * 6
    assert all(place.is_relative_to(released.output_dir) for place in places(released))
    assert {table for table, _ in before.rows - contents(released.default_file).rows} == {
        "experiments",
        "runs",
    }


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_store_takes_its_artifacts_along(fetch, carry, store, sweep, job, contents, tmp_path):
    sweep(store, [job(0), job(1, error="no luck")], "FAILED")
    before = contents(store.default_file)
    elsewhere = replace(store, output_dir=tmp_path / "new näme%20" / "outputs")
    carry(store.output_dir.parent, elsewhere.output_dir.parent)
    assert len(fetch(elsewhere, before.parents[0])) == 2

    sweep(elsewhere, [job(0, reused=True), job(1)])
    assert contents(elsewhere.default_file).statuses == [
        "FINISHED",
        "FINISHED",
        "FAILED",
        "FINISHED",
    ]
    assert all(p.is_dir() and p.is_relative_to(elsewhere.output_dir) for p in places(elsewhere))
    if carry is shutil.move:
        assert not store.output_dir.parent.exists()
    else:
        assert contents(store.default_file).rows == before.rows


def test_a_database_copied_alone_only_reads_the_originals_artifacts(
    fetch, store, sweep, job, contents, tmp_path
):
    sweep(store, [job(0), job(1, error="no luck")], "FAILED")
    before = contents(store.default_file)
    copy = replace(store, output_dir=tmp_path)
    shutil.copy(store.default_file, copy.default_file)
    sweep(copy)
    assert len(fetch(copy, before.parents[0])) == 2
    assert contents(store.default_file).rows == before.rows


def test_an_experiment_made_by_hand_keeps_its_artifacts_where_they_are(store, sweep, tmp_path):
    from mlflow import MlflowClient

    home = tmp_path / "shared disk" / "mlartifacts"
    MlflowClient(f"sqlite:///{store.default_file}").create_experiment("rdmdl-lab", home.as_uri())
    for _ in range(2):
        sweep(store)
    assert all(place.is_relative_to(home) for place in places(store))


def test_reading_creates_nothing_and_fails_in_one_line(fetch, store, sweep, contents, tmp_path):
    from mlflow import MlflowClient

    def refusal(store, run_id):
        with pytest.raises(LabError, match=f"cannot use {re.escape(str(store))}: ") as caught:
            fetch(store, run_id)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    absent, damaged = (
        replace(store, output_dir=tmp_path / "no"),
        replace(store, output_dir=tmp_path),
    )
    assert "does not exist" in refusal(absent, "0" * 32) and not absent.output_dir.exists()
    damaged.default_file.write_text("no database at all " * 20)
    assert "not a database" in refusal(damaged, "0" * 32)
    before = store.default_file.read_bytes()
    assert "has no run" in refusal(store, "0" * 32)
    assert store.default_file.read_bytes() == before
    assert list(store.output_dir.iterdir()) == [store.default_file]

    sweep(store)
    shutil.rmtree(store.output_dir / "mlartifacts")
    assert "are missing" in refusal(store, contents(store.default_file).parents[0])
    foreign = MlflowClient(f"sqlite:///{store.default_file}").create_run("0")
    assert "did not log" in refusal(store, foreign.info.run_id)


def test_a_store_works_without_mlflows_internals(sweep, fetch, contents, tmp_path, monkeypatch):
    from rdmdl_lab.tracking import client, database

    def moved(name):
        raise ModuleNotFoundError(name)

    monkeypatch.setattr(database, "import_module", moved)
    monkeypatch.setattr(database, "_known_revisions", cache(database._known_revisions.__wrapped__))
    monkeypatch.setattr(client, "get_artifact_repository", None)
    monkeypatch.setattr(client.Connection, "left_file_open", False)
    monkeypatch.chdir(tmp_path)
    store = Store(None, "rdmdl-lab", tmp_path / "outputs")
    sweep(store)
    assert len(fetch(store, contents(store.default_file).parents[0])) == 2
    assert client.Connection.left_file_open and not (tmp_path / "mlruns").exists()

    with closing(sqlite3.connect(store.default_file, isolation_level=None)) as connection:
        connection.execute("update alembic_version set version_num = '0584bdc529eb'")
    with pytest.raises(LabError, match=r"another version of MLflow.*db upgrade"):
        sweep(store)
