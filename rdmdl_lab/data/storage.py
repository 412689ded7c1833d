"""The folders in which data sets are kept, and downloading a data set into one."""

import errno
import hashlib
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from platformdirs import user_cache_path

from .._support.files import write_atomically
from .._support.passwords import escape_password, without_password
from .._support.terminal import notice, progress_bars
from ..errors import LabError

_TIMEOUT = (4, 15)  # Seconds to connect, and to wait for more bytes.
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
_RETRIES, _BACKOFF_SECONDS = 4, 0.5  # The pauses are 0, 1, 2 and 4 seconds.
_READ_AND_WRITE = 0o666


def cache_dir() -> Path:
    """Locate the user's cache folder for rdmdl-lab.

    Returns
    -------
    pathlib.Path
        Such as ``~/.cache/rdmdl-lab``. It need not exist.
    """
    return user_cache_path("rdmdl-lab")


def data_dir() -> Path:
    """Locate the data folder, which holds one folder for each data set.

    Returns
    -------
    pathlib.Path
        ``RDMDL_DATA_DIR`` if that is set, and else `cache_dir`.
    """
    return Path(os.environ.get("RDMDL_DATA_DIR") or cache_dir()).expanduser().absolute()


def download_dir() -> Path:
    """Locate the folder to which data sets are downloaded.

    Returns
    -------
    pathlib.Path
        `data_dir`, or `cache_dir` if the data folder is read only.
    """
    return cache_dir() if is_read_only(data_dir()) else data_dir()


def is_read_only(folder: Path) -> bool:
    """Tell whether this user is unable to add files to an existing folder.

    Parameters
    ----------
    folder
        The folder to check.

    Returns
    -------
    bool
        False also if there is no such folder.
    """
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises where we may not look.
        return False
    # The mode counts too, because the superuser has access to everything.
    return not (os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222)


def has_files(folder: Path) -> bool:
    """Tell whether a folder exists and is not empty.

    Parameters
    ----------
    folder
        The folder to check.

    Returns
    -------
    bool
        False also if it holds only hidden files, such as those that a file manager leaves.
    """
    return folder.is_dir() and any(not file.name.startswith(".") for file in folder.iterdir())


def install(
    folder: Path, fill: Callable[[Path], None], is_whole: Callable[[Path], bool] = has_files
) -> None:
    """Create a data set's folder, so that it appears only once it is complete.

    Of the processes and users that share a data folder, one does the work and the others wait.

    Parameters
    ----------
    folder
        The folder to create.
    fill
        Writes the files to the staging folder that it is given. What it wrote before a failure is
        still there at the next attempt.
    is_whole
        Tells whether ``folder`` is complete already, in which case nothing is done.
    """
    # Each user has their own staging folder, because one could not write to another's.
    user = os.getuid() if hasattr(os, "getuid") else 0
    staging = folder.with_name(f".{folder.name}.{user}.partial")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _download_lock(folder, user):
            if is_whole(folder):
                return
            staging.mkdir(exist_ok=True)
            try:
                fill(staging)
                if is_whole(folder):  # Another user, with whom we share no lock, was quicker.
                    shutil.rmtree(staging)
                else:
                    _move_into_place(staging, folder)
            finally:
                with suppress(OSError):
                    staging.rmdir()  # Only if empty: the next attempt resumes from its files.
    except OSError as error:
        remedy = "set RDMDL_DATA_DIR to a writable folder"
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            remedy = "the disk is full, so free some space or set RDMDL_DATA_DIR to another disk"
        place = error.filename or folder
        raise LabError(f"cannot write {place} ({error.strerror}); {remedy}") from None


@contextmanager
def _download_lock(folder: Path, user: int) -> Iterator[None]:
    """Lock a data set against other processes, with a lock file that is removed afterwards.

    In a folder with the sticky bit, filelock refuses a file that another user has left. If a
    killed process did leave one, a lock of this user's own takes its place.
    """
    from filelock import BaseFileLock, FileLock, Timeout  # Slow to import, and seldom needed.

    def acquire(name: str) -> BaseFileLock:
        lock = FileLock(folder.with_name(name), mode=_READ_AND_WRITE)
        try:
            lock.acquire(timeout=2)
        except Timeout:
            notice(f"Waiting for another process that is fetching {folder.name}")
            lock.acquire()
        return lock

    try:
        lock = acquire(f".{folder.name}.lock")
    except PermissionError:
        lock = acquire(f".{folder.name}.{user}.lock")
    try:
        yield
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def _move_into_place(staging: Path, folder: Path) -> None:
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
    """Download a data set, unless its folder has files already.

    Parameters
    ----------
    folder
        The folder to create. It appears only once every file has passed its checksum.
    base_url
        The URL of the folder that holds the files.
    checksums
        The SHA-256 of each file, by name.
    """
    install(folder, partial(retrieve, base_url=base_url, checksums=checksums, folder=folder))


def retrieve(
    staging: Path, base_url: str, checksums: Mapping[str, str], folder: Path, remedy: str = ""
) -> None:
    """Download and verify the files that a staging folder of `install` still lacks.

    A request is repeated after a transient error, such as a 503.

    Parameters
    ----------
    staging
        The folder to fill. Files that ``checksums`` does not name are removed from it.
    base_url
        The URL of the folder that holds the files.
    checksums
        The SHA-256 of each file, by name, or ``git:`` and the id of its blob in git.
    folder
        The data set's final folder, which messages name.
    remedy
        What to advise if a download fails. By default, to put the files in ``folder``.
    """
    import requests
    from urllib3.util import Retry

    retry = Retry(
        total=_RETRIES,
        connect=0,
        read=1,
        status_forcelist=_TRANSIENT_STATUSES,
        backoff_factor=_BACKOFF_SECONDS,
        raise_on_status=False,
        respect_retry_after_header=False,  # It may ask for hours.
    )
    remedy = remedy or f"try again, or put the files of {without_password(base_url)} in {folder}"
    with requests.Session() as session, progress_bars() as bars:
        for scheme in ("http://", "https://"):
            session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
        for name in bars.track(list(checksums), description=f"downloading {folder.name}"):
            file = staging / name
            if file.is_file() and _has_checksum(file.read_bytes(), checksums[name]):
                continue
            try:
                response = session.get(f"{escape_password(base_url)}/{name}", timeout=_TIMEOUT)
            except (requests.RequestException, ValueError) as error:
                cause = type(error).__name__
                raise LabError(f"cannot download {name} ({cause}); {remedy}") from None
            if not response.ok:
                cause = f"{response.status_code} {response.reason}"
                raise LabError(f"cannot download {name} ({cause}); {remedy}")
            if not _has_checksum(response.content, checksums[name]):
                raise LabError(f"the download of {name} fails its checksum; {remedy}")
            write_atomically(file, response.content)
    for file in staging.iterdir():
        if file.name not in checksums:
            file.unlink()


def _has_checksum(content: bytes, checksum: str) -> bool:
    if checksum.startswith("git:"):
        blob = b"blob %d\0%b" % (len(content), content)
        return hashlib.sha1(blob).hexdigest() == checksum.removeprefix("git:")
    return hashlib.sha256(content).hexdigest() == checksum.lower()
