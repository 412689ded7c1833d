"""One session in a real IPython kernel, with MLflow."""

import os
from pathlib import Path

import pytest

from support import query

PLUGIN = """
import numpy as np, rdmdl_lab
from dataclasses import dataclass

def spread(x):
    return {spread}

@rdmdl_lab.register("cause", "mine")
@dataclass(frozen=True)
class {name}:
    parameters: int = 2

    def length(self, x):
        return len(x) * np.log2(spread(x))
"""
SWEEP = "rdmdl_lab.sweep('cause=mine,gaussian', 'dataset.count=6', 'dataset.size=60', {})"
REUSED = "list(" + SWEEP.format("'report.enabled=false', {}") + ".metrics.reused)"


@pytest.fixture
def cell(tmp_path):
    """Runs code in a kernel, and returns what the notebook would show of its value."""
    from jupyter_client.manager import start_new_kernel

    env = os.environ | {"IPYTHONDIR": str(tmp_path / ".ipython")}
    manager, client = start_new_kernel(cwd=str(tmp_path), env=env)

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
        shown = [m["content"]["data"] for m in messages if m["msg_type"] == "execute_result"]
        return shown[0] if shown else {}

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.mark.slow
def test_a_researchers_session(cell, tmp_path):
    def text(code):
        return cell(code)["text/plain"]

    cell(PLUGIN.format(name="Mine", spread="x.std()"))
    table = cell(f"results = {SWEEP.format('')}\nresults")["text/html"]
    assert "<table" in table and "gaussian" in table and "auroc" in table
    assert Path(text("str(results.report())").strip("'")).is_file()

    untracked = "'tracking.enabled=false'"
    cell(PLUGIN.format(name="Mine", spread="x.std()"))
    assert text(REUSED.format(untracked)) == "[True, True]"
    cell(PLUGIN.format(name="Renamed", spread="np.abs(x - x.mean()).mean()"))
    assert text(REUSED.format(f"{untracked}, 'hydra/launcher=joblib'")) == "[False, True]"
    cell("in_joblib = rdmdl_lab.load().scores.score")
    forced = SWEEP.format(f"{untracked}, 'report.enabled=false', 'force=true'")
    assert text(f"in_joblib.equals({forced}.scores.score)") == "True"
    assert text("in_joblib.equals(results.scores.score)") == "False"

    taken = (
        "try: rdmdl_lab.register('cause', 'gmm')(Renamed)\nexcept ValueError as e: said = str(e)"
    )
    assert "is taken by" in text(f"{taken}\nsaid")

    database = tmp_path / "outputs" / "mlflow.db"
    assert query(database, "select status from runs") == [("FINISHED",)] * 3
    ((parent,),) = query(database, "select run_uuid from runs where name like 'sweep%'")
    assert text(f"rdmdl_lab.load({parent!r}).scores.score.equals(results.scores.score)") == "True"
