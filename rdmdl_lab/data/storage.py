"""Where data sets are kept, and how one is downloaded."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from platformdirs import user_cache_path

from ..errors import LabError

_TIMEOUT = (4, 15)  # seconds to connect, and to wait for more bytes
_READ_AND_WRITE = 0o666


def cache_dir() -> Path:
    return user_cache_path("rdmdl-lab")


def data_dir() -> Path:
    """The folder that holds one folder for each data set."""
    return Path(os.environ.get("RDMDL_DATA_DIR") or cache_dir()).expanduser().absolute()


def download_dir() -> Path:
    """The data folder, or the user's cache if the data folder is read only."""
    folder = data_dir()
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises where we may not look.
        return folder
    # The mode counts too, because the superuser has access to everything.
    return folder if os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222 else cache_dir()


def has_files(folder: Path) -> bool:
    """Hidden files, such as those that a file manager leaves, do not count."""
    return folder.is_dir() and any(not file.name.startswith(".") for file in folder.iterdir())


def install(
    folder: Path, fill: Callable[[Path], None], is_whole: Callable[[Path], bool] = has_files
) -> None:
    """Have ``fill`` write a data set's files to another folder, and then move them to ``folder``.

    Of the processes and users that share a data folder, one does so and the others wait.
    """
    from filelock import FileLock, Timeout

    from .._support.terminal import notice

    # Each user has their own, because one could not resume in another's.
    user = os.getuid() if hasattr(os, "getuid") else 0
    staging = folder.with_name(f".{folder.name}.{user}.partial")
    lock = FileLock(folder.with_name(f".{folder.name}.lock"), mode=_READ_AND_WRITE)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        try:
            held = lock.acquire(timeout=2)
        except Timeout:
            notice(f"Waiting for another process that is fetching {folder.name}")
            held = lock.acquire()
        with held:
            if is_whole(folder):
                return
            staging.mkdir(exist_ok=True)
            try:
                fill(staging)
                _publish(staging, folder)
            finally:
                with suppress(OSError):
                    staging.rmdir()  # Verified files stay, so that the next attempt resumes.
    except OSError as error:
        raise LabError(
            f"cannot write {error.filename or folder} ({error.strerror}); "
            "set RDMDL_DATA_DIR to a writable folder"
        ) from None


def _publish(staging: Path, folder: Path) -> None:
    # Downloads start as private temporary files. A new folder's mode shows the user's umask.
    mode = staging.stat().st_mode & _READ_AND_WRITE
    files = list(staging.iterdir())
    for file in files:
        file.chmod(mode)
    if folder.exists():
        for file in files:
            file.replace(folder / file.name)
    else:
        staging.rename(folder)


def download(folder: Path, base_url: str, checksums: Mapping[str, str]) -> None:
    """Fetch files by name and SHA-256. ``folder`` appears only once all of them are verified."""
    install(folder, partial(retrieve, base_url=base_url, checksums=checksums, folder=folder))


def retrieve(staging: Path, base_url: str, checksums: Mapping[str, str], folder: Path) -> None:
    """Fill ``staging`` with the verified files that are meant for ``folder``."""
    import pooch
    import requests

    from .._support.terminal import progress_bars

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    remedy = f"try again, or put the files of {base_url} in {folder}"
    with progress_bars() as bars:
        for name in bars.track(list(checksums), description=f"downloading {folder.name}"):
            url, checksum = f"{base_url}/{name}", f"sha256:{checksums[name]}"
            try:
                pooch.retrieve(url, checksum, name, staging, downloader=downloader)
            except requests.RequestException as error:
                cause = type(error).__name__ if error.response is None else error.response.reason
                raise LabError(f"cannot download {name} ({cause}); {remedy}") from None
            except ValueError:
                raise LabError(f"the download of {name} fails its checksum; {remedy}") from None
    for leftover in staging.iterdir():
        if leftover.name not in checksums:
            leftover.unlink()
