import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import ClassVar

from rdmdl_lab import Pair
from rdmdl_lab.data.parsing import Parse, parsed_once
from rdmdl_lab.data.storage import cache_dir, data_dir, download_dir, has_files, install
from rdmdl_lab.errors import LabError
from rdmdl_lab.toolkit import notice


class Stored:
    """A benchmark that is read from the data folder or the user's cache, and is fetched once."""

    folder_name: ClassVar[str]

    def pairs(self) -> Iterator[Pair]:
        folder = self.folder()
        with parsed_once(self.folder_name) as parse:
            return iter(list(self._read(folder, parse)))

    def location(self) -> Path:
        return self._found() or self._destination()

    def present(self) -> bool:
        return self._found() is not None

    def fetch(self) -> Path:
        """Put the files in the data folder, or in the user's cache if that is read only."""
        found, destination = self._found(), self._destination()
        if found is None:
            install(destination, self._fill, self._is_whole)
            reason = f", because {data_dir()} is read only" * (destination.parent != data_dir())
            notice(f"Downloaded {self.folder_name} to {destination}{reason}")
        elif found not in (data_dir() / self.folder_name, destination):
            install(destination, lambda staging: self._copy(found, staging), self._is_whole)
        return self.location()

    def folder(self) -> Path:
        """The folder with the files, which are fetched if they are nowhere."""
        if found := self._found():
            return found
        self.fetch()
        return self._destination()

    def _destination(self) -> Path:
        return download_dir() / self.folder_name

    def _found(self) -> Path | None:
        try:
            return next(filter(self._is_whole, self._places()), None)
        except OSError as error:
            raise LabError(
                f"cannot read {error.filename} ({error.strerror}); "
                "have it made readable, or set RDMDL_DATA_DIR to another folder"
            ) from None

    def _copy(self, folder: Path, staging: Path) -> None:
        for file in self._contents(folder):
            shutil.copyfile(file, staging / file.name)

    def _places(self) -> list[Path]:
        return [data_dir() / self.folder_name, cache_dir() / self.folder_name]

    def _is_whole(self, folder: Path) -> bool:
        return has_files(folder)

    def _contents(self, folder: Path) -> list[Path]:
        return [file for file in folder.iterdir() if file.is_file()]

    def _read(self, folder: Path, parse: Parse) -> Iterable[Pair]:
        raise NotImplementedError

    def _fill(self, staging: Path) -> None:
        """Write the benchmark's files to this folder."""
        raise NotImplementedError
