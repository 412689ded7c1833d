"""The time and memory that ``rdmdl-lab report`` takes, compared with an earlier release."""

import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .release import CHECKOUT, finish, released, start
from .timing import Result

_LAB = ("-m", "rdmdl_lab")
_QUIET = ("tracking.enabled=false", "report.enabled=false")
_RULES = "distortion=freedman_diaconis,rice,scott,sturges"
_DATASETS = "dataset=tuebingen,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln"
# Sweeps with many rows, and with many columns.
_SHAPES = {
    "settings of a method": ("dataset=tuebingen", "distortion.factor=range(20,{end})"),
    "data sets": ("method=reci", "dataset.size=range(20,{end})"),
}

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = (
    "import resource, subprocess, sys, time;"
    "began = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print([time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss])"
)


class _Measurement(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    page_megabytes: float
    files: set[Path]


def _time_report(code: Path, *overrides: str) -> _Measurement:
    """Run a sweep without a report, and then measure the whole report command."""
    with tempfile.TemporaryDirectory() as folder:
        finish(start(code, folder, *_LAB, "-m", *overrides, *_QUIET))
        command = (sys.executable, *_LAB, "report", "--out", "report")
        seconds, cpu, peak = json.loads(finish(start(code, folder, "-c", _MEASURE, *command)))
        report = Path(folder, "report")
        return _Measurement(
            seconds,
            cpu,
            peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
            (report / "index.html").stat().st_size / 1e6,
            {file.relative_to(report) for file in report.glob("*/*")},
        )


def _against_release(work: str, overrides: Sequence[str]) -> Result:
    ours, earlier = (_time_report(code, *overrides) for code in (CHECKOUT, released()))
    missing = len(earlier.files - ours.files)
    return Result(
        f"{work}, against the earlier release",
        f"{ours.seconds:.1f} s against {earlier.seconds:.1f} s (CPU time: {ours.cpu_seconds:.1f} s "
        f"against {earlier.cpu_seconds:.1f} s); {missing} of {len(earlier.files)} files missing",
    )


def reports() -> Iterator[Result]:
    yield _against_release("Report of 4 rules × 10 data sets", [_RULES, _DATASETS])
    for shape, overrides in _SHAPES.items():
        fifty, many = ([word.format(end=runs + 20) for word in overrides] for runs in (50, 500))
        yield _against_release(f"Report of 50 {shape}", fifty)
        large = _time_report(CHECKOUT, *many)
        yield Result(
            f"Report of 500 {shape}",
            f"{large.seconds:.1f} s (CPU time: {large.cpu_seconds:.1f} s); "
            f"{large.megabytes:.0f} MB of memory; a page of {large.page_megabytes:.1f} MB",
        )
