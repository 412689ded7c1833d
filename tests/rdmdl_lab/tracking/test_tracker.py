"""What is logged, and what is left alone, in a store that others use too."""

import json
import shutil
import socket
from dataclasses import replace

import pytest

from rdmdl_lab.errors import LabError
from rdmdl_lab.results.run import read_run

from support import query

pytestmark = pytest.mark.slow


def client_of(store):
    from mlflow import MlflowClient

    return MlflowClient(f"sqlite:///{store.default_file}")


def from_folder(store, name):
    """The same store, as a launch in another output folder names it."""
    folder = store.output_dir.with_name(name)
    return replace(store, uri=f"sqlite:///{store.default_file}", output_dir=folder)


def die(tracker):
    """What SIGKILL does: the locks go, and all else stays."""
    for lease in tracker._leases.values():
        lease._released.set()
        lease._lock.release()
        lease._file.touch()


def test_a_run_has_its_user_and_says_if_it_is_in_sample(store, sweep, job, contents, monkeypatch):
    monkeypatch.setenv("LOGNAME", "ada")
    sweep(store, [job(0, in_sample=True), job(1)])
    runs = [client_of(store).get_run(run_id) for run_id in contents(store.default_file).jobs]
    assert [run.data.tags.get("rdmdl.in_sample") for run in runs] == ["true", None]
    assert query(store.default_file, "select distinct user_id from runs") == [("ada",)]
    assert not list(store.output_dir.rglob("*.lease"))


def test_a_trained_run_has_its_data_and_the_time_of_its_fit(store, sweep, job, contents):
    sweep(store, [job(0, trained_on={"sim": "1234567890"}, folds=5, fit_seconds=7.0), job(1)])
    trained, other = (client_of(store).get_run(i).data for i in contents(store.default_file).jobs)
    assert trained.tags["rdmdl.trained_on"] == "sim (1234567)"
    assert (trained.tags["rdmdl.cross_validated"], trained.metrics["fit_seconds"]) == ("true", 7)
    assert "rdmdl.trained_on" not in other.tags and "fit_seconds" not in other.metrics


def test_relaunching_a_finished_sweep_changes_nothing(store, sweep, contents):
    sweep(store)
    before = contents(store.default_file)
    sweep(store, reused=True)
    sweep(store, [], "KILLED")
    assert before.statuses == ["FINISHED"] * 3
    assert contents(store.default_file).rows == before.rows


@pytest.mark.parametrize(
    "case", ["cleared cache", "one result changed", "force", "other folder", "other user"]
)
def test_a_finished_sweep_stays_as_it_is_beside_a_new_one(
    case, store, sweep, job, contents, monkeypatch, fetch
):
    sweep(store)
    before = contents(store.default_file)
    if case == "other user":
        monkeypatch.setenv("LOGNAME", "colleague")
    folders = [job(0, reused=case != "cleared cache"), job(1, "changed" in case, reused=True)]
    target = from_folder(store, "theirs") if case == "other folder" else store
    sweep(target, folders, force=case == "force")
    after = contents(store.default_file)
    assert after.rows > before.rows and after.statuses == ["FINISHED"] * 6
    assert [len(fetch(store, parent)) for parent in after.parents] == [2, 2]


@pytest.mark.parametrize("change", ["label", "facts"])
def test_a_reused_run_with_another_label_or_other_facts_is_logged_again(
    change, store, job, open_tracker, tracking, contents
):
    first, second = (
        job(0, reused=True),
        job(0, reused=True, label="new" if change == "label" else None),
    )
    if change == "facts":
        (second / "pair_facts.json").write_text('{"pairs": [], "sourceless_digest": ""}')
    tracker = open_tracker(store)
    for folder in (first, second, second):
        tracker.log_run(folder, tracking)
    assert len(contents(store.default_file).jobs) == 2


def test_only_its_owner_resumes_a_stopped_sweep(store, sweep, job, contents):
    ours = from_folder(store, "ours")
    sweep(ours, [job(0)], "KILLED")
    before = contents(store.default_file)
    sweep(replace(ours, output_dir=shutil.copytree(ours.output_dir, store.output_dir / "copy")))
    assert contents(store.default_file).rows > before.rows
    sweep(ours, [job(0, reused=True), job(1)])
    after = contents(store.default_file)
    assert after.statuses == ["FINISHED"] * 6 and len(after.parents) == 2


