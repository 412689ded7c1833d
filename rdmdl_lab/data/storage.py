"""Where data sets are kept, and how one is downloaded."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from ..errors import LabError

_TIMEOUT = (4, 15)  # seconds to connect, and to wait for more bytes


def cache_dir() -> Path:
    return user_cache_path("rdmdl-lab")


def data_dir() -> Path:
    """The folder that holds one folder for each data set."""
    return Path(os.environ.get("RDMDL_DATA_DIR") or cache_dir()).expanduser().absolute()


def has_files(folder: Path) -> bool:
    return folder.is_dir() and any(folder.iterdir())


def download(folder: Path, base_url: str, checksums: Mapping[str, str]) -> None:
    """Fetch files by name and SHA-256. ``folder`` appears only once all of them are verified."""
    from filelock import FileLock

    staging = folder.with_name(f".{folder.name}.partial")
    try:
        cache_dir().mkdir(parents=True, exist_ok=True)
        with FileLock(cache_dir() / f".{folder.name}.lock"):
            if not has_files(folder):
                _fill(staging, base_url, checksums, folder)
                with suppress(FileNotFoundError):
                    folder.rmdir()
                staging.rename(folder)
    except OSError as error:
        raise LabError(
            f"cannot write {error.filename or folder} ({error.strerror}); "
            "set RDMDL_DATA_DIR to a writable folder"
        ) from None
    finally:
        with suppress(OSError):
            staging.rmdir()  # Verified files stay, so that the next attempt resumes.


def _fill(staging: Path, base_url: str, checksums: Mapping[str, str], folder: Path) -> None:
    import pooch
    import requests

    from .._support.terminal import notice, progress_bars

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
    notice(f"Downloaded {folder.name} to {folder}")
