"""Written for the third release, which printed expected.json. Do not bring it up to date."""

import contextlib
import io
import json
import sys
from pathlib import Path

import numpy as np

import rdmdl_lab
from rdmdl_lab.cli.main import dispatch
from rdmdl_lab.conformance import check_plugin, checks_for
from rdmdl_lab.ensemble import Ensemble

SMALL = ["dataset.count=4", "dataset.size=80", "tracking.enabled=false", "report.enabled=false"]


def wrapped(x, y):
    return float(x.std() - y.std())


if __name__ == "__main__":
    x = np.linspace(0.1, 2, 200)[np.argsort(np.sin(12345 * np.arange(200)))]
    y = x**3 + np.sin(777 * x) / 5
    answer = rdmdl_lab.ask(x, y, "method.weights=weights.yaml")
    seen = {"ask": [answer.direction, answer.score, answer.probability]}
    seen["precision"] = Ensemble.read(Path("weights.yaml")).precision_members
    own = rdmdl_lab.build_method("method=own")
    seen["own"] = own(x, y).score
    seen["checks"] = [check.__name__ for check in checks_for("perturbation")]
    seen["problems"] = [r.check for r in check_plugin("method", own.plugin) if r.problem]

    methods = ["method=own,rdmdl,external", "cause=own", "method.function=__main__.wrapped"]
    results = rdmdl_lab.sweep(*methods, "perturbation=none,own", "label=third", "n_jobs=2", *SMALL)
    seen["scores"] = results.scores["score"].tolist()
    seen["auroc"] = results.metrics["auroc"].tolist()
    seen["names"] = results.metrics["name"].tolist()
    seen["log_loss"] = rdmdl_lab.sweep("method=robust", *SMALL).metrics["log_loss"].tolist()
    with contextlib.redirect_stdout(io.StringIO()):
        seen["reproduce"] = dispatch(["reproduce", str(results.runs[0].folder), "--stored-code"])
    json.dump(seen, sys.stdout, indent=1)
