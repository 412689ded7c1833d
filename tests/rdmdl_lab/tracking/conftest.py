"""Stores that are quick to make, and launches that log stored runs instead of computing any."""

import shutil
import sqlite3
import uuid
from contextlib import closing
from dataclasses import replace

import pytest

from rdmdl_lab._support.processes import ProcessId
from rdmdl_lab.execution.options import TrackingOptions
from rdmdl_lab.results.run import SCORES, read_run, write_info
from rdmdl_lab.tracking.download import download_here
from rdmdl_lab.tracking.store import Store, store_errors
from rdmdl_lab.tracking.summary import SweepInfo

from support import ROOT, query

TRACKING = TrackingOptions(True, None, "rdmdl-lab")
STORED = ROOT / "tests" / "stored"


@pytest.fixture(autouse=True)
def no_mlflow_settings(monkeypatch):
    for name in ("EXPERIMENT_ID", "EXPERIMENT_NAME", "TRACKING_USERNAME", "TRACKING_PASSWORD"):
        monkeypatch.delenv(f"MLFLOW_{name}", raising=False)


@pytest.fixture(scope="session")
def released_database(tmp_path_factory):
    """The first release's store of ``-m method=reci,igci`` in /former/project, upgraded."""
    from mlflow.db import upgrade

    file = tmp_path_factory.mktemp("released") / "mlflow.db"
    with closing(sqlite3.connect(file)) as database:
        database.executescript((STORED / "mlflow_1" / "mlflow.sql").read_text())
    upgrade.callback(f"sqlite:///{file}")
    return file


@pytest.fixture
def released(released_database, tmp_path):
    """That store, moved here."""
    store = Store(None, "rdmdl-lab", tmp_path / "outputs")
    shutil.copytree(STORED / "mlflow_1" / "mlartifacts", store.output_dir / "mlartifacts")
    shutil.copy(released_database, store.default_file)
    return store


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    from rdmdl_lab.tracking import database

    file = tmp_path_factory.mktemp("empty") / "mlflow.db"
    database.create(file)
    return file


@pytest.fixture
def store(empty_database, tmp_path):
    store = Store(None, "rdmdl-lab", tmp_path / "project" / "outputs")
    store.output_dir.mkdir(parents=True)
    shutil.copy(empty_database, store.default_file)
    return store


@pytest.fixture
def job(tmp_path):
    """The folder of job 0 or 1. ``recomputed`` gives it other timings, as computing again does."""

    def folder(number, recomputed=False, **changes):
        copy = tmp_path / "jobs" / uuid.uuid4().hex
        shutil.copytree(STORED / "format_1" / str(number), copy)
        if recomputed:
            header, *rows = (copy / SCORES).read_text().splitlines()
            (copy / SCORES).write_text("\n".join([f"{header},at", *(f"{r},1" for r in rows), ""]))
        write_info(copy, replace(read_run(copy).info, **{"reused": False} | changes))
        return copy

    return folder


@pytest.fixture
def sweep(job, open_tracker, tmp_path):
    """Logs what a launch would. Without a ``status``, the sweep goes on."""

    def log(store, folders=None, status="FINISHED", force=False, tracking=TRACKING, **changes):
        report = tmp_path / "report"
        report.mkdir(exist_ok=True)
        (report / "index.html").write_text(uuid.uuid4().hex)
        tracker = open_tracker(store)
        tracker.start_sweep(SweepInfo("two jobs", "0" * 32, 2, force))
        for folder in [job(0, **changes), job(1, **changes)] if folders is None else folders:
            tracker.log_run(folder, tracking)
        if status in ("FINISHED", "FAILED"):
            tracker.attach_report(report)
        if status:
            tracker.end_sweep(status)
            tracker.close()
        return tracker

    return log


@pytest.fixture
def tracking():
    return TRACKING


@pytest.fixture
def open_tracker():
    """Opens a tracker in this process."""
    from rdmdl_lab.tracking.tracker import Tracker

    def open_(store):
        with store_errors(store):
            return Tracker(store, ProcessId.current())

    return open_


@pytest.fixture
def fetch(tmp_path):
    """Downloads a run, or the jobs of a sweep, in this process."""

    def runs(store, run_id):
        folders, _ = download_here(store, run_id, tmp_path / "downloads")
        return [read_run(folder) for folder in folders]

    return runs


class Contents:
    """What a SQLite store holds, read without MLflow."""

    def __init__(self, file):
        tables = ("experiments", "experiment_tags", "runs", "tags", "params", "metrics")
        self.rows = {(name, row) for name in tables for row in query(file, f"select * from {name}")}
        artifacts = (file.parent / "mlartifacts").rglob("*")
        self.rows |= {(path, path.read_bytes()) for path in artifacts if path.is_file()}
        runs = query(file, "select run_uuid, name, status from runs order by rowid")
        self.statuses = [status for _, _, status in runs]
        self.parents = [run_id for run_id, name, _ in runs if name.startswith("sweep: ")]
        self.jobs = [run_id for run_id, _, _ in runs if run_id not in self.parents]


@pytest.fixture
def contents():
    return Contents
