"""Base classes for the data sets that are downloaded once and then read from files."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from rdmdl_lab import Pair
from rdmdl_lab.data.layouts import read_tuebingen, tuebingen_exclusions
from rdmdl_lab.data.storage import (
    cache_dir,
    data_dir,
    download_dir,
    has_files,
    install,
    is_read_only,
    retrieve,
)
from rdmdl_lab.errors import LabError
from rdmdl_lab.toolkit import notice

_DEFAULT_URL = (
    "https://raw.githubusercontent.com/aleximmer/loci/da61b8cdf95cbbc00fc42d351f89e64410f535f4"
)


def mirror_or(repository: str) -> str:
    """Return the URL of the user's mirror, or else that of the repository."""
    return (os.environ.get("RDMDL_DATA_URL") or repository).rstrip("/")


class Stored(ABC):
    """A data set that is read from the data folder or the user's cache, and fetched if absent."""

    folder_name: ClassVar[str]

    @abstractmethod
    def pairs(self) -> Iterator[Pair]:
        """Read the pairs from ``self.folder()``."""

    @abstractmethod
    def _fill(self, staging: Path) -> None:
        """Download the data set's files to this folder."""

    def location(self) -> Path:
        """Return where the files are, or where they would be downloaded to."""
        return self._find() or self._destination()

    def present(self) -> bool:
        """Tell whether the files are on this machine."""
        return self._find() is not None

    def fetch(self) -> Path:
        """Put the files in the data folder, or in the user's cache if that is read only."""
        found, destination = self._find(), self._destination()
        if found is None:
            install(destination, self._fill, self._is_complete)
            message = f"Downloaded {self.folder_name} to {destination}"
            if destination.parent != data_dir():
                blocked = data_dir() if is_read_only(data_dir()) else data_dir() / self.folder_name
                message += f", because {blocked} is read only"
            notice(message)
        elif found not in (data_dir() / self.folder_name, destination):
            install(destination, lambda staging: self._copy(found, staging), self._is_complete)
        return self.location()

    def folder(self) -> Path:
        """Return the folder with the files, after fetching them if they are absent."""
        if found := self._find():
            return found
        self.fetch()
        return self._destination()

    def _destination(self) -> Path:
        folder = download_dir() / self.folder_name
        # A colleague may own an empty, incomplete or private folder of this name.
        return cache_dir() / self.folder_name if is_read_only(folder) else folder

    def _find(self) -> Path | None:
        for folder in self._search_path():
            try:
                if self._is_complete(folder):
                    return folder
            except OSError as error:
                # A colleague's private copy is passed over. Any other problem is the user's to fix.
                if not (isinstance(error, PermissionError) and os.access(folder.parent, os.W_OK)):
                    raise LabError(
                        f"cannot read {error.filename} ({error.strerror}); "
                        "have it made readable, or set RDMDL_DATA_DIR to another folder"
                    ) from None
        return None

    def _search_path(self) -> list[Path]:
        return [data_dir() / self.folder_name, cache_dir() / self.folder_name]

    def _is_complete(self, folder: Path) -> bool:
        return has_files(folder)

    def _copy(self, folder: Path, staging: Path) -> None:
        for file in folder.iterdir():
            if file.is_file():
                shutil.copyfile(file, staging / file.name)


class Hosted(Stored):
    """A data set from the LOCI repository, whose files are checked against ``_checksums/``."""

    remote_path: ClassVar[str]

    def _fill(self, staging: Path) -> None:
        listing = Path(__file__).with_name("_checksums") / f"{self.folder_name}.txt"
        rows = (line.split() for line in listing.read_text().splitlines())
        checksums = {name: checksum for checksum, name in rows}
        retrieve(
            staging, f"{mirror_or(_DEFAULT_URL)}/{self.remote_path}", checksums, self.location()
        )


class HostedTuebingenLayout(Hosted):
    """A hosted data set with ``pairmeta.txt`` and a file for each pair."""

    def pairs(self) -> Iterator[Pair]:
        return read_tuebingen(self.folder())

    def exclusions(self) -> dict[str, str]:
        return tuebingen_exclusions(self.folder())
