"""Tracking as commands and programs meet it."""

import json
import os
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from rdmdl_lab.errors import LabError
from rdmdl_lab.tracking.background import LogQueue
from rdmdl_lab.tracking.download import download
from rdmdl_lab.tracking.summary import SweepInfo

from support import SMALL, cubic, free_port, query

pytestmark = pytest.mark.slow


def client_of(uri):
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    experiment = client.get_experiment_by_name("rdmdl-lab").experiment_id
    return client, {run.info.run_name: run for run in client.search_runs([experiment])}


def test_a_sweep_is_a_parent_with_a_child_for_each_job_and_the_report(lab, empty_database):
    lab.database.parent.mkdir()
    shutil.copy(empty_database, lab.database)
    lab.add_method("doomed", "raise RuntimeError('no luck')")
    result = lab("-m", "method=rdmdl,doomed", *SMALL, status=1)
    assert "no luck" in result.stderr and "1 computed, 0 reused, 1 failed" in result.stdout

    client, runs = client_of(f"sqlite:///{lab.database}")
    parent = runs["sweep: method=rdmdl,doomed"]
    version = parent.data.tags["rdmdl.code_version"].removeprefix("built-in, ")
    good, bad = runs["rdmdl"], runs[f"doomed @{version}"]
    assert [run.info.status for run in (parent, good, bad)] == ["FAILED", "FINISHED", "FAILED"]
    assert {run.data.tags["mlflow.parentRunId"] for run in (good, bad)} == {parent.info.run_id}
    stored = json.loads((lab.folder_of(result) / "0" / "metrics.json").read_text())
    assert good.data.metrics | {"format_version": 1} == stored
    assert good.data.params["distortion.factor"] == "2" and "distortion" not in bad.data.params
    assert good.inputs.dataset_inputs[0].dataset.digest == good.data.tags["rdmdl.data_digest"]
    assert "version.numpy" in good.data.tags
    assert parent.data.params == {"jobs": "2", "method": "[rdmdl,doomed]", "dataset": "[generated]"}
    assert parent.data.metrics["best_auroc"] == stored["auroc"]
    description = parent.data.tags["mlflow.note.content"]
    assert re.search(rf"rdmdl +{100 * stored['auroc']:.1f} ", description)
    assert "1 of 2 jobs failed" in description and "rdmdl-lab -m method=rdmdl,doomed" in description
    assert [a.path for a in client.list_artifacts(bad.info.run_id, "source")] == [
        "source/doomed.py"
    ]
    assert {a.path for a in client.list_artifacts(good.info.run_id)} >= {
        "config.yaml",
        "scores.csv",
    }
    assert "report/index.html" in [
        a.path for a in client.list_artifacts(parent.info.run_id, "report")
    ]


def test_a_repeated_launch_is_logged_again_only_if_something_has_changed(
    store, contents, cli, monkeypatch
):
    def launch(*overrides, field="physics"):
        """The number of runs that it adds, and the tags of the last one."""
        Path("pairs/labels.csv").write_text(f"pair,truth,field\n0,1,{field}\n1,1,biology\n")
        before = len(contents(store.default_file).statuses)
        data = ("dataset=folder", "dataset.path=pairs", f"output_dir={store.output_dir}")
        cli("-m", "method=reci,igci", *data, "report.enabled=false", *overrides)
        after = contents(store.default_file)
        tags = f"select key, value from tags where run_uuid = '{after.jobs[-1]}'"
        return len(after.statuses) - before, dict(query(store.default_file, tags))

    Path("pairs").mkdir()
    for seed in (0, 1):
        np.savetxt(f"pairs/{seed}.txt", np.column_stack(cubic(50, seed)))
    assert launch()[0] == 3
    with monkeypatch.context() as patch:
        patch.setattr(LogQueue, "__init__", lambda *_: pytest.fail("MLflow was started"))
        assert launch()[0] == 0
    assert launch("force=true")[0] == 3
    assert launch("n_jobs=1")[0] == 0
    assert launch("n_jobs=1", field="chemistry")[0] == 3
    for override, tag in [
        ("label=two", "rdmdl.label"),
        ("tracking.note=two", "mlflow.note.content"),
        ("tracking.tags.try=two", "try"),
    ]:
        added, tags = launch(override, field="chemistry")
        assert (added, tags[tag], tags["rdmdl.reused"]) == (3, "two", "true")
    assert launch("label=two", field="chemistry")[0] == 0


@pytest.mark.parametrize("key", ["mlflow.parentRunId", "rdmdl.owner", "a(b)", "a/../b"])
def test_a_tag_that_is_reserved_or_invalid_is_refused(key, tracking):
    with pytest.raises(LabError, match="is not a valid tag"):
        replace(tracking, tags={key: "1"})


def test_a_dead_server_is_named_before_anything_runs(refusal, tmp_path):
    assert "does not answer" in refusal(f"tracking.uri=http://127.0.0.1:{free_port()}")
    assert not (tmp_path / "outputs").exists()