def test_a_failed_attempt_is_kept_and_a_sweep_gives_each_job_once(
    store, sweep, job, contents, fetch
):
    sweep(store, [job(0, error="no luck"), job(1)], "FAILED")
    sweep(store, [job(0, error="no luck"), job(1, reused=True)], "FAILED")
    assert contents(store.default_file).statuses == ["FAILED", "FAILED", "FINISHED"]
    sweep(store, [job(0), job(1, reused=True)])
    after = contents(store.default_file)
    assert after.statuses == ["FINISHED", "FAILED", "FINISHED", "FINISHED"]
    assert query(store.default_file, "select distinct lifecycle_stage from runs") == [("active",)]
    runs = fetch(store, after.parents[0])
    assert [run.info for run in runs] == [read_run(job(number)).info for number in (0, 1)]


def test_a_resumed_sweep_gives_the_latest_result_of_each_job(store, sweep, job, contents, fetch):
    first, edited = job(0, reused=True), job(0, recomputed=True, seconds=3600.0)
    for folder in (first, edited, first):
        sweep(store, [folder], "KILLED")
        (run,) = fetch(store, contents(store.default_file).parents[0])
        assert run.rows == read_run(folder).rows


def test_a_runs_source_log_origin_and_duration_are_stored(
    store, sweep, job, tracking, contents, fetch
):
    origin = {"mlflow.source.git.commit": "a" * 40, "mlflow.source.name": "mine.py"}
    changes = {"command": "rdmdl-lab -m", "seconds": 90.5, "user_code": {"mine.py": "1"}}
    folder = job(0, provenance=origin, **changes)
    source = folder / "source" / "helpers" / "mine.py"
    source.parent.mkdir(parents=True)
    source.write_bytes(b"# caf\xe9 http://a:b@c\r\n")
    (folder / "run.log").write_text("at http://ada:hunter2@host\n")
    sweep(store, [folder])
    sweep(store, [folder], tracking=replace(tracking, log_source=False))

    ids = contents(store.default_file).jobs
    (whole,), (bare,) = (fetch(store, run_id) for run_id in ids)
    assert (whole.folder / source.relative_to(folder)).read_bytes() == source.read_bytes()
    assert (whole.folder / "run.log").read_text() == "at http://ada:***@host\n"
    assert not (bare.folder / "source").exists()
    run, version = client_of(store).get_run(ids[0]), whole.info.code_version
    assert run.data.tags.items() >= origin.items() and run.info.run_name.endswith(f" @{version}")
    assert run.data.tags["rdmdl.command"] == "rdmdl-lab -m"
    assert run.data.tags["rdmdl.code_version"] == version
    assert run.info.end_time - run.info.start_time == 90_500


def test_trials_of_one_identity_are_all_logged(store, sweep, job, contents, fetch):
    sweep(store, [job(0), job(0, reused=True)])
    after = contents(store.default_file)
    assert len(after.jobs) == 2 and len(fetch(store, after.parents[0])) == 1


def test_a_colleagues_run_does_not_count_as_logged(tracking, store, job, contents, open_tracker):
    counts = []
    for name in ("theirs", "ours", "ours"):
        open_tracker(from_folder(store, name)).log_run(job(0, reused=True), tracking)
        counts.append(len(contents(store.default_file).jobs))
    assert counts == [1, 2, 2]


def test_only_our_own_dead_runs_are_marked_killed(store, sweep, contents, open_tracker):
    # All three have one host name and one process, which lives on as a notebook's does.
    ours, theirs = from_folder(store, "ours"), from_folder(store, "theirs")
    alive, *dead = (sweep(target, [], None) for target in (ours, ours, theirs))
    for tracker in dead:
        die(tracker)
    open_tracker(ours)
    assert contents(store.default_file).statuses == ["RUNNING", "KILLED", "RUNNING"]
    alive.close()
    assert contents(store.default_file).statuses == ["KILLED", "KILLED", "RUNNING"]


