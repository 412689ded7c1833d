"""The CE sets of Goudet et al., doi:10.7910/DVN/3757KX."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from rdmdl_lab import Pair, register
from rdmdl_lab.data.layouts import ce_exclusions, read_ce
from rdmdl_lab.data.storage import retrieve
from rdmdl_lab.errors import LabError

from ._stored import Stored, mirror_or

# The repository of RDMDL's authors, which holds the files that the paper used.
_REPOSITORY = (
    "https://raw.githubusercontent.com/tiagobrogueira/"
    "Thesis-Causal-Discovery-In-Exchangeable-Data/85eeeb8388d0d27873a984a5aecd33fb8d85816b"
)
_REMOTE_PATH = "other%20implementations/synthetic_datasets"


class _Ce(Stored):
    """A data set in the files ``STEM_pairs.csv`` and ``STEM_targets.csv``.

    ``blob_ids`` are git's ids of those two files, which serve as their checksums.
    """

    stem: ClassVar[str]
    blob_ids: ClassVar[tuple[str, str]]

    def pairs(self) -> Iterator[Pair]:
        return read_ce(self.folder() / f"{self.stem}_pairs.csv")

    def exclusions(self) -> dict[str, str]:
        return ce_exclusions(self.folder() / f"{self.stem}_pairs.csv")

    def _file_names(self) -> tuple[str, str]:
        return f"{self.stem}_pairs.csv", f"{self.stem}_targets.csv"

    def _is_complete(self, folder: Path) -> bool:
        return all((folder / name).is_file() for name in self._file_names())

    def _fill(self, staging: Path) -> None:
        names, folder = self._file_names(), self.location()
        remedy = (
            f"get {' and '.join(names)} from https://doi.org/10.7910/DVN/3757KX "
            f"and put them in {folder}"
        )
        checksums = {name: f"git:{blob}" for name, blob in zip(names, self.blob_ids, strict=True)}
        retrieve(staging, f"{mirror_or(_REPOSITORY)}/{_REMOTE_PATH}", checksums, folder, remedy)
        for own in (folder / name for name in names):
            if own.is_file() and own.read_bytes() != (staging / own.name).read_bytes():
                raise LabError(f"the download would replace {own}; move it away, or {remedy}")


@register("dataset", "ce_cha")
class CeCha(_Ce):
    """CE-Cha: 300 pairs, one of the four CE sets."""

    folder_name = "ce_cha"
    stem = "CE-Cha"
    blob_ids = (
        "8d75e80e0e57a5f0d3335f7c0b468314e9b1ba04",
        "fe0a31f53211d4182f58040271753737193ac684",
    )


@register("dataset", "ce_gauss")
class CeGauss(_Ce):
    """CE-Gauss: 300 pairs, one of the four CE sets."""

    folder_name = "ce_gauss"
    stem = "CE-Gauss"
    blob_ids = (
        "c08fab21d0cb5fe1d5c84cc27e854725585be922",
        "4cd0a43b56fa11b95b4113ca310dff1e2599bf84",
    )


@register("dataset", "ce_multi")
class CeMulti(_Ce):
    """CE-Multi: 300 pairs, one of the four CE sets."""

    folder_name = "ce_multi"
    stem = "CE-Multi"
    blob_ids = (
        "a5e409d787f8d761654605a2545de70dd81228f0",
        "16a3f79170b4b0f8a6fd4f70d3cf4062d185a881",
    )


@register("dataset", "ce_net")
class CeNet(_Ce):
    """CE-Net: 300 pairs, one of the four CE sets."""

    folder_name = "ce_net"
    stem = "CE-Net"
    blob_ids = (
        "faaff62d087c0e73c17e19151cca934a162ac83e",
        "a9bafcce4563d5a010a04069495d35b9990d806a",
    )
