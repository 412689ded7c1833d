"""Data that comes in a wheel. pip downloads it, so the user's index and certificates apply."""

import hashlib
import io
import re
import subprocess
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .._support.terminal import notice, progress_bars
from ..errors import LabError
from .pip_setup import pip_command, pip_environment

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
        command = [*pip_command(), "download", *_OPTIONS, "--dest", str(saved), self.requirement]
        # pip's temporary files are in our folder, where their growth shows the progress.
        env = pip_environment() | {"TMPDIR": str(folder), "PIP_REQUIRE_VIRTUALENV": "0"}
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
            is_offline = env.get("PIP_NO_INDEX", "").lower() not in ("", "0", "false", "no", "off")
            offline = ", and PIP_NO_INDEX or uv's offline setting forbids an index" * is_offline
            raise self._failure(_cause(log.read_text(errors="replace")) + offline)
        return next(saved.glob("*.whl"))

    def _failure(self, cause: str) -> LabError:
        return LabError(
            f"cannot download {self.requirement} ({cause}); check your package index, "
            "or get the wheel elsewhere and name its folder in PIP_FIND_LINKS"
        )


def _cause(log: str) -> str:
    """pip ends by saying that it found no version. A failed connection, if any, is the reason."""
    last = (log.strip().splitlines() or ["pip failed without a word"])[-1].removeprefix("ERROR: ")
    broken = re.findall(r"connection broken by '(.*)': ", log)
    cause = re.sub(r"<[^<>]* at 0x\w+>[:,] ", "", broken[-1]) if broken else last
    return re.sub(r"://[^/\s]*@", "://", cause)  # An index's address may hold a password.
