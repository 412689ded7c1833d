"""The last release, to measure against in the same run."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from rdmdl_lab.errors import LabError

COMMIT = "8ff6547"
CHECKOUT = Path(__file__).resolve().parents[1]


@cache
def _exported() -> TemporaryDirectory[str]:
    folder = TemporaryDirectory()
    archive = subprocess.run(["git", "archive", COMMIT], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        raise LabError(f"git cannot export {COMMIT}; set RDMDL_RELEASED to a checkout of it")
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive.stdout, check=True)
    return folder


def released() -> Path:
    """``RDMDL_RELEASED``, or else a copy from this checkout's history."""
    return Path(os.environ.get("RDMDL_RELEASED") or _exported().name).absolute()


def start(code: Path, folder: str | Path, *arguments: str) -> subprocess.Popen[str]:
    """Python with these arguments, on the lab that lies in ``code``."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        # Without a safe path, a checkout in the working folder would stand in for ``code``.
        env=os.environ | {"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process: subprocess.Popen[str]) -> str:
    """What it printed."""
    printed = process.communicate()[0]
    if process.returncode:
        raise LabError(f"{process.args!r} failed: {printed.strip()[-300:]}")
    return printed
