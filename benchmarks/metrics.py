"""What metric plugins cost, in CPU seconds."""

import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import rdmdl_lab
from rdmdl_lab.catalog.templates import plugin_source

from .release import CHECKOUT, finish, released, start
from .timing import Result

_UNTRACKED = ("tracking.enabled=false", "report.enabled=false")
_RULES = "distortion=freedman_diaconis,rice,scott,sturges"
_ROUNDS = 3


def _sweep_seconds(code: Path) -> float:
    command = ("-m", "rdmdl_lab", "-m", _RULES, "dataset=tuebingen,an,ls,sim", *_UNTRACKED)
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        finish(start(code, folder, *command))
        after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def default_metrics() -> Iterator[Result]:
    rounds = [(_sweep_seconds(CHECKOUT), _sweep_seconds(released())) for _ in range(_ROUNDS)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    work = "4 rules × 4 data sets with the default metrics; against the release"
    yield Result(work, f"{ours:.1f} s against {theirs:.1f} s of CPU time")


def _run_seconds(metrics: str) -> float:
    """One run by itself, which shares no work with others."""
    began = time.process_time()
    rdmdl_lab.sweep("dataset=tuebingen", f"metrics=[{metrics}]", *_UNTRACKED)
    return time.process_time() - began


def metric_plugins() -> Iterator[Result]:
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        patch.dict(os.environ, RDMDL_PLUGIN_PATH=str(Path(folder, "template.py"))),
    ):
        Path("template.py").write_text(plugin_source("metric", "template"), encoding="utf-8")
        _run_seconds("template")  # From now on the scores are reused.
        for name in ("unweighted_accuracy", "template", "group_balanced_accuracy"):
            added = [_run_seconds(name) - _run_seconds("") for _ in range(2 * _ROUNDS + 1)]
            work = f"`metrics=[{name}]` with its interval, added to a run on Tübingen"
            yield Result(work, f"{statistics.median(added):.2f} s of CPU time")