@pytest.mark.parametrize("is_alive", [False, True])
def test_a_sweep_from_another_host_is_resumed_once_its_heartbeat_has_stopped(
    is_alive, store, sweep, job, contents, monkeypatch
):
    monkeypatch.setattr("rdmdl_lab.tracking.ownership._HEARTBEAT_SECONDS", 0.2)
    first = sweep(store, [job(0)], None)
    if is_alive:  # As on a network file system that keeps each host's locks apart.
        for lease in first._leases.values():
            lease._lock.release()
            lease._file.touch()
    else:
        die(first)
    monkeypatch.setattr(socket, "gethostname", lambda: "another")
    sweep(store, reused=True)
    expected = ["RUNNING", *["FINISHED"] * 4] if is_alive else ["FINISHED"] * 3
    assert contents(store.default_file).statuses == expected


def test_a_twin_of_our_folder_on_a_host_of_the_same_name_kills_nothing(
    store, sweep, contents, open_tracker
):
    ours = from_folder(store, "ours")
    open_tracker(ours)
    twin = shutil.copytree(ours.output_dir, store.output_dir / "twin")
    _running = sweep(ours, [], None)
    ours.output_dir.rename(store.output_dir / "out of sight")
    twin.rename(ours.output_dir)
    open_tracker(ours)
    assert contents(store.default_file).statuses == ["RUNNING"]


def test_a_deleted_experiment_is_replaced_if_all_of_it_is_ours(store, sweep, contents):
    client_of(store).delete_experiment(sweep(store).experiment_id)
    sweep(store, reused=True)
    assert query(
        store.default_file, "select name, lifecycle_stage from experiments where rowid"
    ) == [
        ("rdmdl-lab (deleted, 1)", "deleted"),
        ("rdmdl-lab", "active"),
    ]
    assert contents(store.default_file).statuses == ["FINISHED"] * 6


@pytest.mark.parametrize("theirs", ["experiment", "run"])
def test_any_other_deleted_experiment_is_left_alone(theirs, store, sweep, contents, open_tracker):
    client = client_of(store)
    if theirs == "experiment":
        client.create_experiment("rdmdl-lab")
    else:
        client.create_run(sweep(store).experiment_id)
    client.delete_experiment("1")
    before = contents(store.default_file)
    with pytest.raises(LabError, match=r"was deleted.*tracking\.experiment.*restore -x 1"):
        open_tracker(store)
    assert contents(store.default_file).rows == before.rows


def test_each_owner_sets_only_their_own_view(store, sweep, contents):
    from rdmdl_lab.tracking.ui import prepare_ui

    client = client_of(store)
    client.create_experiment("by hand")
    sweep(store)
    before = contents(store.default_file)
    assert "viewStateShareKey" in prepare_ui(from_folder(store, "theirs")).page
    assert "viewStateShareKey" not in prepare_ui(replace(store, experiment="by hand")).page
    assert prepare_ui(replace(store, experiment="absent")).page == "#/experiments"
    assert contents(store.default_file).rows == before.rows
    assert not from_folder(store, "theirs").output_dir.exists()

    prepare_ui(store)
    view = json.loads(client.get_experiment("2").tags["mlflow.sharedViewState.rdmdl-runs"])
    state = json.loads(view["state"])
    assert "params.`distortion`" in state["selectedColumns"] and "orderByKey" not in state
    assert "metrics.`mine`" not in state["selectedColumns"]
    for key in ("mine", "mine_low", "mine_high"):
        client.log_metric(before.jobs[0], key, 0.5)
    prepare_ui(store)
    assert "metrics.`mine`" in client.get_experiment("2").tags["mlflow.sharedViewState.rdmdl-runs"]

    theirs = from_folder(store, "theirs")
    sweep(theirs)
    assert "viewStateShareKey=rdmdl-runs-" in prepare_ui(theirs).page
    assert prepare_ui(store).page.endswith("viewStateShareKey=rdmdl-runs")


def test_an_experiment_may_be_named_by_its_id(store, sweep, open_tracker):
    number = client_of(store).create_experiment("team", (store.output_dir / "team").as_uri())
    sweep(replace(store, experiment_id=number))
    assert query(store.default_file, "select distinct experiment_id from runs") == [(int(number),)]
    with pytest.raises(LabError, match="no experiment 99; correct MLFLOW_EXPERIMENT_ID"):
        open_tracker(replace(store, experiment_id="99"))
