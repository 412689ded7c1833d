"""Real processes, signalled at awkward moments."""

import signal

import pytest

from plugin_folders import COUNT_CALLS
from support import SMALL, query, wait_for

SWEEP = ("-m", "method=reci,slow", *SMALL, "report.enabled=false")

# Scores three pairs, and then waits for as long as the file `gate` exists.
SLOW = (
    COUNT_CALLS
    + """\
while n > 3 and os.path.exists('gate'): time.sleep(0.02)
return x.std() - y.std()"""
)
pytestmark = pytest.mark.slow


@pytest.fixture
def lab(lab, monkeypatch):
    monkeypatch.setenv("RDMDL_PLUGIN_PATH", str(lab.plugins))  # For `cli`, which resumes.
    lab.add_method("slow", SLOW)
    return lab


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_sweep_resumes_from_the_last_finished_pair(lab, cli, number):
    calls, gate = lab.folder / "calls", lab.folder / "gate"
    gate.touch()
    process = lab.start(*SWEEP)
    wait_for(lambda: calls.exists() and len(calls.read_text()) == 4 and lab.database.exists())
    wait_for(lambda: lab.statuses() == ["FINISHED", "RUNNING"])
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode in (128 + number, -number)
    assert ("RUNNING" in lab.statuses()) == (number == signal.SIGKILL)
    assert not list(lab.folder.glob("outputs/sweeps/*/1/*.json"))

    gate.unlink()
    assert "1 computed, 1 reused" in cli(*SWEEP).out
    assert len(calls.read_text()) == 4 + 1 + 3  # One finished pair is checked.
    assert lab.statuses() == ["FINISHED"] * 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stop_while_the_store_is_created_leaves_one_that_opens(lab, cli, number):
    lab.env["XDG_CACHE_HOME"] = str(lab.folder / "cache")  # Without a store to copy.
    process = lab.start(*SWEEP)
    wait_for(lambda: any(f.stat().st_size for f in lab.folder.glob("outputs/.mlflow.db.*.partial")))
    process.send_signal(number)
    process.communicate(timeout=60)
    cli(*SWEEP)
    assert query(lab.database, "pragma integrity_check") == [("ok",)]
    assert lab.statuses() == ["FINISHED"] * 3


def test_four_sweeps_at_once_on_a_new_store_all_succeed(lab):
    processes = [lab.start(*SWEEP, f"seed={seed}") for seed in (0, 0, 1, 2)]
    outputs = [process.communicate(timeout=300) for process in processes]
    assert [process.returncode for process in processes] == [0] * 4, outputs
    assert set(lab.statuses()) == {"FINISHED"} and len(lab.statuses()) in (9, 12)
    assert len((lab.folder / "calls").read_text()) == 3 * 6 + 1
