import json
import re

from support import SMALL, free_port, kill_family, mlflow_server, query, wait_for


def client_of(uri):
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    experiment = client.get_experiment_by_name("rdmdl-lab").experiment_id
    return client, {run.info.run_name: run for run in client.search_runs([experiment])}


def test_a_sweep_is_a_parent_with_a_child_for_each_job_and_the_report(lab):
    lab.add_method("doomed", "raise RuntimeError('no luck')")
    result = lab("-m", "method=rdmdl,doomed", *SMALL, status=1)
    assert "no luck" in result.stderr and "1 computed, 0 reused, 1 failed" in result.stdout

    client, runs = client_of(f"sqlite:///{lab.database}")
    parent = runs["sweep: method=rdmdl,doomed"]
    good, bad = (runs[f"{name} on generated, count=6, size=60"] for name in ("rdmdl", "doomed"))
    assert [run.info.status for run in (parent, good, bad)] == ["FAILED", "FINISHED", "FAILED"]
    assert {run.data.tags["mlflow.parentRunId"] for run in (good, bad)} == {parent.info.run_id}
    stored = json.loads((lab.folder_of(result) / "0" / "metrics.json").read_text())
    assert good.data.metrics | {"format_version": 1} == stored
    assert good.data.params["distortion.factor"] == "2" and "distortion" not in bad.data.params
    assert good.inputs.dataset_inputs[0].dataset.digest == good.data.tags["rdmdl.data_digest"]
    assert "version.numpy" in good.data.tags
    assert {a.path for a in client.list_artifacts(good.info.run_id)} >= {
        "config.yaml",
        "scores.csv",
    }
    assert "report/index.html" in [
        a.path for a in client.list_artifacts(parent.info.run_id, "report")
    ]

    assert "rdmdl" in lab("report", parent.info.run_id).stdout


def test_relaunching_logs_nothing_twice_and_a_deleted_experiment_is_replaced(lab):
    folder = lab.folder / "odd ?name%20"
    sweep = (
        "-m",
        "distortion=rice,scott",
        *SMALL,
        "report.enabled=false",
        f"output_dir='{folder}'",
    )
    for _ in range(2):
        lab(*sweep)
        assert lab.statuses(folder / "mlflow.db") == ["FINISHED"] * 3

    from rdmdl_lab.tracking.store import Store
    from rdmdl_lab.tracking.tracker import open_tracker

    tracker = open_tracker(Store(None, "rdmdl-lab", folder))
    client_of(tracker.uri)[0].delete_experiment(tracker.experiment_id)
    assert "0 computed, 2 reused" in lab(*sweep).stdout
    assert len(client_of(tracker.uri)[1]) == 3


def test_a_dead_server_is_named_before_anything_runs(refusal, tmp_path):
    assert "does not answer" in refusal(f"tracking.uri=http://127.0.0.1:{free_port()}")
    assert not (tmp_path / "outputs").exists()


def test_results_survive_the_servers_death_and_cluster_jobs_log_to_it(lab):
    lab.add_method("gated", "while os.path.exists('gate'): time.sleep(0.02)\nreturn x[0] - y[0]")
    port, database = free_port(), lab.folder / "server.db"
    lab.env["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{port}"
    sweep = ("-m", "method=reci,gated", *SMALL, "report.enabled=false")

    (lab.folder / "gate").touch()
    with mlflow_server(lab.folder, port) as server:
        process = lab.start(*sweep)
        wait_for(lambda: lab.statuses(database) == ["FINISHED", "RUNNING"])
        kill_family(server)
    (lab.folder / "gate").unlink()
    out, err = process.communicate(timeout=120)
    assert process.returncode == 1 and "2 computed" in out and "results stay on disk" in err

    with mlflow_server(lab.folder, port):
        local = lab(*sweep)
        assert "0 computed, 2 reused" in local.stdout
        assert lab.statuses(database) == ["FINISHED"] * 3
        cluster = lab(*sweep, "hydra/launcher=submitit_local", "force=true")
    assert lab.scores(cluster) == lab.scores(local)
    assert list(lab.folder_of(cluster).glob(".submitit/*"))
    assert query(database, "select count(*) from latest_metrics where key = 'auroc'") == [(4,)]


def test_the_link_that_ui_prints_shows_the_sweeps_runs(lab, page):
    lab("-m", "distortion=rice,scott", *SMALL, "report.enabled=false")
    server = lab.start("ui", "--port", free_port())
    link = server.stdout.readline().strip()
    assert link.startswith("http://127.0.0.1:")
    page.goto(link)
    for text in ("rdmdl, rice on generated", "rdmdl, scott on generated", "^auroc$"):
        page.get_by_text(re.compile(text)).first.wait_for(timeout=90_000)
    server.terminate()
    assert server.wait(30) == 0


def test_telemetry_is_off_unless_the_user_sets_it(lab):
    lab.add_method("env", "return Detailed(1, seen=os.environ['MLFLOW_DISABLE_TELEMETRY'])")
    del lab.env["MLFLOW_DISABLE_TELEMETRY"]
    # Without tracking, so that MLflow is not even loaded here.
    result = lab("method=env", *SMALL, "tracking.enabled=false")
    assert (lab.folder_of(result) / "scores.csv").read_text().count(",true") == 6
