"""Whole commands, each in a new process and a new folder."""

import shutil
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


def _in_new_folder(code: Path, *commands: Sequence[str]) -> None:
    """Runs these commands at the same time, with nothing finished before."""
    with tempfile.TemporaryDirectory() as folder:
        for process in [start(code, folder, *_LAB, *command) for command in commands]:
            finish(process)


def _compared(work: str, seconds: float, other: float) -> Result:
    return Result(
        work, f"{seconds:.1f} s against {other:.1f} s: {seconds / other:.2f} times as long"
    )


def start_up() -> Iterator[Result]:
    for command in ("--help", "plugins list"):
        (seconds,) = interleaved([partial(_lab, CHECKOUT, ".", *command.split())], 5)
        yield Result(f"`rdmdl-lab {command}`", f"{seconds:.2f} s")


def sweep() -> Iterator[Result]:
    versions = (CHECKOUT, released())
    fresh = interleaved([partial(_in_new_folder, code, _QUICK_JOBS) for code in versions], 3)
    yield _compared("4 rules × 10 data sets, new store, report; against the release", *fresh)
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        again = [partial(_lab, CHECKOUT, ours, *_QUICK_JOBS)]
        again.append(partial(_lab, released(), theirs, *_QUICK_JOBS))
        interleaved(again, 1)
        reused = interleaved(again, 3)
    yield _compared("That sweep again, all reused; against the release", *reused)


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
    rounds = [_seconds_to_table(CHECKOUT, "dataset=tuebingen") for _ in range(5)]
    shown, ended = map(statistics.median, zip(*rounds, strict=True))
    measured = f"{shown:.1f} s to its table; logged after {ended:.1f} s"
    yield Result("One tracked run on Tübingen", measured)


def list_runs() -> Iterator[Result]:
    jobs = ("-m", "distortion=freedman_diaconis,rice,scott,sturges", "dataset=tuebingen,sim")
    for name, code in (("", CHECKOUT), (" of an earlier release", released())):
        with tempfile.TemporaryDirectory() as folder:
            _lab(code, folder, *jobs, "tracking.enabled=false")
            (first,) = Path(folder).glob("outputs/sweeps/*")
            for number in range(99):
                shutil.copytree(first, first.with_name(f"{first.name}{number}"))
            listing = [partial(_lab, CHECKOUT, folder, "runs")]
            (at_first,), (seconds,) = interleaved(listing, 1), interleaved(listing, 3)
        measured = f"{seconds:.1f} s; the first time {at_first:.1f} s"
        yield Result(f"`rdmdl-lab runs`, 100 sweeps{name}, each of 8 jobs", measured)


def launchers() -> Iterator[Result]:
    slow = ("-m", "method=bqcd", "dataset=tuebingen", *_UNTRACKED)
    pooled, apart, serial = interleaved(
        [
            partial(_in_new_folder, CHECKOUT, (*slow, "seed=range(8)", *_JOBLIB)),
            partial(_in_new_folder, CHECKOUT, (*slow, "seed=range(4)"), (*slow, "seed=range(4,8)")),
            partial(_in_new_folder, CHECKOUT, (*slow, "seed=range(8)")),
        ],
        3,
    )
    yield Result(
        "8 slow jobs under joblib; against two independent processes",
        f"{pooled:.1f} s against {apart:.1f} s; serial {serial:.1f} s",
    )
    for name, rest in (("with a store and a report", ()), ("without", _UNTRACKED)):
        commands = [(*_QUICK_JOBS, *rest, *launcher) for launcher in (_JOBLIB, ())]
        pooled, serial = interleaved([partial(_in_new_folder, CHECKOUT, c) for c in commands], 3)
        yield _compared(f"The 40 quick jobs under joblib, {name}; against serial", pooled, serial)


def infer() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in (("small.csv", 1000), ("large.csv", 2 * 10**6), ("huge.csv", 10**7)):
            table = np.column_stack(cubic_pair(rows))
            np.savetxt(Path(folder, name), table, "%.10g", ",", header="dose,effect", comments="")

        for command in ("infer", "ask"):
            (seconds,) = interleaved([partial(_lab, CHECKOUT, folder, command, "small.csv")], 5)
            traced = start(CHECKOUT, folder, "-X", "importtime", *_LAB, command, "small.csv")
            mlflow = "loaded" if " mlflow" in finish(traced) else "not loaded"
            yield Result(f"`{command}`, 1,000-row CSV", f"{seconds:.2f} s, MLflow {mlflow}")

        tasks = [partial(_lab, c, folder, "infer", "large.csv") for c in (CHECKOUT, released())]
        yield _compared("`infer`, CSV of 2·10⁶ rows; against the release", *interleaved(tasks, 3))

        began = time.perf_counter()
        peak = finish(
            start(CHECKOUT, folder, "-c", _PEAK, sys.executable, *_LAB, "infer", "huge.csv")
        )
        gigabytes = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9
        measured = f"{gigabytes:.2f} GB, {time.perf_counter() - began:.0f} s"
        yield Result("`infer`, CSV of 10⁷ rows", measured)
