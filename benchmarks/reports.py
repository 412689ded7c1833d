"""``rdmdl-lab report`` on stored sweeps, beside the release's report on its own."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .release import CHECKOUT, finish, released, start
from .timing import Result

_LAB = ("-m", "rdmdl_lab")
_QUIET = ("tracking.enabled=false", "report.enabled=false")
_RULES = "distortion=freedman_diaconis,rice,scott,sturges"
_DATASETS = "dataset=tuebingen,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln"
# A run's label comes from its method, which makes it a row, or from its data: a column.
_SHAPES = {
    "settings of a method": ("dataset=tuebingen", "distortion.factor=range(1,{end})"),
    "data sets": ("method=reci", "dataset.size=100", "seed=range(1,{end})"),
}

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = (
    "import resource, subprocess, sys, time;"
    "began = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print([time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss])"
)


class _Report(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    page_megabytes: float
    files: set[Path]


def _report(code: Path, *overrides: str) -> _Report:
    """The whole command, on a sweep that has had no report."""
    with tempfile.TemporaryDirectory() as folder:
        finish(start(code, folder, *_LAB, "-m", *overrides, *_QUIET))
        command = (sys.executable, *_LAB, "report", "--out", "report")
        seconds, cpu, peak = json.loads(finish(start(code, folder, "-c", _MEASURE, *command)))
        report = Path(folder, "report")
        return _Report(
            seconds,
            cpu,
            peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
            (report / "index.html").stat().st_size / 1e6,
            {file.relative_to(report) for file in report.glob("*/*")},
        )


def _against_release(work: str, ours: _Report, then: _Report, target: float | None) -> Result:
    ratio, missing = then.seconds / ours.seconds, len(then.files - ours.files)
    measured = (
        f"{ours.seconds:.1f} s against {then.seconds:.1f} s: **{ratio:.1f}×** "
        f"({then.cpu_seconds / ours.cpu_seconds:.1f}× in CPU time); "
        f"{missing} of its {len(then.files)} files missing"
    )
    wanted = f"{target:g}×, every file" if target else "every file"
    return Result(
        f"{work}; against the release", measured, wanted, not missing and ratio >= (target or 0)
    )


def reports() -> Iterator[Result]:
    ours, then = (_report(code, _RULES, _DATASETS) for code in (CHECKOUT, released()))
    yield _against_release("Report of 4 rules × 10 data sets", ours, then, None)
    for shape, overrides in _SHAPES.items():
        fifty, many = ([word.format(end=runs + 1) for word in overrides] for runs in (50, 500))
        ours, then = (_report(code, *fifty) for code in (CHECKOUT, released()))
        yield _against_release(f"Report of 50 {shape}", ours, then, 5)
        large = _report(CHECKOUT, *many)
        growth = large.seconds / ours.seconds
        yield Result(
            f"Report of 500 {shape}",
            f"{large.seconds:.1f} s, **{growth:.1f}×** that of 50; {large.megabytes:.0f} MB; "
            f"a page of {large.page_megabytes:.1f} MB",
            "10× as long, 500 MB",
            growth <= 10 and large.megabytes < 500,
        )
