"""Workers that die, jobs that are requeued, and launches that are stopped."""

import os
import signal

import psutil
import pytest

from rdmdl_lab import sweep

from plugin_folders import COUNT_CALLS
from support import SMALL, UNTRACKED, calls, wait_for

QUICK = (*SMALL, *UNTRACKED)
ENDLESS = """\
if len(x) != 60: return 0.0
pathlib.Path('pid').write_text(str(os.getpid()))
time.sleep(600)"""


@pytest.mark.slow
def test_a_dead_joblib_worker_costs_only_its_own_job(plugins):
    plugins.method("deadly", "os.kill(os.getpid(), signal.SIGKILL)")
    results = sweep(
        "method=reci,deadly,igci,cdci", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", *QUICK
    )
    assert list(results.metrics["status"]) == ["finished", "failed", "finished", "finished"]
    assert "the job was lost" in results.metrics["error"][1]


@pytest.mark.slow
def test_a_requeued_job_resumes_and_a_lost_one_costs_no_other(plugins, tmp_path):
    # This is the signal that submitit sends before a job's time is up. The plugin swallows it.
    requeue = "if n == 3:\n  try: os.kill(os.getpid(), signal.SIGUSR2); time.sleep(9)\n"
    plugins.method(
        "slow", COUNT_CALLS + requeue + "  except BaseException: return -1.0\nreturn 1.0"
    )
    plugins.method("deadly", "os.kill(os.getpid(), signal.SIGKILL)")
    results = sweep("method=deadly,slow", "hydra/launcher=submitit_local", "force=true", *QUICK)
    assert list(results.metrics["status"]) == ["failed", "finished"]
    assert list(results.scores["score"]) == [1.0] * 6
    assert calls() == 6 + 2  # One pair was repeated, and one checked.


@pytest.mark.slow
def test_a_job_out_of_requeues_is_not_taken_for_finished(plugins, tmp_path):
    # What submitit's handler does then.
    def give_up(number, frame):
        raise RuntimeError("timed-out too many times")

    plugins.method(
        "slow", COUNT_CALLS + "if n == 3: signal.raise_signal(signal.SIGUSR2)\nreturn 1.0"
    )
    before = signal.signal(signal.SIGUSR2, give_up)
    try:
        assert "timed-out" in sweep("method=slow", *QUICK).metrics["error"][0]
    finally:
        assert signal.signal(signal.SIGUSR2, before) is give_up
    assert list(sweep("method=slow", *QUICK).scores["score"]) == [1.0] * 6
    assert calls() == 6 + 2  # One pair was repeated, and one checked.


@pytest.mark.slow
def test_stopping_the_launcher_stops_local_jobs_and_says_so(lab):
    lab.add_method("endless", ENDLESS)
    process = lab.start("-m", "method=endless", "hydra/launcher=submitit_local", *QUICK)
    pid = int(wait_for(lambda: (lab.folder / "pid").exists() and (lab.folder / "pid").read_text()))
    process.send_signal(signal.SIGINT)
    assert "Cancelled 1 local job" in process.communicate(timeout=60)[1]
    wait_for(lambda: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")


@pytest.mark.slow
def test_stopping_the_launcher_names_the_slurm_jobs_that_go_on(lab):
    # Stand-ins for Slurm's commands: a queue that accepts jobs and never starts them.
    commands = {
        "srun": "",
        "sbatch": "echo Submitted batch job 77",
        "sacct": "printf 'JobID|State|NodeList\\n77_[0-1]|PENDING|None\\n'; touch asked",
    }
    for name, script in commands.items():
        (lab.folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (lab.folder / name).chmod(0o755)
    lab.env["PATH"] = f"{lab.folder}{os.pathsep}{lab.env['PATH']}"
    process = lab.start("-m", "method=reci,igci", "hydra/launcher=submitit_slurm", *QUICK)
    wait_for(lambda: len(list(lab.folder.rglob("77_*_submitted.pkl"))) == 2)
    process.send_signal(signal.SIGTERM)
    assert "scancel 77_0 77_1" in process.communicate(timeout=60)[1]
    assert len(list(lab.folder.glob("outputs/cache/launches/*/*.job"))) == 2


@pytest.mark.slow
@pytest.mark.parametrize("elsewhere", ["hydra/launcher=joblib", "n_jobs=2"])
def test_a_worker_never_runs_a_file_that_changed_after_the_launch_read_it(plugins, elsewhere):
    (plugins.path / "_helper.py").write_text("VALUE = 1")
    later = "def __post_init__(self): pathlib.Path('mine/_helper.py').write_text('VALUE = 2')"
    plugins.method("edited", "return VALUE", later, before="from ._helper import VALUE")
    assert "_helper.py changed" in sweep("method=edited", elsewhere, *QUICK).metrics["error"][0]
    assert set(sweep("method=edited", elsewhere, *QUICK).scores["score"]) == {2}
