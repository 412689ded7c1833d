from dataclasses import replace
from pathlib import Path

import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.execution.options import TrackingOptions, parse_options
from rdmdl_lab.hydra_app.config import resolve
from rdmdl_lab.tracking.store import Store, describe_error


@pytest.fixture(scope="module")
def store_at():
    options = parse_options(resolve(["tracking.experiment=rdmdl-lab"]))
    return lambda uri, experiment="rdmdl-lab": Store.from_options(
        replace(options, tracking=TrackingOptions(True, uri, experiment))
    )


@pytest.mark.parametrize("uri", ["mlruns", "./a:b", "/srv/mlruns", "file:///srv/x", r"C:\mlruns"])
def test_file_stores_are_refused(store_at, uri):
    with pytest.raises(LabError, match="file store"):
        store_at(uri)


@pytest.mark.parametrize("uri", ["localhost:5000", "ada:hunter2@localhost:5000"])
def test_an_address_needs_its_scheme(store_at, uri):
    with pytest.raises(LabError, match=r"^the tracking URI has no scheme; use"):
        store_at(uri)


@pytest.mark.parametrize(
    "uri",
    ["arn:aws:sagemaker:eu-west-1:1:mlflow-tracking-server/x", "databricks", "mysql+pymysql://h/d"],
)
def test_other_stores_are_left_to_mlflow(store_at, uri):
    assert store_at(uri).uri == uri


def test_an_experiment_id_counts_only_for_the_store_that_it_was_set_with(
    store_at, monkeypatch, caplog
):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "7")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///team.db")
    assert store_at(None).experiment_id == "7"
    assert store_at(None, "named").experiment_id is None and not caplog.text
    assert store_at("sqlite:///other.db").experiment_id is None
    assert "MLFLOW_EXPERIMENT_ID" in caplog.text


@pytest.mark.parametrize(
    ("uri", "experiment", "folder"),
    [
        ("sqlite:///a b,c=d.db?timeout=5", "007", "/elsewhere/it's [ü]"),
        ("http://127.0.0.1:5000/x", "null", "1e3"),
        (None, "${a} \\${b} 'c' \\", "deep/er"),
    ],
)
def test_ui_overrides_name_this_very_store(uri, experiment, folder):
    store = Store(uri, experiment, Path(folder).absolute())
    assert Store.from_options(parse_options(resolve(store.ui_overrides()))) == store


def test_ui_overrides_leave_out_the_usual_and_the_password(store_at, monkeypatch):
    assert store_at(None).ui_overrides() == []
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://ada:hunter2/@@127.0.0.1:5000")
    store = store_at(None)
    assert store.ui_overrides() == ["tracking.uri=http://ada@127.0.0.1:5000"]
    assert store_at("http://ada@127.0.0.1:5000") == store and store.user == "ada"
    assert "hunter2" not in f"{store} {store!r}"


def test_a_full_disk_is_named_as_the_reason():
    from sqlalchemy import create_engine
    from sqlalchemy.exc import OperationalError

    with create_engine("sqlite://").connect() as database:
        database.exec_driver_sql("create table runs (name)")
        database.exec_driver_sql("pragma max_page_count = 2")
        with pytest.raises(OperationalError) as caught:
            database.exec_driver_sql("insert into runs values (?)", ("long " * 9000,))
    wrapped = RuntimeError(f"{'advice ' * 50}{caught.value}")
    assert describe_error(wrapped).startswith("the disk is full (database or disk is full)")
    error = OSError(28, "No space left on device", "/".join(["folder"] * 99))
    assert describe_error(error).startswith("the disk is full (No space left on device)")
