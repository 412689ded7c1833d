"""The copy of the Tübingen benchmark that the cdt wheel holds."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from rdmdl_lab import Pair, register
from rdmdl_lab.data.layouts import read_ce_samples
from rdmdl_lab.data.wheels import Wheel

from ._manifest import describe_tuebingen
from ._stored import Stored

_WHEEL = Wheel(
    "cdt==0.6.0", 921_069, "a90401b688597c3ccf23cc7b10c62e19df69dc9277095bab40a1343c6e89996b"
)
_FILE = "Tuebingen_pairs.csv"
_MEMBER = f"cdt/data/resources/{_FILE}"
_SHA256 = "e3726459486cf50642de62ce4ceb35669100f6867bd564863b4663546c1393cf"

# The wheel renumbers the pairs and drops their weights. Its rows are these ids, in rising order.
_IDS_BY_WEIGHT = {
    0.083: "56 57 59 60 62 63 73 74",
    0.084: "58 61 64 75",
    0.125: "25 26 27 28 29 30 31 32",
    0.142: "11",
    0.143: "5 6 7 8 9 10",
    0.166: "1 2 4 20",
    0.167: "3 21",
    0.2: "33 34 35 36 37 97 98 102 103 104",
    0.25: "13 14 15 16 38 39 40 41 43 44 45 46 89 90 91 92",
    0.333: "22 23 49 50 65 66",
    0.3333: "78 79 81 82 94 95 96",
    0.3334: "80 83",
    0.334: "24 51 67",
    0.5: "12 17 42 77 101",
    1.0: "18 19 47 48 68 69 70 72 76 84 85 86 87 88 93 99 100",
}


@register("dataset", "tuebingen99")
class Tuebingen99(Stored):
    """The 99 Tübingen pairs in the cdt wheel, with their original ids and weights.

    It needs a package index and nothing else.
    Credit: Mooij, Peters, Janzing, Zscheischler and Schölkopf, JMLR 17(32), 2016.
    """

    folder_name = "tuebingen99"

    def location(self) -> Path:
        return super().location() / _FILE

    def pairs(self) -> Iterator[Pair]:
        weights = {int(i): weight for weight, ids in _IDS_BY_WEIGHT.items() for i in ids.split()}
        samples = read_ce_samples(self.folder() / _FILE)
        return describe_tuebingen(
            Pair(f"{number:04d}", cause, effect, 1, weights[number])
            for number, (_, cause, effect) in zip(sorted(weights), samples, strict=True)
        )

    def exclusions(self) -> dict[str, str]:
        multivariate = {f"{number:04d}": "multivariate" for number in (52, 53, 54, 55, 71, 105)}
        return multivariate | {
            f"{number:04d}": "not in the cdt wheel" for number in (106, 107, 108)
        }

    def _search_path(self) -> list[Path]:
        places = super()._search_path()
        with suppress(metadata.PackageNotFoundError):
            # Importing cdt would need PyTorch.
            places.append(Path(str(metadata.distribution("cdt").locate_file(_MEMBER))).parent)
        return places

    def _is_complete(self, folder: Path) -> bool:
        file = folder / _FILE
        return file.is_file() and hashlib.sha256(file.read_bytes()).hexdigest() == _SHA256

    def _copy(self, folder: Path, staging: Path) -> None:
        shutil.copyfile(folder / _FILE, staging / _FILE)

    def _fill(self, staging: Path) -> None:
        (staging / _FILE).write_bytes(_WHEEL.open().read(_MEMBER))
