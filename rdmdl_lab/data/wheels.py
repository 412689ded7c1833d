"""Downloading a wheel that holds data. pip or uv fetches it, so the user's settings apply."""

import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .._support.terminal import notice, progress_bars
from ..errors import LabError

_MEGABYTE = 1e6
_PIP_OPTIONS = (
    "--no-deps",
    "--only-binary=:all:",
    "--ignore-requires-python",
    "--no-cache-dir",
    "--no-input",
    "--disable-pip-version-check",
    "--retries=3",
)
_UV_OPTIONS = ("--no-deps", "--only-binary=:all:", "--require-hashes", "--link-mode=copy")
_PIP_SOURCES = ("PIP_INDEX_URL", "PIP_EXTRA_INDEX_URL", "PIP_FIND_LINKS", "PIP_NO_INDEX")
_UV_DEFAULT_SOURCES = "--index-url https://pypi.org/simple"


class _DownloadError(Exception):
    """One installer did not get the wheel. The message is its reason."""


@dataclass(frozen=True)
class Wheel:
    """One exact wheel on the package index, which is read as an archive and never imported.

    Attributes
    ----------
    requirement
        The package and its version, such as ``cdt==0.6.0``.
    size
        The file's size in bytes, for the progress bar.
    sha256
        The file's checksum.
    """

    requirement: str
    size: int
    sha256: str

    def open(self) -> zipfile.ZipFile:
        """Download the wheel, and check it against its checksum.

        Returns
        -------
        zipfile.ZipFile
            Its files, in memory.

        Raises
        ------
        ValueError
            If neither pip nor uv gets a file with that checksum.
        """
        notice(f"Fetching the {self.requirement} wheel ({self.size / _MEGABYTE:.1f} MB)")
        causes = {}
        for name, download in self._installers():
            with tempfile.TemporaryDirectory() as folder:
                try:
                    return zipfile.ZipFile(download(Path(folder)))
                except _DownloadError as error:
                    causes[name] = re.sub(r"://[^/\s]*@", "://", str(error))  # Drops passwords.
            if "network was disabled" in causes[name] and not _pip_is_configured():
                break  # uv is set to work offline, which pip does not know.
        cause = "; ".join(f"{name}: {cause}" for name, cause in causes.items())
        if _is_set("PIP_NO_INDEX") or _is_set("UV_OFFLINE"):
            cause += "; PIP_NO_INDEX or uv's offline setting forbids an index"
        remedy = (
            "check your package index, or get the wheel elsewhere and name its folder in "
            "PIP_FIND_LINKS"
        )
        if re.search("No space left|quota exceeded", cause):
            remedy = "the disk is full, so free some space or set TMPDIR to another disk"
        raise LabError(f"cannot download {self.requirement} ({cause}); {remedy}")

    def _installers(self) -> list[tuple[str, Callable[[Path], io.BytesIO]]]:
        """Choose the installers to try, in order.

        If only one has been told where packages come from, the other is left out: it would go to
        the public index behind the user's back.
        """
        pip, uv = ("pip", self._download_with_pip), ("uv", self._download_with_uv)
        if not _uv_command():
            return [pip]
        pip_is_configured, uv_is_configured = _pip_is_configured(), _uv_is_configured()
        if pip_is_configured != uv_is_configured:
            return [pip] if pip_is_configured else [uv]
        if not _find_pip():
            return [uv]
        return [pip, uv] if any(map(_is_set, _PIP_SOURCES)) else [uv, pip]

    def _download_with_pip(self, folder: Path) -> io.BytesIO:
        command = [*pip_command(), "download", *_PIP_OPTIONS, "--dest", str(folder / "wheel")]
        if log := self._run([*command, self.requirement], pip_environment(), folder):
            # pip ends by saying that it found no version. A failed connection is the real reason.
            broken = re.findall(r"connection broken by '(.*)': ", log)
            cause = broken[-1] if broken else log.splitlines()[-1].removeprefix("ERROR: ")
            raise _DownloadError(re.sub(r"<[^<>]* at 0x\w+>[:,] ", "", cause))
        content = next(folder.glob("wheel/*.whl")).read_bytes()
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise _DownloadError("the file fails its checksum")
        return io.BytesIO(content)

    def _download_with_uv(self, folder: Path) -> io.BytesIO:
        """Have uv verify and unpack the wheel, since it cannot save one, and pack it again."""
        requirements, target = folder / "requirements.txt", folder / "unpacked"
        requirements.write_text(f"{self.requirement} --hash=sha256:{self.sha256}\n")
        command = [*_uv_command(), "pip", "install", "--quiet", "--color=never", *_UV_OPTIONS]
        command += ["--python", sys.executable, "--target", str(target), "-r", str(requirements)]
        if _is_set("PIP_NO_INDEX"):
            command.append("--no-index")
        if log := self._run(command, dict(os.environ), folder):
            if "Hash mismatch" in log:
                raise _DownloadError("the file fails its checksum")
            raise _DownloadError(" ".join(log.split()).removeprefix("error: "))
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", strict_timestamps=False) as archive:
            for file in sorted(target.rglob("*")):
                archive.write(file, file.relative_to(target))
        return content

    def _run(self, command: list[str], env: dict[str, str], folder: Path) -> str | None:
        """Run an installer behind a progress bar. Return what it printed if it failed."""
        # pip's temporary files then lie in our folder, where their growth shows the progress.
        env = env | {"TMPDIR": str(folder), "PIP_REQUIRE_VIRTUALENV": "0"}
        process = subprocess.Popen(
            command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, errors="replace"
        )
        with process, progress_bars() as bars:
            bar = bars.add_task("downloading, in MB", total=None)
            try:
                while True:
                    with suppress(subprocess.TimeoutExpired):
                        _, log = process.communicate(timeout=0.1)
                        break
                    with suppress(OSError, ValueError):  # There may be no such file, yet or still.
                        done = max(file.stat().st_size for file in folder.glob("*/*.whl"))
                        bars.update(bar, completed=done // _MEGABYTE, total=self.size // _MEGABYTE)
            finally:
                process.kill()
        if process.returncode == 0:
            return None
        return log.strip() or f"exit status {process.returncode}"


def pip_command() -> list[str]:
    """Find the installed pip, or else the one that Python brings for making environments.

    Returns
    -------
    list of str
        The command that starts pip.
    """
    if command := _find_pip():
        return command
    raise LabError(
        "the download needs pip, which this environment lacks; install pip in it, or put uv on "
        "PATH and give it your package index"
    )


def _find_pip() -> list[str]:
    if find_spec("pip"):
        return [sys.executable, "-P", "-m", "pip"]
    spec = find_spec("ensurepip")
    bundled = Path(spec.origin).with_name("_bundled") if spec and spec.origin else None
    # Linux distributions move the wheel to a folder of their own.
    for folder in filter(None, [bundled, sysconfig.get_config_var("WHEEL_PKG_DIR")]):
        for wheel in Path(folder).glob("pip-*.whl"):
            return [sys.executable, str(wheel / "pip")]
    return []


def pip_environment() -> dict[str, str]:
    """Build the environment in which pip runs.

    Returns
    -------
    dict
        This process's variables. uv's default index and offline mode, and ``SSL_CERT_FILE``, are
        added under pip's names where pip has no setting of its own.
    """
    env = dict(os.environ)
    defaults = {"PIP_INDEX_URL": env.get("UV_DEFAULT_INDEX") or env.get("UV_INDEX_URL")}
    if _is_set("UV_OFFLINE"):
        defaults["PIP_NO_INDEX"] = "1"
    if Path(env.get("SSL_CERT_FILE", "")).is_file() and ".cert=" not in _pip_config():
        defaults["PIP_CERT"] = env["SSL_CERT_FILE"]
    return env | {name: value for name, value in defaults.items() if value and not env.get(name)}


def _pip_config() -> str:
    """Ask pip for its settings, from its files and its variables."""
    command = [*pip_command(), "config", "list"]
    return subprocess.run(command, capture_output=True, errors="replace", check=False).stdout


def _pip_is_configured() -> bool:
    if not _find_pip():
        return any(map(_is_set, _PIP_SOURCES))
    return bool(re.search(r"(index-url|find-links|no-index)='.", _pip_config()))


def _uv_command() -> list[str]:
    """Find the user's uv, if they have one. ``uv run`` names itself in the variable ``UV``."""
    if uv := shutil.which("uv") or shutil.which(os.environ.get("UV", "")):
        return [uv]
    return [sys.executable, "-P", "-m", "uv"] if find_spec("uv") else []


def _uv_is_configured() -> bool:
    """Ask uv for its sources, by resolving no requirements. Unreadable settings count as some."""
    command = [*_uv_command(), "pip", "compile", "-", "--no-header", "--no-cache", "--color=never"]
    command += ["--python", sys.executable, "--emit-index-url", "--emit-find-links"]
    answer = subprocess.run(command, input="", capture_output=True, errors="replace", check=False)
    return _is_set("UV_OFFLINE") or answer.stdout.strip() != _UV_DEFAULT_SOURCES


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "").lower() not in ("", "0", "false", "no", "off")
