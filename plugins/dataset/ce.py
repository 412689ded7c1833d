"""The CE sets of Goudet et al., doi:10.7910/DVN/3757KX, from files that the user provides."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from rdmdl_lab import Pair, register
from rdmdl_lab.data.layouts import ce_exclusions, read_ce
from rdmdl_lab.data.storage import data_dir
from rdmdl_lab.errors import LabError


class _Ce:
    """A data set in the files ``STEM_pairs.csv`` and ``STEM_targets.csv``."""

    folder_name: ClassVar[str]
    stem: ClassVar[str]

    def location(self) -> Path:
        return data_dir() / self.folder_name

    def present(self) -> bool:
        return all((self.location() / name).is_file() for name in self._file_names())

    def fetch(self) -> Path:
        if not self.present():
            raise LabError(
                f"{self.folder_name} has no automatic download; get "
                f"{' and '.join(self._file_names())} from https://doi.org/10.7910/DVN/3757KX "
                f"and put them in {self.location()}"
            )
        return self.location()

    def pairs(self) -> Iterator[Pair]:
        return read_ce(self.fetch() / f"{self.stem}_pairs.csv")

    def exclusions(self) -> dict[str, str]:
        return ce_exclusions(self.fetch() / f"{self.stem}_pairs.csv")

    def _file_names(self) -> tuple[str, str]:
        return f"{self.stem}_pairs.csv", f"{self.stem}_targets.csv"


@register("dataset", "ce_cha")
class CeCha(_Ce):
    """CE-Cha, from files that you place in the data folder."""

    folder_name = "ce_cha"
    stem = "CE-Cha"


@register("dataset", "ce_gauss")
class CeGauss(_Ce):
    """CE-Gauss, from files that you place in the data folder."""

    folder_name = "ce_gauss"
    stem = "CE-Gauss"


@register("dataset", "ce_multi")
class CeMulti(_Ce):
    """CE-Multi, from files that you place in the data folder."""

    folder_name = "ce_multi"
    stem = "CE-Multi"


@register("dataset", "ce_net")
class CeNet(_Ce):
    """CE-Net, from files that you place in the data folder."""

    folder_name = "ce_net"
    stem = "CE-Net"