def test_a_programs_sweeps_and_downloads_share_one_process_and_leave_no_trace(
    tracking, store, job, contents, empty_database, tmp_path, caplog
):
    def launch(status):
        queue = LogQueue(store, pytest.fail)
        queue.send("start_sweep", SweepInfo("one job", "0" * 32, 1))
        queue.send("log_run", job(0), tracking)
        if status:
            queue.send("end_sweep", status)
        queue.flush()
        queue.close()
        return {child.pid for child in psutil.Process().children()}

    environment = dict(os.environ)
    helpers = launch("FINISHED")
    shutil.rmtree(store.output_dir)
    store.output_dir.mkdir()
    shutil.copy(empty_database, store.default_file)
    assert launch(None) <= helpers
    after = contents(store.default_file)
    assert after.statuses == ["KILLED", "FINISHED"]

    with pytest.raises(LabError, match="has no run"):
        download(store, "0" * 32, tmp_path)
    assert download(store, after.parents[0], tmp_path) == [tmp_path / after.jobs[0]]
    assert "unfinished" in caplog.text
    assert {child.pid for child in psutil.Process().children()} <= helpers
    assert dict(os.environ) == environment


def test_mlflows_defaults_are_taken_back(monkeypatch):
    from rdmdl_lab._support.environment import mlflow_defaults

    monkeypatch.delenv("MLFLOW_DISABLE_TELEMETRY")
    monkeypatch.setenv("MLFLOW_LOGGING_LEVEL", "INFO")
    before = dict(os.environ)
    with mlflow_defaults():
        assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"
        assert os.environ["MLFLOW_LOGGING_LEVEL"] == "INFO"
    assert dict(os.environ) == before


def test_ui_shows_the_runs_and_artifacts_of_a_moved_store_of_format_1(
    lab, released, contents, page
):
    server = lab.start("ui", "--port", free_port())
    link = server.stdout.readline().strip()
    assert link.startswith("http://127.0.0.1:")
    page.goto(link)
    page.get_by_text("sweep: method=reci,igci").wait_for(timeout=120_000)
    assert page.get_by_text("reci on generated").count() == 0  # Nested, and so folded away.
    page.locator("[col-id*='Run Name'] button").first.click()
    for text in ("reci on generated", "igci on generated"):
        page.get_by_text(text).first.wait_for(timeout=90_000)

    def expect_results():
        auroc = page.locator(".ag-header-cell[col-id='metrics.`auroc`']")
        expect(auroc).to_be_in_viewport(ratio=1, timeout=90_000)

    expect_results()
    page.reload()
    page.get_by_test_id("saved-views-trigger").click()
    page.get_by_role("menu").get_by_text("rdmdl-lab").click()
    expect_results()
    click = "Override saved view"
    assert any(click in line for line in server.stderr)
    page.get_by_role("button", name=click).click()
    page.get_by_text("sweep: method=reci,igci").click()
    page.get_by_role("tab", name="Artifacts").wait_for(timeout=90_000)
    page.go_back()
    expect_results()
    page.reload()
    expect_results()
    run_id = contents(released.default_file).jobs[0]
    scores = page.request.get(
        f"{link.partition('#')[0]}get-artifact?run_id={run_id}&path=scores.csv"
    )
    assert scores.text().startswith("pair_id,")
    family = psutil.Process(server.pid).children(recursive=True)
    assert not any("sqlite:" in str(process.cmdline()) for process in family)
    server.terminate()
    assert server.wait(30) == 0


@pytest.mark.parametrize("uri", ["null", "sqlite:///absent/team.db"])
def test_ui_creates_no_store(uri, refusal, tmp_path):
    assert "does not exist" in refusal("ui", f"tracking.uri={uri}")
    assert not list(tmp_path.iterdir())


def test_ui_waits_for_a_slow_server_and_says_why_it_stopped(released, refusal, monkeypatch, capsys):
    from rdmdl_lab.cli import ui

    slow = released.output_dir / "slow"
    slow.write_text("#!/bin/sh\nsleep 1; echo no http://ada:hunter2@host today; echo\n")
    slow.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(slow))
    monkeypatch.setattr(ui, "_SLOW_SECONDS", 0)
    assert "stopped (no http://ada:***@host today)" in refusal("ui", "--port", 0)
    assert "still starting" in capsys.readouterr().err


def test_telemetry_is_off_by_default(lab):
    lab.add_method("env", "return Detailed(1, seen=os.environ['MLFLOW_DISABLE_TELEMETRY'])")
    del lab.env["MLFLOW_DISABLE_TELEMETRY"]
    # Without tracking, so that MLflow is not even loaded here.
    result = lab("method=env", *SMALL, "tracking.enabled=false")
    assert (lab.folder_of(result) / "scores.csv").read_text().count(",true") == 6
