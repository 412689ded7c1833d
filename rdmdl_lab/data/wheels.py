"""Data that comes in a wheel. pip downloads it, so the user's index and certificates apply."""

import hashlib
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .._support.terminal import notice, progress_bars
from ..errors import LabError

_MEGABYTE = 1e6
_OPTIONS = (
    "--no-deps",
    "--only-binary=:all:",
    "--ignore-requires-python",
    "--no-cache-dir",
    "--no-input",
    "--disable-pip-version-check",
    "--retries=1",
)


@dataclass(frozen=True)
class Wheel:
    """One exact file on the package index. It is read as an archive, and never installed."""

    requirement: str
    size: int
    sha256: str

    def open(self) -> zipfile.ZipFile:
        """Download the wheel. What is returned are the very bytes whose hash was checked."""
        notice(f"Fetching the {self.requirement} wheel ({self.size / _MEGABYTE:.1f} MB)")
        with tempfile.TemporaryDirectory() as folder:
            content = self._download(Path(folder)).read_bytes()
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise self._failure("the file fails its checksum")
        return zipfile.ZipFile(io.BytesIO(content))

    def _download(self, folder: Path) -> Path:
        log, saved = folder / "log", folder / "saved"
        command = [*_pip(), "download", *_OPTIONS, "--dest", str(saved), self.requirement]
        # pip's temporary files are in our folder, where their growth shows the progress.
        env = os.environ | {"TMPDIR": str(folder), "PIP_REQUIRE_VIRTUALENV": "0"}
        with log.open("wb") as errors, progress_bars() as bars:
            pip = subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=errors)
            bar = bars.add_task("downloading, in MB", total=round(self.size / _MEGABYTE))
            try:
                while pip.poll() is None:
                    with suppress(OSError, subprocess.TimeoutExpired):
                        sizes = [file.stat().st_size for file in folder.glob("*/*.whl")]
                        bars.update(bar, completed=max(sizes, default=0) // _MEGABYTE)
                        pip.wait(0.1)
            finally:
                pip.kill()
                pip.wait()
        if pip.returncode:
            raise self._failure(_cause(log.read_text(errors="replace")))
        return next(saved.glob("*.whl"))

    def _failure(self, cause: str) -> LabError:
        return LabError(
            f"cannot download {self.requirement} ({cause}); check your package index, "
            "or get the wheel elsewhere and name its folder in PIP_FIND_LINKS"
        )


def _pip() -> list[str]:
    """The installed pip, or else the one that Python brings for making environments."""
    if find_spec("pip"):
        return [sys.executable, "-P", "-m", "pip"]
    spec = find_spec("ensurepip")
    for wheel in (
        Path(spec.origin).parent.glob("_bundled/pip-*.whl") if spec and spec.origin else ()
    ):
        return [sys.executable, str(wheel / "pip")]
    raise LabError("the download needs pip, which this environment lacks; install pip in it")


def _cause(log: str) -> str:
    lines = log.strip().splitlines() or ["pip failed without a word"]
    return lines[-1].removeprefix("ERROR: ")
