"""Written for the first release, which printed expected.json. Do not bring it up to date."""

import contextlib
import csv
import io
import json
import sys
from pathlib import Path

import numpy as np

import rdmdl_lab
from rdmdl_lab import metrics
from rdmdl_lab.assembly import assemble
from rdmdl_lab.cli.main import dispatch
from rdmdl_lab.config import resolve
from rdmdl_lab.conformance import check_plugin
from rdmdl_lab.discovery import discover
from rdmdl_lab.runs.manifest import read_folder
from rdmdl_lab.tables import ReadOptions, read_table

OWN = [f"{kind}=own" for kind in ("method", "cause", "conditional", "distortion", "scaling")]
QUIET = ["tracking.enabled=false", "report.enabled=false"]


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert dispatch(list(arguments)) == 0
    return printed.getvalue()


def scores(folder):
    with Path(folder, "scores.csv").open() as file:
        return [float(row["score"]) for row in csv.DictReader(file)]


x = np.linspace(0.1, 2, 200)
y = x**3 + np.sin(777 * x) / 5
np.savetxt("table.csv", np.c_[x, y], delimiter=",", header="dose,effect", comments="")
seen = {}

verdict = rdmdl_lab.infer(x, y, "distortion=rice", "distortion.factor=1.9")
seen["infer"] = [verdict.score, verdict.direction, verdict.n]
methods = ("rdmdl", "adaptive", "location_scale", "slope", "sloppy", "heci", "reci", "igci", "cdci")
seen["methods"] = [rdmdl_lab.build_method(f"method={name}")(x, y).score for name in methods]
seen["own"] = rdmdl_lab.build_method(*OWN, "cause.power=2")(x, y).score

method = assemble(resolve(OWN), "method").instance
seen["checks"] = sorted(o.check for o in check_plugin("method", method) if o.problem is None)
seen["settings"] = list(discover().get("cause", "own").settings)
seen["auroc"] = float(metrics.auroc(np.array([2.0, -1.0, 0.5]), np.array([1.0, 2.0, 3.0])))
seen["columns"] = [column.name for column in read_table("table.csv", ReadOptions()).columns]

(answer,) = json.loads(command("infer", "table.csv", "--x", "dose", "--y", "effect", "--json"))
seen["json"] = [answer[key] for key in ("x", "y", "n", "score", "direction")]
command(*OWN, "dataset=own", "seed=3", "hydra.run.dir=run", *QUIET)
seen["run"] = scores("run")
command(
    "-m", "--config-dir", "presets", "experiment=mine", "dataset=own", "hydra.sweep.dir=s", *QUIET
)
seen["sweep"] = [value for job in range(4) for value in scores(f"s/{job}")]
seen["names"] = [run.info.name for run in read_folder(Path("s")).runs]
json.dump(seen, sys.stdout, indent=1)
