"""Whole commands, each in a new process and a new folder."""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from .release import CHECKOUT, finish, released, start
from .timing import Result, cubic_pair, interleaved

_LAB = ("-m", "rdmdl_lab")
_DATASETS = "dataset=tuebingen,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln"
_QUICK_JOBS = ("-m", "distortion=freedman_diaconis,rice,scott,sturges", _DATASETS)
_UNTRACKED = ("tracking.enabled=false", "report.enabled=false")
_JOBLIB = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_PEAK = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _lab(code: Path, folder: str, *arguments: str) -> str:
    return finish(start(code, folder, *_LAB, *arguments))


def _afresh(code: Path, *commands: Sequence[str]) -> None:
    """Runs these commands at the same time, with nothing finished before."""
    with tempfile.TemporaryDirectory() as folder:
        for process in [start(code, folder, *_LAB, *command) for command in commands]:
            finish(process)


def _faster(work: str, ours: float, other: float, target: float) -> Result:
    measured = f"{ours:.1f} s against {other:.1f} s: **{other / ours:.2f}×**"
    return Result(work, measured, f"{target:g}×", other / ours >= target)


def start_up() -> Iterator[Result]:
    for command in ("--help", "plugins list"):
        (seconds,) = interleaved([partial(_lab, CHECKOUT, ".", *command.split())], 5)
        yield Result(f"`rdmdl-lab {command}`", f"{seconds:.2f} s", "1 s", seconds < 1)


def sweep() -> Iterator[Result]:
    ours, then = interleaved([partial(_afresh, c, _QUICK_JOBS) for c in (CHECKOUT, released())], 3)
    yield _faster("4 rules × 10 data sets, new store, report; against the release", ours, then, 1.5)
    with tempfile.TemporaryDirectory() as folder:
        _lab(CHECKOUT, folder, *_QUICK_JOBS)
        (again,) = interleaved([partial(_lab, CHECKOUT, folder, *_QUICK_JOBS)], 3)
    yield Result("That sweep again, all reused", f"{again:.1f} s")


def _seconds_to_table(code: Path, *arguments: str) -> tuple[float, float]:
    """Until the table shows, and until the command ends."""
    with tempfile.TemporaryDirectory() as folder:
        began, process = time.perf_counter(), start(code, folder, *_LAB, *arguments)
        assert process.stdout
        next((line for line in process.stdout if "AUROC" in line), None)
        shown = time.perf_counter()
        finish(process)
        return shown - began, time.perf_counter() - began


def single_run() -> Iterator[Result]:
    rounds = [
        (
            *_seconds_to_table(CHECKOUT, "dataset=tuebingen"),
            _seconds_to_table(released(), "dataset=tuebingen", "tracking.enabled=false")[1],
        )
        for _ in range(5)
    ]
    shown, ended, then = map(statistics.median, zip(*rounds, strict=True))
    yield Result(
        "One tracked run on Tübingen, to its table; against an untracked one of the release",
        f"{shown:.1f} s against {then:.1f} s; logged after {ended:.1f} s",
        "2× as long",
        shown <= 2 * then,
    )


def launchers() -> Iterator[Result]:
    slow = ("-m", "method=bqcd", "dataset=tuebingen", *_UNTRACKED)
    pooled, apart, serial = interleaved(
        [
            partial(_afresh, CHECKOUT, (*slow, "seed=range(8)", *_JOBLIB)),
            partial(_afresh, CHECKOUT, (*slow, "seed=range(4)"), (*slow, "seed=range(4,8)")),
            partial(_afresh, CHECKOUT, (*slow, "seed=range(8)")),
        ],
        3,
    )
    yield Result(
        "8 slow jobs under joblib; against two independent processes",
        f"{pooled:.1f} s against {apart:.1f} s; serial {serial:.1f} s",
        "15% longer",
        pooled <= 1.15 * apart,
    )
    for name, rest in (("with a store and a report", ()), ("without", _UNTRACKED)):
        commands = [(*_QUICK_JOBS, *rest, *launcher) for launcher in (_JOBLIB, ())]
        pooled, serial = interleaved([partial(_afresh, CHECKOUT, c) for c in commands], 3)
        yield _faster(f"The 40 quick jobs under joblib, {name}; against serial", pooled, serial, 1)


def infer() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in (("small.csv", 1000), ("large.csv", 2 * 10**6), ("huge.csv", 10**7)):
            table = np.column_stack(cubic_pair(rows))
            np.savetxt(Path(folder, name), table, "%.10g", ",", header="dose,effect", comments="")

        for command in ("infer", "ask"):
            (seconds,) = interleaved([partial(_lab, CHECKOUT, folder, command, "small.csv")], 5)
            traced = start(CHECKOUT, folder, "-X", "importtime", *_LAB, command, "small.csv")
            light = " mlflow" not in finish(traced)
            measured = f"{seconds:.2f} s, MLflow {'not ' * light}loaded"
            yield Result(f"`{command}`, 1,000-row CSV", measured, "2 s", seconds < 2 and light)

        tasks = [partial(_lab, c, folder, "infer", "large.csv") for c in (CHECKOUT, released())]
        ours, then = interleaved(tasks, 3)
        yield _faster("`infer`, CSV of 2·10⁶ rows; against the release", ours, then, 3)

        began = time.perf_counter()
        peak = finish(
            start(CHECKOUT, folder, "-c", _PEAK, sys.executable, *_LAB, "infer", "huge.csv")
        )
        gigabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9
        measured = f"{gigabytes:.2f} GB, {time.perf_counter() - began:.0f} s"
        yield Result("`infer`, CSV of 10⁷ rows", measured, "2 GB", gigabytes < 2)
