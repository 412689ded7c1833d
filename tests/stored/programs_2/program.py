"""Written for the second release, which printed expected.json. Do not bring it up to date."""

import contextlib
import io
import json
import sys
from pathlib import Path

import numpy as np

import rdmdl_lab
from rdmdl_lab.cli.main import dispatch
from rdmdl_lab.inference import Answer, Judge, Vote
from rdmdl_lab.panel import Panel
from rdmdl_lab.tables import ReadOptions, read_table

QUIET = ["tracking.enabled=false", "report.enabled=false"]


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert dispatch(list(arguments)) == 0
    return printed.getvalue()


@rdmdl_lab.register("method", "in_script")
class InScript:
    def score(self, x, y):
        return float(np.std(x / np.ptp(x)) - np.std(y / np.ptp(y)))


x = np.linspace(0.1, 2, 200)[np.argsort(np.sin(12345 * np.arange(200)))]
y = x**3 + np.sin(777 * x) / 5
np.savetxt("table.csv", np.c_[x, y], delimiter=",", header="dose,effect", comments="")
seen = {}

methods = ("consensus", "cam", "cds", "emd", "grci", "lingam", "nncl", "range_fill")
seen["methods"] = [rdmdl_lab.build_method(f"method={name}")(x, y).score for name in methods]
answer = rdmdl_lab.ask(x, y, "method.weights=weights.yaml")
assert isinstance(answer, Answer) and isinstance(answer.votes[0], Vote) and callable(Judge)
seen["ask"] = [answer.direction, answer.score, answer.probability, answer.n]
seen["members"] = list(Panel.read(Path("weights.yaml")).members)
(answer,) = json.loads(command("ask", "table.csv", "method.weights=weights.yaml", "--json"))
seen["ask_json"] = [answer[key] for key in ("x", "y", "n", "score", "direction", "probability")]
seen["ask_keys"] = [key in answer for key in ("headline", "votes", "time", "warnings")]
seen["columns"] = [column.name for column in read_table("table.csv", ReadOptions()).columns]

results = rdmdl_lab.sweep("method=own,in_script", "dataset=own", "seed=0,1", *QUIET)
seen["auroc"] = results.metrics["auroc"].tolist()
seen["names"] = results.metrics["name"].tolist()
seen["scores"] = results.scores["score"].tolist()
seen["loaded"] = rdmdl_lab.load().scores["pair_id"].tolist()
seen["report"] = results.report().name
own = rdmdl_lab.sweep("cause=own", "cause.power=1,2", "score=cause_only", "dataset=own", *QUIET)
seen["own_cause"] = own.scores["score"].tolist()
json.dump(seen, sys.stdout, indent=1)
